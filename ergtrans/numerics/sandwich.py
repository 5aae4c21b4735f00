"""How much wider than the likelihood claims an interval must be, and which increments matter most.

If the model is right, the variance J of the summed scores equals the curvature H. Otherwise the
likelihood ratio is J/H times too large. docs/method.md gives the reasons for each step.
"""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows, first_true, last_true
from ergtrans.numerics.tails import t_critical

MOST_INFLUENTIAL = 5
_INCREMENTS_PER_INFLUENTIAL = 50
_SEGMENTS, _WAVES = 48, 12
_COSINES = np.sqrt(2) * np.cos(
    np.pi * np.arange(1, _WAVES + 1)[:, None] * (np.arange(_SEGMENTS) + 0.5) / _SEGMENTS
)
_FREEDOM = 30
_MOST_CLUSTERING = 2.0


class Sandwich:
    """Collects sums over the scores and residuals, a run of series at a time."""

    def __init__(self, mask: Bools, count: Ints) -> None:
        self._mask, self._count = mask, count
        series, periods = mask.shape
        first = np.zeros(series, dtype=int)
        span = np.full(series, periods)
        self._holed = np.flatnonzero(count < periods)
        first[self._holed] = first_true(mask[self._holed])
        span[self._holed] = last_true(mask[self._holed]) + 1 - first[self._holed]
        self._edges = first[:, None] + span[:, None] * np.arange(_SEGMENTS + 1) // _SEGMENTS
        self._sizes = np.diff(self._edges, axis=1).astype(float)
        self._score_sums, self._square_sums = np.empty((2, series, _SEGMENTS))
        self._score_power, self._score_lag, self._square_power = np.empty((3, series))
        self._influential = np.empty((series, MOST_INFLUENTIAL), dtype=int)

    @np.errstate(all="ignore")
    def add(self, rows: slice, scores: Floats, residuals: Floats) -> None:
        """Take in a run of series. Overwrites `scores`."""
        count, mask = self._count[rows], self._mask[rows]
        scores -= (scores.sum(axis=1) / count)[:, None]
        if (count < mask.shape[1]).any():
            scores *= mask
        squares = residuals * residuals
        self._score_sums[rows] = self._segment_sums(scores, rows)
        self._square_sums[rows] = self._segment_sums(squares, rows)
        self._score_power[rows] = np.vecdot(scores, scores)
        self._score_lag[rows] = np.vecdot(scores[:, 1:], scores[:, :-1])
        self._square_power[rows] = np.vecdot(squares, squares)
        unranked = np.abs(scores, out=scores)
        series = np.arange(len(scores))
        for rank in range(MOST_INFLUENTIAL):
            largest = unranked.argmax(axis=1)
            self._influential[rows, rank] = largest
            unranked[series, largest] = -1

    def most_influential(self) -> Ints:
        """The positions of the largest scores, one for every 50 increments; then −1."""
        wanted = np.maximum(self._count // _INCREMENTS_PER_INFLUENTIAL, 1)
        return np.where(np.arange(MOST_INFLUENTIAL) < wanted[:, None], self._influential, -1)

    @np.errstate(all="ignore")
    def depth(self, curvature: Floats, level: float) -> Floats:
        """How far below its peak the log-likelihood may fall within an honest interval."""
        if_independent = self._score_power + 1e-300
        correlation = np.clip(self._score_lag / if_independent, -0.9, 0.95)
        prewhitened = if_independent * (1 + correlation) / (1 - correlation)
        score_variance = np.maximum(prewhitened, _slow_power(self._score_sums))
        ratio = score_variance / np.where(curvature > 0, curvature, if_independent)
        clustering = np.minimum(self.clustering(), _MOST_CLUSTERING)
        return np.maximum(ratio, 1) * clustering * t_critical(level, _FREEDOM) ** 2 / 2

    @np.errstate(all="ignore")
    def clustering(self) -> Floats:
        """Slow swings of the variance against white noise. λ̂ absorbs one, which J then lacks."""
        sizes = self._sizes.copy()
        sizes[self._holed] = self._segment_sums(self._mask[self._holed].astype(float), self._holed)
        mean = self._square_sums.sum(axis=1) / self._count
        white = self._square_power - self._count * mean**2
        slow = _slow_power(self._square_sums - sizes * mean[:, None])
        return np.maximum(slow / np.maximum(white, 1e-300), 1)

    def _segment_sums(self, values: Floats, rows: Rows) -> Floats:
        # The last segment runs on to the next series' first, over cells that hold zero.
        starts = self._edges[rows, :-1] + values.shape[1] * np.arange(len(values))[:, None]
        sums = np.add.reduceat(values.ravel(), starts.ravel()).reshape(starts.shape)
        return sums * (self._sizes[rows] > 0)


def _slow_power(sums: Floats) -> Floats:
    """The variance of a total, from the twelve slowest cosines of its segment sums."""
    # Not one matrix product, whose last digits would depend on the number of series.
    waves = np.vecdot(sums[:, None], _COSINES)
    return np.vecdot(waves, waves) / _WAVES
