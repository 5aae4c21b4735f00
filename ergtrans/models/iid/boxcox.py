"""The iid likelihood of Box-Cox increments, with faster ways to its ladders and scores."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ergtrans.models.iid.general import IidLikelihood, profile_loglik
from ergtrans.models.iid.ladder import Moments, moments_of, powers
from ergtrans.models.iid.steep import SteepScan, is_steep
from ergtrans.models.increments.base import TINY_VARIANCE
from ergtrans.models.increments.boxcox import BoxCoxIncrements
from ergtrans.models.likelihood import Scores, Trimmed
from ergtrans.numerics.arrays import Floats, Ints, tiles
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Windows
from ergtrans.transforms.differences import difference, lag_weights

_SCORE_CELLS = 128_000
# A sum of squares that falls below this share of itself has lost too many digits.
_LEAST_REMAINDER = 1e-4


class BoxCoxIidLikelihood(IidLikelihood):
    increments: BoxCoxIncrements
    _steep_scan: SteepScan | None = None  # left by the scan, if any series is steep

    def ladder(self, windows: Windows) -> Floats:
        if self._steep_scan is None:
            return self._from_moments(moments_of(self.increments, windows))
        return self._from_moments(self._completed(windows, *self._steep_scan.within(windows)))

    def scan(self) -> Floats:
        return self._from_moments(self._scan_moments)

    def scores(self, lam: Floats, point: Floats) -> Iterator[Scores]:
        for tile in tiles(len(lam), self.increments.logs.shape[1], _SCORE_CELLS):
            yield Scores(tile, *_scores(self.increments[tile], lam[tile]))

    def without(self, dropped: Ints, lam: Floats, point: Floats) -> Trimmed:
        """The scan takes the dropped increments out of the sums at hand."""

        @cache
        def masked() -> BoxCoxIidLikelihood:
            return BoxCoxIidLikelihood(self.increments.without(dropped), self.bounds)

        whole = self._scan_moments
        windows = whole.windows
        rest = whole - _dropped_moments(self.increments, dropped, windows)
        smaller = _resized(self.increments, dropped)
        log_variance, trusted = rest.log_variance(smaller)
        scan = profile_loglik(smaller, windows.rows, windows.nodes, log_variance)
        trusted &= rest.squares > _LEAST_REMAINDER * whole.squares
        doubtful = np.flatnonzero(~trusted.all(axis=0))
        if len(doubtful):
            scan[:, doubtful] = masked().ladder(windows[doubtful])
        return self._trimmed(scan, lambda narrower: masked().ladder(narrower), lam)

    @cached_property
    def _scan_moments(self) -> Moments:
        windows = Windows.across(self.bounds, len(self.increments))
        steep = np.flatnonzero(is_steep(self.increments)[windows.rows])
        if not len(steep):
            return moments_of(self.increments, windows)
        self._steep_scan = SteepScan(self.increments, windows[steep])
        return self._completed(windows, steep, self._steep_scan.moments)

    def _completed(self, windows: Windows, places: Ints, known: Moments) -> Moments:
        """The moments of all windows, where those at some places are known."""
        others = np.delete(np.arange(len(windows)), places)
        rest = moments_of(self.increments, windows[others])
        return Moments.assembled(windows, [(places, known), (others, rest)])

    def _from_moments(self, moments: Moments) -> Floats:
        rows, lam = moments.windows.rows, moments.windows.nodes
        log_variance, trusted = moments.log_variance(self.increments)
        loglik = profile_loglik(self.increments, rows, lam, log_variance)
        nodes, windows = np.nonzero(~trusted)
        loglik[nodes, windows] = self.at(rows[windows], lam[nodes, windows])
        return loglik


@np.errstate(all="ignore")
def _scores(increments: BoxCoxIncrements, lam: Floats) -> tuple[Floats, Floats]:
    """With e the errors and ′ for ∂/∂λ: log x − e·e′/σ² + (e²/σ²)·σ′/σ; and e."""
    logs, mask, count = increments.logs, increments.mask, increments.count[:, None]
    has_gaps = (count < mask.shape[1]).any()

    def errors_of(values: Floats) -> Floats:
        errors = difference(values, increments.lags)
        if has_gaps:
            errors *= mask
        if increments.drift:
            errors -= errors.sum(axis=1, keepdims=True) / count
            if has_gaps:
                errors *= mask
        return errors

    # Plain exponentials are the fastest. They need λ a little away from 0, and a score that
    # only sets a width does not mind that.
    lam = np.where(np.abs(lam) < 1e-3, 1e-3, lam)
    exponent = logs * lam[:, None]
    steep = np.flatnonzero(np.abs(lam) > 1)
    exponent[steep] -= exponent[steep].max(axis=1, keepdims=True)
    power = np.exp(exponent, out=exponent)
    # Any multiple of the errors may be added to their derivative, so the 1/λ is left out.
    slopes = errors_of(power * logs)
    errors = errors_of(power)
    variance = np.vecdot(errors, errors)[:, None] / count + TINY_VARIANCE**2
    slopes -= errors * (np.vecdot(errors, slopes)[:, None] / count / variance)
    scores = np.multiply(slopes, errors, out=slopes)
    scores *= -1 / variance
    scores += increments.end_logs
    if has_gaps:
        scores *= mask
    return scores, errors


@np.errstate(over="ignore", invalid="ignore")
def _dropped_moments(increments: BoxCoxIncrements, dropped: Ints, windows: Windows) -> Moments:
    weights = lag_weights(increments.lags)
    ends = np.maximum(dropped, 0) + sum(increments.lags)
    values = np.zeros((NODES, len(windows), dropped.shape[1]))
    for back in np.flatnonzero(weights):
        logs = np.take_along_axis(increments.logs, ends - back, axis=1)[windows.rows]
        for node, power in enumerate(powers(logs, windows)):
            values[node] += weights[back] * power
    values *= dropped[windows.rows] >= 0
    return Moments(windows, values.sum(axis=2), np.vecdot(values, values))


def _resized(increments: BoxCoxIncrements, dropped: Ints) -> BoxCoxIncrements:
    """With the count and the Jacobian of the rest. The mask, which costs a pass, stays."""
    is_dropped = dropped >= 0
    ends = np.take_along_axis(increments.end_logs, np.maximum(dropped, 0), axis=1)
    shares = (ends + increments.end_offset[:, None]) * is_dropped
    count = increments.count - is_dropped.sum(axis=1)
    centre = (increments.centre * increments.count - shares.sum(axis=1)) / count
    return replace(increments, count=count, centre=centre)
