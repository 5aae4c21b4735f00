"""A stationary normal process with McMurry and Politis' (2010) banded covariance and a GLS mean.

The band is chosen once, at the pilot λ, since choosing it again at each λ makes the profile
jump. It travels as a parameter that the search never moves.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.models.arma import gls_mean
from ergtrans.models.base import Model, Terms, normal_terms
from ergtrans.numerics.arrays import Array, Bools, Floats, groups
from ergtrans.numerics.banded import innovations
from ergtrans.numerics.unit_root import autocovariances

MAX_BAND = 50  # keeps the time linear in the length, even for a random walk
_THRESHOLD, _QUIET_LAGS = 2.0, 5  # their c and K
_FLOOR = 20.0  # no eigenvalue falls below _FLOOR · γ₀ / n
_FREQUENCIES = 2048


class Gaussian(Model):
    name = "gaussian"
    limits = ()
    size = 2

    def starts(self, y: Floats, mask: Bools) -> Floats:
        """The first lag after which five autocorrelations in a row are insignificant."""
        count = mask.sum(axis=1, keepdims=True)
        correlations = autocovariances(y, MAX_BAND + _QUIET_LAGS)[:, 1:] / count
        small = np.abs(correlations) < _THRESHOLD * np.sqrt(np.log10(count) / count)
        quiet: Array = np.asarray(sliding_window_view(small, _QUIET_LAGS, axis=1).all(axis=2))
        band = np.where(quiet.any(axis=1), quiet.argmax(axis=1), MAX_BAND)
        return np.minimum(band[:, None], count // 4)[..., None].astype(float)

    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms:
        errors, variances, _ = _solve(y, mask, point)
        return normal_terms(errors, variances, mask)

    def describe(self, y: Floats, mask: Bools, point: Floats) -> dict[str, Floats]:
        return {"mean": _solve(y, mask, point)[2], "sigma2": np.ones(len(y)), "band": point[:, 0]}


def _solve(y: Floats, mask: Bools, point: Floats) -> tuple[Floats, Floats, Floats]:
    errors, variances = np.empty((2, *y.shape))
    mean = np.empty(len(y))
    for band, rows in groups(point[:, 0].astype(int)):
        seen = mask[rows]
        gamma = _tapered_covariances(y[rows], seen.sum(axis=1), int(band))
        # A missing increment is cut loose from the others, which leaves their joint density.
        padded = np.pad(seen, ((0, 0), (0, gamma.shape[1] - 1)))
        covariance = gamma[:, None] * (
            seen[..., None] & sliding_window_view(padded, gamma.shape[1], 1)
        )
        covariance[..., 0] = 1
        covariance = np.ascontiguousarray(covariance)
        (data, constant), variances[rows] = innovations(covariance, np.stack([y[rows], seen]))
        mean[rows], errors[rows] = gls_mean(data, constant, seen / variances[rows])
    return errors, variances, mean


def _tapered_covariances(y: Floats, count: np.ndarray, band: int) -> Floats:
    """Flat up to the band and zero from twice that, then shrunk toward white noise if need be."""
    lags = np.arange(max(2 * band, 1))
    gamma = autocovariances(y, lags[-1]) / count[:, None] * np.minimum(1, 2 - lags / max(band, 1))
    # The spectral density bounds every eigenvalue of the Toeplitz matrix from below.
    lowest = (2 * np.fft.rfft(gamma, _FREQUENCIES).real - gamma[:, :1]).min(axis=1)
    room = np.maximum(1 - _FLOOR / count, 0)
    gamma[:, 1:] *= np.minimum(1, room / np.maximum(1 - lowest, 1e-12))[:, None]
    return gamma
