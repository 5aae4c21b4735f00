"""L(λ) = −n/2 · (log 2π + 1 + log σ̂²(λ)) + log Jacobian, for any family."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.models.likelihood import HOPELESS, Likelihood, Scores, Trimmed
from ergtrans.models.model import NormalModel, Terms
from ergtrans.models.parts.base import Bounds, ConstantMean
from ergtrans.numerics.arrays import ALL, Bools, Floats, Ints, tiles
from ergtrans.numerics.newton import Optimum
from ergtrans.numerics.profile import Ladder, Peak, Precision, Profile, Windows
from ergtrans.numerics.tails import LOG_2PI

_SCORE_STEP = 1e-4
_ROUGH_HEIGHT = 0.05


class IidLikelihood(Likelihood):
    def __init__(self, increments: Increments, bounds: Bounds) -> None:
        self.model = NormalModel(ConstantMean(), increments.drift)
        self.increments = increments
        self.bounds = bounds
        count = increments.count
        self.precision = Precision(wanted=5e-7 * count, noise=1e-11 * count, narrowest=1e-9)

    def __getitem__(self, rows: Ints) -> Self:
        return type(self)(self.increments[rows], self.bounds)

    @np.errstate(all="ignore")
    def at(self, rows: Ints, lam: Floats) -> Floats:
        increments = self.increments
        values = np.empty(len(rows))
        for tile in tiles(len(rows), increments.levels.shape[1]):
            _, log_sd = increments.standardised(rows[tile], lam[tile])
            values[tile] = profile_loglik(increments, rows[tile], lam[tile], 2 * log_sd)
        return np.where(np.isfinite(values), values, -np.inf)

    def ladder(self, windows: Windows) -> Floats:
        return np.maximum([self.at(windows.rows, lam) for lam in windows.nodes], HOPELESS)

    def settle(self, peak: Peak) -> Optimum:
        loglik = np.where(peak.loglik > HOPELESS / 2, peak.loglik, -np.inf)
        return Optimum(self.point_at(peak.lam), loglik, np.ones(len(loglik), dtype=bool))

    def point_at(self, lam: Floats) -> Floats:
        return np.empty((len(lam), 0))

    def terms(self, lam: Floats, point: Floats) -> Terms:
        return _terms(self.increments, lam)

    def scores(self, lam: Floats, point: Floats) -> Iterator[Scores]:
        for tile in tiles(len(lam), self.increments.levels.shape[1]):
            increments = self.increments[tile]
            above = _terms(increments, lam[tile] + _SCORE_STEP)
            below = _terms(increments, lam[tile] - _SCORE_STEP)
            scores = (above.loglik - below.loglik) / (2 * _SCORE_STEP)
            yield Scores(tile, scores, (above.residuals + below.residuals) / 2)

    def without(self, dropped: Ints, lam: Floats, point: Floats) -> Trimmed:
        rest = type(self)(self.increments.without(dropped), self.bounds)
        return self._trimmed(rest.scan(), rest.ladder, lam)

    def refit(self, row: int, masks: Bools) -> Floats:
        copies = self.increments[np.full(len(masks), row)]
        subsets = type(self)(copies.only(masks), self.bounds)
        return Profile(subsets.scan(), subsets.ladder, self.bounds, subsets.precision).peak.lam

    def _trimmed(self, scan: Floats, ladder: Ladder, lam: Floats) -> Trimmed:
        # Only the place of the peak is reported, so its height may be rough.
        rough = replace(self.precision, wanted=np.full(len(lam), _ROUGH_HEIGHT))
        profile = Profile(scan, ladder, self.bounds, rough)
        return Trimmed(profile.peak.lam, profile.peak.loglik - profile.near(lam))


def profile_loglik(increments: Increments, rows: Ints, lam: Floats, log_variance: Floats) -> Floats:
    normal = -increments.count[rows] / 2 * (LOG_2PI + 1 + log_variance)
    return normal + increments.log_jacobian(rows, lam)


@np.errstate(all="ignore")
def _terms(increments: Increments, lam: Floats) -> Terms:
    y, log_sd = increments.standardised(ALL, lam)
    normal = -(LOG_2PI + y * y) / 2 - log_sd[:, None]
    return Terms(normal * increments.mask + increments.log_jacobian_terms(lam), y)
