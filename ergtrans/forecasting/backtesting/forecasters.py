"""One-step forecasts for the empty last row of a transformed panel, and their levels."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

from ergtrans.data.block import Block
from ergtrans.data.wide import WidePanel
from ergtrans.factor_models import dfm
from ergtrans.factor_models.sample import Factoring, Standardised, without_outliers
from ergtrans.numerics.arrays import Floats, groups
from ergtrans.transforms.recipe import Recipes

# The middles of fifty equal slices of probability. They include 5% and 95%.
SHARES = (np.arange(50) + 0.5) / 50


@dataclass(frozen=True)
class Forecast:
    """A normal distribution for each series; NaN for one that has none."""

    mean: Floats
    sd: Floats
    converged: bool = True


def by_factors(transformed: WidePanel, recipes: Recipes, options: Factoring) -> Forecast:
    sample = Standardised.of(transformed, int(recipes.reach.max()), options.outliers)
    model = dfm.Model(sample.values)
    size = sample.size(options, transformed.origin.label)
    parameters, smoothed, fit = model.fit(size, options.loadings == "free", options.max_iterations)
    mean, sd = np.full((2, len(transformed)), np.nan)
    ahead, covariance = model.forecast(parameters, smoothed, 1)
    standard_mean, standard_sd = ahead[:, 0], np.sqrt(covariance[:, 0, 0])
    mean[sample.series], sd[sample.series] = (
        sample.mean + sample.sd * standard_mean,
        sample.sd * standard_sd,
    )
    return Forecast(mean, sd, fit.converged)


def by_autoregression(
    transformed: WidePanel, past: WidePanel, lags: int, ranges: float
) -> Forecast:
    """Least squares on each series' own past. A missing lag counts as the mean when forecasting."""
    mean, sd = np.full((2, len(transformed)), np.nan)
    for block in _blocks_to_the_end(past):
        cells = transformed.values[block.series[:, None], block.rows]
        values = without_outliers(np.where(block.rows >= 0, cells, np.nan), ranges)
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
        mean[block.series] = np.where(freedom > lags + 2, centre + size * forecast, np.nan)
        sd[block.series] = size * np.sqrt(left / np.maximum(freedom, 1))
    return Forecast(mean, sd)


def in_levels(forecast: Forecast, past: WidePanel, recipes: Recipes) -> Floats:
    """The median, then the quantiles at SHARES, for each series. Below the domain is zero."""
    steps = forecast.mean[:, None] + forecast.sd[:, None] * np.append(0, ndtri(SHARES))
    levels = np.full(steps.shape, np.nan)
    for block in _blocks_to_the_end(past):
        own = recipes[np.repeat(block.series, steps.shape[1])]
        known = np.repeat(block.values[:, -int(own.reach.max()) - 1 :], steps.shape[1], axis=0)
        last = np.full(known.shape, np.nan)
        last[:, -1] = steps[block.series].ravel()
        result = own.invert(last, known).levels[:, -1]
        below = (
            np.isnan(result + 0 * last[:, -1])
            & ~np.isnan(last[:, -1])
            & ~own.lacks_anchor(last, known)[:, -1]
            & (own.power > 0)
        )
        levels[block.series] = np.where(below, -own.shift, result).reshape(len(block.series), -1)
    return levels


def _blocks_to_the_end(panel: WidePanel) -> list[Block]:
    """The series for which the panel's last row is a period, in blocks that end there."""
    blocks = []
    for block in panel.blocks:
        is_last = np.broadcast_to(block.rows == len(panel.timeline) - 1, block.values.shape)
        for end, members in groups(np.where(is_last.any(axis=1), is_last.argmax(axis=1) + 1, 0)):
            if end:
                chosen = block[members]
                blocks.append(
                    replace(chosen, values=chosen.values[:, :end], rows=chosen.rows[:, :end])
                )
    return blocks
