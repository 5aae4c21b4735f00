"""From a likelihood to λ̂, its intervals, its tests and its fragility, for any model."""

import itertools

import numpy as np

from ergtrans.models.base import Bounds, Likelihood
from ergtrans.numerics.arrays import Array, Floats
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Peak, Profile, scan_edges
from ergtrans.numerics.sandwich import Sandwich
from ergtrans.numerics.tails import chi2_quantile, chi2_tail

Columns = dict[str, Array]

# λ̂ is fragile when the other increments reject it at this level and prefer one this far away.
FRAGILE_LEVEL, FRAGILE_MOVE = 0.99, 0.1


class Fit:
    """The search runs on construction. Results come as columns, named as in the λ table."""

    def __init__(self, likelihood: Likelihood, bounds: Bounds) -> None:
        self.likelihood, self.bounds = likelihood, bounds
        self._series = np.arange(len(likelihood.increments))
        self._profile = None
        if bounds[0] < bounds[1]:
            self._profile = Profile(likelihood.ladder, bounds, likelihood.precision)
            self.peak = self._profile.peak
        else:
            lam = np.full(len(self._series), bounds[0])
            self.peak = Peak(lam, likelihood.at(self._series, lam), 0 * lam, np.nan * lam)
        self.lam = self.peak.lam
        self.loglik, self.converged = likelihood.settle(self.lam, self.peak.loglik)

    def classical(self, level: float) -> Columns:
        """What the paper reports."""
        low, high = self._interval(np.full(len(self.lam), chi2_quantile(level) / 2))
        rising = np.where(
            self.peak.slope < 0, self.lam <= self.bounds[0], self.lam >= self.bounds[1]
        )
        return {
            "lambda": self.lam,
            "ci_low": low,
            "ci_high": high,
            "at_bound": rising & (self._profile is not None),
            "p_log": self._test(0.0),
            "p_level": self._test(1.0),
            "loglik": self.loglik,
            "curvature": self.peak.curvature,
        }

    def robust(self, level: float) -> Columns:
        """What holds when the model is wrong. `influential` is in positions of increments."""
        if self._profile is None:
            return {"robust_low": self.lam, "robust_high": self.lam}
        increments = self.likelihood.increments
        sandwich = Sandwich(increments.mask, increments.count)
        for rows, scores, residuals in self.likelihood.scores(self.lam):
            sandwich.add(rows, scores, residuals)
        low, high = self._interval(sandwich.depth(self.peak.curvature, level))
        influential = sandwich.most_influential()
        trimmed, preference = self.likelihood.without(influential, self.lam, self.bounds)
        rejected = 2 * preference > chi2_quantile(FRAGILE_LEVEL)
        return {
            "robust_low": low,
            "robust_high": high,
            "lambda_trimmed": trimmed,
            "influential": influential,
            "fragile": rejected & (np.abs(trimmed - self.lam) >= FRAGILE_MOVE),
        }

    def curve(self) -> tuple[Floats, Floats]:
        """Equally spaced λ across the bounds, and the profile there as (series, λ)."""
        if self._profile is None:
            return np.array(self.bounds[:1]), self.loglik[:, None]
        edges = scan_edges(self.bounds, min((self.bounds[1] - self.bounds[0]) / 4.99, 1.0))
        ones = np.ones(len(self.lam))
        ladders = [
            self.likelihood.ladder(self._series, left * ones, right * ones)[int(left > edges[0]) :]
            for left, right in itertools.pairwise(edges)
        ]
        grid = np.linspace(*self.bounds, (len(edges) - 1) * (NODES - 1) + 1)
        return np.round(grid, 12), np.concatenate(ladders).T

    def _interval(self, depth: Floats) -> tuple[Floats, Floats]:
        if self._profile is None:
            return self.lam, self.lam
        return self._profile.interval(np.where(np.isfinite(depth), depth, 1e12))

    def _test(self, lam: float) -> Floats:
        if self._profile is None or not self.bounds[0] <= lam <= self.bounds[1]:
            return np.full(len(self.lam), np.nan)
        at = np.full(len(self.lam), lam)
        # A bound is a node of the scan, so the pieces are exact there.
        there = (
            self._profile.near(at) if lam in self.bounds else self.likelihood.at(self._series, at)
        )
        return np.where(self.lam == lam, 1.0, chi2_tail(2 * (self.peak.loglik - there)))


def verdicts(low: Floats, high: Floats) -> Array:
    """Which of log and level an interval holds."""
    words = np.array(["power", "log", "level", "weak", ""], dtype=object)
    holds = ((low <= 0) & (high >= 0)) + 2 * ((low <= 1) & (high >= 1))
    return words[np.where(np.isnan(low), 4, holds)]
