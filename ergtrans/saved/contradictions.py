"""With --using the table decides, so an option that says otherwise is a mistake."""

import numpy as np

from ergtrans.errors import UsageError
from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Array, Bools
from ergtrans.options.declaration import flag
from ergtrans.options.estimation import Settings
from ergtrans.options.saved import Saved
from ergtrans.saved.loading import SavedTable

# The options that shape a recipe, and so can never add to a table; and those that only fit it.
_RECIPE_OPTIONS = {
    "auto", "spec", "order", "seasonal", "family", "upper", "choose", "overrides", "power_only",
    "normalize", "nonpositive", "previous", "refit",
}  # fmt: skip
_FIT_OPTIONS = {"model", "drift", "bounds", "jacobian", "start", "end", "recent", "skip"}


def refuse_contradictions(
    table: SavedTable, settings: Settings, saved: Saved, refits: bool
) -> None:
    """`refits` says that the command also fits a model."""
    results = table.results[table.results.has_recipe]
    for name in sorted(settings.given & (_RECIPE_OPTIONS | _FIT_OPTIONS)):
        if refits and name in ("model", "drift"):
            continue
        agrees = _agrees(results, name, settings)
        if agrees is None:
            # The table is silent, so the option can only serve a fit of this command's own.
            agrees = saved.unknown == "estimate" or (refits and name in _FIT_OPTIONS)
        if not agrees:
            raise UsageError(
                f"{flag(name)} contradicts --using {table.label}, which alone decides each "
                f"transformation. Drop {flag(name)}, or estimate again with it."
            )


def _agrees(results: Results, name: str, settings: Settings) -> bool | None:
    """None where the table does not say."""
    value, recipes, method = getattr(settings, name), results.recipes, results.method
    if isinstance(value, str) and value == "auto":
        return True if name == "seasonal" and method.seeks_season.all() else None
    match name:
        case "auto":
            return True if not value or method.seeks_season.all() else None
        case "choose":
            return True if (method.choice == value).all() else None
        case "family":
            return bool((recipes.fitted_family == value).all())
        case "upper":
            return _wherever(recipes.upper > 0, recipes.upper == value)
        case "power_only":
            return bool((recipes.differenced != value).all())
        case "drift":
            return _wherever(method.drift >= 0, method.drift == value)
        case "bounds":
            same = (method.bound_low == value[0]) & (method.bound_high == value[1])
            return _wherever(~np.isnan(method.bound_low), same)
        case "normalize":
            return bool((recipes.normalize == value)[~np.isnan(recipes.lam)].all())
        case "seasonal":
            return bool((recipes.seasonal == value).all())
        case "order":
            return _wherever(results.has_recipe, recipes.order == value)
        case "nonpositive":
            policies = set(method.nonpositive.tolist()) - {"keep"}
            return True if policies == {value} - {"keep", "error"} else None
        case "spec":
            return _named_alike(method.spec, value)
        case "jacobian":
            return _named_alike(method.jacobian, value)
        case "model":
            return _named_alike(results.estimates.model, value)
    return None


def _named_alike(names: Array, value: str) -> bool | None:
    return _wherever(names != "", names == value)


def _wherever(known: Bools, same: Bools) -> bool | None:
    return bool(same[known].all()) if known.any() else None
