"""The forecasters that start afresh at each origin: an AR, the factor model, or a named model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.wide import WidePanel
from ergtrans.estimation.estimator import within_windows
from ergtrans.estimation.plan import window_of
from ergtrans.factor_models import dfm
from ergtrans.factor_models.preparation import Standardised, without_outliers
from ergtrans.forecasting.backtesting.autoregression import autoregression
from ergtrans.forecasting.backtesting.normal import Normal
from ergtrans.forecasting.backtesting.targets import SHARES, periods_among
from ergtrans.forecasting.request import Origins, Request, seeds_of
from ergtrans.forecasting.simulating import model_specs, simulate
from ergtrans.numerics.arrays import Floats, Ints, groups
from ergtrans.numerics.columns import objects
from ergtrans.options.backtesting import Backtesting
from ergtrans.options.estimation import Settings
from ergtrans.transforms.family import typical_size
from ergtrans.transforms.recipe import Recipes


@dataclass(frozen=True)
class Past:
    """What is known at one origin. Quantiles are (series, steps, SHARES)."""

    panel: WidePanel  # its last row is the first to forecast, and is empty
    recipes: Recipes
    options: Backtesting

    def in_levels(self, forecaster: str) -> tuple[Floats, bool]:
        """The quantiles by `ar` or `dfm`, and whether its fit converged."""
        # In its own units a series' power may have lost its digits.
        unit = typical_size(self.panel.values)
        levels = replace(self.panel, values=self.panel.values / unit[:, None])
        recipes = self.recipes.in_units_of(unit)
        transformed = [recipes[block.series].apply(block.values) for block in levels.blocks]
        normal, converged = self._normal(levels.with_blocks(transformed), forecaster)
        quantiles = self._blank()
        for block in self._blocks:
            series, history = block.series, block.values / unit[block.series, None]
            quantiles[series] = normal[series].levels(recipes[series], history, self._steps, SHARES)
        return quantiles * unit[:, None, None], converged

    def as_transformed(self, forecaster: str) -> tuple[Floats, bool]:
        """The same for a panel that is transformed already."""
        normal, converged = self._normal(self.panel, forecaster)
        return normal.quantiles(self._steps, SHARES), converged

    def simulated(self, settings: Settings) -> Floats:
        """The quantiles as `forecast --model` gives them."""
        quantiles, request = self._blank(), Request(self._steps, SHARES)
        for block in self._blocks:
            count, periods = block.values.shape
            seen = within_windows(block, objects(window_of(settings), count)).values
            seeds = seeds_of(self.panel.names[block.series], 0)
            origins = Origins(np.arange(count), np.full(count, periods - 1), seeds)
            recipes = self.recipes[block.series].with_differences()
            names, drifts = objects(settings.model, count), np.full(count, settings.drift)
            specs = model_specs(names, drifts, recipes, block.calendar)
            forecasts = simulate(seen, origins, recipes, specs, request).forecasts
            quantiles[block.series] = forecasts.quantiles
        return quantiles

    @property
    def _steps(self) -> Ints:
        return np.array(self.options.horizons)

    def _blank(self) -> Floats:
        return np.full((len(self.panel), len(self._steps), len(SHARES)), np.nan)

    @cached_property
    def _blocks(self) -> list[Block]:
        """The series for which the last row is a period, in blocks that end just before it."""
        blocks, last_row = [], np.array([len(self.panel.timeline) - 1])
        for block in self.panel.blocks:
            members, periods, _ = periods_among(block, last_row)
            for end, places in groups(periods):
                alike = block[members[places]]
                values, rows = alike.values[:, :end], alike.rows[:, :end]
                blocks.append(replace(alike, values=values, rows=rows))
        return [block for block in blocks if block.values.size]

    def _normal(self, transformed: WidePanel, forecaster: str) -> tuple[Normal, bool]:
        if forecaster == "dfm":
            return self._by_factors(transformed)
        options, horizon = self.options, self._steps[-1]
        normal = Normal.blank(len(transformed), horizon)
        for block in self._blocks:
            cells = transformed.values[block.series[:, None], block.rows]
            values = without_outliers(np.where(block.rows >= 0, cells, np.nan), options.outliers)
            normal = normal.replaced(block.series, autoregression(values, options.lags, horizon))
        return normal, True

    def _by_factors(self, transformed: WidePanel) -> tuple[Normal, bool]:
        options, horizon = self.options, self._steps[-1]
        sample = Standardised.of(transformed, int(self.recipes.reach.max()), options.outliers)
        size = sample.size(options, transformed.origin.label)
        parameters, _, fit = dfm.Model(sample.values).fit(
            size, options.loadings == "free", options.max_iterations
        )
        normal = Normal.blank(len(transformed), horizon)
        # The model counts the table's periods, of which a slower series takes several a step.
        for stride, members in groups(strides_of(self.panel)[sample.series]):
            later = stride * np.arange(horizon)
            extended = np.pad(sample.values, ((0, 0), (0, later[-1])), constant_values=np.nan)
            mean, covariance = dfm.Model(extended).forecast(
                parameters, len(sample.rows) - 1 + later
            )
            found = Normal(sample.mean[:, None] + sample.sd[:, None] * mean, covariance, sample.sd)
            normal = normal.replaced(sample.series[members], found[members])
        return normal, fit.converged


def strides_of(panel: WidePanel) -> Ints:
    """How many periods of the table lie between a series' own."""
    strides = np.ones(len(panel), dtype=np.int64)
    for block in panel.blocks:
        strides[block.series] = block.step
    return strides
