"""The charts of a backtest's scores."""

from dataclasses import replace

import numpy as np

from ergtrans.data.table import Table, rows_with
from ergtrans.forecasting.backtesting.tables import ALL
from ergtrans.report.charts import Chart, Trace, axis_names, side_by_side
from ergtrans.report.spec_labels import SPECS
from ergtrans.workflows.backtest import Backtest

_MOST_GROUPS = 60


def score_charts(found: Backtest) -> list[Chart]:
    """Ratios to the baseline; or, where there is none, the errors themselves."""
    if found.subject is None:
        return [_errors_by_group(found)]
    charts = [replace(_ratios_by_horizon(found), wide=True)]
    if len(_groups(found)) > 1:
        steps = dict.fromkeys([found.steps[0], found.steps[-1]])
        charts += [replace(_ratios_by_group(found, step), wide=len(steps) == 1) for step in steps]
    return charts


def _groups(found: Backtest) -> list[str]:
    return list(dict.fromkeys(found.summary["group"].tolist()))[:_MOST_GROUPS]


def _by_spec(rows: Table) -> dict[str, Table]:
    return {spec: rows_with(rows, spec=spec) for spec in dict.fromkeys(rows["spec"].tolist())}


def _ratio_traces(rows: Table, count: int) -> list[Trace]:
    """For each spec but the baseline, its first `count` ratios with their intervals."""
    judged = {spec: table for spec, table in _by_spec(rows).items() if table["beats_baseline"][0]}
    traces = []
    for nudge, (spec, table) in zip(side_by_side(len(judged)), judged.items(), strict=True):
        x, look = np.arange(count) + nudge, SPECS[spec]
        low, ratio, high = (
            table[name][:count] for name in ("ratio_low", "mase_ratio", "ratio_high")
        )
        traces.append(Trace("spans", x, low, look.colour, upper=high, faint=True))
        traces.append(Trace("points", x, ratio, look.colour, look.name))
    return traces


def _ratio_chart(title: str, rows: Table, names: list[str]) -> Chart:
    return Chart(
        title,
        _ratio_traces(rows, len(names)),
        y_title="ratio",
        caption=f"A ratio below 1 beats {rows['baseline'][0]}. A bar is its interval.",
        y_lines=[1],
        x_names=axis_names(names),
        sideways=True,
    )


def _ratios_by_horizon(found: Backtest) -> Chart:
    names = [f"horizon {step}" for step in found.steps]
    return _ratio_chart("Error ratio by horizon", rows_with(found.summary, group=ALL), names)


def _ratios_by_group(found: Backtest, step: int) -> Chart:
    title = f"Error ratio by group, at horizon {step}"
    return _ratio_chart(title, rows_with(found.summary, horizon=step), _groups(found))


def _errors_by_group(found: Backtest) -> Chart:
    groups, specs = _groups(found), _by_spec(rows_with(found.summary, horizon=found.steps[0]))
    traces = []
    for nudge, (spec, rows) in zip(side_by_side(len(specs)), specs.items(), strict=True):
        errors, look = rows["median_mase"][: len(groups)], SPECS[spec]
        traces.append(
            Trace("points", np.arange(len(groups)) + nudge, errors, look.colour, look.name)
        )
    return Chart(
        f"Median error by group, at horizon {found.steps[0]}",
        traces,
        y_title="median MASE",
        caption="Smaller is better. At 1, the error is as large as the series' usual change.",
        y_lines=[1],
        x_names=axis_names(groups),
        sideways=True,
        wide=True,
    )
