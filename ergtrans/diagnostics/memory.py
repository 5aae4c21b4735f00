"""Are the values correlated, and if so, does the correlation die out?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtrc

from ergtrans.numerics.arrays import Floats, Ints, groups
from ergtrans.numerics.matrices import gram
from ergtrans.numerics.unit_root import autocovariances, standardise

MOST_LAGS = 10
_ORDERS_OF_INTEGRATION = np.linspace(0, 0.9, 19)
_FEWEST_FREQUENCIES = 4


def lags_for(count: Ints, lost: int = 0) -> Ints:
    """statsmodels' default of min(10, n/5), but at least two more than a model has used up."""
    fewest = lost + 2 if lost else 1
    return np.maximum(np.minimum(MOST_LAGS, count // 5), fewest)


def acf(values: Floats, lags: int) -> Floats:
    """Lags 1 … `lags`."""
    values, count = standardise(values)
    sums = autocovariances(np.nan_to_num(values), lags)[:, 1:]
    correlations = sums / np.maximum(count, 1)[:, None]
    correlations[np.isnan(values).all(axis=1)] = np.nan
    return correlations


def pacf(correlations: Floats) -> Floats:
    """Durbin and Levinson's recursion, from lags 1 … k of the ACF."""
    partial, ar = np.empty((2, *correlations.shape))
    variance = np.ones(len(correlations))
    for k in range(correlations.shape[1]):
        predicted = np.vecdot(ar[:, :k], np.flip(correlations[:, :k], axis=1))
        partial[:, k] = (correlations[:, k] - predicted) / np.maximum(variance, 1e-300)
        ar[:, :k] -= partial[:, k, None] * np.flip(ar[:, :k], axis=1)
        ar[:, k] = partial[:, k]
        variance *= 1 - partial[:, k] ** 2
    return partial


def ljung_box_p(values: Floats, lost: int = 0) -> Floats:
    """`lost` are the degrees of freedom of a fitted model. Each lag counts its own pairs."""
    present = ~np.isnan(values)
    n = present.sum(axis=1)
    lags = lags_for(n, lost)
    most_lags = int(lags.max())
    pairs = autocovariances(present.astype(float), most_lags)[:, 1:]
    is_used = (np.arange(most_lags) < lags[:, None]) & (pairs > 0)
    terms = acf(values, most_lags) ** 2 / np.maximum(pairs, 1)
    statistic = n * (n + 2) * np.vecdot(terms, is_used)
    freedom = is_used.sum(axis=1) - lost
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), np.nan)


def arch_p(residuals: Floats, lost: int = 0) -> Floats:
    """Engle's LM test: the squares regressed on their own past."""
    squares, count = standardise(residuals**2)
    p = np.full(len(squares), np.nan)
    for lags, series in groups(lags_for(count)):
        if squares.shape[1] > lags:
            n, r_squared = _autoregression(squares[series], lags)
            statistic = np.maximum((n - lost) * r_squared, 0)
            p[series] = np.where(n > lags + 2, chdtrc(lags, statistic), np.nan)
    return p


def _autoregression(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """The number of periods that have all their lags, and the R² with a constant."""
    periods = values.shape[1] - lags
    is_whole = sliding_window_view(~np.isnan(values), periods, axis=1).all(axis=1)
    past_and_present = sliding_window_view(np.nan_to_num(values), periods, axis=1)
    products = gram([np.ones((len(values), 1, periods)), past_and_present], np.asarray(is_whole))
    n, sums = products[:, :1, :1], products[:, 1:, :1]
    centred = products[:, 1:, 1:] - sums @ sums.mT / np.maximum(n, 1)
    centred += 1e-12 * np.maximum(n, 1) * np.eye(lags + 1)  # lets collinear lags through
    past, cross, present = centred[:, :-1, :-1], centred[:, :-1, -1:], centred[:, -1, -1]
    explained = cross.mT @ np.linalg.solve(past, cross)
    return n.ravel(), explained.ravel() / present


@np.errstate(divide="ignore", invalid="ignore")
def long_memory(values: Floats) -> tuple[Floats, Floats]:
    """The d of an ARFIMA(2, d, 0) by Whittle's likelihood, and the p-value of d = 0.

    The AR terms absorb short memory, so a stationary AR(1) gives d near 0 however persistent it is.
    """
    values, count = standardise(values)
    harmonics = np.arange(1, (values.shape[1] + 1) // 2)
    if len(harmonics) < _FEWEST_FREQUENCIES:
        return np.full(len(values), np.nan), np.full(len(values), np.nan)
    frequencies = 2 * np.pi * harmonics / values.shape[1]
    periodogram = np.abs(np.fft.rfft(np.nan_to_num(values), axis=1)[:, harmonics]) ** 2

    # The autocovariances after each fractional difference, as (series, orders of integration).
    log_gain = np.log(2 * np.sin(frequencies / 2))
    gains = np.exp(2 * _ORDERS_OF_INTEGRATION[:, None] * (log_gain - log_gain.mean()))
    gamma = [(periodogram * np.cos(lag * frequencies)) @ gains.T for lag in range(3)]
    first_partial = gamma[1] / gamma[0]
    second_partial = (gamma[2] / gamma[0] - first_partial**2) / (1 - first_partial**2)
    error_variance = gamma[0] * (1 - first_partial**2) * (1 - second_partial**2)
    twice_loglik = -count[:, None] * np.log(error_variance)

    ratio = twice_loglik.max(axis=1) - twice_loglik[:, 0]
    # d = 0 is on the edge of the range, so half of the null's mass sits at a ratio of zero.
    p = np.where(ratio > 0, chdtrc(1, ratio) / 2, 1.0)
    d = _ORDERS_OF_INTEGRATION[np.nan_to_num(twice_loglik).argmax(axis=1)].round(2)
    is_known = np.isfinite(ratio)
    return np.where(is_known, d, np.nan), np.where(is_known, p, np.nan)
