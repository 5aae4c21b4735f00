"""The page of `forecast`."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Source
from ergtrans.errors import counted
from ergtrans.numerics.arrays import Ints
from ergtrans.options.invocation import Invocation
from ergtrans.report import forecast_columns
from ergtrans.report.cells import cell, file_name, shortened
from ergtrans.report.charts import Chart, line
from ergtrans.report.conclusions.forecast import Outlook, forecast_conclusion, series_sentence
from ergtrans.report.conclusions.groups import ranks_by
from ergtrans.report.grid import Grid
from ergtrans.report.methods import data_sentence, methods, subtitle
from ergtrans.report.page import Detail, Page, Section, facts_of
from ergtrans.report.pages.fans import fan_chart, weights_chart
from ergtrans.report.pages.histories import levels_by_series
from ergtrans.report.pages.season import season_chart
from ergtrans.report.pages.selection import NOT_DRAWN, Selection

_PRIMER = (
    "A forecast here is a median, and its 90% band should hold the outcome nine times in ten. "
    "Choose a tile to filter the list, or a name for that series' fan chart."
)
_MOST_FANS, _MOST_STEP_ROWS, _LONGEST_TITLE = 6, 600, 60


def forecast_page(source: Source, outlook: Outlook, invocation: Invocation) -> Page:
    series, options = outlook.series, outlook.options
    ranked = np.argsort(ranks_by(outlook.concerns), kind="stable")
    selection = Selection.of(ranked, source.mean_length + options.horizon)
    listed = selection.listed
    columns = forecast_columns.summary_columns(outlook, listed)
    columns += forecast_columns.model_columns(outlook, listed)
    charts = _charts_by_series(source, outlook, selection.drawn)
    details = [
        Detail(
            name=series.names[place],
            summary=series_sentence(outlook, place),
            remarks=_remarks(outlook, place) + ([] if place in charts else [NOT_DRAWN]),
            facts=facts_of(columns, row),
            charts=charts.get(place, []),
        )
        for row, place in enumerate(listed.tolist())
    ]
    ahead = f"{counted(options.horizon, 'period', 'periods')} ahead"
    return Page(
        title=f"Forecast of {file_name(source.origin.label)}",
        subtitle=subtitle(invocation, f"{len(outlook):,} series", source.timeline.span, ahead),
        conclusion=forecast_conclusion(outlook, invocation),
        methods=methods(invocation, data_sentence(source), *_method(outlook, invocation)),
        sections=[_fans(details), _weights(outlook), _steps(outlook)],
        primer=_PRIMER,
        tiles=[selection.tile(group) for group in outlook.groups],
        listing=Grid("series", columns, series=series.names[listed].tolist()),
        details=details,
        limit=selection.limit,
    )


def _charts_by_series(source: Source, outlook: Outlook, drawn: Ints) -> dict[int, list[Chart]]:
    histories = levels_by_series(source, outlook.series.names[drawn])
    charts: dict[int, list[Chart]] = {}
    for place in drawn.tolist():
        one, charts[place] = outlook.series[place : place + 1], []
        if np.isnan(one.last_level[0]):
            continue
        dates, levels, calendar = histories[one.names[0]]
        charts[place].append(fan_chart(one, dates, levels))
        if not np.isnan(one.power_weights).any():
            charts[place].append(weights_chart(outlook.powers, one.power_weights[0]))
        charts[place].append(Chart("The whole history", [line(dates, levels, "ink")]))
        charts[place] += season_chart(dates, levels, int(one.recipes.seasonal[0]), calendar)
    return charts


def _remarks(outlook: Outlook, place: int) -> list[str]:
    return [f"It {group.kind.one}." for group in outlook.concerns if group.members[place]]


def _fans(details: list[Detail]) -> Section:
    drawn = [detail for detail in details if detail.charts]
    charts = [
        replace(
            detail.charts[0],
            title=shortened(cell(detail.name), _LONGEST_TITLE),
            caption="",
            wide=len(drawn) == 1,
        )
        for detail in drawn[:_MOST_FANS]
    ]
    text = drawn[0].charts[0].caption if drawn else ""
    if len(drawn) > _MOST_FANS:
        text += f" These are the first {_MOST_FANS}; each name in the list opens its own."
    return Section("fan_charts", "Fan charts", text, charts)


def _weights(outlook: Outlook) -> Section:
    weights = outlook.series.power_weights
    weights = weights[~np.isnan(weights).any(axis=1)]
    title = "" if len(weights) == 1 else f"Averaged over {len(weights):,} series"
    charts = [weights_chart(outlook.powers, weights.mean(axis=0), title)] if len(weights) else []
    text = "The forecast does not pick log or level. It blends models of several powers λ."
    return Section("weights_over_lambda", "Weights over λ", text, charts)


def _steps(outlook: Outlook) -> Section:
    horizon = outlook.options.horizon
    grids = []
    if horizon > 1 and len(outlook) * horizon <= _MOST_STEP_ROWS:
        grids.append(Grid("steps", forecast_columns.step_columns(outlook, np.arange(len(outlook)))))
    return Section("steps", "Every step", grids=grids)


def _method(outlook: Outlook, invocation: Invocation) -> list[str]:
    options, table = outlook.options, invocation.value("using")
    ahead = f"Each series was forecast up to {counted(options.horizon, 'period', 'periods')} ahead"
    if not options.averages:
        how = (
            f"by the model {options.model} of its transformed differences, from {options.paths:,} "
            f"simulated paths (seed {options.seed}) turned back into levels"
        )
    elif np.isnan(outlook.series.power_weights).all():
        how = "by a likelihood-weighted average of state-space models, at a fixed power λ"
    else:
        powers = ", ".join(f"{power:.2g}" for power in outlook.powers)
        how = (
            f"by a likelihood-weighted average of state-space models and of the powers λ = {powers}"
        )
    return [
        f"{ahead} {how}.",
        f"Each λ is that saved in {file_name(table)}." if table else "",
        "The forecasts are medians of the predictive distribution, and the bands its quantiles.",
    ]
