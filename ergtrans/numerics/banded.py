"""Recursions and banded Cholesky factors for many series in one LAPACK call.

A band is (series, periods, lags + 1): band[s, t, k] links period t with period t + k. The
series are laid end to end, with the links between them cut. `columns` are (any, series, periods),
and are overwritten.
"""

import numpy as np
from scipy.linalg import lapack

from ergtrans.numerics.arrays import Floats


class Recursion:
    """y[t] = x[t] + carry[t − 1] · y[t − 1], for a carry (series, periods) or (series, 1)."""

    def __init__(self, carry: Floats, periods: int) -> None:
        cells = np.empty(2 * len(carry) * periods + 1)
        band = cells[1:].reshape(len(carry), periods, 2)
        band[..., 1] = -carry
        self._lower = _end_to_end(band)
        # From one cell earlier, the same memory is the upper band of the transpose. LAPACK is a
        # quarter faster with a transposed triangle, so each direction takes one.
        self._upper = cells[:-1].reshape(-1, 2).T

    def forward(self, columns: Floats) -> Floats:
        return _substitute(self._upper, columns, uplo="U", trans="T")

    def backward(self, columns: Floats) -> Floats:
        """The adjoint: y[t] = x[t] + carry[t] · y[t + 1]."""
        return _substitute(self._lower, columns, uplo="L", trans="T")


def unfilter(columns: Floats, ma: Floats) -> Floats:
    """y[t] = x[t] − Σ ma[j] · y[t − j], from zeros. `ma` is (series, lags)."""
    if ma.shape[1] == 0:
        return columns
    if ma.shape[1] == 1:
        return Recursion(-ma, columns.shape[2]).forward(columns)
    band = np.repeat(np.insert(ma, 0, 1.0, axis=1)[:, None], columns.shape[2], axis=1)
    return _substitute(_end_to_end(band), columns)


def innovations(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The one-step errors of `columns`, and their variances. Overwrites the band as well.

    A series whose covariance is not positive definite gets NaN.
    """
    series, periods, width = covariance.shape
    if width == 1:
        return columns, covariance[..., 0]
    band = _end_to_end(covariance)
    if width == 2:
        variances, links, failed_at = lapack.dpttrf(band[0], band[1, :-1])
    else:
        factor, failed_at = lapack.dpbtrf(band, lower=True)
        variances = factor[0] ** 2

    if failed_at or not np.isfinite(variances[-1]):
        # LAPACK may pass over a NaN, which then runs on through the later series.
        culprit = (failed_at - 1 if failed_at else np.isfinite(variances).argmin()) // periods
        covariance[culprit] = np.eye(1, width)
        errors, variances = innovations(covariance, columns)
        variances[culprit] = np.nan
        return errors, variances
    if width == 2:
        carry = np.append(-links, 0.0).reshape(series, periods)
        errors = Recursion(carry, periods).forward(columns)
    else:
        errors = _substitute(factor / factor[0], columns)
    return errors, variances.reshape(series, periods)


def _end_to_end(band: Floats) -> Floats:
    for lag in range(1, band.shape[2]):
        band[:, -lag:, lag] = 0
    return band.reshape(-1, band.shape[2]).T


def _substitute(triangle: Floats, columns: Floats, uplo: str = "L", trans: str = "N") -> Floats:
    """Solve with a banded triangle whose diagonal is 1."""
    # A NaN would run on into the next series, even across a link of zero.
    has_broken = not np.isfinite(np.vdot(columns, columns))
    if has_broken:
        is_broken = ~np.isfinite(columns).all(axis=(0, 2))
        columns[:, is_broken] = 0
    flat = columns.reshape(len(columns), -1).T
    solved, _ = lapack.dtbtrs(triangle, flat, uplo=uplo, trans=trans, diag="U", overwrite_b=True)
    result = solved.T.reshape(columns.shape)
    if has_broken:
        result[:, is_broken] = np.nan
    return result
