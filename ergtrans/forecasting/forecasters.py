"""One-step forecasts for the empty last row of a transformed panel, and their levels."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from ergtrans.data.lanes import Lane, find_lanes
from ergtrans.data.panel import Panel
from ergtrans.data.table import Table
from ergtrans.factor_models import dfm
from ergtrans.factor_models.sample import Factoring, Standardised, without_outliers
from ergtrans.numerics.arrays import Floats
from ergtrans.saved.lambda_table import recipes_of

# The middles of fifty equal slices of probability. They include 5% and 95%.
SHARES = (np.arange(50) + 0.5) / 50


@dataclass(frozen=True)
class Forecast:
    """A normal distribution for each series; NaN for one that has none."""

    mean: Floats
    sd: Floats
    converged: bool = True


def by_factors(transformed: Panel, table: Table, options: Factoring) -> Forecast:
    sample = Standardised.of(transformed, int(recipes_of(table).reach.max()), options.outliers)
    model = dfm.Model(sample.values)
    size = sample.size(options, transformed.origin.label)
    parameters, smoothed, fit = model.fit(size, options.loadings == "free", options.max_iterations)
    mean, sd = np.full((2, len(transformed)), np.nan)
    standard_mean, standard_sd = model.forecast(parameters, smoothed)
    mean[sample.series], sd[sample.series] = (
        sample.mean + sample.sd * standard_mean,
        sample.sd * standard_sd,
    )
    return Forecast(mean, sd, fit.converged)


def by_autoregression(transformed: Panel, table: Table, lags: int, ranges: float) -> Forecast:
    """Least squares on each series' own past. A missing lag counts as the mean when forecasting."""
    mean, sd = np.full((2, len(transformed)), np.nan)
    for lane in _lanes_to_the_end(transformed, table):
        values = without_outliers(lane.gather(transformed.values), ranges)
        if values.shape[1] <= lags + 1:
            continue
        count = np.maximum((~np.isnan(values)).sum(axis=1), 1)
        centre = np.nansum(values, axis=1) / count
        size = np.sqrt(np.nansum((values - centre[:, None]) ** 2, axis=1) / count) + 1e-300
        windows = sliding_window_view((values - centre[:, None]) / size[:, None], lags + 1, axis=1)
        whole = ~np.isnan(windows).any(axis=2, keepdims=True)
        design = np.concatenate([whole, np.where(whole, windows, 0)], axis=2)
        gram = design.transpose(0, 2, 1) @ design
        slopes = np.linalg.solve(gram[:, :-1, :-1] + 1e-9 * np.eye(lags + 1), gram[:, :-1, -1:])[
            ..., 0
        ]
        freedom = gram[:, 0, 0] - lags - 1
        left = np.maximum(gram[:, -1, -1] - np.vecdot(slopes, gram[:, :-1, -1]), 0)
        forecast = slopes[:, 0] + np.vecdot(slopes[:, 1:], np.nan_to_num(windows[:, -1, :-1]))
        mean[lane.series] = np.where(freedom > lags + 2, centre + size * forecast, np.nan)
        sd[lane.series] = size * np.sqrt(left / np.maximum(freedom, 1))
    return Forecast(mean, sd)


def in_levels(forecast: Forecast, past: Panel, table: Table) -> Floats:
    """The median, then the quantiles at SHARES, for each series. Below the domain is zero."""
    recipes = recipes_of(table)
    steps = forecast.mean[:, None] + forecast.sd[:, None] * np.append(0, ndtri(SHARES))
    levels = np.full(steps.shape, np.nan)
    for lane in _lanes_to_the_end(past, table):
        own = recipes[np.repeat(lane.series, steps.shape[1])]
        known = np.repeat(
            lane.gather(past.values)[:, -int(own.reach.max()) - 1 :], steps.shape[1], axis=0
        )
        last = np.full(known.shape, np.nan)
        last[:, -1] = steps[lane.series].ravel()
        result = own.invert(last, known)[:, -1]
        below = (
            np.isnan(result + 0 * last[:, -1])
            & ~np.isnan(last[:, -1])
            & ~own.lacks_anchor(last, known)[:, -1]
            & (own.power > 0)
        )
        levels[lane.series] = np.where(below, -own.shift, result).reshape(len(lane.series), -1)
    return levels


def _lanes_to_the_end(panel: Panel, table: Table) -> list[Lane]:
    """The lanes for which the panel's last row is a period."""
    lanes = find_lanes(panel.timeline, panel.values, table["step"])
    return [lane for lane in lanes if lane.rows[-1] == len(panel.timeline) - 1]
