"""Recursions and banded Cholesky factors for many series in one LAPACK call.

A band is (series, periods, lags + 1): band[s, t, k] links period t with period t + k. The
series are laid end to end, with the links between them cut.
"""

import numpy as np
from scipy.linalg import lapack

from ergtrans.numerics.arrays import Floats


def _end_to_end(band: Floats) -> Floats:
    for lag in range(1, band.shape[2]):
        band[:, -lag:, lag] = 0
    return band.reshape(-1, band.shape[2]).T


def _solve_unit_lower(factor: Floats, columns: Floats) -> Floats:
    flat = columns.reshape(len(columns), -1).T
    solved, _ = lapack.dtbtrs(factor, flat, uplo="L", diag="U", overwrite_b=True)
    return solved.T.reshape(columns.shape)


def recurse(inputs: Floats, carry: Floats) -> Floats:
    """y[t] = inputs[t] + carry[t − 1] · y[t − 1], along each row. Overwrites `inputs`."""
    band = np.empty((*inputs.shape, 2))
    band[..., 1] = -carry
    # A NaN would run on into the next series, even across a link of zero.
    is_broken = ~np.isfinite(inputs.sum(axis=1))
    inputs[is_broken] = 0
    outputs = _solve_unit_lower(_end_to_end(band), inputs[None])[0]
    outputs[is_broken] = np.nan
    return outputs


def innovations(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The one-step errors of `columns` (any, series, periods), and their variances.

    Overwrites both arguments. A series whose covariance is not positive definite gets NaN.
    """
    band = _end_to_end(covariance)
    periods = covariance.shape[1]
    if len(band) == 1:
        return columns, covariance[..., 0]
    if len(band) == 2:
        variances, links, failed_at = lapack.dpttrf(band[0], band[1, :-1])
        factor = np.empty_like(band)
        factor[1, :-1] = links
    else:
        factor, failed_at = lapack.dpbtrf(band, lower=True)
        variances = factor[0] ** 2
        if not failed_at:
            factor[1:] /= factor[0]
    if not failed_at:
        return _solve_unit_lower(factor, columns), variances.reshape(-1, periods)
    culprit = (failed_at - 1) // periods
    covariance[culprit] = np.eye(1, covariance.shape[2])
    errors, variances = innovations(covariance, columns)
    variances[culprit] = np.nan
    return errors, variances
