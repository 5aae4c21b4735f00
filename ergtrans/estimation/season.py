"""Does a series have a season, and at which lag?

The test asks whether the changes at the same point of the cycle share a mean. It lets those means
differ from one stretch of cycles to the next, so that it also finds a season that wanders.
"""

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.week import has_holidays, on_whole_weeks
from ergtrans.models.registry import MIN_INCREMENTS
from ergtrans.numerics.arrays import Bools, Floats, Ints, last_true, tiles

_CYCLES_IN_A_STRETCH, _MOST_STRETCHES = 10, 4
# Standard deviations of the normal: a one-sided test at 0.1%.
_CRITICAL = 3.1
# A long series proves even a faint pattern, which is not worth a seasonal difference.
_LEAST_EXPLAINED = 0.25
_CLIPPED_AT = 4.0  # mean absolute deviations
# A smooth season hardly shows from one hour or week to the next, so a long cycle is also tested
# in about this many steps.
_COARSE_STEPS = 12
_TILE_CELLS = 200_000


def seasonal_lags(levels: Floats, candidates: tuple[int, ...]) -> Ints:
    """Each series' lag among the rising `candidates`, or 0. `levels` is (series, periods)."""
    lags = np.zeros(len(levels), dtype=np.int64)
    for tile in tiles(len(levels), levels.shape[1], _TILE_CELLS):
        chosen, found = levels[tile], lags[tile]
        for lag in candidates:
            series = np.flatnonzero(_has_season(chosen, lag))
            if not len(series):
                continue
            rivals = series[found[series] > 0]
            beaten = rivals[~_repeats_better(chosen[rivals], lag, candidates[0])]
            found[np.setdiff1d(series, beaten, assume_unique=True)] = lag
    return lags


def week_slips(block: Block) -> Bools:
    """The series that follow the week, on trading days whose holidays shift it."""
    slips = has_holidays(block).copy()
    if slips.any():
        levels = on_whole_weeks(block[np.flatnonzero(slips)]).values
        slips[slips] = seasonal_lags(levels, block.calendar.season_lags) > 0
    return slips


def _has_season(levels: Floats, lag: int) -> Bools:
    if levels.shape[1] < lag + max(lag, MIN_INCREMENTS):
        return np.zeros(len(levels), dtype=bool)
    recent = _last_periods(levels, lag * _CYCLES_IN_A_STRETCH * _MOST_STRETCHES + 1)
    found = _means_differ(_changes(recent), lag)
    size = lag // _COARSE_STEPS
    if size > 1 and lag % size == 0:
        whole = recent[:, recent.shape[1] % size :]
        found |= _means_differ(
            _changes(whole.reshape(len(whole), -1, size).mean(axis=2)), lag // size
        )
    differences = (~np.isnan(recent[found, lag:] - recent[found, :-lag])).sum(axis=1)
    found[found] = differences >= max(lag, MIN_INCREMENTS)
    return found


def _last_periods(levels: Floats, most: int) -> Floats:
    """Each series up to its own last value, so that padding changes nothing."""
    length = min(levels.shape[1], most)
    if not np.isnan(levels[:, -1]).any():
        return levels[:, -length:]
    periods = last_true(~np.isnan(levels))[:, None] + np.arange(1 - length, 1)
    return np.where(periods >= 0, np.take_along_axis(levels, periods.clip(0), axis=1), np.nan)


def _changes(levels: Floats) -> Floats:
    """Relative to the level where that is always positive, since a season mostly grows with it."""
    earlier, later = levels[:, :-1], levels[:, 1:]
    with np.errstate(all="ignore"):
        size = earlier + later
        signed = np.fmin.reduce(levels, axis=1) <= 0
        size[signed] = np.fmax.reduce(np.abs(levels[signed]), axis=1)[:, None]
        return np.divide(later - earlier, size, out=size)


def _means_differ(changes: Floats, lag: int) -> Bools:
    """An F test of the means at each point of the cycle, within stretches counted from the end."""
    length = changes.shape[1]
    cycles = min(_CYCLES_IN_A_STRETCH, -(-length // lag))
    padding = -length % (cycles * lag)
    present = np.isfinite(changes)
    if present.all():
        present = present[:1]  # one row serves for all, which spares half the work
    values = _tamed(changes, present)

    def by_stretch_and_point(cells: Floats | Bools) -> Floats:
        padded = np.zeros((len(cells), padding + length))
        padded[:, padding:] = cells
        return np.einsum("abcd->abd", padded.reshape(len(cells), -1, cycles, lag))

    counts, sums = by_stretch_and_point(present), by_stretch_and_point(values)
    by_point = (sums**2 / np.maximum(counts, 1)).sum(axis=(1, 2))
    by_stretch = (sums.sum(axis=2) ** 2 / np.maximum(counts.sum(axis=2), 1)).sum(axis=1)
    points, stretches = (counts > 0).sum(axis=(1, 2)), counts.any(axis=2).sum(axis=1)
    explained_freedom, left_freedom = points - stretches, counts.sum(axis=(1, 2)) - points
    squares = np.vecdot(values, values)
    with np.errstate(all="ignore"):
        left = np.maximum(squares - by_point, 1e-20 * squares) / left_freedom
        total = (squares - by_stretch) / (left_freedom + explained_freedom)
        f = (by_point - by_stretch) / explained_freedom / left
        # The changes of white noise swing at seasonal frequencies by this much more.
        f *= (lag - 1) / lag
        significant = _normal_score(f, explained_freedom, left_freedom) > _CRITICAL
        return significant & (1 - left / total > _LEAST_EXPLAINED)


def _tamed(changes: Floats, present: Bools) -> Floats:
    """Centred, with outliers clipped, and 0 where missing or where only rounding varies."""
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    has_gaps = not present.all()
    values = np.where(present, changes, 0) if has_gaps else changes
    values = values - values.sum(axis=1, keepdims=True) / count
    if has_gaps:
        values *= present
    deviation = np.abs(values).sum(axis=1, keepdims=True) / count
    limit = np.where(deviation > 1e-12, _CLIPPED_AT * deviation, 0)
    return np.minimum(np.maximum(values, -limit, out=values), limit, out=values)


def _normal_score(f: Floats, numerator: Floats | Ints, denominator: Floats | Ints) -> Floats:
    """The normal quantile with the same tail as F, by Paulson's formula. SciPy is slow to load."""
    a, b, root = 2 / (9 * numerator), 2 / (9 * denominator), np.cbrt(f)
    return ((1 - b) * root - (1 - a)) / np.sqrt(a + b * root**2)


def _repeats_better(levels: Floats, lag: int, shorter: int) -> Bools:
    """Whether a value is nearer to the one `lag` periods back than to the one `shorter` back."""
    later = levels[:, lag:]
    far = np.abs(later - levels[:, :-lag])
    near = np.abs(later - levels[:, lag - shorter : levels.shape[1] - shorter])
    return np.nansum(far - near, axis=1) < 0
