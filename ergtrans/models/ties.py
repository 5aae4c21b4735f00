"""Find series whose increments repeat one value, as those of rounded data and counts do."""

from dataclasses import dataclass

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.numerics.arrays import Bools, Floats, Ints, count_true, pick, tiles
from ergtrans.numerics.columns import Columns
from ergtrans.numerics.quantiles import quantiles
from ergtrans.transforms.differences import difference, lag_weights

# Shares of the increments. Fewer ties than the first do no harm. Beyond the second, a t or GARCH
# likelihood can collapse onto them.
_SOME, _MOST = 0.1, 0.5
_FEWEST_TIES = 5
_RUNS, _RUN_LENGTH = 8, 4  # of the increments that are sampled
_FLOAT_ERROR = 1e-12  # as a share of the level
_SAME = 1e-6  # as a share of the increment
# With ties this common, more than a tenth of the other increments lie one step from them.
_ONE_STEP_AWAY = 0.1


@dataclass(frozen=True)
class Ties(Columns):
    share: Floats  # of the levels' own increments that have the commonest value; 0 if only a few
    step: Floats  # to which the levels seem to be rounded

    @property
    def dominate(self) -> Bools:
        return self.share > _MOST


@np.errstate(all="ignore")
def ties_of(increments: Increments) -> Ties:
    share, step = np.zeros((2, len(increments)))
    suspects = np.flatnonzero(_repeat_in_a_sample(increments))
    for tile in tiles(len(suspects), increments.levels.shape[1]):
        rows = suspects[tile]
        changes = level_changes(increments, rows)
        commonest, repeats = _mode(changes)
        found = repeats / increments.count[rows]
        share[rows] = np.where((found >= _SOME) & (repeats >= _FEWEST_TIES), found, 0.0)
        distances = np.abs(changes - commonest[:, None])
        distances[distances <= _SAME * np.abs(commonest[:, None])] = np.nan
        # Not the smallest distance, which a single interpolated value would decide.
        (step[rows],) = quantiles(distances, [_ONE_STEP_AWAY])
    return Ties(share, step)


def level_changes(increments: Increments, rows: Ints) -> Floats:
    """The differences of the levels themselves, with NaN where an increment does not count."""
    levels = increments.levels[rows]
    changes = difference(levels, increments.lags)
    is_zero = np.abs(changes) <= _FLOAT_ERROR * np.abs(levels[:, sum(increments.lags) :])
    return np.where(increments.mask[rows], np.where(is_zero, 0.0, changes), np.nan)


def _mode(values: Floats) -> tuple[Floats, Ints]:
    """The commonest value of each row, and how often it occurs."""
    ordered = np.sort(values, axis=1)
    continues_run = np.zeros(ordered.shape, dtype=bool)
    continues_run[:, 1:] = np.diff(ordered, axis=1) <= _SAME * np.abs(ordered[:, 1:])
    positions = np.arange(ordered.shape[1])
    run_starts = np.maximum.accumulate(np.where(continues_run, 0, positions), axis=1)
    run_lengths = positions + 1 - run_starts
    return pick(ordered, run_lengths.argmax(axis=1)), run_lengths.max(axis=1)


def _repeat_in_a_sample(increments: Increments) -> Bools:
    """A few runs of increments clear most series, at far less than the cost of a pass."""
    levels, mask, count = increments.levels, increments.mask, increments.count
    reach, weights = sum(increments.lags), lag_weights(increments.lags)
    length = mask.shape[1]
    ends = reach + _sampled_ranks(np.array([length]))[0]
    changes = np.zeros((len(levels), len(ends)))
    for back in np.flatnonzero(weights):
        changes += weights[back] * levels[:, ends - back]
    first_level = levels[:, reach].copy()

    holed = np.flatnonzero(count < length)
    counted = np.flatnonzero(mask[holed]) % length
    before = np.cumsum(count[holed]) - count[holed]
    positions = counted[before[:, None] + _sampled_ranks(count[holed])]
    changes[holed] = np.take_along_axis(level_changes(increments, holed), positions, axis=1)
    first_level[holed] = levels[holed, reach + positions[:, 0]]
    changes.sort(axis=1)
    tolerance = _FLOAT_ERROR * np.abs(first_level[:, None])
    return count_true(changes[:, 1:] - changes[:, :-1] <= tolerance) > 0


def _sampled_ranks(count: Ints) -> Ints:
    """Evenly spread runs. A short series has some ranks twice, and so is always a suspect."""
    starts = np.arange(_RUNS) * count[:, None] // _RUNS
    ranks = (starts[..., None] + np.arange(_RUN_LENGTH)).reshape(-1, _RUNS * _RUN_LENGTH)
    return np.minimum(ranks, count[:, None] - 1)
