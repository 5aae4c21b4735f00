"""How a result was made: a line under the title, and a paragraph to copy into a paper."""

from collections import Counter

import numpy as np

from ergtrans import __version__
from ergtrans.data.dates import iso_texts
from ergtrans.data.panel import Source
from ergtrans.data.window import Window
from ergtrans.errors import printable
from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Array
from ergtrans.options.invocation import Invocation
from ergtrans.report.cells import file_name, in_series
from ergtrans.report.conclusions.review import Review
from ergtrans.report.page import Methods
from ergtrans.saved.schema import calendar_labels

CITATION = "Anthony Britto, “Likelihood-Based Ergodicity Transformations in Time Series Analysis”"
_ESTIMATORS = {
    "ergodic": "by maximum likelihood on the differences of the transformed series",
    "boxcox": "by Box and Cox's likelihood of the transformed levels",
    "guerrero": "by Guerrero's method",
}
_FAMILIES = {"boxcox": "Box-Cox", "signed": "signed power", "share": "folded power"}
_CHOICES = {
    "simple": "The λ applied is the first of the series' code, the log and the level that the "
    "interval allows, and otherwise the estimate.",
    "code": "The λ applied is the first of the series' code, the log and the level that the "
    "interval allows, and otherwise the likelier of log and level.",
}


def methods(invocation: Invocation, *sentences: str) -> Methods:
    credit = f"Computations used ergtrans {__version__}, which builds on {CITATION}."
    return Methods(" ".join([*filter(None, sentences), credit]), printable(str(invocation)))


def subtitle(invocation: Invocation, *facts: str) -> str:
    """The facts, then every option that shaped the result."""
    settings = " ".join(invocation.rerun().option_words)
    return printable(" · ".join(filter(None, [*facts, settings])))


def data_sentence(source: Source) -> str:
    return (
        f"The data are {len(source.names):,} series from {file_name(source.origin.label)}, "
        f"covering {source.timeline.span}."
    )


def sample_text(source: Source, window: Window) -> str:
    seen = Window(window.start, window.end).rows_seen(source.timeline)
    first, last = iso_texts(source.timeline.stamps[seen][[0, -1]])
    text = (
        f"the last {window.recent:,} periods to {last}" if window.recent else f"{first} to {last}"
    )
    return f"{text}, without {window.skip}" if window.skip else text


def panel_subtitle(source: Source, results: Results, invocation: Invocation) -> str:
    models = _distinct(results.estimates.model)
    level = f"{results.method.level[0] * 100:g}% intervals"
    return subtitle(
        invocation,
        f"{len(results):,} series",
        ", ".join(_distinct(calendar_labels(results.sample))),
        _samples(source, results),
        f"{models[0]} model" if len(models) == 1 else "",
        "" if np.isnan(results.estimates.ci_low).all() else level,
    )


def panel_methods(source: Source, review: Review, invocation: Invocation) -> Methods:
    results = review.results
    table = invocation.value("using")
    return methods(
        invocation,
        data_sentence(source),
        f"The transformations are those saved in {file_name(table)}." if table else "",
        *_estimation(source, results),
        *_recipes(results),
        _checks(review),
        _resampling(review),
    )


def _distinct(column: Array) -> list[str]:
    """The commonest first."""
    return [text for text, _ in Counter(column.tolist()).most_common() if text]


def _samples(source: Source, results: Results) -> str:
    windows = dict.fromkeys(results.method.window.tolist())
    return " or ".join(sample_text(source, window) for window in windows)


def _estimation(source: Source, results: Results) -> list[str]:
    method, estimates = results.method, results.estimates
    ways = [_ESTIMATORS[spec] for spec in _distinct(method.spec) if spec in _ESTIMATORS]
    if not ways:
        return ["Each series was transformed as its code says, and no λ was estimated."]
    low, high = method.bound_low.min(), method.bound_high.max()
    families = " or ".join(
        _FAMILIES.get(name, name) for name in _distinct(results.recipes.fitted_family)
    )
    sentences = [
        f"For each series, the power λ of the {families} family was estimated within "
        f"[{low:g}, {high:g}] {' or '.join(ways)}, on the sample {_samples(source, results)}."
    ]
    if models := _distinct(estimates.model):
        sentences.append(f"The model of the increments was {' or '.join(models)}.")
    level = f"{method.level[0] * 100:g}%"
    if not np.isnan(estimates.robust_low).all():
        sentences.append(
            f"The {level} intervals are profile-likelihood intervals, widened by a sandwich "
            "estimate for autocorrelation and heteroskedasticity."
        )
    elif not np.isnan(estimates.ci_low).all():
        sentences.append(f"The {level} intervals are plain profile-likelihood intervals.")
    return sentences


def _recipes(results: Results) -> list[str]:
    recipes = results.recipes
    orders = sorted(Counter(recipes.order.tolist()).items())
    counts = in_series([f"{order} for {count:,} series" for order, count in orders])
    sentences = [f"The number of differences was {counts}."]
    lags = Counter(recipes.seasonal[recipes.seasonal > 0].tolist())
    if lags:
        counts = in_series([f"lag {lag} for {count:,} series" for lag, count in lags.items()])
        sentences.append(f"A seasonal difference was added at {counts}.")
    if not recipes.differenced.all():
        sentences.append("The differences served only to estimate λ.")
    sentences += [_CHOICES[name] for name in _distinct(results.method.choice) if name in _CHOICES]
    if kept := int((results.kept == 1).sum()):
        sentences.append(f"An earlier λ was kept for {kept:,} series, whose data allow it.")
    return sentences


def _checks(review: Review) -> str:
    if review.checked is None:
        return ""
    options = review.checked.options
    correction = (
        "; all but ADF were corrected for the false discovery rate over the panel"
        if options.fdr
        else ", each series by itself"
    )
    return (
        "The transformed series were checked with the ADF, KPSS, Ljung–Box, Shapiro–Wilk and "
        f"ARCH-LM tests and a test of long memory, at {options.alpha * 100:g}%{correction}."
    )


def _resampling(review: Review) -> str:
    if review.resampled is None or not review.resampled.spread.replicates.any():
        return ""
    options, most = review.resampled.options, review.resampled.spread.replicates.max()
    samples = {
        "block": f"circular block bootstrap samples (seed {options.seed})",
        "subsample": f"random stretches (seed {options.seed})",
        "rolling": "rolling windows",
    }
    return f"λ was estimated again on up to {most:,} {samples[options.method]} of each series."
