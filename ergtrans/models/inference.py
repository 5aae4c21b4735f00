"""From a likelihood to λ̂, its intervals, its tests and its fragility, for any model."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ergtrans.models.fitted import FittedModel
from ergtrans.models.likelihood import Likelihood
from ergtrans.models.registry import ModelSpec
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints
from ergtrans.numerics.profile import Peak, Profile, Windows
from ergtrans.numerics.sandwich import MOST_INFLUENTIAL, Sandwich
from ergtrans.numerics.tails import chi2_quantile, chi2_tail

# λ̂ is fragile when the other increments reject it at this level and prefer one this far away.
FRAGILE_LEVEL, FRAGILE_MOVE = 0.99, 0.1
_CURVE_WINDOWS = 5  # at least so many, and none wider than 1
_BOTTOMLESS = 1e12  # the depth of an interval that the data cannot bound


@dataclass(frozen=True)
class Classical:
    """What the paper reports. A test whose λ lies outside the bounds is NaN."""

    low: Floats
    high: Floats
    at_bound: Bools
    p_log: Floats
    p_level: Floats
    curvature: Floats


@dataclass(frozen=True)
class Robust:
    """What holds when the model is wrong. With λ fixed by the bounds, nothing is trimmed."""

    low: Floats
    high: Floats
    lam_trimmed: Floats
    influential: Ints  # (series, a few): positions of increments, or −1
    fragile: Bools


class Fit:
    """One model, fitted with λ to a block of series. The search runs on construction."""

    def __init__(self, spec: ModelSpec, likelihood: Likelihood) -> None:
        self.spec, self.likelihood = spec, likelihood
        self.increments, self.bounds = likelihood.increments, likelihood.bounds
        self._series = np.arange(len(self.increments))
        self._profile: Profile | None = None  # none if the bounds fix λ
        if self.bounds[0] < self.bounds[1]:
            scan = likelihood.scan()
            self._profile = Profile(scan, likelihood.ladder, self.bounds, likelihood.precision)
            self.peak = self._profile.peak
        else:
            lam = self._filled(self.bounds[0])
            loglik = likelihood.at(self._series, lam)
            self.peak = Peak(lam, loglik, slope=self._filled(0.0), curvature=self._filled(np.nan))
        best = likelihood.settle(self.peak)
        self.lam = self.peak.lam
        self.point = best.point
        self.loglik = best.value
        self.converged = best.converged

    def __getitem__(self, rows: Ints) -> "Fit":
        """The fit of some of the series, given in rising order."""
        return self if len(rows) == len(self.lam) else Fit(self.spec, self.likelihood[rows])

    @property
    def failed(self) -> Bools:
        """The series whose likelihood cannot be evaluated."""
        return ~np.isfinite(self.loglik)

    def fitted(self, lam: Floats | None = None) -> FittedModel:
        """The model that fits best at one λ a series; by default, and for a NaN, at λ̂."""
        lam = self.lam if lam is None else np.where(np.isnan(lam), self.lam, lam)
        point = self.point
        if (lam != self.lam).any():
            point = np.where((lam == self.lam)[:, None], point, self.likelihood.point_at(lam))
        return FittedModel(self.likelihood.model, self.likelihood.sample, lam, point)

    def classical(self, level: float) -> Classical:
        if self._profile is None:
            nowhere = np.zeros(len(self.lam), dtype=bool)
            unknown = self._filled(np.nan)
            return Classical(self.lam, self.lam, nowhere, unknown, unknown, unknown)
        low, high = self._profile.interval(self._filled(chi2_quantile(level) / 2))
        is_falling = self.peak.slope < 0
        at_bound = np.where(is_falling, self.lam <= self.bounds[0], self.lam >= self.bounds[1])
        p_log = self._test(self._profile, 0.0)
        p_level = self._test(self._profile, 1.0)
        return Classical(low, high, at_bound, p_log, p_level, self.peak.curvature)

    def robust(self, level: float) -> Robust:
        if self._profile is None:
            none = np.full((len(self.lam), MOST_INFLUENTIAL), -1)
            nowhere = np.zeros(len(self.lam), dtype=bool)
            return Robust(self.lam, self.lam, self._filled(np.nan), none, nowhere)
        low, high = self.robust_interval(level)
        influential = self.sandwich.most_influential()
        trimmed = self.likelihood.without(influential, self.lam, self.point)
        is_rejected = 2 * trimmed.preference > chi2_quantile(FRAGILE_LEVEL)
        fragile = is_rejected & (np.abs(trimmed.lam - self.lam) >= FRAGILE_MOVE)
        return Robust(low, high, trimmed.lam, influential, fragile)

    def robust_interval(self, level: float) -> tuple[Floats, Floats]:
        if self._profile is None:
            return self.lam, self.lam
        depth = self.sandwich.depth(self.peak.curvature, level)
        return self._profile.interval(np.where(np.isfinite(depth), depth, _BOTTOMLESS))

    def curve(self) -> tuple[Floats, Floats]:
        """Equally spaced λ across the bounds, and the profile there as (series, λ)."""
        if self._profile is None:
            return np.array(self.bounds[:1]), self.loglik[:, None]
        low, high = self.bounds
        edges = np.linspace(low, high, max(_CURVE_WINDOWS, math.ceil(high - low)) + 1)
        ladders = [
            self.likelihood.ladder(Windows(self._series, self._filled(left), self._filled(right)))
            for left, right in pairwise(edges)
        ]
        # Each window starts where the one before it ends.
        loglik = np.concatenate([ladders[0][:1], *(ladder[1:] for ladder in ladders)])
        return np.round(np.linspace(low, high, len(loglik)), 12), loglik.T

    @cached_property
    def sandwich(self) -> Sandwich:
        sandwich = Sandwich(self.increments.mask, self.increments.count)
        for run in self.likelihood.scores(self.lam, self.point):
            sandwich.add(run.rows, run.scores, run.residuals)
        return sandwich

    def _test(self, profile: Profile, null: float) -> Floats:
        """The p-value of the likelihood ratio."""
        if not self.bounds[0] <= null <= self.bounds[1]:
            return self._filled(np.nan)
        if null in self.bounds:
            # A bound is a node of the scan, so the pieces are exact there.
            loglik = profile.near(self._filled(null))
        else:
            loglik = self.likelihood.at(self._series, self._filled(null))
        return np.where(self.lam == null, 1.0, chi2_tail(2 * (self.peak.loglik - loglik)))

    def _filled(self, value: float) -> Floats:
        return np.full(len(self._series), value, dtype=float)


def verdicts(low: Floats, high: Floats) -> Array:
    """Which of log and level an interval holds."""
    holds_log = (low <= 0) & (high >= 0)
    holds_level = (low <= 1) & (high >= 1)
    words = np.empty(len(low), dtype=object)
    words[:] = "power"
    words[holds_log] = "log"
    words[holds_level] = "level"
    words[holds_log & holds_level] = "weak"
    words[np.isnan(low)] = ""
    return words
