"""Algebra on stacks of small matrices (problems, n, n), where one bad matrix spoils no other."""

import math

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, slices

# Too small to matter beside 1, and far above the subnormal numbers even when squared.
NEGLIGIBLE = 1e-50
_GRAM_PERIODS = 4_000


def solve(matrices: Floats, sides: Floats) -> Floats:
    """As `np.linalg.solve`, but NaN for a singular matrix."""
    if matrices.shape[1] == 1:
        return sides / np.where(matrices == 0, np.nan, matrices)
    try:
        return np.linalg.solve(matrices, sides)
    except np.linalg.LinAlgError:
        is_singular = (np.linalg.slogdet(matrices).sign == 0)[:, None, None]
        regular = np.where(is_singular, np.eye(matrices.shape[1]), matrices)
        return np.where(is_singular, np.nan, np.linalg.solve(regular, sides))


@np.errstate(all="ignore")
def solve_positive(matrices: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """Gauss-Jordan elimination for vectors `sides` (problems, n), and each problem's least pivot.

    A symmetric matrix is positive definite, and its solution sound, if that pivot is above zero.
    """
    # With the problems last, each step is one pass over all of them.
    rows = np.concatenate([matrices, sides[..., None]], axis=2).transpose(1, 2, 0).copy()
    pivots = np.empty(sides.shape[::-1])
    for k in range(len(rows)):
        pivots[k] = rows[k, k]
        pivot_row = rows[k] / pivots[k]
        rows -= rows[:, k, None] * pivot_row
        rows[k] = pivot_row
    return rows[:, -1].T.copy(), pivots.min(axis=0)


def log_det(matrices: Floats) -> Floats:
    """NaN where the determinant is not positive."""
    if matrices.shape[1] == 1:
        return np.log(np.where(matrices > 0, matrices, np.nan))[:, 0, 0]
    sign, log_size = np.linalg.slogdet(matrices)
    return np.where(sign > 0, log_size, np.nan)


def stationary_covariance(transition: Floats, loading: Floats) -> Floats:
    """The V = A·V·A′ + b·b′ of a[t + 1] = A·a[t] + b·e[t]."""
    problems, size = loading.shape
    kronecker = transition[:, :, None, :, None] * transition[:, None, :, None, :]
    equations = np.eye(size**2) - kronecker.reshape(problems, size**2, size**2)
    noise = loading[:, :, None] * loading[:, None]
    return solve(equations, noise.reshape(problems, -1, 1)).reshape(noise.shape)


def matrix_powers(matrices: Floats, count: int) -> Floats:
    """A⁰ … A^(count − 1), as (problems, count, n, n)."""
    problems, size, _ = matrices.shape
    if size == 1:
        return geometric(matrices[:, 0, 0], count)[..., None, None]
    stacked = np.broadcast_to(np.eye(size), matrices.shape)
    while stacked.shape[1] < count * size:
        stacked = np.concatenate([stacked, stacked @ matrices], axis=1)
        matrices = matrices @ matrices
    return stacked[:, : count * size].reshape(problems, count, size, size)


def geometric(ratio: Floats, count: int) -> Floats:
    """ratio⁰ … ratio^(count − 1) as (problems, count), at about one multiplication a cell."""
    side = math.isqrt(count) + 1
    fine = _few_powers(ratio, side)
    coarse = _few_powers(ratio * fine[:, -1], math.ceil(count / side))
    return np.einsum("pi,pj->pij", coarse, fine).reshape(len(ratio), -1)[:, :count]


def _few_powers(ratio: Floats, count: int) -> Floats:
    powers = np.vander(ratio, count, increasing=True)
    return np.where(np.abs(powers) < NEGLIGIBLE, 0.0, powers)


def gram(columns: list[Floats], usable: Bools) -> Floats:
    """X′X over the usable periods, for finite columns that are each (problems, any, periods).

    They may be windows onto one array: only a stretch of them is ever copied.
    """
    size = sum(part.shape[1] for part in columns)
    products = np.zeros((len(usable), size, size))
    for stretch in slices(usable.shape[1], _GRAM_PERIODS):
        design = np.concatenate([part[..., stretch] for part in columns], axis=1)
        design *= usable[:, None, stretch]
        products += design @ design.mT
    return products
