"""Stage 1: give each series its family, and set aside those that no power can take."""

from dataclasses import fields

import numpy as np

from ergtrans.data.block import Block
from ergtrans.errors import InputError
from ergtrans.estimation.results import DISCRETE, EMPTY, NONPOSITIVE, OK, Results
from ergtrans.models.registry import MIN_INCREMENTS
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, first_true
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.registry import FAMILIES
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

_SHIFT_SHARE = 0.01
# A density cannot describe a series that is this often unchanged or zero, or has so few values.
_MOST_TIES, _FEWEST_DISTINCT = 0.5, 4


def screen(block: Block, results: Results, label: str) -> Results:
    """`label` names the data in an error."""
    lowest = block.lowest
    empty = np.flatnonzero(np.isnan(lowest))
    notes = [
        "no values" if window.is_everything else "no values in the window"
        for window in results.method.window[empty]
    ]
    results = results.given_up(empty, EMPTY, notes)
    nonpositive = (lowest + results.recipes.shift <= 0) & _need_positive_levels(results)
    if nonpositive.any():
        results = _with_policy(block, results, np.flatnonzero(nonpositive), label)
    results = _within_bounds(block, _with_constants(block, results), label)
    return _without_discrete(block, results)


def shifted_levels(block: Block, results: Results) -> Floats:
    shift = results.recipes.shift
    return block.values + shift[:, None] if shift.any() else block.values


def _need_positive_levels(results: Results) -> Bools:
    recipes = results.recipes
    takes_log = (tcodes.lambda_of(recipes.tcode) == 0) & (recipes.tcode != tcodes.GROWTH_CODE)
    needs = (recipes.family == BoxCox.name) & (takes_log | (results.method.spec != "tcode"))
    needs |= (recipes.family == Share.name) & (results.method.nonpositive == "signed")
    # A series that is held in levels may be negative without stopping the run.
    return needs & ((recipes.lam != 1) | (results.method.nonpositive != "error"))


def _with_policy(block: Block, results: Results, series: Ints, label: str) -> Results:
    """Deal with values ≤ 0 as --nonpositive says."""
    levels = block.values[series]
    dates = block.labels_at(series, first_true(levels + results.recipes.shift[series, None] <= 0))
    policy, notes = results.method.nonpositive[series], "a value ≤ 0 at " + dates
    if (refused := np.flatnonzero(policy == "error")).size:
        raise InputError(
            f"{label}: {results.names[series[refused[0]]]} is zero or negative at "
            f"{dates[refused[0]]}. Use --nonpositive keep, signed or shift, or --exclude the "
            "series."
        )
    overflows = np.isinf(np.fmax.reduce(levels, axis=1) + _shifts(levels))
    policy = np.where((policy == "shift") & overflows, "keep", policy)
    moved = policy == "shift"
    shifts = _shifts(levels[moved])
    results = results.with_recipes(series[moved], shift=shifts)
    amounts = np.array([f"; shifted by {shift:.6g}" for shift in shifts], dtype=object)
    results = results.noted(series[moved], notes[moved] + amounts)
    signed = policy == "signed"
    results = results.with_recipes(series[signed], family=Signed.name, upper=np.nan)
    results = results.noted(series[signed], notes[signed])
    return results.given_up(series[policy == "keep"], NONPOSITIVE, notes[policy == "keep"])


def _shifts(levels: Floats) -> Floats:
    """What lifts the lowest value to a hundredth of the range above zero."""
    lowest = np.fmin.reduce(levels, axis=1)
    spread = np.fmax.reduce(levels, axis=1) - lowest
    return np.where(spread > 0, _SHIFT_SHARE * spread, np.maximum(-lowest, 1)) - lowest


def _with_constants(block: Block, results: Results) -> Results:
    """A family's constants come from the data, where nobody has set them."""
    for series in groups_by(results.recipes.family):
        name = results.recipes.family[series[0]]
        if name == BoxCox.name:
            continue
        fresh = FAMILIES[name].of(shifted_levels(block, results)[series])
        for constant in fields(fresh):
            is_open = np.isnan(getattr(results.recipes, constant.name)[series])
            values = {constant.name: getattr(fresh, constant.name)[is_open]}
            results = results.with_recipes(series[is_open], **values)
    return results


def _within_bounds(block: Block, results: Results, label: str) -> Results:
    """Set aside the series that touch or cross a bound of their family, as a share of 0 does."""
    recipes = results.recipes
    for series in groups_by(recipes.family):
        name = recipes.family[series[0]]
        if name == BoxCox.name:
            continue
        levels = shifted_levels(block, results)[series]
        outside = recipes.family_named(name)[series].refuses_to_fit(levels)
        found = outside.any(axis=1) & (results.status[series] == OK)
        notes = _outside_notes(block, series[found], outside[found], name)
        if (refused := np.flatnonzero(results.method.nonpositive[series[found]] == "error")).size:
            raise InputError(
                f"{label}: {results.names[series[found][refused[0]]]} has {notes[refused[0]]}. "
                "Use --nonpositive keep, or --exclude the series."
            )
        results = results.given_up(series[found], NONPOSITIVE, notes)
    return results


def _outside_notes(block: Block, series: Ints, outside: Bools, family: str) -> Array:
    dates = block.labels_at(series, first_true(outside))
    return f"a value on or beyond a bound of the {family} family (see --upper) at " + dates


def _without_discrete(block: Block, results: Results) -> Results:
    is_fitted = (results.status == OK) & (results.method.spec != "tcode")
    series = np.flatnonzero(is_fitted & (results.recipes.family != BoxCox.name))
    if not len(series):
        return results
    levels = block.values[series]
    changes, count = np.diff(levels, axis=1), (~np.isnan(levels)).sum(axis=1)
    unchanged = (changes == 0).sum(axis=1) / np.maximum((~np.isnan(changes)).sum(axis=1), 1)
    ties = np.maximum(unchanged, (levels == 0).sum(axis=1) / count)
    distinct = 1 + (np.diff(np.sort(levels, axis=1), axis=1) > 0).sum(axis=1)
    # A constant or very short series has a status of its own.
    discrete = ((ties > _MOST_TIES) | (distinct < _FEWEST_DISTINCT)) & (distinct > 1)
    discrete &= count > MIN_INCREMENTS
    return results.given_up(series[discrete], DISCRETE, "too many ties for any λ to be told apart")
