"""Maximise many small, smooth problems at once, each within box bounds.

SciPy's optimisers take one problem at a time, and their overhead is many times the cost of
these likelihoods. Here one call of the objective serves a whole finite-difference stencil of
every unfinished problem. Each problem's path depends on nothing but its own objective.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, first_true
from ergtrans.numerics.matrices import solve_positive
from ergtrans.numerics.stencil import Stencil

# (problems, points) → values. `problems` says whose point each row of `points` is.
Objective = Callable[[Ints, Floats], Floats]
# (problems, points, their values) → gradients and Hessians
Derivatives = Callable[[Ints, Floats, Floats], tuple[Floats, Floats]]
# (all points, all values, the unfinished problems, what each last hoped to gain) → which to give up
Futility = Callable[[Floats, Floats, Ints, Floats], Bools]

MAX_ITERATIONS = 80
_GAIN = 1e-7  # converged when the quadratic model promises less than this
_LAST_GAIN = 1e-4  # from here one more Newton step leaves less than _GAIN
_SMALL_GAIN = 3e-3  # and from here it may
_STALLED_GAIN = 1e-3  # what may remain when rounding defeats the line search
_LONGEST_MOVE = 0.5
_LEAST_EIGENVALUE, _LEAST_PIVOT = 1e-5, 1e-3  # of a curvature whose diagonal is about 1
_WHOLE, _SHRINKS = np.ones(1), np.array([0.35, 0.1, 0.02, 3e-3, 3e-4])
_CRAWL, _LEAPS = 2e-3, np.array([200.0, 30.0, 5.0])


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: Floats
    converged: Bools

    def __getitem__(self, problems: Ints) -> "Optimum":
        return Optimum(self.point[problems], self.value[problems], self.converged[problems])


def maximise(
    objective: Objective,
    start: Floats,
    low: Floats,
    high: Floats,
    derivatives: Derivatives | None = None,
    is_futile: Futility | None = None,
) -> Optimum:
    """Projected Newton steps from `start` (problems, parameters).

    Columns of `start` beyond len(low) are carried along and never moved. A problem that is found
    futile is given up, with a value of −∞.
    """
    derivatives = derivatives or partial(_by_differences, objective, low, high)
    size = len(low)
    point = start.copy()
    point[:, :size] = np.clip(point[:, :size], low, high)
    value = objective(np.arange(len(point)), point)
    if not size:
        return Optimum(point, value, np.isfinite(value))
    converged = np.zeros(len(point), dtype=bool)
    active = np.flatnonzero(np.isfinite(value))
    for _ in range(MAX_ITERATIONS):
        if not len(active):
            break
        before = value[active]
        gradient, hessian = derivatives(active, point[active], before)
        move, promise = _newton_move(point[active, :size], gradient, hessian, low, high)
        origin = point[active]
        # The whole step nearly always succeeds. Where it fails, all shorter ones are tried at once.
        for shares in (_WHOLE, _SHRINKS):
            waiting = (promise > _GAIN) & (value[active] == before)
            if waiting.any():
                trials = _trials(origin[waiting], move[waiting], shares, low, high)
                _take_first_better(objective, active[waiting], trials, point, value)
        # Out of a trough, as at a unit root, each step only doubles the last. Leap instead.
        crawls = (value[active] - before > 2 * promise) & (np.abs(move).max(axis=1) < _CRAWL)
        if crawls.any():
            trials = _trials(origin[crawls], move[crawls], _LEAPS, low, high)
            _take_first_better(objective, active[crawls], trials, point, value)

        gain = value[active] - before
        has_landed = _has_landed(gain, promise)
        has_stalled = gain < _GAIN / 10
        converged[active[has_landed | (has_stalled & (promise < _STALLED_GAIN))]] = True
        finished = has_landed | has_stalled
        active, hope = active[~finished], np.maximum(gain, promise)[~finished]
        if is_futile:
            futile = is_futile(point, value, active, hope)
            value[active[futile]] = -np.inf
            active = active[~futile]
    return Optimum(point, value, converged)


def _has_landed(gain: Floats, promise: Floats) -> Bools:
    """Whether a step gained so nearly what it promised that less than _GAIN is left.

    The miss measures the cubic term, and what is left is about twice its square over the promise.
    """
    miss = np.abs(gain - promise)
    is_last = (promise < _LAST_GAIN) & (miss < 0.1 * promise)
    return is_last | ((promise < _SMALL_GAIN) & (4 * miss**2 < _GAIN * promise))


def _trials(origin: Floats, move: Floats, shares: Floats, low: Floats, high: Floats) -> Floats:
    """(problems, shares, parameters)."""
    trials = np.repeat(origin[:, None], len(shares), axis=1)
    moved = trials[..., : len(low)] + shares[:, None] * move[:, None]
    trials[..., : len(low)] = np.clip(moved, low, high)
    return trials


def _take_first_better(
    objective: Objective, problems: Ints, trials: Floats, point: Floats, value: Floats
) -> None:
    """Update `point` and `value` from trials (problems, tries, parameters)."""
    tries = trials.shape[1]
    reached = objective(np.repeat(problems, tries), trials.reshape(-1, trials.shape[2]))
    reached = reached.reshape(-1, tries)
    is_better = reached > value[problems, None]
    found = np.flatnonzero(is_better.any(axis=1))
    first = first_true(is_better[found])
    point[problems[found]] = trials[found, first]
    value[problems[found]] = reached[found, first]


def _by_differences(
    objective: Objective, low: Floats, high: Floats, problems: Ints, point: Floats, value: Floats
) -> tuple[Floats, Floats]:
    stencil = Stencil(point, low, high)
    around = stencil.points[:, 1:]
    values = objective(np.repeat(problems, around.shape[1]), around.reshape(-1, point.shape[1]))
    return stencil.derivatives(np.column_stack([value, values.reshape(len(point), -1)]))


def _newton_move(
    point: Floats, gradient: Floats, hessian: Floats, low: Floats, high: Floats
) -> tuple[Floats, Floats]:
    """The step, with parameters that press on a bound held there; and the gain that it promises."""
    broken = np.isnan(hessian).any(axis=(1, 2))
    if not np.isfinite(gradient.sum() + hessian.sum()):
        gradient, hessian = np.nan_to_num(gradient), np.nan_to_num(hessian)
    at_low, at_high = point <= low, point >= high
    held = (at_low & (gradient <= 0)) | (at_high & (gradient >= 0))
    move = _solve_uphill(gradient, hessian, ~held)
    blocked = (at_low & (move < 0)) | (at_high & (move > 0))
    again = np.flatnonzero(blocked.any(axis=1))
    if len(again):
        move[again] = _solve_uphill(gradient[again], hessian[again], ~(held | blocked)[again])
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
    curvature = -hessian * scale[:, :, None] * scale[:, None, :]
    slope = gradient * scale
    # Most problems are concave, and then a plain solve is many times as fast.
    axes = np.arange(free.shape[1])
    curvature[:, axes, axes] += ~free
    step, least_pivot = solve_positive(curvature, slope)
    awkward = np.flatnonzero(~(least_pivot > _LEAST_PIVOT))
    if len(awkward):
        eigenvalues, vectors = np.linalg.eigh(curvature[awkward])
        along = (vectors * slope[awkward, :, None]).sum(axis=1)
        along /= np.maximum(np.abs(eigenvalues), _LEAST_EIGENVALUE)
        step[awkward] = (vectors * along[:, None, :]).sum(axis=2)
    return step * scale
