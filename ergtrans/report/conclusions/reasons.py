"""Why one series has its recipe, and what about it needs a look."""

import numpy as np

from ergtrans.errors import printable
from ergtrans.estimation.results import Results
from ergtrans.report.cells import intervals, telling
from ergtrans.report.conclusions.review import FRAGILE, OFF_TCODE, Checked, Review
from ergtrans.transforms import tcodes
from ergtrans.transforms.naming import recipe_names

_EVIDENCE = {
    "log": "allows the log and rules out the level",
    "level": "allows the level and rules out the log",
    "power": "rules out both log and level",
    "weak": "allows both log and level",
}


def whys(results: Results) -> list[str]:
    """Why each series has its recipe, in a few words."""
    found_lags = np.where(results.method.seeks_season, results.recipes.seasonal, 0)
    return [
        _why_the_power(results, series, verdict) + (f", season of {lag}" if lag > 0 else "")
        for series, (verdict, lag) in enumerate(zip(results.verdicts, found_lags, strict=True))
    ]


def _why_the_power(results: Results, series: int, verdict: str) -> str:
    chosen = results.chosen[series]
    if chosen == "override":
        return "set by --overrides"
    if chosen == "previous":
        return "the earlier λ stands"
    if np.isnan(results.estimates.lam[series]):
        return "its tcode" if chosen == "code" else "no estimate"
    if chosen == "code":
        return f"tcode {results.recipes.tcode[series]} stands"
    if chosen == "estimate":
        return "neither log nor level fits" if verdict == "power" else "the estimate"
    if verdict == "power":
        return "the likelier of log and level"
    return f"both fit, {chosen} is the default" if verdict == "weak" else f"{chosen} fits"


def explanation(review: Review, series: int) -> str:
    """The recipe and its evidence, in sentences."""
    one = review.results[series : series + 1]
    recipes, estimates = one.recipes, one.estimates
    sentences = [f"{recipe_names(recipes)[0]}, that is, {_steps(one)}."]
    if np.isnan(estimates.lam[0]):
        sentences.append("λ was not estimated.")
        return " ".join(sentences)
    evidence = f"λ is estimated at {telling(estimates.lam[0])}"
    if interval := intervals(*estimates.interval)[0]:
        evidence += f", with a {one.method.level[0] * 100:g}% interval of {interval}"
    if verdict := one.verdicts[0]:
        evidence += f", which {_EVIDENCE[verdict]}"
    sentences.append(f"{evidence}.")
    takes = f"The recipe takes λ = {recipes.power[0]:.3g}"
    if review.is_saved:
        sentences.append(f"{takes}.")  # its reasons were those of the data that it was made on
    elif one.chosen[0] != "estimate":
        sentences.append(f"{takes}: {_why_the_power(one, 0, verdict)}.")
    return " ".join(sentences)


def _steps(one: Results) -> str:
    recipes = one.recipes
    order, lag, power = int(recipes.order[0]), int(recipes.seasonal[0]), recipes.power[0]
    steps = []
    if recipes.is_growth[0]:
        steps.append("take growth rates")
        order -= 1
    elif not recipes.is_level[0]:
        steps.append(_power_step(recipes.family[0], power))
    if recipes.differenced[0] and order:
        steps.append("difference " + {1: "once", 2: "twice"}.get(order, f"{order} times"))
    if recipes.differenced[0] and lag:
        steps.append(f"subtract the value {lag} periods earlier")
    return ", then ".join(steps) or "leave the series as it is"


def _power_step(family: str, lam: float) -> str:
    if family == "boxcox":
        return "take logs" if lam == 0 else f"raise to the power {lam:.2g}"
    if family == "signed":
        power = "take logs" if lam == 0 else f"take the power {lam:.2g}"
        return f"{power} of its size plus a constant, and keep its sign"
    if family == "share" and lam == 0:
        return "take the log of the odds"
    return f"apply the {family} family with λ = {lam:.2g}"


def short_note(review: Review, series: int) -> str:
    results, parts = review.results, []
    if review.concern(OFF_TCODE)[series]:
        parts.append(f"contradicts tcode {results.recipes.tcode[series]}")
    if review.concern(FRAGILE)[series]:
        parts.append(f"fragile: {results.estimates.lam_trimmed[series]:.2f} without a few dates")
    if note := results.notes[series]:
        parts.append(printable(note))
    return "; ".join(parts)


def flags_and_note(review: Review, series: int) -> str:
    """For a terminal. The concerns that it does not name come with a note or a column."""
    results = review.results
    flags = []
    if review.concern(OFF_TCODE)[series]:
        flags.append(f"off tcode {results.recipes.tcode[series]}")
    if review.concern(FRAGILE)[series]:
        flags.append(FRAGILE.label)
    return "; ".join(filter(None, [*flags, printable(results.notes[series])]))


def remarks(review: Review, series: int) -> list[str]:
    """Everything that needs a look, for the series' own view."""
    results, found = review.results, []
    if review.concern(OFF_TCODE)[series]:
        tcode = results.recipes.tcode[series]
        coded = "logs" if tcodes.lambda_of(tcode) == 0 else "levels"
        found.append(f"Off tcode: the file's code {tcode} asks for {coded}, which the data reject.")
    if review.concern(FRAGILE)[series]:
        found.append(
            f"Fragile: without the dates ringed in the charts, λ would be "
            f"{results.estimates.lam_trimmed[series]:.2f}. Try --model robust, or --skip them."
        )
    if note := results.notes[series]:
        found.append(f"Note: {printable(note)}.")
    if review.checked:
        found += _check_remarks(review.checked, series, review.verdict_words[series])
    return found


def _check_remarks(checked: Checked, series: int, verdict: str) -> list[str]:
    tests, judgement, alpha = checked.tests, checked.judgement, checked.options.alpha
    if not tests.were_run[series]:
        return ["Not tested: it has too few increments, or none that vary."]
    found = []
    for remedy in judgement.remedies:
        if not remedy.series[series]:
            continue
        if remedy.check == "identified" and verdict in ("log", "level", "power"):
            found.append(f"The verdict is {verdict}, but only just: the interval is very wide.")
        else:
            found.append(f"Check: {remedy.text}.")
    for test, p, check in (
        ("KPSS", tests.kpss_p, "stationary"),
        ("Shapiro–Wilk", tests.residuals.shapiro_p, "normal"),
        ("Ljung–Box", tests.residuals.ljung_box_p, "white"),
        ("ARCH-LM", tests.residuals.arch_p, "homoskedastic"),
    ):
        if checked.options.fdr and p[series] < alpha and judgement.flags[check][series] == 1:
            found.append(
                f"It counts as {check} although {test}'s p is below {alpha:g}: that finding does "
                "not survive the correction for the false discovery rate. --no-fdr tests it alone."
            )
    return found
