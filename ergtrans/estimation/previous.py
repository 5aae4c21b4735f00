"""What --previous keeps besides λ. A λ belongs to its differences and its constants."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.panel import Panel
from ergtrans.estimation import references
from ergtrans.estimation.results import HARMLESS, Results
from ergtrans.numerics.arrays import Array, Bools, Floats
from ergtrans.numerics.columns import Columns
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.recipe import OPEN
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

# An offset is in the series' units, so it no longer fits once those change this many times.
_NEW_UNITS = 2.0
_VISIBLE_DRIFT = 0.005
_MOST_LISTED = 3


@dataclass(frozen=True)
class Drifts(Columns):
    names: Array
    kept: Floats
    fresh: Floats


def drifts_of(results: Results) -> Drifts:
    """Of the series that keep an earlier λ, and have a fresh one to set beside it."""
    series = (results.chosen == "previous") & ~np.isnan(results.fresh_lam)
    return Drifts(results.names, results.recipes.lam, results.fresh_lam)[series]


def drift_note(drifts: Drifts) -> str:
    distances = np.abs(drifts.kept - drifts.fresh)
    opening = f"kept the earlier λ of {len(drifts):,} series"
    if distances.max() < _VISIBLE_DRIFT:
        return f"{opening}, which a fresh fit would not change"
    order = np.argsort(-distances, kind="stable")[:_MOST_LISTED]
    furthest = drifts[order[distances[order] >= _VISIBLE_DRIFT]]
    cases = ", ".join(
        f"{name} ({kept:.2f}, fresh {fresh:.2f})"
        for name, kept, fresh in zip(furthest.names, furthest.kept, furthest.fresh, strict=True)
    )
    return (
        f"{opening}, on average {distances.mean():.2f} from a fresh fit. The furthest: {cases}. "
        "--refit gives chosen series a new λ."
    )


def keeping_constants(panel: Panel, plan: Results, earlier: Results) -> Results:
    asked, old = plan.recipes, earlier.recipes
    shifted = plan.method.nonpositive == "shift"
    plan = plan.with_recipes(shifted, shift=old.shift[shifted])

    was_signed = old.fitted_family == Signed.name
    if was_signed.any():
        # A series stays signed when its last zero is revised away or leaves the window.
        stays = was_signed & (asked.family == BoxCox.name) & (plan.method.nonpositive == "signed")
        plan = plan.with_recipes(stays, family=Signed.name)
        same_units = ~references.is_rescaled(references.rescaling(panel, earlier), _NEW_UNITS)
        fits = was_signed & (plan.recipes.family == Signed.name) & same_units
        plan = plan.with_recipes(fits, offset=old.offset[fits])

    fits = (asked.family == Share.name) & np.isnan(asked.upper) & (old.upper > 0)
    for block in panel.blocks if fits.any() else []:
        fits[block.series] &= ~(block.values > old.upper[block.series, None]).any(axis=1)
    return plan.with_recipes(fits, upper=old.upper[fits])


def keeping_season(block: Block, results: Results, earlier: Results) -> Results:
    """A lag stands while the series' calendar has it. So does the finding that there is none."""
    old = earlier.recipes.seasonal
    stands = np.where(
        old > 0, np.isin(old, block.calendar.season_lags), earlier.method.seeks_season
    )
    kept = (results.recipes.seasonal == OPEN) & _was_settled(earlier) & stands
    return results.with_recipes(kept, seasonal=old[kept])


def keeping_order(results: Results, earlier: Results) -> Results:
    new, old = results.recipes, earlier.recipes
    kept = (new.order == OPEN) & _was_settled(earlier) & (new.seasonal == old.seasonal)
    return results.with_recipes(kept, order=old.order[kept])


def _was_settled(earlier: Results) -> Bools:
    """The differences of a series that was too short or empty were only a default."""
    return ~np.isnan(earlier.recipes.lam) | np.isin(earlier.status, HARMLESS)
