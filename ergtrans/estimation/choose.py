"""Stage 4: decide which λ is applied, and say why."""

from dataclasses import replace

import numpy as np

from ergtrans.data.names import matches_any
from ergtrans.estimation.fit import BlockFit
from ergtrans.estimation.results import HARMLESS, OK, Results
from ergtrans.numerics.arrays import Array, Bools, Floats
from ergtrans.numerics.columns import mapped
from ergtrans.options.estimation import Settings
from ergtrans.transforms import tcodes
from ergtrans.transforms.family import Identity
from ergtrans.transforms.registry import FAMILIES


def choose(
    results: Results, fits: list[BlockFit], settings: Settings, earlier: Results | None
) -> Results:
    """Each rule overrides those before it. A λ that the recipe already has is the user's own."""
    fixed = results.recipes.lam
    results = _with_estimates(results)
    if settings.choice != "estimate":
        results = _simplified(results, fits, settings.choice)
    if settings.keeps_codes:
        coded = (results.recipes.tcode > 0) & (results.status == OK) & np.isnan(fixed)
        coded &= ~matches_any(results.names, settings.refit)
        results = _kept(results, np.where(coded, _coded_lambdas(results), np.nan), "code")
    elif earlier is not None:
        results = replace(results, fresh_lam=results.recipes.lam)
        results = _with_earlier(results, earlier, np.isnan(fixed), settings)
    results = _applied(results, ~np.isnan(fixed), fixed, "override")
    return _with_fallbacks_named(_with_identities(results, settings, earlier))


def _with_estimates(results: Results) -> Results:
    recipes = replace(results.recipes, lam=results.estimates.lam)
    fallback = np.where(recipes.follows_code & (recipes.tcode > 0), "code", "level")
    chosen = np.where(np.isnan(recipes.lam), fallback, "estimate").astype(object)
    recipes = replace(recipes, normalize=recipes.normalize & (recipes.scale > 0))
    return replace(results, recipes=recipes, chosen=chosen)


def _applied(results: Results, series: Bools, lam: Floats, reason: str | Array) -> Results:
    reasons = reason if isinstance(reason, str) else reason[series]
    return results.with_recipes(series, lam=lam[series]).updated(series, chosen=reasons)


def _coded_lambdas(results: Results) -> Floats:
    tcode = results.recipes.tcode
    return np.where(tcode > 0, tcodes.lambda_of(tcode), np.nan)


def _simplified(results: Results, fits: list[BlockFit], choice: str) -> Results:
    """The first that the data allow of the code and the family's two simple powers."""
    estimates, method = results.estimates, results.method
    preferred = mapped(lambda name: FAMILIES[name].simple_powers[0], results.recipes.family)
    favourite = preferred.astype(float)
    undecided = ~np.isnan(estimates.lam)

    def is_within_bounds(lam: Floats) -> Bools:
        return (method.bound_low <= lam) & (lam <= method.bound_high)

    for lam, reason in (
        (_coded_lambdas(results), "code"),
        (favourite, _simple_names(favourite)),
        (1 - favourite, _simple_names(1 - favourite)),
    ):
        allowed = undecided & is_within_bounds(lam) & ~estimates.reject(lam)
        results = _applied(results, allowed, lam, reason)
        undecided &= ~allowed
    if choice == "code" and undecided.any():
        lam = _likelier_of_log_and_level(results, fits, undecided)
        results = _applied(results, undecided & is_within_bounds(lam), lam, _simple_names(lam))
    return results


def _simple_names(lam: Floats) -> Array:
    return np.where(lam == 0, "log", "level").astype(object)


def _likelier_of_log_and_level(results: Results, fits: list[BlockFit], wanted: Bools) -> Floats:
    """Of those within the bounds."""
    p_log, p_level = results.estimates.p_log, results.estimates.p_level
    prefers_log = (p_log > p_level) | np.isnan(p_level)
    # Far from the peak both p-values underflow, and only the likelihood itself can tell.
    tied = wanted & (p_log == p_level)
    for fitted in fits:
        members = np.flatnonzero(tied[fitted.series])
        if len(members):
            likelihood = fitted.fit.likelihood
            at_log = likelihood.at(members, np.zeros(len(members)))
            prefers_log[fitted.series[members]] = at_log > likelihood.at(
                members, np.ones(len(members))
            )
    return np.where(prefers_log, 0.0, 1.0)


def _kept(results: Results, old: Floats, reason: str) -> Results:
    """Put back each old λ that the interval holds, or that no estimate contradicts."""
    asked, rejected = ~np.isnan(old), results.estimates.reject(old)
    results = _applied(results, asked & ~rejected, old, reason)
    notes = [f"the data reject the earlier λ = {lam:.3g}" for lam in old[rejected]]
    return results.updated(asked, kept=~rejected[asked]).noted(rejected, notes)


def _with_earlier(results: Results, earlier: Results, free: Bools, settings: Settings) -> Results:
    new, old = results.recipes, earlier.recipes
    unestimated = np.isnan(results.estimates.lam)
    same_constants = (new.shift == old.shift) & _equal(new.offset, old.offset)
    same_constants &= _equal(new.upper, old.upper)
    same_family = new.family == old.fitted_family
    # The level is the same in every family.
    same_power = (same_family & (same_constants | unestimated)) | (old.family == Identity.name)
    comparable = (new.order == old.order) & (new.seasonal == old.seasonal) & same_power
    results = _kept(results, np.where(comparable & free, old.lam, np.nan), "previous")
    changed = ~comparable & free & ~np.isnan(old.lam)
    results = results.noted(
        changed & same_family, "its differences or constants changed, so λ is new"
    )
    results = results.noted(changed & ~same_family, "its family changed, so λ is new")
    kept = results.kept == 1
    rescued = kept & unestimated & same_family
    constants = {name: getattr(old, name)[rescued] for name in ("shift", "offset", "upper")}
    results = results.with_recipes(rescued, **constants).noted(rescued, "keeps its earlier λ")
    if settings.normalize:
        scaled = kept & old.normalize
        results = results.with_recipes(scaled, scale=old.scale[scaled], normalize=True)
    return results


def _equal(first: Floats, second: Floats) -> Bools:
    return (first == second) | (np.isnan(first) & np.isnan(second))


def _with_identities(results: Results, settings: Settings, earlier: Results | None) -> Results:
    """A series that is left in levels comes out as it went in, not as x − 1."""
    chosen = results.chosen
    is_left = chosen == "override"
    if settings.choice != "estimate":
        is_left |= (chosen == "level") | (chosen == "code")
    if earlier is not None:
        is_left |= (chosen == "previous") & (earlier.recipes.family == Identity.name)
    return results.with_recipes(is_left & (results.recipes.lam == 1), family=Identity.name)


def _with_fallbacks_named(results: Results) -> Results:
    series = np.flatnonzero(np.isnan(results.recipes.lam))
    series = series[np.isin(results.status[series], HARMLESS)]
    notes = [
        f"keeps its tcode {tcode}" if chosen == "code" else "kept in levels"
        for tcode, chosen in zip(results.recipes.tcode[series], results.chosen[series], strict=True)
    ]
    return results.noted(series, notes)
