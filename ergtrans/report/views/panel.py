"""The views of `estimate`, `diagnose` and `bootstrap`: a row for each series."""

from dataclasses import replace

import numpy as np

from ergtrans.data.table import Table, rows_with
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.options.invocation import Invocation
from ergtrans.report import series_columns
from ergtrans.report.conclusions.panel import panel_conclusion
from ergtrans.report.conclusions.reasons import flags_and_note
from ergtrans.report.conclusions.review import Checked, Resampled, Review
from ergtrans.report.grid import Column, Grid
from ergtrans.report.views.view import View, more_rows

_BARS = "▁▂▃▄▅▆▇█"
_SPARK_WIDTH = 11
# The fall in log-likelihood that a sparkline spans at least, so that a flat profile looks flat.
_LEAST_DROP = 10
_SHORT_TITLES = {"identified": "ident.", "stationary": "stat.", "short memory": "short"}


def panel_view(
    review: Review, invocation: Invocation, most_rows: int | None, profiles: Table | None = None
) -> View:
    rows = np.arange(len(review))[:most_rows]
    hints = more_rows(len(review), most_rows)
    if review.checked:
        columns = _checks(review, review.checked, rows)
        hints += _remedies(review.checked)
    elif review.resampled:
        columns = _replicates(review, review.resampled, rows)
    else:
        columns = _estimates(review, rows, profiles)
    names = series_columns.name_column(review.results.names[rows])
    return View([Grid("series", [names, *columns])], panel_conclusion(review, invocation), hints)


def _estimates(review: Review, rows: Ints, profiles: Table | None) -> list[Column]:
    results = review.results[rows]
    columns = [
        series_columns.recipe_column(results.recipes),
        series_columns.verdict_column(results),
        series_columns.estimate_column(results),
        series_columns.interval_column(results),
    ]
    if profiles:
        curves = [rows_with(profiles, series=name)["loglik"] for name in results.names]
        columns.append(Column("profile", [_sparkline(curve) for curve in curves], spare=True))
    if set(results.estimates.model.tolist()) - {"", "iid"}:
        columns.append(replace(series_columns.model_column(results), spare=True))
    why, notes = series_columns.why_column(results), _notes(review, rows)
    if why.is_empty:
        return [*columns, notes]
    both = ["; ".join(filter(None, pair)) for pair in zip(why.cells, notes.cells, strict=True)]
    return [*columns, replace(why, cells=both)]


def _checks(review: Review, checked: Checked, rows: Ints) -> list[Column]:
    flags = [
        replace(column, title=_SHORT_TITLES.get(column.title, column.title))
        for column in series_columns.check_columns(checked, rows, required=True)
    ]
    recipes = series_columns.recipe_column(review.results.recipes[rows])
    return [recipes, *flags, _notes(review, rows)]


def _remedies(checked: Checked) -> list[str]:
    """Each once, for the checks that are required."""
    return [
        f"{remedy.series.sum():,} × {remedy.text}"
        for remedy in checked.judgement.remedies
        if remedy.check in checked.options.required and remedy.series.any()
    ]


def _replicates(review: Review, resampled: Resampled, rows: Ints) -> list[Column]:
    results = review.results[rows]
    interval, *details = series_columns.spread_columns(resampled, rows)
    return [
        series_columns.verdict_column(results),
        series_columns.estimate_column(results),
        replace(series_columns.interval_column(results), spare=True),
        interval,
        *(replace(column, spare=True) for column in details),
        _notes(review, rows),
    ]


def _notes(review: Review, rows: Ints) -> Column:
    notes = [flags_and_note(review, series) for series in rows.tolist()]
    return Column("note", notes, kind="prose")


def _sparkline(loglik: Floats) -> str:
    if len(loglik) < 2:
        return ""
    places, known = np.linspace(0, 1, _SPARK_WIDTH), np.linspace(0, 1, len(loglik))
    drop = np.nanmax(loglik) - np.interp(places, known, loglik)
    if not np.isfinite(drop).all():
        return ""
    depths = np.sqrt(drop / max(drop.max(), _LEAST_DROP))
    return "".join(_BARS[round((len(_BARS) - 1) * (1 - depth))] for depth in depths)
