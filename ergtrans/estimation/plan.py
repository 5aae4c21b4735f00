"""What is asked for each series before any of its values is seen."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.data.window import Window
from ergtrans.estimation.results import NONPOSITIVE, OK, Method, Results
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import groups_by, objects
from ergtrans.options.estimation import Settings
from ergtrans.transforms import tcodes
from ergtrans.transforms.recipe import OPEN, Recipes

_LONGER_THAN_ANY_SERIES = 10**15


def window_of(settings: Settings) -> Window:
    recent = settings.recent and min(settings.recent, _LONGER_THAN_ANY_SERIES)
    return Window(settings.start, settings.end, recent, ",".join(settings.skip))


def fresh_plan(panel: Panel, settings: Settings) -> Results:
    """Results that hold only the request. The stages fill in the rest."""
    count = len(panel)
    if settings.order is None:
        order = tcodes.order_of(panel.tcodes)
    else:
        order = np.full(count, OPEN if settings.order == "auto" else settings.order)
    recipes = replace(
        Recipes.blank(count),
        tcode=panel.tcodes,
        order=order,
        seasonal=np.full(count, settings.seasonal),
        normalize=np.full(count, settings.normalize),
    )
    method = Method(
        spec=objects(settings.spec, count),
        model=objects(settings.model, count),
        drift=np.full(count, True, dtype=np.int8),
        jacobian=objects(settings.jacobian, count),
        bound_low=np.full(count, settings.bounds[0]),
        bound_high=np.full(count, settings.bounds[1]),
        level=np.full(count, settings.level),
        window=objects(window_of(settings), count),
        nonpositive=objects(settings.nonpositive, count),
        seeks_season=np.zeros(count, dtype=bool),
    )
    blank = Results.blank(count)
    return replace(
        blank, names=panel.names, recipes=recipes, method=method, status=objects(OK, count)
    )


def keeping(plan: Results, earlier: Results) -> Results:
    """A λ belongs to its order and its shift, so --previous keeps those where they are open."""
    was_settled = ~np.isnan(earlier.recipes.lam) | (earlier.status == NONPOSITIVE)
    ordered = (plan.recipes.order == OPEN) & was_settled
    plan = plan.with_recipes(ordered, order=earlier.recipes.order[ordered])
    shifted = plan.method.nonpositive == "shift"
    return plan.with_recipes(shifted, shift=earlier.recipes.shift[shifted])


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
        seeks_season=np.zeros(len(listed), dtype=bool),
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
