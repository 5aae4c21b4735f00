"""The conclusion of `factors`: does the transformation change them?"""

from typing import NamedTuple

import numpy as np

from ergtrans.data.table import rows_with
from ergtrans.errors import counted
from ergtrans.factor_models.comparison import Factors
from ergtrans.options.invocation import Invocation
from ergtrans.options.reading import Reading
from ergtrans.report.cells import in_series
from ergtrans.report.conclusions.prose import Conclusion, Phrase, Step
from ergtrans.report.spec_labels import SPECS

# Two factors that correlate at least this much count as the same.
ALIKE = 0.9


class Likeness(NamedTuple):
    """Of a factor under one spec to the same factor under the first."""

    spec: str
    factor: int
    correlation: float


def factors_conclusion(found: Factors, invocation: Invocation) -> Conclusion:
    return Conclusion(
        [explained_sentence(found), *_likeness(found)], _doubts(found), _step(found, invocation)
    )


def explained_shares(found: Factors) -> dict[str, float]:
    """For each spec, how much of the average series' variance its factors explain."""
    importance = found.importance()
    return {spec: float(rows_with(importance, spec=spec)["mr2"].sum()) for spec in found.tables}


def explained_sentence(found: Factors) -> str:
    sizes = sorted(set(found.fits["factors"].tolist()))
    if sizes == [0]:
        return "The series have no common factor."
    subject = "The factors explain"
    if len(sizes) == 1:
        subject = counted(sizes[0], "factor explains", "factors explain")
    shares = [
        f"{share:.1%} under {SPECS[spec].phrase}" for spec, share in explained_shares(found).items()
    ]
    return f"{subject} this much of the average series' variance: {in_series(shares)}."


def likenesses(found: Factors) -> list[Likeness]:
    sizes = dict(zip(found.fits["spec"].tolist(), found.fits["factors"].tolist(), strict=True))
    leader, *others = sizes
    leading = rows_with(found.scores, spec=leader)
    pairs = []
    for spec in others:
        scores = rows_with(found.scores, spec=spec)
        for factor in range(1, min(sizes[spec], sizes[leader]) + 1):
            column = f"factor_{factor}"
            correlation = np.corrcoef(leading[column], scores[column])[0, 1]
            pairs.append(Likeness(spec, factor, float(correlation)))
    return pairs


def _likeness(found: Factors) -> Phrase:
    pairs = likenesses(found)
    if not pairs:
        return []
    leader = SPECS[found.fits["spec"][0]].phrase
    least = min(pairs, key=lambda pair: pair.correlation)
    if least.correlation >= ALIKE:
        return [
            f" The transformation hardly changes them: each correlates {least.correlation:.2f} or "
            f"more with its counterpart under {leader}."
        ]
    return [
        f" The transformation changes factor {least.factor} most: under "
        f"{SPECS[least.spec].phrase} it correlates {least.correlation:.2f} with its counterpart "
        f"under {leader}."
    ]


def _doubts(found: Factors) -> Phrase:
    fits, sentences = found.fits, []
    if stalled := [SPECS[spec].phrase for spec in fits["spec"][~fits["converged"]]]:
        sentences.append(f"The fit did not converge under {in_series(stalled)}.")
    if capped := [SPECS[spec].phrase for spec in fits["spec"][fits["at_cap"]]]:
        sentences.append(f"More factors may be needed under {in_series(capped)}.")
    return [" ".join(sentences)] if sentences else []


def _step(found: Factors, invocation: Invocation) -> Step:
    if not found.fits["converged"].all():
        return Step("let the fit run longer", invocation.rerun().adding("max_iterations", "5000"))
    if found.fits["at_cap"].any():
        most = min(2 * int(found.fits["factors"].max()), 30)
        return Step("allow more factors", invocation.rerun().adding("max_factors", str(most)))
    return Step("see which spec forecasts best", invocation.followed_by("backtest", Reading))
