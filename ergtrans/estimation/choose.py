"""Stage 4: decide which λ is applied, and say why."""

from dataclasses import replace

import numpy as np

from ergtrans.estimation.results import NONPOSITIVE, OK, Results
from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.options.estimation import Settings
from ergtrans.transforms import tcodes


def choose(results: Results, settings: Settings, earlier: Results | None) -> Results:
    """Each rule overrides those before it."""
    results = _with_estimates(results)
    if settings.keeps_codes:
        coded = (results.recipes.tcode > 0) & (results.status == OK)
        lam = np.where(coded, tcodes.lambda_of(results.recipes.tcode), np.nan)
        results = _kept(results, lam, "code")
    elif earlier is not None:
        results = _with_earlier(results, earlier, settings)
    return _with_fallbacks_named(results)


def _with_estimates(results: Results) -> Results:
    recipes, lam = results.recipes, results.estimates.lam
    fallback = np.where(recipes.follows_code & (recipes.tcode > 0), "code", "level")
    chosen = np.where(np.isnan(lam), fallback, "estimate").astype(object)
    recipes = replace(recipes, lam=lam, normalize=recipes.normalize & (recipes.scale > 0))
    return replace(results, recipes=recipes, chosen=chosen)


def _applied(results: Results, series: Bools, lam: Floats, reason: str) -> Results:
    return results.with_recipes(series, lam=lam[series]).updated(series, chosen=reason)


def _kept(results: Results, old: Floats, reason: str) -> Results:
    """Put back each old λ that the interval holds, or that no estimate contradicts."""
    asked, rejected = ~np.isnan(old), results.estimates.reject(old)
    results = _applied(results, asked & ~rejected, old, reason)
    notes = [f"the data reject the earlier λ = {lam:.3g}" for lam in old[rejected]]
    return results.updated(asked, kept=~rejected[asked]).noted(rejected, notes)


def _with_earlier(results: Results, earlier: Results, settings: Settings) -> Results:
    new, old = results.recipes, earlier.recipes
    unestimated = np.isnan(results.estimates.lam)
    comparable = (new.order == old.order) & (new.seasonal == old.seasonal)
    comparable &= unestimated | (new.shift == old.shift)
    results = _kept(results, np.where(comparable, old.lam, np.nan), "previous")
    changed = ~comparable & ~np.isnan(old.lam)
    results = results.noted(changed, "its differences or shift changed, so λ is new")
    kept = results.kept == 1
    rescued = kept & unestimated
    results = results.with_recipes(rescued, shift=old.shift[rescued])
    results = results.noted(rescued, "keeps its earlier λ")
    if settings.normalize:
        scaled = kept & old.normalize
        results = results.with_recipes(scaled, scale=old.scale[scaled], normalize=True)
    return results


def _with_fallbacks_named(results: Results) -> Results:
    series = np.flatnonzero((results.status == NONPOSITIVE) & np.isnan(results.recipes.lam))
    notes = [
        f"keeps its tcode {tcode}" if chosen == "code" else "kept in levels"
        for tcode, chosen in zip(results.recipes.tcode[series], results.chosen[series], strict=True)
    ]
    return results.noted(series, notes)
