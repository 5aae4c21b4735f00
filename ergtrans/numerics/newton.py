"""Maximise many small, smooth problems at once, each within box bounds.

SciPy's optimisers take one problem at a time, and their overhead is many times the cost of
these likelihoods. Here one call of the objective serves a whole finite-difference stencil of
every unfinished problem. Each problem's path depends on nothing but its own objective.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints

# (problems, points) → values. `problems` says whose point each row of `points` is.
Objective = Callable[[Ints, Floats], Floats]

STEP = 1e-4
MAX_ITERATIONS = 80
_GAIN = 1e-7  # converged when the quadratic model promises less than this
_LAST_GAIN = 1e-4  # from here one more Newton step leaves less than _GAIN
_STALLED_GAIN = 1e-3  # what may remain when rounding defeats the line search
_LONGEST_MOVE = 0.5
_SHRINKS = (0.35, 0.1, 0.02, 3e-3, 3e-4)


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: Floats
    converged: Bools

    def __getitem__(self, problems: Ints) -> "Optimum":
        return Optimum(self.point[problems], self.value[problems], self.converged[problems])


def maximise(objective: Objective, start: Floats, low: Floats, high: Floats) -> Optimum:
    """Projected Newton steps from `start` (problems, parameters).

    Columns of `start` beyond len(low) are carried along and never moved.
    """
    size = len(low)
    point = start.copy()
    point[:, :size] = np.clip(point[:, :size], low, high)
    value = objective(np.arange(len(point)), point)
    converged = np.isfinite(value) & (size == 0)
    active = np.flatnonzero(np.isfinite(value) & ~converged)
    for _ in range(MAX_ITERATIONS):
        if not len(active):
            break
        gradient, hessian = _derivatives(objective, active, point[active], value[active], low, high)
        move, promise = _newton_move(point[active, :size], gradient, hessian, low, high)
        before = value[active]
        waiting = promise > _GAIN
        for shrink in (1.0, *_SHRINKS):
            if not waiting.any():
                break
            problems = active[waiting]
            trial = point[problems]
            trial[:, :size] = np.clip(trial[:, :size] + shrink * move[waiting], low, high)
            reached = objective(problems, trial)
            better = reached > value[problems]
            point[problems[better]], value[problems[better]] = trial[better], reached[better]
            waiting[waiting] = ~better
        gain = value[active] - before
        as_promised = (promise < _LAST_GAIN) & (np.abs(gain - promise) < 0.1 * promise)
        finished = (gain < _GAIN / 10) | as_promised
        converged[active[finished & (promise < _STALLED_GAIN)]] = True
        active = active[~finished]
    return Optimum(point, value, converged)


def _derivatives(
    objective: Objective, problems: Ints, point: Floats, value: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The gradient and Hessian. Next to a bound the stencil leans inwards."""
    count, size = len(point), len(low)
    here = point[:, :size]
    ahead = np.where(here + STEP > high, -STEP, STEP)
    cramped = (here - ahead < low) | (here - ahead > high)
    other = np.where(cramped, 2 * ahead, -ahead)
    pairs = list(combinations(range(size), 2))
    stencil = np.repeat(point[:, None], 2 * size + len(pairs), axis=1)
    axes = np.arange(size)
    stencil[:, axes, axes] += ahead
    stencil[:, size + axes, axes] += other
    for row, (i, j) in enumerate(pairs, start=2 * size):
        stencil[:, row, i] += ahead[:, i]
        stencil[:, row, j] += ahead[:, j]
    values = objective(np.repeat(problems, stencil.shape[1]), stencil.reshape(-1, point.shape[1]))
    rise = values.reshape(count, -1) - value[:, None]
    rise[~np.isfinite(rise)] = np.nan
    first, second = rise[:, :size] / ahead, rise[:, size : 2 * size] / other
    hessian = np.empty((count, size, size))
    hessian[:, axes, axes] = bend = 2 * (first - second) / (ahead - other)
    for row, (i, j) in enumerate(pairs, start=2 * size):
        cross = (rise[:, row] - rise[:, i] - rise[:, j]) / (ahead[:, i] * ahead[:, j])
        hessian[:, i, j] = hessian[:, j, i] = cross
    return first - bend * ahead / 2, hessian


def _newton_move(
    point: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The step, with parameters that press on a bound held there; and the gain that it promises."""
    broken = np.isnan(hessian).any(axis=(1, 2))
    gradient, hessian = np.nan_to_num(gradient), np.nan_to_num(hessian)
    at_low, at_high = point <= low, point >= high
    held = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
    move = _solve_uphill(gradient, hessian, ~held)
    blocked = (at_low & (move < 0)) | (at_high & (move > 0))
    if blocked.any():
        move = _solve_uphill(gradient, hessian, ~(held | blocked))
    promise = np.where(broken, np.inf, (gradient * move).sum(axis=1) / 2)
    move /= np.maximum(1, np.abs(move).max(axis=1) / _LONGEST_MOVE)[:, None]
    # Stop at the first bound in the way, since clipping a step can turn it downhill.
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.where(move > 0, high - point, low - point) / move
    room = np.where(room > 1e-3, room * (1 + 1e-9), np.inf)
    return move * np.minimum(1, room.min(axis=1))[:, None], promise


def _solve_uphill(gradient: Floats, hessian: Floats, free: Bools) -> Floats:
    """Newton's step with the eigenvalues made negative, so that it also climbs from a saddle."""
    scale = free / np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)) + 1e-2)
    eigenvalues, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    along = (vectors * (gradient * scale)[:, :, None]).sum(axis=1)
    along /= np.maximum(np.abs(eigenvalues), 1e-5)
    return (vectors * along[:, None, :]).sum(axis=2) * scale
