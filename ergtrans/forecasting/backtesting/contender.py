"""One forecaster under one spec, cut into tasks for the workers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ergtrans.data.wide import WidePanel
from ergtrans.factor_models.specs import Spec
from ergtrans.forecasting.backtesting.by_averaging import averaged
from ergtrans.forecasting.backtesting.by_origin import Past
from ergtrans.forecasting.backtesting.targets import Bands, Targets
from ergtrans.numerics.arrays import Floats, Ints, tiles
from ergtrans.options.backtesting import Backtesting
from ergtrans.options.estimation import Settings
from ergtrans.transforms.recipe import Recipes

_FORECASTS_IN_A_TASK = 40_000


class Piece(NamedTuple):
    bands: Bands
    converged: bool = True


@dataclass(frozen=True)
class Contender:
    forecaster: str
    spec: Spec
    panel: WidePanel  # what it forecasts: the levels, unless the recipes are `fixed`
    fixed: Recipes | None  # from the whole sample, as the paper has them

    def tasks(
        self, targets: Targets, settings: Settings, options: Backtesting
    ) -> list[Callable[[], Piece]]:
        """By series for the averaged forecast, and by origin for the others."""
        panel, actual = self.panel, targets.values_in(self.panel)
        if self.forecaster == "average":
            parts = tiles(len(panel), actual[0].size, _FORECASTS_IN_A_TASK)
            return [
                partial(self._of(series)._averaged, targets.firsts, targets.steps, actual[series])
                for series in (np.arange(part.start, part.stop) for part in parts)
            ]
        return [
            partial(self._up_to(row)._from_last_origin, settings, options, actual[:, [origin]])
            for origin, row in enumerate(targets.firsts.tolist())
        ]

    def assembled(self, pieces: list[Piece]) -> Bands:
        axis = 0 if self.forecaster == "average" else 1
        return Bands.joined([piece.bands for piece in pieces], axis)

    def _of(self, series: Ints) -> "Contender":
        return replace(self, spec=self.spec.select(series), panel=self.panel.select(series))

    def _up_to(self, row: int) -> "Contender":
        return replace(self, panel=self.panel.cut(slice(row + 1)))

    def _averaged(self, firsts: Ints, steps: Ints, actual: Floats) -> Piece:
        return Piece(Bands.of(averaged(self.panel, self.spec, firsts, steps), actual))

    def _from_last_origin(self, settings: Settings, options: Backtesting, actual: Floats) -> Piece:
        """The panel's last row is the first to forecast, and is hidden before anything sees it."""
        values = self.panel.values.copy()
        values[:, -1] = np.nan
        known = replace(self.panel, values=values)
        if self.fixed is not None:
            quantiles, converged = Past(known, self.fixed, options).as_transformed(self.forecaster)
        else:
            past = Past(known, self.spec.results(known.cut(slice(-1))).recipes, options)
            if self.forecaster == "model":
                quantiles, converged = past.simulated(settings), True
            else:
                quantiles, converged = past.in_levels(self.forecaster)
        return Piece(Bands.of(quantiles[:, None], actual), converged)
