"""The charts of a whole panel's λ."""

import numpy as np

from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Floats, Ints, groups
from ergtrans.report.charts import Chart, Colour, Trace, axis_names, histogram
from ergtrans.report.page import Section
from ergtrans.report.spec_labels import SPECS
from ergtrans.transforms import tcodes

_MOST_NAMED = 30


def overview_sections(results: Results, listed: Ints) -> list[Section]:
    estimated = listed[~np.isnan(results.estimates.lam[listed])]
    coded = _coded_lambdas(results)
    has_codes = not np.isnan(coded).all()
    lambdas = {
        spec: np.where(results.method.spec == spec, results.estimates.lam, np.nan)
        for spec in dict.fromkeys(results.method.spec.tolist())
        if spec != "tcode"
    }
    if has_codes:
        lambdas["tcode"] = coded
    bounds = (results.method.bound_low.min(), results.method.bound_high.max())
    return [
        Section(
            "lambda_against_the_codes",
            "λ against the codes" if has_codes else "λ of each series",
            "Each dot is a series' estimate, and its line the interval. Choose a dot to open it.",
            [_intervals(results[estimated])] if len(estimated) else [],
        ),
        order_section(lambdas, results.recipes.order, bounds),
    ]


def order_section(
    lambdas: dict[str, Floats], orders: Ints, bounds: tuple[float, float] = (0, 1)
) -> Section:
    """A histogram for each order, with a set of bars for each spec."""
    low, high = min(bounds[0], 0), max(bounds[1], 1)
    charts = []
    for order, series in groups(orders):
        bars = [
            histogram(values[series], low, high, SPECS[spec].colour, f"{SPECS[spec].name} λ")
            for spec, values in lambdas.items()
            if not np.isnan(values[series]).all()
        ]
        if bars:
            charts.append(Chart(f"Order {order}: {len(series):,} series", bars, "λ", "series"))
    text = "How many series have each λ. The order is how many times a series is differenced."
    return Section("lambda_by_order", "λ by order", text, charts)


def _coded_lambdas(results: Results) -> Floats:
    tcode = results.recipes.tcode
    return np.where(tcode > 0, tcodes.lambda_of(tcode), np.nan)


def _intervals(results: Results) -> Chart:
    results = results[
        np.lexsort((results.estimates.interval[1], results.estimates.lam, _coded_lambdas(results)))
    ]
    lam, (low, high) = results.estimates.lam, results.estimates.interval
    places, coded = np.arange(len(results)), _coded_lambdas(results)
    are_few = len(results) <= _MOST_NAMED
    traces = []
    if not np.isnan(coded).all():
        traces.append(_codes(places, coded, are_few))
    against = results.contradicts_tcode
    kinds: dict[Colour, tuple[Ints, str]] = {
        "blue": (places[~against], "λ̂ and its interval"),
        "orange": (places[against], "contradicts its tcode"),
    }
    for colour, (x, name) in kinds.items():
        if len(x):
            traces.append(Trace("spans", x, low[x], colour, upper=high[x], faint=True))
            traces.append(Trace("points", x, lam[x], colour, name, series=results.names[x]))
    y_title = "λ (0 is the log, 1 the level)"
    if are_few:
        names = axis_names(results.names.tolist())
        return Chart("", traces, y_title=y_title, x_names=names, sideways=True, wide=True)
    return Chart("", traces, "series, in the order of their code and their λ̂", y_title, wide=True)


def _codes(places: Ints, coded: Floats, are_few: bool) -> Trace:
    if are_few:
        return Trace("rings", places, coded, "ink", "the tcode")
    # A gap keeps the line of the logs apart from that of the levels.
    before_a_step = np.append(coded[1:] != coded[:-1], False)
    return Trace("line", places, np.where(before_a_step, np.nan, coded), "ink", "the tcode")
