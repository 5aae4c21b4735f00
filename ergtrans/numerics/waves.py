"""The twelve slowest cosines of each series, as steps over 48 segments of its own span."""

from functools import lru_cache

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, first_true, last_true, take_rows

WAVES = 12
_SEGMENTS = 48
_COSINES = np.sqrt(2) * np.cos(
    np.pi * np.arange(1, WAVES + 1)[:, None] * (np.arange(_SEGMENTS) + 0.5) / _SEGMENTS
)
# Up to so many periods, weighing each cell is quicker than first summing the segments.
_SHORT = 800


class SlowWaves:
    """For series whose cells count where `mask` is true, and hold zero elsewhere."""

    def __init__(self, mask: Bools, count: Ints) -> None:
        self._mask, self._periods = mask, mask.shape[1]
        self._holed = np.flatnonzero(count < self._periods)

    def of(self, values: Floats) -> Floats:
        """(series, WAVES)"""
        if self._periods > _SHORT or len(self._holed) == len(values):
            return self._by_segment(values, np.arange(len(values)))
        waves = _each_times(_cosines_by_period(self._periods), values)
        if len(self._holed):
            waves[self._holed] = self._by_segment(values[self._holed], self._holed)
        return waves

    def of_mask(self) -> Floats:
        """The waves of a series of ones."""
        waves = np.empty((len(self._mask), WAVES))
        waves[:] = _COSINES @ _segment_sizes(self._periods)
        if len(self._holed):
            ones = self._mask[self._holed].astype(float)
            waves[self._holed] = self._by_segment(ones, self._holed)
        return waves

    def _by_segment(self, values: Floats, rows: Ints) -> Floats:
        mask = take_rows(self._mask, rows)
        first, span = np.zeros(len(rows), dtype=int), np.full(len(rows), self._periods)
        if len(self._holed):
            first = first_true(mask)
            span = last_true(mask) + 1 - first
        edges = first[:, None] + span[:, None] * np.arange(_SEGMENTS + 1) // _SEGMENTS
        # The last segment runs on to the next series' first, over cells that hold zero.
        starts = edges[:, :-1] + self._periods * np.arange(len(rows))[:, None]
        sums = np.add.reduceat(values.ravel(), starts.ravel()).reshape(starts.shape)
        return _each_times(_COSINES, sums * (np.diff(edges, axis=1) > 0))


def _each_times(matrix: Floats, rows: Floats) -> Floats:
    """Not one matrix product, whose last digits would depend on the number of series."""
    return (matrix @ rows[:, :, None])[:, :, 0]


def _segment_sizes(periods: int) -> Ints:
    return np.diff(periods * np.arange(_SEGMENTS + 1) // _SEGMENTS)


@lru_cache(maxsize=8)
def _cosines_by_period(periods: int) -> Floats:
    return np.repeat(_COSINES, _segment_sizes(periods), axis=1)
