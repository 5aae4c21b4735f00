"""The page of `backtest`."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Source
from ergtrans.data.table import Table, length, rows_with
from ergtrans.numerics.arrays import Ints
from ergtrans.options.backtesting import Backtesting
from ergtrans.options.invocation import Invocation
from ergtrans.report import backtest_columns
from ergtrans.report.cells import cells, file_name, in_series
from ergtrans.report.charts import Chart, Trace, line
from ergtrans.report.conclusions.backtest import Contest, backtest_conclusion, contest_of
from ergtrans.report.grid import Column, Grid
from ergtrans.report.methods import data_sentence, methods, subtitle
from ergtrans.report.page import Detail, Page, Section, facts_of
from ergtrans.report.pages.scores import score_charts
from ergtrans.report.pages.selection import NOT_DRAWN, Selection
from ergtrans.report.spec_labels import SPECS, spec_primer
from ergtrans.workflows.backtest import Backtest

_FORECASTERS = {
    "dfm": "a dynamic factor model",
    "ar": "an autoregression of each series",
    "average": "an average of state-space models",
    "model": "simulated paths of each series' model",
}
PROTOCOLS = {
    "paper": "As in the paper, λ comes from the whole sample and each spec is scored on its own "
    "scale, which does not compare like with like.",
    "realtime": "Each forecast uses only the data up to its origin, and errors are in levels.",
}
_TOP = 10


def backtest_page(
    source: Source, found: Backtest, options: Backtesting, invocation: Invocation
) -> Page:
    facts = f"{len(source.names):,} series", _period(found), f"{options.origins} origins"
    caveat = backtest_columns.INTERVAL if found.subject else ""
    page = Page(
        title=f"Backtest of {file_name(source.origin.label)}",
        subtitle=subtitle(invocation, *facts),
        conclusion=backtest_conclusion(found, invocation),
        methods=methods(invocation, data_sentence(source), *_method(found, options)),
        sections=[
            Section("forecast_errors", "Forecast errors", caveat, score_charts(found), leads=True),
            Section("scores", "All scores", grids=[summary_grid(found, "scores")]),
        ],
        primer=_primer(found, options),
    )
    contest = contest_of(found)
    return _with_series(page, contest, options) if contest else page


def summary_grid(found: Backtest, key: str) -> Grid:
    columns = backtest_columns.summary_columns(found)
    return Grid(key, columns + backtest_columns.further_summary_columns(found.summary))


def _period(found: Backtest) -> str:
    dates = np.unique(found.forecasts["date"])
    return "forecasts of " + " to ".join(cells(dates[[0, -1]])) if len(dates) else ""


def _specs(found: Backtest) -> list[str]:
    return list(dict.fromkeys(found.summary["spec"].tolist()))


def _primer(found: Backtest, options: Backtesting) -> str:
    sentences = [
        "A backtest stands at past dates, its origins, and forecasts what followed; the horizon is "
        "how many periods ahead.",
        PROTOCOLS[options.protocol],
    ]
    specs = _specs(found)
    if baseline := found.baseline:
        specs = list(dict.fromkeys([*specs, baseline.spec]))
        sentences.append(
            f"A name such as ar:log joins a forecaster and a spec. The baseline is "
            f"{baseline.label}: {_FORECASTERS[baseline.forecaster]}, under the "
            f"spec {SPECS[baseline.spec].name}."
        )
    return " ".join([*sentences, spec_primer(specs)])


def _method(found: Backtest, options: Backtesting) -> list[str]:
    specs = in_series([SPECS[spec].phrase for spec in _specs(found)])
    lags = f" with {options.lags} lags" if options.forecaster == "ar" else ""
    sentences = [
        f"From each of {options.origins} origins, {_FORECASTERS[options.forecaster]}{lags} "
        f"forecast at horizon {in_series([str(step) for step in found.steps])}, under {specs}.",
        PROTOCOLS[options.protocol],
    ]
    if baseline := found.baseline:
        sentences.append(
            f"The baseline was {_FORECASTERS[baseline.forecaster]} under "
            f"{SPECS[baseline.spec].phrase}. A group's ratio is the geometric mean of its series' "
            "ratios of mean absolute errors. Differences were judged by the Diebold–Mariano test, "
            "at a false discovery rate of 5%."
        )
    return sentences


def _with_series(page: Page, contest: Contest, options: Backtesting) -> Page:
    """The greatest wins and losses are the first to be listed and drawn."""
    with np.errstate(divide="ignore"):
        ranked = np.argsort(-np.abs(np.log(contest.ratios)), kind="stable")
    selection = Selection.of(ranked, options.origins, "the greatest wins and losses")
    columns = backtest_columns.series_columns(contest, selection.listed)
    extremes = Section(
        "extremes",
        f"Where {contest.entry.label} won and lost most",
        grids=[
            _top_ten(contest, contest.winners, "won", "Won most"),
            _top_ten(contest, contest.losers, "lost", "Lost most"),
        ],
    )
    charts, scores = page.sections
    return replace(
        page,
        sections=[charts, extremes, scores],
        tiles=[selection.tile(group) for group in contest.groups],
        listing=Grid("series", columns, series=contest.names[selection.listed].tolist()),
        details=_details(contest, selection, columns),
        limit=selection.limit,
    )


def _top_ten(contest: Contest, ranked: Ints, key: str, caption: str) -> Grid:
    rows = ranked[:_TOP]
    columns = backtest_columns.ranking_columns(contest, rows)
    columns.append(Column.of_numbers("rank", np.arange(1, len(rows) + 1)))
    return Grid(key, columns, caption, contest.names[rows].tolist())


def _details(contest: Contest, selection: Selection, columns: list[Column]) -> list[Detail]:
    step, names = contest.found.steps[0], contest.names
    forecasts = rows_with(contest.found.forecasts, spec=contest.entry.spec, horizon=step)
    drawn, details = set(selection.drawn.tolist()), []
    for row, place in enumerate(selection.listed.tolist()):
        charts = (
            _outcomes(rows_with(forecasts, series=names[place]), step) if place in drawn else []
        )
        remarks = [] if place in drawn else [NOT_DRAWN]
        summary = _series_sentence(contest, place)
        details.append(Detail(names[place], summary, remarks, facts_of(columns, row), charts))
    return details


def _series_sentence(contest: Contest, place: int) -> str:
    ratio = contest.ratios[place]
    if np.isnan(ratio):
        return "It has too few values to be scored against the baseline."
    return f"The errors of {contest.entry.label} are {ratio:.3f} times the baseline's."


def _outcomes(forecasts: Table, step: int) -> list[Chart]:
    if not length(forecasts):
        return []
    dates = forecasts["date"]
    traces = [
        Trace("band", dates, forecasts["low"], name="90%", upper=forecasts["high"], faint=True),
        line(dates, forecasts["forecast"], name="forecast"),
        line(dates, forecasts["actual"], "ink", "outcome"),
    ]
    return [Chart(f"Forecasts at horizon {step}, and the outcomes", traces, wide=True)]
