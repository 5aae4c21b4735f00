"""Independent normal increments: L(λ) = −n/2 · (log 2π + 1 + log σ̂²(λ)) + log Jacobian."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ergtrans.models import ladder
from ergtrans.models.base import Bounds, Likelihood, Terms, mask_without, normal_terms
from ergtrans.models.increments import TINY_VARIANCE, Increments
from ergtrans.numerics.arrays import Bools, Floats, Ints, tiles
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Precision, Profile
from ergtrans.numerics.tails import LOG_2PI
from ergtrans.transforms.differences import difference, lag_weights


class IidLikelihood(Likelihood):
    model = None

    def __init__(self, increments: Increments) -> None:
        self.increments = increments
        self.precision = Precision(5e-7 * increments.count, 1e-11 * increments.count, 1e-9)
        self._scan: tuple[Ints, ladder.Moments] | None = None

    def __getitem__(self, rows: Ints) -> "IidLikelihood":
        return IidLikelihood(self.increments[rows])

    def ladder(self, rows: Ints, left: Floats, right: Floats) -> Floats:
        moments = ladder.moments(self.increments, rows, left, right)
        if self._scan is None:
            self._scan = rows, moments
        increments = self.increments
        log_variance, trusted = moments.log_variance(
            increments.count[rows], increments.centre[rows]
        )
        loglik = _loglik(increments, rows, moments.lam, log_variance)
        rungs, columns = np.nonzero(~trusted)
        loglik[rungs, columns] = self.at(rows[columns], moments.lam[rungs, columns])
        return loglik

    def at(self, rows: Ints, lam: Floats) -> Floats:
        log_sd = np.empty(len(rows))
        for tile in tiles(len(rows), self.increments.logs.shape[1]):
            log_sd[tile] = self.increments.standardised(rows[tile], lam[tile])[1]
        return _loglik(self.increments, rows, lam, 2 * log_sd)

    def settle(self, lam: Floats, loglik: Floats) -> tuple[Floats, Bools]:
        return loglik, np.ones(len(lam), dtype=bool)

    def terms(self, lam: Floats) -> Terms:
        increments = self.increments
        y, log_sd = increments.standardised(slice(None), lam)
        sd = np.ones((len(y), 1))
        loglik = normal_terms(y, sd, increments.mask).loglik - log_sd[:, None] * increments.mask
        return Terms(loglik + increments.log_jacobian_terms(lam), y)

    def parameters(self, lam: Floats) -> dict[str, Floats]:
        return {"mean": np.zeros(len(lam)), "sigma2": np.ones(len(lam))}

    def scores(self, lam: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        for tile in tiles(len(lam), self.increments.logs.shape[1], 64_000):
            yield tile, *_scores(self.increments[tile], lam[tile])

    def without(self, dropped: Ints, lam: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        trimmed = _Trimmed(self, dropped)
        # Only the place of the peak is reported, so its height may be rough.
        rough = replace(self.precision, wanted=np.full(len(lam), 0.05))
        profile = Profile(trimmed.ladder, bounds, rough)
        return profile.peak.lam, profile.peak.loglik - profile.near(lam)

    def refit(self, row: int, masks: Bools, bounds: Bounds) -> Floats:
        subsets = IidLikelihood(self.increments[np.full(len(masks), row)].only(masks))
        return Profile(subsets.ladder, bounds, subsets.precision).peak.lam


def _loglik(increments: Increments, rows: Ints, lam: Floats, log_variance: Floats) -> Floats:
    normal = -increments.count[rows] / 2 * (LOG_2PI + 1 + log_variance)
    return normal + increments.log_jacobian(rows, lam)


def _scores(increments: Increments, lam: Floats) -> tuple[Floats, Floats]:
    """With e the centred increments and ′ for ∂/∂λ: log x − e·e′/σ² + (e²/σ²)·σ′/σ; and e."""
    logs, count = increments.logs, increments.count[:, None]
    # Plain exponentials are the fastest. They need λ a little away from 0, and a score that
    # only sets a width does not mind that.
    lam = np.where(np.abs(lam) < 1e-3, 1e-3, lam)[:, None]
    exponent = logs * lam
    if np.abs(lam).max() > 1:
        exponent -= exponent.max(axis=1, keepdims=True)
    power = np.exp(exponent, out=exponent)
    # Any multiple of the increments may be added to their derivative, so the 1/λ is left out.
    change = difference(power * logs, increments.lags)
    errors = difference(power, increments.lags)
    gaps = increments.mask if (count < increments.mask.shape[1]).any() else None
    for values in (errors, change):
        values -= (values if gaps is None else values * gaps).sum(axis=1, keepdims=True) / count
        if gaps is not None:
            values *= gaps
    variance = np.vecdot(errors, errors)[:, None] / count + TINY_VARIANCE**2
    change -= errors * (np.vecdot(errors, change)[:, None] / count / variance)
    change *= errors
    change *= -1 / variance
    change += increments.end_logs
    return change if gaps is None else change * gaps, errors


class _Trimmed:
    """The profile without a few increments. Its scan subtracts them from the sums at hand."""

    def __init__(self, whole: IidLikelihood, dropped: Ints) -> None:
        increments = whole.increments
        self._whole, self._dropped, self._scan = whole, dropped, whole._scan
        self._real = dropped >= 0
        weights = lag_weights(increments.lags)
        back = np.flatnonzero(weights)
        self._weights = weights[back]
        cells = np.maximum(dropped, 0)[:, None, :] + sum(increments.lags) - back[:, None]
        self._logs = np.take_along_axis(increments.logs, cells.reshape(len(cells), -1), axis=1)
        count = increments.count - self._real.sum(axis=1)
        ends = self._logs[:, : dropped.shape[1]] + increments.end_offset[:, None]
        centre = (increments.centre * increments.count - (ends * self._real).sum(axis=1)) / count
        self._sizes = replace(increments, count=count, centre=centre)

    @cached_property
    def _masked(self) -> IidLikelihood:
        return IidLikelihood(
            replace(self._sizes, mask=mask_without(self._sizes.mask, self._dropped))
        )

    def ladder(self, rows: Ints, left: Floats, right: Floats) -> Floats:
        if self._scan is None:
            return self._masked.ladder(rows, left, right)
        (_, whole), self._scan = self._scan, None
        logs = self._logs[rows]
        with np.errstate(over="ignore", invalid="ignore"):
            powers = ladder.powers(logs, left, right, np.empty((NODES, *logs.shape)))
            parts = np.split(powers, len(self._weights), axis=2)
            values = sum(w * part for w, part in zip(self._weights, parts, strict=True))
            values = values * self._real[rows]
            squares = whole.squares - np.vecdot(values, values)
            rest = ladder.Moments(whole.lam, whole.total - values.sum(axis=2), squares)
        log_variance, trusted = rest.log_variance(self._sizes.count[rows], self._sizes.centre[rows])
        loglik = _loglik(self._sizes, rows, whole.lam, log_variance)
        doubtful = np.flatnonzero(~(trusted & (squares > 1e-4 * whole.squares)).all(axis=0))
        if len(doubtful):
            loglik[:, doubtful] = self._masked.ladder(
                rows[doubtful], left[doubtful], right[doubtful]
            )
        return loglik
