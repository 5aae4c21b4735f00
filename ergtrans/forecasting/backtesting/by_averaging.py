"""The averaged forecast at every origin. Those that share their λ share one pass of the filter."""

from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.wide import WidePanel
from ergtrans.data.window import Window
from ergtrans.estimation.estimator import within_windows
from ergtrans.estimation.plan import fresh_plan, window_of
from ergtrans.factor_models.specs import Spec
from ergtrans.forecasting.averaging import average
from ergtrans.forecasting.backtesting.targets import SHARES, periods_among
from ergtrans.forecasting.request import Origins, Request, up_to
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.columns import objects
from ergtrans.transforms.recipe import Recipes


def averaged(panel: WidePanel, spec: Spec, firsts: Ints, steps: Ints) -> Floats:
    """(series, origins, steps, SHARES), from just before each row of `firsts`."""
    settings = spec.settings
    asked = fresh_plan(panel, settings, spec.supplier.estimator.overrides).recipes
    is_open = not spec.supplier.is_saved and average.leaves_power_open(settings)
    decided = None if is_open else _at_each_origin(panel, spec, firsts)
    powers, request = average.powers_within(settings.bounds), Request(steps, SHARES)

    quantiles = np.full((len(panel), len(firsts), len(steps), len(SHARES)), np.nan)
    for block in panel.blocks:
        members, periods, origin = periods_among(block, firsts)
        members, periods, origin = (cells[periods > 0] for cells in (members, periods, origin))
        if not len(members):
            continue
        series = block.series[members]
        origins = Origins(members, periods - 1, np.zeros_like(members))
        levels, origins = _seen(block, origins, window_of(settings))
        held = None if decided is None else decided[origin * len(panel) + series]
        recipes = average.recipes_for(asked[series], held, block.calendar, levels, origins)
        found = average.forecast(levels, origins, recipes, powers, request)
        quantiles[series, origin] = found.forecasts.quantiles
    return quantiles


def _at_each_origin(panel: WidePanel, spec: Spec, firsts: Ints) -> Recipes:
    """The recipes of all series at the first origin, then at the second, and so on."""
    return Recipes.joined([spec.results(panel.cut(slice(row))).recipes for row in firsts])


def _seen(block: Block, origins: Origins, window: Window) -> tuple[Floats, Origins]:
    """The levels that count. Under --recent each origin has a start, and so a row, of its own."""
    levels = within_windows(block, objects(Window(skip=window.skip), len(block))).values
    if not window.recent:
        return levels, origins
    is_recent = np.arange(levels.shape[1]) > origins.period[:, None] - window.recent
    by_origin = np.where(is_recent, up_to(levels, origins), np.nan)
    return by_origin, replace(origins, series=np.arange(len(origins)))
