"""How much wider than the likelihood claims an interval must be, and which increments matter most.

If the model is right, the variance J of the summed scores equals the curvature H. Otherwise the
likelihood ratio is J/H times too large. docs/method.md gives the reasons for each step.
"""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.tails import t_critical
from ergtrans.numerics.waves import WAVES, SlowWaves

MOST_INFLUENTIAL = 5
_INCREMENTS_PER_INFLUENTIAL = 50
_FREEDOM = 30
_MOST_CLUSTERING = 2.0


class Sandwich:
    """Collects sums over the scores and residuals, a run of series at a time."""

    def __init__(self, mask: Bools, count: Ints) -> None:
        self._mask, self._count = mask, count
        series = len(mask)
        self._score_waves, self._square_waves, self._mask_waves = np.empty((3, series, WAVES))
        self._score_power, self._score_lag = np.empty((2, series))
        self._square_sum, self._square_power = np.empty((2, series))
        self._influential = np.empty((series, MOST_INFLUENTIAL), dtype=int)

    @np.errstate(all="ignore")
    def add(self, rows: slice, scores: Floats, residuals: Floats) -> None:
        """Take in a run of series. Overwrites `scores`."""
        count, mask = self._count[rows], self._mask[rows]
        scores -= (scores.sum(axis=1) / count)[:, None]
        if (count < mask.shape[1]).any():
            scores *= mask
        squares = residuals * residuals
        waves = SlowWaves(mask, count)
        self._score_waves[rows] = waves.of(scores)
        self._square_waves[rows] = waves.of(squares)
        self._mask_waves[rows] = waves.of_mask()
        self._score_power[rows] = np.vecdot(scores, scores)
        self._score_lag[rows] = np.vecdot(scores[:, 1:], scores[:, :-1])
        self._square_sum[rows] = np.vecdot(residuals, residuals)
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
        score_variance = np.maximum(prewhitened, _power(self._score_waves))
        ratio = score_variance / np.where(curvature > 0, curvature, if_independent)
        clustering = np.minimum(self.clustering(), _MOST_CLUSTERING)
        return np.maximum(ratio, 1) * clustering * t_critical(level, _FREEDOM) ** 2 / 2

    @np.errstate(all="ignore")
    def clustering(self) -> Floats:
        """Slow swings of the variance against white noise. λ̂ absorbs one, which J then lacks."""
        mean = self._square_sum / self._count
        white = self._square_power - self._count * mean**2
        slow = _power(self._square_waves - self._mask_waves * mean[:, None])
        return np.maximum(slow / np.maximum(white, 1e-300), 1)


def _power(waves: Floats) -> Floats:
    """The variance of a total, from its slowest waves."""
    return np.vecdot(waves, waves) / WAVES
