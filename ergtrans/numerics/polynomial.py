"""Polynomials of degree 8 through equally spaced nodes on [−1, 1], many at once.

Arrays are (node or power, polynomial). All arithmetic is element by element, so one
polynomial's digits never depend on its neighbours.
"""

import numpy as np

from ergtrans.numerics.arrays import Floats

NODES = 9
UNIT_NODES = np.linspace(-1.0, 1.0, NODES)
_FROM_VALUES = np.linalg.inv(np.vander(UNIT_NODES, increasing=True))
# The largest size of Π(t − node), which a missing ninth power would be multiplied by.
_NODE_PRODUCT = 0.02


def through(values: Floats) -> Floats:
    """The coefficients, lowest power first."""
    middle = NODES // 2
    # The even powers depend only on the sums of opposite nodes, and the odd on their differences.
    right, left = values[middle + 1 :] - values[middle], values[middle - 1 :: -1] - values[middle]
    coefficients = np.zeros(values.shape)
    for powers, pairs in ((slice(2, None, 2), right + left), (slice(1, None, 2), right - left)):
        for weights, pair in zip(_FROM_VALUES[powers, middle + 1 :].T, pairs, strict=True):
            coefficients[powers] += weights[:, None] * pair
    coefficients[0] = values[middle]
    return coefficients


def error_bound(coefficients: Floats) -> Floats:
    """How far the polynomial may lie from the function.

    The top coefficient measures how far eight nodes miss the exact value at the ninth. The
    next one stands in where symmetry makes the top one vanish.
    """
    size = np.abs(coefficients[5:])
    decay = np.sqrt(np.minimum(1, (size[2] + size[3]) / (size[0] + size[1] + 1e-300)))
    return _NODE_PRODUCT * (size[3] + decay * size[2])


def evaluate(coefficients: Floats, t: Floats) -> Floats:
    total = coefficients[-1] * t
    for coefficient in coefficients[-2:0:-1]:
        total += coefficient
        total *= t
    total += coefficients[0]
    return total


def derivative(coefficients: Floats) -> Floats:
    return coefficients[1:] * np.arange(1, len(coefficients))[:, None]


def root(coefficients: Floats, level: Floats, below: Floats, above: Floats, steps: int) -> Floats:
    """Where the polynomial meets `level`, between a point below that level and one above it."""
    slope = derivative(coefficients)
    t = (below + above) / 2
    for _ in range(steps):
        excess = evaluate(coefficients, t) - level
        below, above = np.where(excess < 0, t, below), np.where(excess < 0, above, t)
        with np.errstate(divide="ignore", invalid="ignore"):
            newton = t - excess / evaluate(slope, t)
        t = np.where((newton - below) * (newton - above) <= 0, newton, (below + above) / 2)
    return t


GRID = np.linspace(-1.0, 1.0, 17)
GRID_STEP = float(GRID[1] - GRID[0])


def on_grid(coefficients: Floats) -> Floats:
    """The values on `GRID`. Its two halves share the even powers, and but for a sign the odd."""
    middle = len(GRID) // 2
    t = GRID[middle:, None]
    even = evaluate(coefficients[::2], t * t)
    odd = evaluate(coefficients[1::2], t * t)
    odd *= t
    values = np.empty((len(GRID), coefficients.shape[1]))
    np.subtract(even, odd, out=values[middle::-1])
    np.add(even, odd, out=values[middle:])
    return values


def summit(coefficients: Floats, grid_values: Floats) -> tuple[Floats, Floats]:
    """The place and the height of the maximum on [−1, 1], given the values on `GRID`."""
    start = GRID[grid_values.argmax(axis=0)]
    low, high = np.maximum(start - GRID_STEP, -1), np.minimum(start + GRID_STEP, 1)
    slope = derivative(coefficients)
    bend = derivative(slope)
    t = start
    for _ in range(3):
        step = evaluate(slope, t) / np.maximum(-evaluate(bend, t), 1e-200)
        t = np.minimum(np.maximum(t + step, low), high)
    height = evaluate(coefficients, t)
    floor = grid_values.max(axis=0)
    return np.where(height >= floor, t, start), np.maximum(height, floor)
