"""The conclusion of `estimate`, `diagnose` and `bootstrap`."""

from collections import Counter

import numpy as np

from ergtrans.errors import counted
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import in_series
from ergtrans.report.conclusions.groups import attention_phrase
from ergtrans.report.conclusions.next_step import next_step
from ergtrans.report.conclusions.prose import Conclusion, Phrase, joined, some_series, to_filter
from ergtrans.report.conclusions.reasons import explanation
from ergtrans.report.conclusions.review import (
    FRAGILE,
    NO_ESTIMATE,
    OFF_TCODE,
    PASSED,
    UNSTEADY,
    UNSTEADY_RANGE,
    Checked,
    Resampled,
    Review,
)
from ergtrans.transforms.naming import recipe_names

_FAVOURED = {"log": "logs", "level": "levels", "power": "another power"}
_SUBJECTS = {OFF_TCODE: "agreement with the tcodes", FRAGILE: "fragility"}
_COMMONEST_RECIPES = 3


def panel_conclusion(review: Review, invocation: Invocation) -> Conclusion:
    if review.checked:
        found = _checks(review, review.checked)
    elif review.resampled:
        found = _replicates(review, review.resampled)
    elif len(review) == 1:
        found = [*some_series(review.results.names.tolist()), f": {explanation(review, 0)}"]
    else:
        found = [*_recipes(review), *_estimates(review), *_unestimated(review)]
    return Conclusion(found, _attention(review), next_step(review, invocation))


def _recipes(review: Review) -> Phrase:
    """Only where recipes were chosen. Otherwise nearly every series has one of its own."""
    if (review.results.method.choice == "estimate").all():
        return []
    commonest = Counter(recipe_names(review.results.recipes)).most_common(_COMMONEST_RECIPES)
    parts = [f"{name} for {count:,}" for name, count in commonest]
    parts[0] += " series"
    if others := len(review) - sum(count for _, count in commonest):
        parts.append(f"another for {others:,}")
    return [f"The recipe is {in_series(parts)}. "]


def _estimates(review: Review) -> Phrase:
    results, total = review.results, len(review)
    if review.has_verdicts:
        return _verdicts(review)
    if (results.method.spec == "tcode").all():
        return ["No λ was estimated: each series takes its code as it stands."]
    lam = results.estimates.lam[review.is_estimated]
    if not len(lam):
        return [f"λ could be estimated for none of the {total:,} series."]
    if (results.method.bound_low == results.method.bound_high).all():
        return [f"The bounds fix λ at {lam[0]:g} for {len(lam):,} of {total:,} series."]
    has_interval = not np.isnan(results.estimates.robust_low).all()
    cause = "the bounds leave one of them out" if has_interval else "there is no robust interval"
    return [
        f"λ was estimated for {len(lam):,} of {total:,} series, with a median of "
        f"{np.median(lam):.2f}. Log against level was not checked, since {cause}."
    ]


def _verdicts(review: Review) -> Phrase:
    *decided, weak = review.verdicts
    favoured: list[Phrase] = [
        [to_filter(f"{_FAVOURED[group.kind.key]} for {group.count:,}", group.kind.key)]
        for group in decided
        if group.count
    ]
    clauses: list[Phrase] = [["favour ", *joined(favoured)]] if favoured else []
    if weak.count:
        clauses.append([to_filter(f"cannot tell log from level for {weak.count:,}", weak.kind.key)])
    return [f"Of {len(review):,} series, the data ", *joined(clauses, before_last=", and "), "."]


def _unestimated(review: Review) -> Phrase:
    count = review.unestimated.count
    if count in (0, len(review)):
        return []
    return [" ", to_filter(f"{counted(count, 'has', 'have')} no estimate", NO_ESTIMATE.key), "."]


def _checks(review: Review, checked: Checked) -> Phrase:
    stationary = int((checked.judgement.flags["stationary"] == 1).sum())
    passed = int(checked.judgement.passed.sum())
    required = ", ".join(name.replace("_", " ") for name in checked.options.required)
    done = "transformed" if review.results.recipes.differenced.all() else "also differenced"
    return [
        f"Once {done}, {stationary:,} of {len(review):,} series ",
        "is stationary, and " if stationary == 1 else "are stationary, and ",
        to_filter(f"{counted(passed, 'passes', 'pass')} every required check", PASSED.key),
        f" ({required or 'none'}).",
    ]


def _replicates(review: Review, resampled: Resampled) -> Phrase:
    spread = resampled.spread
    done = spread.replicates > 0
    if not done.any():
        return ["No series could be resampled, so how much λ̂ varies is not known."]
    across = {
        "block": "Across resampled histories",
        "subsample": "Across random stretches of the sample",
        "rolling": "As a window moves through time",
    }[resampled.options.method]
    unsteady = f"more than {UNSTEADY_RANGE} for {review.unsteady.count:,}"
    return [
        f"{across}, λ̂ typically ranges over {np.median((spread.high - spread.low)[done]):.2f}, "
        "where log and level lie 1 apart. It ranges over ",
        to_filter(unsteady, UNSTEADY.key),
        f" of {int(done.sum()):,} series.",
    ]


def _attention(review: Review) -> Phrase:
    unchecked = in_series([_SUBJECTS[group.kind] for group in review.concerns if not group.checked])
    if not unchecked:
        return attention_phrase(review.concerns, review.results.names)
    if not review.attention.count:
        return [f"Not checked: {unchecked}."]
    return [*attention_phrase(review.concerns, review.results.names), f" Not checked: {unchecked}."]
