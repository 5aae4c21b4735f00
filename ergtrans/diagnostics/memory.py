"""Are the values correlated, and if so, does the correlation die out?"""

import numpy as np
from scipy.special import chdtrc

from ergtrans.numerics.arrays import Floats, Ints, groups
from ergtrans.numerics.unit_root import autocovariances, standardise

MOST_LAGS = 10
_ORDERS_OF_INTEGRATION = np.linspace(0, 0.9, 19)


def lags_for(count: Ints, lost: Ints | int = 0) -> Ints:
    """statsmodels' default of min(10, n/5), but at least two more than a model has used up."""
    return np.maximum(
        np.minimum(MOST_LAGS, count // 5), np.where(np.asarray(lost) > 0, lost + 2, 1)
    )


def acf(values: Floats, lags: int) -> Floats:
    """Lags 1 … `lags`."""
    values, count = standardise(values)
    correlations = (
        autocovariances(np.nan_to_num(values), lags)[:, 1:] / np.maximum(count, 1)[:, None]
    )
    return np.where(np.isnan(values).all(axis=1, keepdims=True), np.nan, correlations)


def pacf(correlations: Floats) -> Floats:
    """Durbin and Levinson's recursion, from lags 1 … k of the ACF."""
    partial, weights = np.empty((2, *correlations.shape))
    variance = np.ones(len(correlations))
    for k in range(correlations.shape[1]):
        known = (weights[:, :k] * correlations[:, :k][:, ::-1]).sum(axis=1)
        partial[:, k] = weights[:, k] = (correlations[:, k] - known) / np.maximum(variance, 1e-300)
        weights[:, :k] -= partial[:, k, None] * weights[:, :k][:, ::-1]
        variance *= 1 - partial[:, k] ** 2
    return partial


def ljung_box_p(values: Floats, lost: Ints | int = 0) -> Floats:
    """`lost` are the degrees of freedom of a fitted model. Each lag counts its own pairs."""
    present = ~np.isnan(values)
    count = present.sum(axis=1)
    lags = lags_for(count, lost)
    pairs = autocovariances(present * 1.0, int(lags.max()))[:, 1:]
    used = (np.arange(pairs.shape[1]) < lags[:, None]) & (pairs > 0)
    statistic = (
        count
        * (count + 2)
        * (acf(values, pairs.shape[1]) ** 2 / np.maximum(pairs, 1) * used).sum(axis=1)
    )
    freedom = used.sum(axis=1) - lost
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), np.nan)


def arch_p(residuals: Floats, lost: Ints | int = 0) -> Floats:
    """Engle's LM test: the squares regressed on their own past."""
    squares, count = standardise(residuals**2)
    result, lost = np.full(len(squares), np.nan), lost + 0 * count
    for lags, rows in groups(lags_for(count)):
        if squares.shape[1] <= lags:
            continue
        windows = np.lib.stride_tricks.sliding_window_view(squares[rows], lags + 1, axis=1)
        whole = ~np.isnan(windows).any(axis=2, keepdims=True)
        used = whole.sum(axis=1, keepdims=True)
        design = np.where(whole, windows, 0)
        design = (design - design.sum(axis=1, keepdims=True) / np.maximum(used, 1)) * whole
        gram = design.transpose(0, 2, 1) @ design + 1e-12 * np.eye(lags + 1)
        slopes = np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])
        explained = (slopes * gram[:, :-1, -1:]).sum(axis=(1, 2)) / gram[:, -1, -1]
        p = chdtrc(lags, np.maximum((used.ravel() - lost[rows]) * explained, 0))
        result[rows] = np.where(used.ravel() > lags + 2, p, np.nan)
    return result


def long_memory(values: Floats) -> tuple[Floats, Floats]:
    """The d of an ARFIMA(2, d, 0) by Whittle's likelihood, and the p-value of d = 0.

    The AR terms absorb short memory, so a stationary AR(1) gives d near 0 however persistent it is.
    """
    values, count = standardise(values)
    periods = values.shape[1]
    frequencies = 2 * np.pi * np.arange(1, (periods + 1) // 2) / periods
    power = np.abs(np.fft.rfft(np.nan_to_num(values), axis=1)[:, 1 : len(frequencies) + 1]) ** 2
    if len(frequencies) < 4:
        return np.full((2, len(values)), np.nan)  # type: ignore[return-value]
    log_gain = np.log(2 * np.sin(frequencies / 2))
    filters = np.exp(2 * _ORDERS_OF_INTEGRATION[:, None] * (log_gain - log_gain.mean()))
    gamma = [power @ (filters * np.cos(lag * frequencies)).T for lag in range(3)]
    with np.errstate(divide="ignore", invalid="ignore"):
        first = gamma[1] / gamma[0]
        second = (gamma[2] / gamma[0] - first**2) / (1 - first**2)
        fit = -count[:, None] * np.log(gamma[0] * (1 - first**2) * (1 - second**2))
        ratio = fit.max(axis=1) - fit[:, 0]
    # d = 0 is on the edge of the range, so half of the null's mass sits at a ratio of zero.
    p = np.where(ratio > 0, chdtrc(1, ratio) / 2, 1.0)
    order = _ORDERS_OF_INTEGRATION[np.nan_to_num(fit).argmax(axis=1)].round(2)
    return np.where(np.isfinite(ratio), order, np.nan), np.where(np.isfinite(ratio), p, np.nan)
