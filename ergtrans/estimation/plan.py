"""What is asked for each series before any of its values is seen."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.window import Window
from ergtrans.estimation.overrides import Overrides
from ergtrans.estimation.results import OK, Method, Results
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.numerics.columns import groups_by, objects
from ergtrans.options.estimation import Settings
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import OPEN, Recipes
from ergtrans.transforms.share import Share

_LONGER_THAN_ANY_SERIES = 10**15


def window_of(settings: Settings) -> Window:
    recent = settings.recent and min(settings.recent, _LONGER_THAN_ANY_SERIES)
    return Window(settings.start, settings.end, recent, ",".join(settings.skip))


def fresh_plan(panel: Panel, settings: Settings, overrides: Overrides) -> Results:
    """Results that hold only the request. The stages fill in the rest."""
    plan = replace(
        Results.blank(len(panel)),
        names=panel.names,
        recipes=_asked_recipes(panel.tcodes, settings),
        method=_asked_method(len(panel), settings),
        status=objects(OK, len(panel)),
    )
    plan = overrides.applied(plan)
    recipes = plan.recipes
    # λ is estimated all the same for a series that is to stay in levels.
    return plan.with_recipes(recipes.family != Share.name, upper=np.nan).with_recipes(
        recipes.family == Identity.name, family=BoxCox.name
    )


def _asked_recipes(codes: Ints, settings: Settings) -> Recipes:
    count = len(codes)
    if settings.order is None:
        order = tcodes.order_of(codes)
    else:
        order = np.full(count, OPEN if settings.order == "auto" else settings.order)
    return replace(
        Recipes.blank(count),
        family=objects(settings.family, count),
        tcode=codes,
        order=order,
        seasonal=np.full(count, OPEN if settings.seeks_season else settings.seasonal),
        differenced=np.full(count, not settings.power_only),
        upper=np.full(count, settings.upper or np.nan),
        normalize=np.full(count, settings.normalize),
    )


def _asked_method(count: int, settings: Settings) -> Method:
    by_season = settings.auto and settings.is_open("model")
    drift_is_open = by_season and settings.is_open("drift")
    return Method(
        spec=objects(settings.spec, count),
        model=objects("" if by_season else settings.model, count),
        drift=np.full(count, -1 if drift_is_open else settings.drift, dtype=np.int8),
        jacobian=objects(settings.jacobian, count),
        bound_low=np.full(count, settings.bounds[0]),
        bound_high=np.full(count, settings.bounds[1]),
        level=np.full(count, settings.level),
        window=objects(window_of(settings), count),
        nonpositive=objects(settings.policy, count),
        seeks_season=np.full(count, settings.seeks_season),
        choice=objects(settings.choice, count),
    )


def as_saved(plan: Results, saved: Results, settings: Settings) -> Results:
    """The plan that fits each saved series again as it was fitted. A named option wins."""
    listed = np.flatnonzero(saved.has_recipe)
    recipes, made, asked = saved.recipes[listed], saved.method[listed], plan.method[listed]

    def saved_or_asked(option: str, known: Array, values: Array, otherwise: Array) -> Array:
        return otherwise if option in settings.given else np.where(known, values, otherwise)

    model = saved.estimates.model[listed]
    has_bounds = ~np.isnan(made.bound_low + made.bound_high)
    method = replace(
        asked,
        spec=np.where(made.spec == "boxcox", made.spec, "ergodic"),
        model=saved_or_asked("model", model != "", model, asked.model),
        drift=saved_or_asked("drift", made.drift >= 0, made.drift, asked.drift),
        jacobian=saved_or_asked("jacobian", made.jacobian != "", made.jacobian, asked.jacobian),
        bound_low=saved_or_asked("bounds", has_bounds, made.bound_low, asked.bound_low),
        bound_high=saved_or_asked("bounds", has_bounds, made.bound_high, asked.bound_high),
        window=_completed_windows(made.window, settings),
        nonpositive=objects("keep", len(listed)),
        seeks_season=made.seeks_season,
        choice=made.choice,
    )
    to_fit = replace(recipes, family=recipes.fitted_family, lam=np.full(len(listed), np.nan))
    return plan.updated(listed, recipes=to_fit, method=method)


def _completed_windows(saved: Array, settings: Settings) -> Array:
    asked, windows = window_of(settings), saved.copy()
    for series in groups_by(saved) if len(saved) else []:
        made = saved[series[0]]
        has_start = made.start or made.recent
        opening = (
            made if has_start and "start" not in settings.given and not asked.recent else asked
        )
        windows[series] = Window(
            opening.start,
            asked.end if "end" in settings.given else made.end or asked.end,
            opening.recent,
            asked.skip if "skip" in settings.given else made.skip or asked.skip,
        )
    return windows
