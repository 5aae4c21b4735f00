"""Scores and tests of forecasts. Arrays are (series, origins), NaN where there is no score."""

import numpy as np

from ergtrans.numerics.arrays import Floats
from ergtrans.numerics.quantiles import quantiles

# The middles of fifty equal slices of probability. They include 5% and 95%.
SLICES = (np.arange(50) + 0.5) / 50
_RESAMPLES, _SHORTEST_BLOCK = 999, 4
_FEWEST_FOR_A_TEST = 5
_MOST_FOR_AN_EXACT_TEST = 50
_NO_VARIANCE = 1e-20


def mean_of(values: Floats, axis: int | None = None) -> Floats:
    """`np.nanmean` without its warning about empty slices."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=axis) / (~np.isnan(values)).sum(axis=axis)


def median_of(values: Floats) -> Floats:
    return quantiles(values, [0.5])[0]


def crps(forecast_quantiles: Floats, actual: Floats) -> Floats:
    """Twice the mean pinball loss over SLICES, which is the last axis."""
    errors = actual[..., None] - forecast_quantiles
    pinball = errors * np.where(errors < 0, SLICES - 1, SLICES)
    return 2 * pinball.mean(axis=-1)


def interval_score(low: Floats, high: Floats, actual: Floats, level: float) -> Floats:
    """Gneiting and Raftery's: the width, plus a penalty for each unit by which it misses."""
    miss = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    return high - low + 2 / (1 - level) * miss


def wilcoxon_p(scaled_errors: Floats) -> Floats:
    """For each series: is the median scaled error below 1?"""
    from scipy import stats

    p = np.full(len(scaled_errors), np.nan)
    for series, excess in enumerate(scaled_errors - 1):
        excess = excess[np.abs(excess) > 0]
        if len(excess):
            is_untied = len(np.unique(np.abs(excess))) == len(excess)
            is_exact = is_untied and len(excess) <= _MOST_FOR_AN_EXACT_TEST
            method = "exact" if is_exact else "approx"
            p[series] = stats.wilcoxon(excess, alternative="less", method=method).pvalue
    return p


def ratios(losses: Floats, baseline: Floats, weights: Floats | None = None) -> Floats:
    """(series, columns of `weights`): total loss over the baseline's, where both have one."""
    both = ~np.isnan(losses + baseline)
    weights = np.ones((losses.shape[1], 1)) if weights is None else weights
    with np.errstate(divide="ignore", invalid="ignore"):
        found = (np.where(both, losses, 0) @ weights) / (np.where(both, baseline, 0) @ weights)
    return np.where(np.isfinite(found), found, np.nan)


def geometric_ratio(losses: Floats, baseline: Floats, weights: Floats | None = None) -> Floats:
    """The geometric mean of `ratios` over series."""
    found = ratios(losses, baseline, weights)
    return np.exp(mean_of(np.log(np.where(found > 0, found, np.nan)), axis=0))


def ratio_interval(losses: Floats, baseline: Floats, level: float, horizon: int) -> Floats:
    """Blocks of origins are resampled for all series together, since series err together."""
    origins, block = losses.shape[1], max(_SHORTEST_BLOCK, horizon)
    if origins < 2 * block:
        return np.full(2, np.nan)
    starts = np.random.default_rng(0).integers(origins, size=(_RESAMPLES, origins // block, 1))
    drawn = ((starts + np.arange(block)) % origins).reshape(_RESAMPLES, -1)
    counts = np.column_stack([np.bincount(resample, minlength=origins) for resample in drawn])
    resampled = geometric_ratio(losses, baseline, counts.astype(float))
    return quantiles(resampled, [(1 - level) / 2, (1 + level) / 2])


def diebold_mariano(differences: Floats, horizon: int) -> tuple[Floats, Floats]:
    """For each row of loss differences, the statistic and its two-sided p-value.

    The statistic has Harvey, Leybourne and Newbold's correction, which one step ahead makes it the
    t test. Further ahead only one error in `horizon` is free of overlap, so the degrees of freedom
    are that many times fewer. With all of them, a 5% test eight steps ahead would reject 12%.
    """
    from scipy import stats

    present_first = np.argsort(np.isnan(differences), axis=1, kind="stable")
    differences = np.take_along_axis(differences, present_first, axis=1)
    n, mean = (~np.isnan(differences)).sum(axis=1), mean_of(differences, axis=1)
    is_enough = n >= max(_FEWEST_FOR_A_TEST, 2 * horizon)
    n = np.where(is_enough, n, np.nan)
    variance = _overlapping_squares(np.nan_to_num(differences - mean[:, None]), horizon) / n
    variance[variance <= _NO_VARIANCE] = np.nan
    statistic = mean * np.sqrt((n - horizon) * (n - horizon + 1) / n / variance)
    return statistic, 2 * stats.t.sf(np.abs(statistic), (n - 1) / horizon)


def _overlapping_squares(centred: Floats, horizon: int) -> Floats:
    """The sum of all products less than `horizon` apart; with Bartlett's weights if that is more.

    The plain sum is the unbiased one, but now and then it falls near zero, or below.
    """
    plain = np.vecdot(centred, centred)
    tapered = plain.copy()
    for lag in range(1, horizon):
        products = 2 * np.vecdot(centred[:, lag:], centred[:, :-lag])
        plain += products
        tapered += (1 - lag / horizon) * products
    return np.maximum(plain, tapered)
