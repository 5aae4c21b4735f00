"""Any stationary process, by McMurry and Politis' (2010) tapered autocovariances.

The band is chosen once, at the pilot λ, since choosing it again at each λ makes the profile
jump. It travels as a parameter that the search never moves.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.models.model import NormalModel
from ergtrans.models.parts.base import Filter, Mean, Parameters
from ergtrans.numerics.arrays import Bools, Floats, Ints, groups
from ergtrans.numerics.banded import innovations
from ergtrans.numerics.unit_root import autocovariances

MAX_BAND = 50  # keeps the time linear in the length, even for a random walk
_THRESHOLD, _QUIET_LAGS = 2.0, 5  # their c and K
_FLOOR = 20.0  # no eigenvalue falls below _FLOOR · γ₀ / n
_FREQUENCIES = 2048


class Tapered(Mean):
    def starts(self, y: Floats, mask: Bools) -> Floats:
        """The first lag after which five autocorrelations in a row are insignificant."""
        count = mask.sum(axis=1, keepdims=True)
        correlations = autocovariances(y, MAX_BAND + _QUIET_LAGS)[:, 1:] / count
        is_small = np.abs(correlations) < _THRESHOLD * np.sqrt(np.log10(count) / count)
        is_quiet = np.asarray(sliding_window_view(is_small, _QUIET_LAGS, axis=1).all(axis=2))
        band = np.where(is_quiet.any(axis=1), is_quiet.argmax(axis=1), MAX_BAND)
        return np.minimum(band[:, None], count // 4)[..., None].astype(float)

    def filter(self, y: Floats, mask: Bools, point: Floats) -> Filter:
        count = mask.sum(axis=1)
        by_band = [
            (rows, _tapered_covariances(y[rows], count[rows], int(band)))
            for band, rows in groups(point[:, 0])
        ]
        return partial(_one_step_errors, by_band)

    def named(self, point: Floats) -> Parameters:
        return {"band": point[:, 0]}


class TaperedModel(NormalModel):
    """The autocovariances are estimates as they stand, so no σ² scales them."""

    fits_variance = False

    def __init__(self, drift: bool) -> None:
        super().__init__(Tapered(), drift)

    def named(self, full_point: Floats, location: Floats, sd: Floats) -> Parameters:
        parameters = super().named(full_point, location, sd)
        return {name: parameters[name] for name in ("mean", "sigma2", "band")}


def _one_step_errors(
    by_band: list[tuple[Ints, Floats]], columns: Floats, mask: Bools
) -> tuple[Floats, Floats]:
    errors = np.empty(columns.shape)
    variances = np.empty(mask.shape)
    for rows, gamma in by_band:
        seen, width = mask[rows], gamma.shape[1]
        # A missing increment is cut loose from the others, which leaves their joint density.
        seen_ahead = sliding_window_view(np.pad(seen, ((0, 0), (0, width - 1))), width, axis=1)
        covariance = np.ascontiguousarray(gamma[:, None] * (seen[..., None] & seen_ahead))
        covariance[..., 0] = 1
        errors[:, rows], variances[rows] = innovations(covariance, columns[:, rows])
    return errors, variances


def _tapered_covariances(y: Floats, count: Ints, band: int) -> Floats:
    """Flat up to the band and zero from twice that, then shrunk toward white noise if need be."""
    lags = np.arange(max(2 * band, 1))
    taper = np.minimum(1, 2 - lags / max(band, 1))
    gamma = autocovariances(y, lags[-1]) / count[:, None] * taper
    # The spectral density bounds every eigenvalue of the Toeplitz matrix from below.
    lowest = (2 * np.fft.rfft(gamma, _FREQUENCIES).real - gamma[:, :1]).min(axis=1)
    room = np.maximum(1 - _FLOOR / count, 0)
    gamma[:, 1:] *= np.minimum(1, room / np.maximum(1 - lowest, 1e-12))[:, None]
    return gamma
