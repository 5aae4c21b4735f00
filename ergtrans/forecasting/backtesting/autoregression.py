"""The customary benchmark: an autoregression by least squares, for each series on its own.

It is not `arma(p,0)` by likelihood, which forces stationarity and filters through gaps. That one
is `--forecaster model`.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.forecasting.backtesting.normal import Normal
from ergtrans.forecasting.backtesting.scoring import mean_of
from ergtrans.numerics.arrays import Floats

_RIDGE = 1e-9  # for a series that never varies


# An explosive fit may overflow, which leaves no forecast.
@np.errstate(over="ignore", invalid="ignore")
def autoregression(values: Floats, lags: int, horizon: int) -> Normal:
    """Of the periods after `values` (series, periods). A missing lag counts as the mean."""
    if values.shape[1] <= lags:
        return Normal.blank(len(values), horizon)
    centre = mean_of(values, axis=1)[:, None]
    unit = mean_of(np.abs(values - centre), axis=1)
    unit[unit == 0] = 1
    standardised = (values - centre) / unit[:, None]
    intercept, slopes, variance = _least_squares(standardised, lags)

    recent = np.nan_to_num(standardised[:, standardised.shape[1] - lags :])
    mean = _recursion(slopes, recent, np.tile(intercept[:, None], horizon))
    mean[np.isnan(variance)] = np.nan
    responses = _recursion(slopes, np.zeros_like(recent), np.eye(1, horizon))
    since_shock = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    on_shocks = np.where(since_shock >= 0, responses[:, since_shock], 0)
    covariance = variance[:, None, None] * (on_shocks @ on_shocks.mT)
    return Normal(centre + unit[:, None] * mean, covariance, unit)


def _least_squares(values: Floats, lags: int) -> tuple[Floats, Floats, Floats]:
    """The intercept, the slopes with the oldest lag first, and the variance; NaN on few values."""
    windows = sliding_window_view(values, lags + 1, axis=1)
    is_whole = ~np.isnan(windows).any(axis=2, keepdims=True)
    columns = np.concatenate([is_whole, np.where(is_whole, windows, 0)], axis=2)
    gram = columns.mT @ columns
    xx, xy, yy = gram[:, :-1, :-1], gram[:, :-1, -1], gram[:, -1, -1]
    beta = np.linalg.solve(xx + _RIDGE * np.eye(lags + 1), xy[..., None])[..., 0]
    freedom = is_whole.sum(axis=(1, 2)) - (lags + 1)
    squares = np.maximum(yy - np.vecdot(beta, xy), 0)
    return beta[:, 0], beta[:, 1:], squares / np.where(freedom > lags + 2, freedom, np.nan)


def _recursion(slopes: Floats, start: Floats, inputs: Floats) -> Floats:
    """y[t] = slopes · y[t − p : t] + inputs[t], from the p values of `start`."""
    lags, horizon = slopes.shape[1], inputs.shape[1]
    y = np.pad(start, ((0, 0), (0, horizon)))
    for t in range(horizon):
        y[:, lags + t] = np.vecdot(slopes, y[:, t : lags + t]) + inputs[:, t]
    return y[:, lags:]
