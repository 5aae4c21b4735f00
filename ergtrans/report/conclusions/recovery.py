"""The conclusion of `study recovery`."""

import numpy as np

from ergtrans.data.table import Table, rows_with, take
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import in_series
from ergtrans.report.conclusions.prose import Conclusion, Phrase, Step
from ergtrans.studies.recovery import LENGTHS, Recovery

PROCESSES = {"gbm": "geometric Brownian motion (GBM)", "abm": "arithmetic Brownian motion (ABM)"}
# On the longest paths, errors this large mean that λ̂ cannot tell log from level.
_LARGE_ERROR = 0.4


def recovery_conclusion(found: Recovery, bounds: tuple[float, float]) -> Conclusion:
    longest = rows_with(found.summary, length=LENGTHS[-1])
    is_lost = np.hypot(longest["bias"], longest["sd"]) > _LARGE_ERROR
    coverage = found.summary["robust_coverage"]
    found_words = (
        f"{_recovered(found, take(longest, ~is_lost))} The robust 95% interval holds the true λ "
        f"for {np.nanmin(coverage):.0%} to {np.nanmax(coverage):.0%} of paths."
    )
    step = Step("estimate λ for your own data", Invocation("estimate", ["current.csv"], {}))
    low, high = bounds
    if low > 0 or high < 1:
        barred = f"The bounds {low:g} to {high:g} leave out a true λ, which λ̂ then cannot reach."
        return Conclusion([found_words], [barred], step)
    return Conclusion([found_words], _lost(take(longest, is_lost)), step)


def _recovered(found: Recovery, longest: Table) -> str:
    if not len(longest["bias"]):
        return f"Even {LENGTHS[-1]} periods are too few for λ̂ to tell log from level here."
    shortest = [
        rows_with(found.summary, process=process, x0=start, length=LENGTHS[0])["bias"][0]
        for process, start in zip(longest["process"], longest["x0"], strict=True)
    ]
    processes = in_series([PROCESSES[name] for name in dict.fromkeys(longest["process"])])
    return (
        f"Where the level moves enough, λ̂ finds the true power of {processes}: its bias is at "
        f"most {np.abs(shortest).max():.2f} with {LENGTHS[0]} periods, and at most "
        f"{np.abs(longest['bias']).max():.2f} with {LENGTHS[-1]}."
    )


def _lost(longest: Table) -> Phrase:
    cases = [
        f"{bias:+.2f} for {process.upper()} from {start:g}"
        for process, start, bias in zip(
            longest["process"], longest["x0"], longest["bias"], strict=True
        )
    ]
    if not cases:
        return []
    return [
        f"With {LENGTHS[-1]} periods the bias is still {in_series(cases)}. Such a path moves by a "
        "tiny share of its level, and over so narrow a range log and level are the same straight "
        "line. Every λ then fits alike, and λ̂ lands on either bound by chance. The interval says "
        "so, and the choice does no harm."
    ]
