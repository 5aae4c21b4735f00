"""The views of `factors`, `backtest` and the two studies."""

from dataclasses import replace

from ergtrans.factor_models.comparison import Factors
from ergtrans.options.invocation import Invocation
from ergtrans.report import backtest_columns
from ergtrans.report.conclusions.backtest import backtest_conclusion
from ergtrans.report.conclusions.case_study import case_study_conclusion
from ergtrans.report.conclusions.factors import factors_conclusion
from ergtrans.report.conclusions.recovery import recovery_conclusion
from ergtrans.report.grid import Grid
from ergtrans.report.study_columns import beside_paper_grid, recovery_grid, top_ten_grids
from ergtrans.report.views.view import View
from ergtrans.studies.fred import CaseStudy
from ergtrans.studies.recovery import Recovery
from ergtrans.workflows.backtest import Backtest

_EXPLAINED = ("MASE", "ratio", "beat naive")


def factors_view(found: Factors, invocation: Invocation) -> View:
    legend = "the series with the highest marginal R², and its average"
    grids = [replace(grid, caption=f"{grid.caption}: {legend}") for grid in top_ten_grids(found)]
    return View(grids, factors_conclusion(found, invocation))


def backtest_view(found: Backtest, invocation: Invocation) -> View:
    columns = backtest_columns.summary_columns(found)
    if found.baseline is None:
        columns.append(backtest_columns.naive_column(found.summary))
    hints = [
        f"{column.title}: {column.meaning}"
        for column in columns
        if column.title in _EXPLAINED and not column.is_empty
    ]
    hints.append("-o PATH writes a row for each series, and --summary PATH this table in full.")
    return View([Grid("summary", columns)], backtest_conclusion(found, invocation), hints)


def recovery_view(found: Recovery, bounds: tuple[float, float]) -> View:
    return View([recovery_grid(found.summary)], recovery_conclusion(found, bounds))


def case_study_view(found: CaseStudy, invocation: Invocation) -> View:
    return View([beside_paper_grid(found.beside_paper)], case_study_conclusion(found, invocation))
