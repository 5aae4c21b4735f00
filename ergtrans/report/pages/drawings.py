"""Each chart of one series. `one` is always the results of that series alone."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ergtrans.diagnostics import memory
from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.numerics.tails import chi2_quantile
from ergtrans.numerics.unit_root import standardise
from ergtrans.report.charts import Chart, Trace, histogram, line
from ergtrans.report.spec_labels import SPECS
from ergtrans.transforms import tcodes
from ergtrans.transforms.naming import recipe_names
from ergtrans.workflows.bootstrap import Spread
from ergtrans.workflows.diagnose import CORRELATION_LAGS

_QQ_TAIL, _QQ_MIDDLE = 15, 90  # points
_PROFILE_DEPTHS = (4.0, 25.0)
_MOST_LAGS = 60
_FITTED_TO = {"ergodic": "differences (ergodic)", "boxcox": "levels (Box-Cox)"}


class Curve(NamedTuple):
    lam: Floats
    loglik: Floats


@dataclass(frozen=True)
class History:
    """From the series' first value to its last."""

    dates: Array
    levels: Floats
    increments: Floats  # under its recipe
    by_code: Floats  # with the power of its code, or none
    influential: Ints  # periods

    def rings(self, values: Floats, name: str = "") -> list[Trace]:
        at = np.sort(self.influential)
        return [Trace("rings", self.dates[at], values[at], "red", name)] if len(at) else []


def levels(history: History) -> Chart:
    rings = history.rings(history.levels, "influential dates")
    return Chart("Levels", [line(history.dates, history.levels, "ink"), *rings])


def profile(curves: dict[str, Curve], one: Results) -> Chart:
    traces = [
        Trace("line", lam, loglik - np.nanmax(loglik), SPECS[spec].colour, _FITTED_TO[spec])
        for spec, (lam, loglik) in curves.items()
    ]
    depth = float(np.clip(-min(np.nanmin(trace.y) for trace in traces), *_PROFILE_DEPTHS))
    low, high = (float(end[0]) for end in one.estimates.interval)
    caption = "Higher is better, and a flat curve says little."
    if not np.isnan(low):
        caption += " The shade is the interval; the paper's ends at the dotted line."
    return Chart(
        "How well each λ fits",
        traces,
        "λ",
        "log-likelihood",
        caption,
        y_range=(-depth, depth / 15),
        y_lines=[-chi2_quantile(float(one.method.level[0])) / 2],
        x_band=None if np.isnan(low) else (low, high),
    )


def increments(history: History, one: Results) -> list[Chart]:
    """Beside those with the code's power, or with none, where that is another."""
    recipes = one.recipes.with_differences()
    scores = _scores(history.increments).round(2)
    if np.isnan(scores).all():
        return []
    applied = Chart(
        f"Transformed: {recipe_names(recipes)[0]}",
        [line(history.dates, scores), *history.rings(scores)],
        y_title="standard deviations",
        caption="With the right recipe, the swings are equally large throughout.",
    )
    tcode = recipes.tcode[0]
    is_same = recipes.power[0] == tcodes.lambda_of(tcode) and recipes.family[0] != "signed"
    if is_same or recipes.follows_code[0]:
        return [applied]
    coded = Chart(
        f"With the power of tcode {tcode}" if tcode else "Without any power",
        [line(history.dates, _scores(history.by_code).round(2), "grey")],
        y_title="standard deviations",
        caption="The same differences, for comparison.",
    )
    return [applied, coded]


def _scores(values: Floats) -> Floats:
    size = np.fmax.reduce(np.abs(values), initial=0) or 1  # squares of large values overflow
    standardised, _ = standardise(values[None] / size)
    return standardised[0]


def shape(values: Floats, season: int) -> list[Chart]:
    """The distribution and the memory of the increments."""
    scores = _scores(values)
    ordered = np.sort(scores[~np.isnan(scores)])
    if len(ordered) < 3:
        return []
    return [_normal_quantiles(ordered), _correlations(scores, len(ordered), season)]


def _normal_quantiles(ordered: Floats) -> Chart:
    count = len(ordered)
    # Every point in the tails, where they matter, and a sample between.
    tail = np.arange(min(_QQ_TAIL, count))
    middle = np.linspace(0, count - 1, _QQ_MIDDLE).round().astype(int)
    ranks = np.unique(np.concatenate([tail, middle, count - 1 - tail]))
    normal = ndtri((ranks + 0.5) / count)
    ends = normal[[0, -1]]
    return Chart(
        "Against a normal distribution",
        [Trace("line", ends, ends, "grey"), Trace("points", normal, ordered[ranks].round(2))],
        "if normal",
        "as observed",
        "Points far from the line are outliers or fat tails.",
    )


def _correlations(values: Floats, count: int, season: int) -> Chart:
    most = max(CORRELATION_LAGS, season + 1) if season < _MOST_LAGS else CORRELATION_LAGS
    acf = memory.acf(values[None], min(most, len(values) - 1))
    lags, band = np.arange(1, acf.shape[1] + 1), 1.96 / count**0.5
    return Chart(
        "Autocorrelation",
        [
            Trace("bars", lags, acf[0], name="plain (ACF)"),
            Trace("bars", lags, memory.pacf(acf)[0], "green", "partial (PACF)"),
        ],
        "lag",
        caption="Bars beyond the dotted lines are more than chance.",
        y_lines=[-band, band],
    )


def replicates(lam: Floats, one: Results, spread: Spread) -> Chart:
    bars = histogram(lam, *one.method.bounds_of(0), "blue", steps=20)
    estimate = np.repeat(one.estimates.lam, 2)
    marker = Trace("line", estimate, np.array([0, 1.05 * bars.y.max()]), "red", "λ̂")
    return Chart(
        f"λ̂ in {len(lam):,} replicates",
        [replace(bars, faint=True), marker],
        "λ",
        "replicates",
        "The line is the estimate on the whole sample, and the shade the resampled interval.",
        x_band=(float(spread.low[0]), float(spread.high[0])),
    )


def rolling(ends: Array, lam: Floats, one: Results) -> Chart:
    low, high = one.method.bounds_of(0)
    margin = ((high - low) or 1) / 20
    ends_of_axis = ends[[0, -1]]
    estimates = one.estimates
    lower, upper = (np.repeat(end, 2) for end in estimates.interval)
    return Chart(
        "λ̂ in a rolling window",
        [
            Trace("band", ends_of_axis, lower, upper=upper, faint=True),
            Trace("line", ends_of_axis, np.repeat(estimates.lam, 2), "red", "whole sample"),
            line(ends, lam, name="window"),
        ],
        "end of the window",
        "λ",
        "The shade is the interval on the whole sample.",
        y_range=(low - margin, high + margin),
    )
