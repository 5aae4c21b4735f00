"""Stage 3: count each series' increments, and fit its model to them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.errors import counted
from ergtrans.estimation.guerrero import guerrero_lambda
from ergtrans.estimation.intervals import estimates_of
from ergtrans.estimation.results import CONSTANT, FAILED, OK, TOO_SHORT, Results
from ergtrans.estimation.screen import shifted_levels
from ergtrans.models.fitting import fit_models
from ergtrans.models.increments import increments_of
from ergtrans.models.inference import Fit
from ergtrans.models.registry import AUTO, IID, MIN_INCREMENTS, ModelSpec
from ergtrans.numerics.arrays import Array, Bools, Ints, first_true, last_true
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms.differences import Lags, complete, lags_of

# At order 0, residuals this autocorrelated mean that a model without dynamics sees only a
# marginal distribution.
_PERSISTENT = 0.7
_WITHOUT_DYNAMICS = (IID, "robust")
_NO_SEASON = "its calendar has no season, so the model has no seasonal terms: see --seasonal"


@dataclass(frozen=True)
class BlockFit:
    """Some series of a block that share their differences and their model."""

    block: Block
    fit: Fit

    @property
    def series(self) -> Ints:
        """Their places in the panel."""
        return self.block.series

    def dates_at(self, members: Ints, increments: Ints) -> Array:
        """The dates that end some increments."""
        return self.block.labels_at(members, increments + sum(self.fit.increments.lags))

    def among(self, places: Ints) -> Self:
        """The same fit, where the panel that it was made from is the part `places` of another."""
        return replace(self, block=replace(self.block, series=places[self.series]))


Fitted = tuple[Results, list[BlockFit]]


def fit(block: Block, results: Results, brief: bool) -> Fitted:
    recipes, method = results.recipes, results.method
    parts, fits = [], []
    for members in groups_by(
        *(recipes.family, recipes.order, recipes.seasonal),
        *(method.spec, method.model, method.drift, method.jacobian),
        *(method.bound_low, method.bound_high),
    ):
        alike, found = _fit_alike(block[members], results[members], brief)
        parts.append((members, alike))
        fits += found
    return Results.assembled(parts), fits


def _fit_alike(block: Block, results: Results, brief: bool) -> Fitted:
    """For series that differ only in their values."""
    recipes, method = results.recipes, results.method
    seasonal = int(recipes.seasonal[0])
    season = seasonal or next(iter(block.calendar.season_lags), 0)
    spec = ModelSpec(method.model[0], season, bool(method.drift[0]))
    if method.spec[0] == "boxcox":
        lags = lags_of(spec.differences, 0)
    else:
        lags = lags_of(int(recipes.order[0]) + spec.differences, seasonal)
    if spec != spec.as_fitted() and method.spec[0] == "ergodic":
        results = results.noted(slice(None), _NO_SEASON)
    results = _counted(block, results, lags)
    if method.spec[0] != "tcode":
        needed = MIN_INCREMENTS if method.spec[0] == "guerrero" else spec.min_increments
        results = _without_short(results, needed)
    usable = np.flatnonzero(_is_usable(block, results))
    if not len(usable):
        return results, []
    fitted, fits = _fit_usable(block[usable], results[usable], lags, spec, brief)
    return fitted if len(usable) == len(block) else results.replaced(usable, fitted), fits


def _counted(block: Block, results: Results, lags: Lags) -> Results:
    reach = sum(lags)
    length = max(block.values.shape[1] - reach, 0)
    count, first = np.full(len(block), length), np.zeros(len(block), dtype=np.int64)
    last, holed = count - 1, ~block.is_whole
    if length:
        counted = complete(~np.isnan(block.values[holed]), lags)
        count[holed] = counted.sum(axis=1)
        first[holed], last[holed] = first_true(counted), last_true(counted)
    dated = np.flatnonzero(count > 0)
    sample = replace(results.sample, count=count).updated(
        dated,
        start=block.labels_at(dated, first[dated] + reach),
        end=block.labels_at(dated, last[dated] + reach),
    )
    return replace(results, sample=sample)


def _without_short(results: Results, needed: int) -> Results:
    count = results.sample.count
    short = np.flatnonzero((count < needed) & (results.status == OK))
    notes = [
        f"{counted(n, 'increment', 'increments')}, and the minimum is {needed}"
        for n in count[short]
    ]
    return results.given_up(short, TOO_SHORT, notes)


def _is_usable(block: Block, results: Results) -> Bools:
    usable = (results.status == OK) & (results.sample.count > 0)
    if results.method.spec[0] == "tcode":
        # Under the codes, a series in levels may be negative and still be in order.
        family = results.recipes.family_named(results.recipes.family[0])
        usable &= ~family.refuses_to_fit(shifted_levels(block, results)).any(axis=1)
    return usable


def _fit_usable(block: Block, results: Results, lags: Lags, spec: ModelSpec, brief: bool) -> Fitted:
    recipes, method = results.recipes, results.method
    family = recipes.family_named(recipes.family[0])
    exact_jacobian = method.jacobian[0] == "exact"
    increments = increments_of(shifted_levels(block, results), family, lags, exact_jacobian)
    finite = np.flatnonzero(increments.is_finite)
    if len(finite) < len(block):
        note = "its values span more orders of magnitude than a float holds"
        results = results.given_up(~increments.is_finite, FAILED, note)
        increments = increments[finite]
    results = results.with_recipes(finite, scale=increments.scale)
    if method.spec[0] == "tcode":
        return results, []
    if method.spec[0] == "guerrero":
        return _by_guerrero(block, results, spec.season), []

    found = fit_models(spec, increments, method.bounds_of(0))
    is_constant = ~np.isnan(found.constant_at)
    notes = [
        f"the increments do not vary at λ = {lam:.6g}" for lam in found.constant_at[is_constant]
    ]
    results = results.given_up(finite[is_constant], CONSTANT, notes)
    fits = []
    for positions, model_fit in found.groups:
        members = finite[positions]
        fits.append(BlockFit(block[members], model_fit))
        results = _recorded(results, members, fits[-1], brief)
        if spec.name != AUTO and model_fit.spec.name != spec.as_fitted().name:
            note = f"{spec.name} would collapse onto its ties, so {model_fit.spec.name} is fitted"
            results = results.noted(members, note)
    return results, fits


def _by_guerrero(block: Block, results: Results, season: int) -> Results:
    family = results.recipes.family_named(results.recipes.family[0])
    levels = shifted_levels(block, results)
    lam = guerrero_lambda(levels, season, results.method.bounds_of(0), family)
    is_ok = results.status == OK
    results = replace(results, estimates=results.estimates.updated(is_ok, lam=lam[is_ok]))
    first, last = block.extent
    is_short = last + 1 - first < 2 * season
    results = results.given_up(is_ok & is_short, TOO_SHORT, f"under two cycles of {season} periods")
    return results.given_up(is_ok & ~is_short & np.isnan(lam), CONSTANT, "its blocks do not vary")


def _recorded(results: Results, members: Ints, fitted: BlockFit, brief: bool) -> Results:
    fit, name = fitted.fit, fitted.fit.spec.name
    estimates = estimates_of(fit, results.method.level[0], brief, fitted.dates_at)
    results = results.updated(members, estimates=estimates)
    note = f"the {name} likelihood cannot be evaluated; try --model iid"
    results = results.given_up(members[fit.failed], FAILED, note)
    note = "the fit did not converge; λ is the best that it found"
    results = results.noted(members[estimates.converged == 0], note)
    note = "ties from rounding make up much of its variance, and pull λ̂ toward 1"
    results = results.noted(members[estimates.blurred == 1], note)
    if (
        not fit.increments.lags
        and name in _WITHOUT_DYNAMICS
        and results.method.spec[0] == "ergodic"
    ):
        note = "persistent at order 0, which this model ignores: try --model 'arma(1,0)'"
        results = results.noted(members[_is_persistent(fit)], note)
    return results


def _is_persistent(fit: Fit) -> Bools:
    y, _ = fit.increments.standardised(slice(None), fit.lam)
    return np.vecdot(y[:, 1:], y[:, :-1]) > _PERSISTENT * fit.increments.count
