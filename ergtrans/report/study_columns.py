"""The tables of `factors` and the two studies, each column with its meaning."""

from typing import TYPE_CHECKING

import numpy as np

from ergtrans.data.table import Table, rows_with
from ergtrans.report.cells import cells
from ergtrans.report.grid import Column, Grid
from ergtrans.report.spec_labels import SPECS

if TYPE_CHECKING:
    from ergtrans.factor_models.comparison import Factors


def spec_column(table: Table) -> Column:
    return Column("spec", [SPECS[spec].name for spec in table["spec"]])


def top_ten_grids(found: "Factors") -> list[Grid]:
    """A grid for each factor, with a column for each spec."""
    top, importance = found.top(), found.importance()
    grids = []
    for factor in np.unique(top["factor"]).tolist():
        averages = rows_with(importance, factor=factor)
        columns = [
            _top_column(rows_with(top, spec=spec, factor=factor), spec, average)
            for spec, average in zip(averages["spec"], averages["mr2"], strict=True)
        ]
        ranks = np.arange(1, max(len(column.cells) for column in columns) + 1)
        # A spec that left series out may have fewer than the others.
        columns = [column.padded(len(ranks)) for column in columns]
        rank = Column.of_numbers("rank", ranks)
        grids.append(Grid(f"factor-{factor}", [rank, *columns], f"Factor {factor}"))
    return grids


def _top_column(best: Table, spec: str, average: float) -> Column:
    names = zip(cells(best["series"]), best["mr2"], strict=True)
    entries = [f"{name} ({share:.2f})" for name, share in names]
    return Column(f"{SPECS[spec].name} ({average:.4f})", entries, kind="name")


def recovery_grid(summary: Table) -> Grid:
    columns = [
        Column("process", [name.upper() for name in summary["process"]]),
        Column.of_numbers("start", summary["x0"], "The first level of each path."),
        Column.of_numbers("periods", summary["length"]),
        Column.of_numbers("true λ", summary["true_lambda"]),
        Column.of_numbers("bias", summary["bias"], "The average of λ̂ minus the true λ.", 3),
        Column.of_numbers("sd", summary["sd"], "The standard deviation of λ̂.", 3),
        Column.of_shares(
            "coverage", summary["coverage"], "How often the paper's 95% interval holds the true λ."
        ),
        Column.of_shares("robust", summary["robust_coverage"], "The same for the robust interval."),
        Column.of_numbers("paths", summary["paths"]),
        Column.of_numbers("at zero", summary["reached_zero"], "Paths left out for reaching zero."),
    ]
    return Grid("recovery", columns)


def beside_paper_grid(beside: Table) -> Grid:
    figures = list(dict.fromkeys(beside["figure"].tolist()))
    columns = [Column("figure", figures, kind="name")]
    for spec in dict.fromkeys(beside["spec"].tolist()):
        rows = rows_with(beside, spec=spec)
        pairs = zip(cells(rows["ours"]), cells(rows["paper"]), strict=True)
        columns.append(Column(SPECS[spec].name, [f"{ours} ({paper})" for ours, paper in pairs]))
    return Grid("beside-paper", columns, "Our figures, with the paper's in brackets")
