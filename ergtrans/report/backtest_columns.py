"""The tables of `backtest`, each column with its meaning."""

from dataclasses import replace

import numpy as np

from ergtrans.data.table import Table
from ergtrans.forecasting.backtesting.tables import NO, YES
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.report.cells import cells, p_values
from ergtrans.report.conclusions.backtest import Contest
from ergtrans.report.grid import Column, Tone
from ergtrans.report.series_columns import name_column, range_column
from ergtrans.report.study_columns import spec_column
from ergtrans.workflows.backtest import Backtest

_RATIO = "Its errors divided by the baseline's. Below 1 beats the baseline."
_MASE = (
    "The absolute error, in units of the series' usual change from one period to the next. "
    "Smaller is better."
)
_BEAT_NAIVE = (
    "The share of series whose errors are reliably below that usual change. It is no test against "
    "the baseline."
)
_BEATS = (
    "Whether the Diebold–Mariano test finds more than chance, after a correction for the false "
    "discovery rate."
)
INTERVAL = (
    "The interval comes from a bootstrap in which all series count alike. “Within chance” comes "
    "from a test of the pooled errors, in which the most erratic series count most, so it can "
    "stand beside an interval that leaves out 1."
)
_COVERAGE = "How often the 90% band held the outcome. It should be near 90%."
_TONES: dict[str, Tone] = {YES: "good", NO: "bad"}


def summary_columns(found: Backtest) -> list[Column]:
    """A row for each group, spec and horizon."""
    summary = found.summary
    columns = [spec_column(summary)]
    if len(set(summary["group"].tolist())) > 1:
        columns.insert(0, Column("group", cells(summary["group"]), kind="name"))
    if found.steps != [1]:
        columns.append(Column.of_numbers("horizon", summary["horizon"], "Periods ahead."))
    is_judged = summary["beats_baseline"] != ""
    low, high = (np.where(is_judged, summary[end], np.nan) for end in ("ratio_low", "ratio_high"))
    interval = range_column("interval", low, high, INTERVAL, 3)
    median = Column.of_numbers("median", summary["median_mase"], "The median MASE.", 3)
    return [
        *columns,
        Column.of_numbers("MASE", summary["mean_mase"], _MASE, 3),
        replace(median, spare=True),
        Column.of_numbers("ratio", summary["mase_ratio"], _RATIO, 3),
        replace(interval, spare=True),
        _verdict_column(summary["beats_baseline"]),
        Column.of_shares("coverage", summary["coverage_90"], _COVERAGE),
    ]


def naive_column(summary: Table) -> Column:
    return Column.of_shares("beat naive", summary["share_significant"], _BEAT_NAIVE)


def further_summary_columns(summary: Table) -> list[Column]:
    """What only a page has room for."""
    test = (
        "Of the Diebold–Mariano test that the errors equal the baseline's. Small means they differ."
    )
    crps = "As the ratio, for a score of the whole forecast distribution and not only its median."
    band = "As the ratio, for a score that charges the 90% band for its width and for its misses."
    return [
        Column("DM p", p_values(summary["dm_p"]), test, "number", summary["dm_p"]),
        Column.of_numbers("CRPS ratio", summary["crps_ratio"], crps, 3),
        Column.of_numbers("band ratio", summary["interval_ratio"], band, 3),
        naive_column(summary),
        Column.of_numbers("series", summary["n_series"]),
    ]


def series_columns(contest: Contest, rows: Ints) -> list[Column]:
    """A row for each series. With several horizons, MASE and coverage are those of the nearest."""
    steps = contest.found.steps
    columns = [
        *ranking_columns(contest, rows),
        Column("group", cells(contest.by_horizon("group")[rows, 0])),
    ]
    ratios, verdicts = (contest.by_horizon(name)[rows] for name in ("mase_ratio", "beats_baseline"))
    if len(steps) == 1:
        columns.append(_verdict_column(verdicts[:, 0]))
    else:
        for place, step in enumerate(steps):
            meaning = "The ratio so many periods ahead; in colour where it is more than chance."
            ratio = Column.of_numbers(
                f"horizon {step}", ratios[:, place], "" if place else meaning, 3
            )
            columns.append(replace(ratio, tones=_tones(verdicts[:, place])))
    nearest = f" At horizon {steps[0]}." if len(steps) > 1 else ""
    return [
        *columns,
        Column.of_numbers("MASE", contest.by_horizon("mean_mase")[rows, 0], _MASE + nearest, 3),
        Column.of_shares(
            "coverage", contest.by_horizon("coverage_90")[rows, 0], _COVERAGE + nearest
        ),
    ]


def ranking_columns(contest: Contest, rows: Ints) -> list[Column]:
    meaning = _RATIO + (
        " This is the mean over the horizons." if len(contest.found.steps) > 1 else ""
    )
    return [
        name_column(contest.names[rows]),
        Column.of_numbers("ratio", contest.ratios[rows], meaning, 3),
    ]


def _tones(verdicts: Array) -> list[Tone]:
    return [_TONES.get(verdict, "") for verdict in verdicts.tolist()]


def _verdict_column(verdicts: Array) -> Column:
    return Column("beats baseline", cells(verdicts), _BEATS, tones=_tones(verdicts))
