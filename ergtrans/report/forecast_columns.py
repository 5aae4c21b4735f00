"""The columns that describe the forecasts of each series, each with its meaning."""

import numpy as np

from ergtrans.estimation.results import OK
from ergtrans.forecasting.result import SOUND, SeriesForecasts, quantile_column
from ergtrans.numerics.arrays import Ints
from ergtrans.report.cells import cells
from ergtrans.report.conclusions.forecast import Outlook
from ergtrans.report.grid import Column, Tone
from ergtrans.report.series_columns import family_column, name_column, recipe_column

_STATUS = (
    "clipped: a band ends at zero or a ceiling. explodes: it runs far beyond any level so far. "
    "constant: the series never moves. Any other word says why there is no forecast."
)


def summary_columns(outlook: Outlook, rows: Ints) -> list[Column]:
    """A row for each series, with its first step and its last."""
    series, horizon = outlook.series[rows], outlook.options.horizon
    columns = [
        name_column(series.names),
        Column.of_numbers("last", series.last_level, "The value that the forecast starts from."),
    ]
    if horizon > 1:
        meaning = "The forecast one period ahead."
        columns.append(Column.of_numbers("next", series.median[:, 0], meaning))
    meaning = f"The period of the last forecast, {horizon:,} after the series' last value."
    columns.append(Column("date", cells(series.stamps[:, -1]), meaning, spare=True))
    columns += _values(outlook, series, np.s_[:, -1])
    return [*columns, _status([_gravest(statuses) for statuses in series.status.tolist()])]


def step_columns(outlook: Outlook, rows: Ints) -> list[Column]:
    """A row for each series and step."""
    series = outlook.series[rows]
    return [
        name_column(series.names.repeat(outlook.options.horizon)),
        Column("date", cells(series.stamps.ravel())),
        *_values(outlook, series, np.s_[:, :]),
        _status(series.status.ravel().tolist()),
    ]


def model_columns(outlook: Outlook, rows: Ints) -> list[Column]:
    recipes = outlook.series.recipes[rows]
    power = (
        "The power on which the series is modelled: 0 is the log and 1 the level. Where the "
        "forecast averages over λ, this is the weighted mean."
    )
    season = np.where(recipes.seasonal > 0, recipes.seasonal, -1)
    columns = [
        Column.of_numbers("λ", outlook.lam[rows], power, 2),
        Column.of_numbers("cycle", season, "Periods in the season that the models allow for."),
        family_column(recipes),
    ]
    return columns if outlook.options.averages else [recipe_column(recipes), *columns]


def _values(
    outlook: Outlook, series: SeriesForecasts, steps: tuple[slice, slice | int]
) -> list[Column]:
    median = "The median: the outcome is as likely to lie above it as below."
    columns = [Column.of_numbers("forecast", series.median[steps].ravel(), median)]
    for place, share in enumerate(outlook.options.shares):
        values = series.quantiles[..., place][steps].ravel()
        meaning = f"The outcome lies below this with a chance of {share * 100:g}%."
        columns.append(Column.of_numbers(quantile_column(share), values, meaning))
    mean = "The average outcome, without the most extreme 0.1% at each end."
    return [*columns, Column.of_numbers("mean", series.mean[steps].ravel(), mean)]


def _gravest(statuses: list[str]) -> str:
    return max(statuses, key=lambda status: (status not in SOUND, status != OK))


def _status(statuses: list[str]) -> Column:
    tones: list[Tone] = ["quiet" if status in SOUND else "bad" for status in statuses]
    shown = ["" if status == OK else status for status in statuses]
    return Column("status", shown, _STATUS, tones=tones)
