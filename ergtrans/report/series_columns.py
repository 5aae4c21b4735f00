"""The columns that describe the series of a panel, each with its meaning."""

import numpy as np

from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.report.cells import cells, intervals, p_values, telling
from ergtrans.report.conclusions.reasons import short_note, whys
from ergtrans.report.conclusions.review import VERDICTS, Checked, Resampled, Review
from ergtrans.report.grid import Column, Tone
from ergtrans.transforms.naming import recipe_names
from ergtrans.transforms.recipe import Recipes

_CHECKS = {
    "stationary": "ADF rejects a unit root, and KPSS finds no drift or break.",
    "short_memory": "Autocorrelation is absent, or dies out quickly.",
    "identified": "The interval covers less than nine tenths of the way from log to level.",
    "normal": "Shapiro–Wilk finds no departure from normal residuals. Few economic series pass.",
    "white": "Ljung–Box finds no autocorrelation in the model's residuals.",
    "homoskedastic": "ARCH-LM finds no spells of high and low volatility.",
}
_EDGE_SIGNS = {"below": "<", "above": ">", "": ""}


def name_column(names: Array) -> Column:
    return Column("series", cells(names), kind="name")


def estimate_column(results: Results) -> Column:
    lam = results.estimates.lam
    meaning = "The power that fits best: 0 is the log, 0.5 the square root and 1 the level."
    shown = ["" if np.isnan(value) else telling(value) for value in lam.tolist()]
    return Column("λ̂", shown, meaning, "number", lam)


def interval_column(results: Results) -> Column:
    estimates = results.estimates
    kind = "The paper's" if np.isnan(estimates.robust_low).all() else "The robust"
    meaning = f"{kind} confidence interval: the λ that the data allow."
    return range_column("interval", *estimates.interval, meaning)


def recipe_column(recipes: Recipes) -> Column:
    meaning = (
        "What is done to the series, read from the right. Δ is the change from one period to the "
        "next, Δ² that twice, and Δ₁₂ the change over 12 periods. So Δlog is a growth rate."
    )
    return Column("recipe", recipe_names(recipes), meaning, "formula")


def family_column(recipes: Recipes) -> Column:
    meaning = (
        "The kind of power: boxcox for positive series, signed for any number, share for values "
        "under a ceiling, and identity for none."
    )
    return Column("family", cells(recipes.family), meaning)


def verdict_column(results: Results) -> Column:
    verdicts = results.verdicts
    words = np.where(results.is_given_up, results.status, verdicts).tolist()
    tones: dict[str, Tone] = {kind.key: kind.tone for kind in VERDICTS}
    tones |= {"": "", "nonpositive": "quiet", "discrete": "quiet"}
    meaning = (
        "What the interval allows: the log only (log), the level only (level), neither (power) or "
        "both (weak). Any other word says why there is no result."
    )
    return Column("verdict", words, meaning, tones=[tones.get(word, "bad") for word in words])


def range_column(title: str, low: Floats, high: Floats, meaning: str, decimals: int = 2) -> Column:
    return Column(title, intervals(low, high, decimals), meaning, "number", low + high)


def tcode_column(results: Results) -> Column:
    tcode = results.recipes.tcode
    meaning = (
        "The file's own transformation code, as in FRED-QD: 1 level, 2 Δ, 3 Δ², 4 log, 5 Δlog, "
        "6 Δ²log, 7 the change in the growth rate."
    )
    return Column.of_numbers("tcode", np.where(tcode > 0, tcode, -1), meaning)


def model_column(results: Results) -> Column:
    meaning = (
        "What is assumed of the increments: iid is independent and normal, robust has fat tails, "
        "arma autocorrelation, arima also a drifting mean, and garch changing volatility."
    )
    return Column("model", cells(results.estimates.model), meaning)


def why_column(results: Results) -> Column:
    """Empty where every recipe simply takes its estimate."""
    has_choices = (results.method.choice != "estimate") | results.method.seeks_season
    has_choices |= np.isin(results.chosen, ("previous", "override")) | (results.kept == 1)
    reasons = whys(results) if has_choices.any() else [""] * len(results)
    return Column("why", reasons, "What decided the recipe.", "prose")


def note_column(review: Review, rows: Ints) -> Column:
    notes = [short_note(review, series) for series in rows.tolist()]
    return Column("note", notes, kind="prose", order=review.ranks[rows])


def further_columns(results: Results) -> list[Column]:
    """What only a series' own view has room for."""
    recipes, estimates = results.recipes, results.estimates
    season = np.maximum(recipes.seasonal, results.overlooked_season)
    return [
        family_column(recipes),
        Column.of_numbers("offset", recipes.offset, "The signed family bends beyond this size."),
        Column.of_numbers("ceiling", recipes.upper, "The most that the share can be."),
        Column.of_numbers("order", recipes.order, "How many times the series is differenced."),
        Column.of_numbers("season", np.where(season > 0, season, -1), "Periods in its cycle."),
        model_column(results),
        Column.of_numbers(
            "increments", results.sample.count, "How many differenced values λ̂ rests on."
        ),
        range_column(
            "paper's interval",
            estimates.ci_low,
            estimates.ci_high,
            "It takes the model for true, and is too narrow for most real data.",
        ),
        Column.of_numbers(
            "trimmed λ̂", estimates.lam_trimmed, "The estimate without the influential dates.", 2
        ),
        Column(
            "influential dates",
            [dates.replace(" ", ", ") for dates in cells(estimates.influential)],
            "They pull hardest on λ̂.",
        ),
    ]


def check_columns(checked: Checked, rows: Ints, required: bool) -> list[Column]:
    """The checks that are required, or else the others."""
    judgement, options = checked.judgement, checked.options
    columns = []
    if required:
        passed = judgement.passed[rows]
        columns.append(Column.of_flags("passed", passed, "No required check fails."))
    for check, meaning in _CHECKS.items():
        if (check in options.required) == required:
            if options.fdr and check != "identified":
                meaning += " Corrected for the false discovery rate over the panel."
            columns.append(
                Column.of_flags(check.replace("_", " "), judgement.flags[check][rows], meaning)
            )
    return columns


def test_columns(checked: Checked, rows: Ints) -> list[Column]:
    tests = checked.tests[rows]
    kpss = [
        _EDGE_SIGNS[edge] + p
        for edge, p in zip(tests.kpss_edge, p_values(tests.kpss_p), strict=True)
    ]
    residuals = tests.residuals
    return [
        Column("ADF p", p_values(tests.adf_p), "Small is good: it rejects a unit root."),
        Column("KPSS p", kpss, "Small points to a drift or a break."),
        Column(
            "Shapiro–Wilk p", p_values(residuals.shapiro_p), "Small points to fat tails or skew."
        ),
        Column("Ljung–Box p", p_values(residuals.ljung_box_p), "Small points to autocorrelation."),
        Column("ARCH-LM p", p_values(residuals.arch_p), "Small points to spells of volatility."),
    ]


def spread_columns(resampled: Resampled, rows: Ints) -> list[Column]:
    spread = resampled.spread[rows]
    if resampled.options.method == "block":
        title, meaning = "bootstrap", "The interval for λ from resampling blocks of the series."
    else:
        title, meaning = "range", "Where most windows put λ̂. It is no confidence interval."
    return [
        range_column(title, spread.low, spread.high, meaning),
        Column.of_numbers("sd", spread.sd, "The standard deviation of λ̂ over the replicates.", 2),
        Column.of_numbers("block", spread.block, "Increments in a block or a window."),
    ]
