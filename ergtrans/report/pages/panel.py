"""The page of `estimate`, `diagnose` and `bootstrap`."""

import numpy as np

from ergtrans.data.panel import Source
from ergtrans.execution.run import Run
from ergtrans.numerics.arrays import Ints
from ergtrans.options.estimation import Settings
from ergtrans.options.invocation import Invocation
from ergtrans.report import series_columns
from ergtrans.report.cells import file_name
from ergtrans.report.conclusions.panel import panel_conclusion
from ergtrans.report.conclusions.reasons import explanation, remarks
from ergtrans.report.conclusions.review import Review
from ergtrans.report.grid import Column, Grid
from ergtrans.report.methods import panel_methods, panel_subtitle
from ergtrans.report.page import Detail, Page, facts_of
from ergtrans.report.pages.overview import overview_sections
from ergtrans.report.pages.selection import NOT_DRAWN, Selection
from ergtrans.report.pages.series_charts import charts_by_series

_PRIMER = (
    "λ is the power that a series is raised to before it is differenced: 0 stands for the log, and "
    "1 for the level as it is. The right λ makes the changes equally large at high and low levels. "
    "Choose a tile to filter the list, or a name for that series' charts."
)


def panel_page(
    source: Source, review: Review, settings: Settings, run: Run, invocation: Invocation
) -> Page:
    results = review.results
    selection = Selection.of(np.argsort(review.ranks, kind="stable"), source.mean_length)
    listed, drawn = selection.listed, selection.drawn
    columns = _listed_columns(review, listed)
    described = columns + _further_columns(review, listed)
    resampling = review.resampled.options if review.resampled else None
    drawings = charts_by_series(source, results[drawn], settings, run, resampling)
    charts = dict(zip(drawn.tolist(), drawings, strict=True))
    details = [
        Detail(
            name=results.names[series],
            summary=f"The recipe is {explanation(review, series)}",
            remarks=remarks(review, series) + ([] if series in charts else [NOT_DRAWN]),
            facts=facts_of(described, row),
            charts=charts.get(series, []),
        )
        for row, series in enumerate(listed.tolist())
    ]
    return Page(
        title=file_name(source.origin.label),
        subtitle=panel_subtitle(source, results, invocation),
        conclusion=panel_conclusion(review, invocation),
        methods=panel_methods(source, review, invocation),
        sections=overview_sections(results, listed),
        primer=_PRIMER,
        tiles=[selection.tile(group) for group in review.groups],
        listing=Grid("series", columns, series=results.names[listed].tolist()),
        details=details,
        limit=selection.limit,
    )


def _listed_columns(review: Review, rows: Ints) -> list[Column]:
    results = review.results[rows]
    columns = [
        series_columns.name_column(results.names),
        series_columns.recipe_column(results.recipes),
        series_columns.verdict_column(results),
        series_columns.estimate_column(results),
        series_columns.interval_column(results),
    ]
    if review.resampled:
        columns += series_columns.spread_columns(review.resampled, rows)
    if review.checked:
        columns += series_columns.check_columns(review.checked, rows, required=True)
    else:
        columns.append(series_columns.tcode_column(results))
    if not review.checked and not review.resampled:
        columns.append(series_columns.why_column(results))
    return [*columns, series_columns.note_column(review, rows)]


def _further_columns(review: Review, rows: Ints) -> list[Column]:
    columns = []
    if review.checked:
        columns += series_columns.check_columns(review.checked, rows, required=False)
        columns += series_columns.test_columns(review.checked, rows)
        columns.append(series_columns.tcode_column(review.results[rows]))
    return columns + series_columns.further_columns(review.results[rows])
