"""Forecasts by a named model: fit it to the transformed series, simulate paths, invert them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ergtrans.data.calendar import Calendar
from ergtrans.forecasting.continuing import continued, with_gaps_filled
from ergtrans.forecasting.request import TRIMMED, Forecasts, Origins, Request, floors
from ergtrans.models.fitted import FittedModel
from ergtrans.models.fitting import fit_models
from ergtrans.models.increments import increments_of
from ergtrans.models.registry import ModelSpec
from ergtrans.numerics.arrays import Array, Bools, Floats, last_true, pick
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import Recipes

_FEWEST_PATHS = 10_000
_AS_THEY_ARE = (1.0, 1.0)  # bounds on λ


class Simulated(NamedTuple):
    forecasts: Forecasts
    is_short: Bools  # for its model


def model_specs(
    names: Array, drifts: Bools, recipes: Recipes, calendar: Calendar
) -> list[ModelSpec]:
    """Seasonal terms are at the lag of the seasonal difference, or else at the calendar's."""
    lags = np.where(recipes.seasonal > 0, recipes.seasonal, next(iter(calendar.season_lags), 0))
    return list(map(ModelSpec, names.tolist(), lags.tolist(), drifts.tolist()))


def simulate(
    levels: Floats, origins: Origins, recipes: Recipes, specs: list[ModelSpec], request: Request
) -> Simulated:
    """Each series has one origin, its last level. The parameters are taken as known."""
    forecasts = Forecasts.blank(len(origins), request)
    recipes = _as_fitted(recipes, specs)
    floor = floors(levels, origins)
    levels = np.where(recipes.refuses(levels), np.nan, levels)
    transformed = recipes.apply(levels)
    needed = np.array([spec.min_increments for spec in specs])
    is_short = (~np.isnan(transformed)).sum(axis=1) < needed
    usable = np.flatnonzero(~is_short & ~np.isnan(pick(levels, origins.period)))
    for alike in groups_by(np.array(specs, dtype=object)[usable]):
        members = usable[alike]
        for place, model in _fitted(transformed[members], specs[members[0]]):
            series = members[place]
            one = slice(series, series + 1)
            paths = _paths(model, origins[one], request)
            past = levels[one, : origins.period[series] + 1]
            history = with_gaps_filled(past, recipes[one], np.nanmean(transformed[one], axis=1))
            future = np.maximum(continued(recipes[one], history, paths)[0].T, floor[series])
            forecasts[one] = _summary(future[request.steps - 1], request)
    return Simulated(forecasts, is_short)


def _as_fitted(recipes: Recipes, specs: list[ModelSpec]) -> Recipes:
    """With the d of an arima. FRED's code 7 takes no further difference, but the level does."""
    further = np.array([spec.differences for spec in specs])
    recipes = recipes.updated(recipes.is_growth & (further > 0), lam=1.0)
    plain = np.zeros(len(recipes), dtype=bool)
    return replace(recipes, order=recipes.order + further, normalize=plain)


def _fitted(transformed: Floats, spec: ModelSpec) -> Iterator[tuple[int, FittedModel | float]]:
    """The model of each series that has one; or its value, if that never varies."""
    unit = np.fmax.reduce(np.abs(transformed), axis=1)
    unit[unit == 0] = 1
    increments = increments_of(transformed / unit[:, None], Identity(), ())
    fits = fit_models(spec, increments, _AS_THEY_ARE)
    last_values = pick(transformed, last_true(~np.isnan(transformed)))
    for series in np.flatnonzero(~np.isnan(fits.constant_at)).tolist():
        yield series, float(last_values[series])
    for members, fit in fits.groups:
        for place in np.flatnonzero(~fit.failed):
            yield members[place], fit[np.array([place])].fitted().scaled(unit[members[[place]]])


def _paths(model: FittedModel | float, origin: Origins, request: Request) -> Floats:
    """(1, paths, periods) of the transformed series after its origin."""
    if not isinstance(model, FittedModel):
        return np.full((1, max(request.draws, 1), request.steps[-1]), model)
    # The last value that counts may lie before the origin, as after a gap.
    unseen = origin.period[0] - model.last[0]
    rng = np.random.default_rng(origin.seed[0])
    count = max(request.draws, _FEWEST_PATHS)
    return model.simulate(unseen + request.steps[-1], count, [rng])[..., unseen:]


def _summary(future: Floats, request: Request) -> Forecasts:
    """Of one series' paths (steps, paths)."""
    ordered = np.sort(future, axis=1)
    count = ordered.shape[1]
    trimmed = int(TRIMMED * count)
    summary = Forecasts.blank(1, request)
    summary.quantiles[0] = ordered[:, (request.shares * count).astype(int)]
    if request.mean:
        with np.errstate(over="ignore"):
            summary.mean[0] = ordered[:, trimmed : count - trimmed].mean(axis=1)
    summary.draws[0] = future[:, : request.draws]
    return summary
