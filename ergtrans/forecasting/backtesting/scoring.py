"""Scores of one-step forecasts. Arrays are (series, origins), NaN where there is no score."""

import numpy as np
from scipy import stats

from ergtrans.forecasting.backtesting.forecasters import SHARES
from ergtrans.numerics.arrays import Floats
from ergtrans.numerics.quantiles import quantiles

_RESAMPLES, _BLOCK = 999, 4
_FEWEST_FOR_A_TEST = 5


def mean_of(values: Floats, axis: int | None = None) -> Floats:
    """`np.nanmean` without its warning about empty slices."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def median_of(values: Floats) -> Floats:
    return quantiles(values, [0.5])[0]


def crps(forecast_quantiles: Floats, actual: Floats) -> Floats:
    """Twice the mean pinball loss over SHARES, which is the last axis."""
    errors = actual[..., None] - forecast_quantiles
    return 2 * (errors * (SHARES - (errors < 0))).mean(axis=-1)


def wilcoxon_p(scaled_errors: Floats) -> Floats:
    """For each series: is the median scaled error below 1?"""
    p = np.full(len(scaled_errors), np.nan)
    for row, errors in enumerate(scaled_errors - 1):
        errors = errors[np.abs(errors) > 0]
        if len(errors):
            exact = len(errors) <= 50 and len(np.unique(np.abs(errors))) == len(errors)
            p[row] = stats.wilcoxon(
                errors, alternative="less", method="exact" if exact else "approx"
            ).pvalue
    return p


def geometric_ratio(own: Floats, base: Floats, weights: Floats | None = None) -> Floats:
    """The geometric mean over series of own loss / base loss, for each column of origin weights."""
    both = ~np.isnan(own + base)
    weights = np.ones((own.shape[1], 1)) if weights is None else weights
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log((np.where(both, own, 0) @ weights) / (np.where(both, base, 0) @ weights))
    return np.exp(mean_of(np.where(np.isfinite(logs), logs, np.nan), axis=0))


def ratio_interval(own: Floats, base: Floats, level: float) -> Floats:
    """Blocks of origins are resampled for all series together, since series err together."""
    origins = own.shape[1]
    if origins < 2 * _BLOCK:
        return np.full(2, np.nan)
    starts = np.random.default_rng(0).integers(origins, size=(_RESAMPLES, origins // _BLOCK, 1))
    drawn = ((starts + np.arange(_BLOCK)) % origins).reshape(_RESAMPLES, -1)
    weights = np.array([np.bincount(row, minlength=origins) for row in drawn]).T * 1.0
    return quantiles(geometric_ratio(own, base, weights), [(1 - level) / 2, (1 + level) / 2])


def diebold_mariano(differences: Floats) -> tuple[Floats, Floats]:
    """For each row of loss differences, the statistic and its two-sided p-value.

    One step ahead, with Harvey, Leybourne and Newbold's correction, it is the t test of their mean.
    """
    count, mean = (~np.isnan(differences)).sum(axis=-1), mean_of(differences, axis=-1)
    variance = mean_of((differences - mean[..., None]) ** 2, axis=-1)
    known = (count >= _FEWEST_FOR_A_TEST) & (variance > 1e-20)
    statistic = np.where(
        known, mean / np.sqrt(np.where(known, variance, 1) / np.maximum(count - 1, 1)), np.nan
    )
    return statistic, 2 * stats.t.sf(np.abs(statistic), np.maximum(count - 1, 1))
