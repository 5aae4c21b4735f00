"""What to run after `estimate`, `diagnose` or `bootstrap`: the remedy for the gravest concern."""

import numpy as np

from ergtrans.estimation.results import NONPOSITIVE
from ergtrans.options.estimation import Settings
from ergtrans.options.invocation import Invocation
from ergtrans.options.reading import Reading
from ergtrans.options.saved import Saved
from ergtrans.report.cells import in_series
from ergtrans.report.conclusions.prose import Step
from ergtrans.report.conclusions.review import (
    FAILURES,
    LONG_LAG,
    SEASONAL,
    UNRESAMPLED,
    WEEK_SLIPS,
    Review,
)

_HIGHEST_USUAL_ORDER = 2
_READABLE = (".csv", ".tsv", ".parquet", ".json", ".xlsx")


def next_step(review: Review, invocation: Invocation) -> Step:
    again = invocation.rerun()
    if review.concern(UNRESAMPLED).any():
        return Step("let the block length be chosen", again.without(["block"]))
    if not review.is_estimated.any() and review.attention.members.all() and not review.checked:
        return Step("see how the file was read", again.followed_by("inspect", Reading))
    if review.resampled:
        if review.resampled.options.method == "rolling":
            return _transforming(again)
        rolling = again.without(["block", "replicates"]).adding("method", "rolling")
        return Step("see whether λ moves through time", rolling)
    if review.concern(WEEK_SLIPS).any():
        return _keeping_in_step(review, again.without(Saved.names()))
    if review.checked:
        return _after_diagnose(review, again)
    return _after_estimate(review, again, _written_table(invocation))


def _written_table(invocation: Invocation) -> str | None:
    """The λ table, if it went into a file that --using can read."""
    path = invocation.value("output") or ""
    return path if path.endswith(_READABLE) and "format" not in invocation.options else None


def _after_estimate(review: Review, again: Invocation, table: str | None) -> Step:
    results = review.results
    if "brief" in again.options and review.is_estimated.any() and not review.has_verdicts:
        return Step("check what --brief left out", again.without(["brief"]))
    if review.concern(LONG_LAG).any():
        return _seeking_seasons(again)
    gains = []
    if review.concern(SEASONAL).any() and "seasonal" not in again.options:
        gains.append("remove the seasons")
    has_no_code = (results.status == NONPOSITIVE) & (results.recipes.tcode == 0)
    has_no_code &= results.chosen != "override"
    if has_no_code.any() and not again.options.keys() & {"nonpositive", "family"}:
        gains.append("cover the series with values ≤ 0")
    has_weak = results.applies_a_weak_estimate.any() and review.has_verdicts
    if has_weak and "choose" not in again.options:
        gains.append("give weak series a plain log or level")
    if gains and "auto" not in again.options:
        return Step(in_series(gains), again.adding("auto"))
    checking = again.followed_by("diagnose", Settings, Saved, Reading)
    if table:
        checking = again.followed_by("diagnose", Reading).adding("using", table)
    return Step("check that the transformed series are stationary", checking)


def _after_diagnose(review: Review, again: Invocation) -> Step:
    results = review.results
    afresh = again.without(Saved.names())
    if (review.concern(SEASONAL) | review.concern(LONG_LAG)).any():
        return _seeking_seasons(afresh)
    persists = review.concern(FAILURES["stationary"]) | review.concern(FAILURES["short_memory"])
    curable = np.flatnonzero(persists & (results.recipes.order < _HIGHEST_USUAL_ORDER))
    if not len(curable):
        return _transforming(again)
    name, order = results.names[curable[0]], results.recipes.order[curable[0]]
    alone = afresh.without(["exclude"]).adding("columns", name)
    return Step(f"try one more difference on {name}", alone.adding("order", f"{order + 1}"))


def _keeping_in_step(review: Review, again: Invocation) -> Step:
    names = {calendar.in_step for calendar in review.results.sample.calendar if calendar}
    again = again.adding("calendar", names.pop() if len(names) == 1 else "daily")
    if "seasonal" in again.options or "auto" not in again.options:
        again = again.adding("seasonal", "auto")
    return Step("keep the days of the week in step", again)


def _seeking_seasons(again: Invocation) -> Step:
    return Step("remove each series' own season", again.adding("seasonal", "auto"))


def _transforming(again: Invocation) -> Step:
    transform = again.followed_by("transform", Settings, Saved, Reading)
    return Step("apply the recipes", transform.adding("output", "transformed.csv"))
