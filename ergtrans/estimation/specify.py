"""Stage 2: settle each series' differences and its model, where the request leaves them open."""

from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import MONTHS_IN
from ergtrans.estimation.order import Candidates, choose_order
from ergtrans.estimation.previous import keeping_order, keeping_season
from ergtrans.estimation.results import DISCRETE, Results
from ergtrans.estimation.screen import shifted_levels
from ergtrans.estimation.season import seasonal_lags, week_slips
from ergtrans.models.registry import IID, ModelSpec
from ergtrans.numerics.arrays import take_rows
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms.differences import complete, lags_of
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import OPEN

# Box and Jenkins' airline model has an ordinary and a seasonal difference. Where the recipe takes
# only the second, the model takes the first itself: one that counts on a steady drift would bend λ
# to straighten the trend, and give too narrow an interval.
_AIRLINE, _AIRLINE_WITH_A_DIFFERENCE = "arma(0,1)(0,1)", "arima(0,1,1)(0,1)"
_FOR_THE_SHORTEST = "arma(1,0)(0,1)"


def specify(block: Block, results: Results, earlier: Results | None) -> Results:
    """`earlier` holds the rows of --previous, whose season and order stand while they can."""
    if earlier is not None:
        results = keeping_season(block, results, earlier)
    results = _with_jacobians(_with_seasons(block, results))
    if earlier is not None:
        results = keeping_order(results, earlier)
    return _with_models(block, _with_orders(block, results))


def _with_seasons(block: Block, results: Results) -> Results:
    """A season is looked for even where none was asked for, so that a note can point to it."""
    seasonal, candidates = results.recipes.seasonal, block.calendar.season_lags
    unasked = (seasonal == 0) & ~results.method.seeks_season
    series = np.flatnonzero((seasonal == OPEN) | unasked)
    found = np.zeros(len(block), dtype=np.int64)
    if candidates and len(series):
        found[series] = seasonal_lags(take_rows(block.values, series), candidates)
    results = results.with_recipes(seasonal == OPEN, seasonal=found[seasonal == OPEN])
    overlooked = unasked & (found > 0) & results.recipes.differenced
    notes = [f"looks seasonal at lag {lag}: try --seasonal auto" for lag in found[overlooked]]
    results = results.updated(overlooked, overlooked_season=found[overlooked]).noted(
        overlooked, notes
    )
    slips = week_slips(block)
    note = f"follows the week, which holidays shift: try --calendar {block.calendar.in_step}"
    results = results.updated(slips, week_slips=True).noted(slips, note)
    return _with_odd_lags_noted(block, results)


def _with_odd_lags_noted(block: Block, results: Results) -> Results:
    """A lag counts a series' own periods, so that 12 are three years of quarters."""
    calendar = block.calendar
    if calendar.name not in MONTHS_IN:
        return results
    years = results.recipes.seasonal * MONTHS_IN[calendar.name] * calendar.every / 12
    odd = years > 1
    notes = [
        f"on its {calendar.label} calendar, a lag of {lag} is {span:g} years: see --seasonal auto"
        for lag, span in zip(results.recipes.seasonal[odd], years[odd], strict=True)
    ]
    return results.updated(odd, lag_exceeds_a_year=True).noted(odd, notes)


def _with_models(block: Block, results: Results) -> Results:
    """Where --auto leaves the model open, a seasonal series gets one that allows for its season."""
    recipes, method = results.recipes, results.method
    series = np.flatnonzero(
        (method.model == "") & (method.spec == "ergodic") & (recipes.seasonal > 1)
    )
    for members in groups_by(recipes.order[series], recipes.seasonal[series]):
        alike = series[members]
        order, lag = int(recipes.order[alike[0]]), int(recipes.seasonal[alike[0]])
        for spec in _seasonal_models(order, lag):
            lags = lags_of(order + spec.differences, lag)
            count = complete(~np.isnan(block.values[alike]), lags).sum(axis=1)
            suited = alike[(count >= spec.min_increments) & (method.model[alike] == "")]
            method = method.updated(suited, model=spec.name)
            method = method.updated(suited[method.drift[suited] < 0], drift=spec.drift)
    method = method.updated(method.model == "", model=IID).updated(method.drift < 0, drift=True)
    return replace(results, method=method)


def _seasonal_models(order: int, lag: int) -> list[ModelSpec]:
    """The best first. A series takes the first for which it is long enough."""
    if order:
        return [ModelSpec(_AIRLINE, lag, drift=False)]
    return [
        ModelSpec(_AIRLINE_WITH_A_DIFFERENCE, lag, drift=False),
        ModelSpec(_FOR_THE_SHORTEST, lag),
    ]


def _with_jacobians(results: Results) -> Results:
    method = results.method
    suited = np.where(results.recipes.seasonal > 0, "exact", "paper").astype(object)
    jacobian = np.where(method.jacobian == "auto", suited, method.jacobian)
    return replace(results, method=replace(method, jacobian=jacobian))


def _with_orders(block: Block, results: Results) -> Results:
    undecided = np.flatnonzero(results.recipes.order == OPEN)
    if not len(undecided):
        return results
    levels = shifted_levels(block, results)
    recipes, method = results.recipes[undecided], results.method[undecided]
    families = np.where(results.status[undecided] == DISCRETE, Identity.name, recipes.family)
    for members in groups_by(
        families, recipes.seasonal, method.jacobian, method.bound_low, method.bound_high
    ):
        first = members[0]
        candidates = Candidates(
            take_rows(levels, undecided[members]),
            recipes.family_named(families[first])[members],
            method.bounds_of(first),
            exact_jacobian=method.jacobian[first] == "exact",
        )
        order = choose_order(candidates, int(recipes.seasonal[first]))
        results = results.with_recipes(undecided[members], order=order)
    return results
