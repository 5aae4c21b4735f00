"""What people are shown of each command's result, in a terminal or in a LaTeX table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ergtrans.data.table import Table, length, take
from ergtrans.errors import printable
from ergtrans.estimation.results import Results
from ergtrans.numerics.arrays import Floats
from ergtrans.report import wording

if TYPE_CHECKING:
    from ergtrans.workflows.factors import Factors

_BARS = "▁▂▃▄▅▆▇█"
_SPARK_WIDTH = 11


@dataclass(frozen=True)
class Result:
    """A command's main table, and how much of it there is room for."""

    table: Table
    rows: int  # in all; of a very long result, `table` holds only the first
    most_rows: int | None = None
    most_columns: int | None = None

    def first(self, table: Table) -> Table:
        return take(table, slice(self.most_rows))

    def hint_for(self, rows: int) -> str:
        if self.most_rows is None or rows <= self.most_rows:
            return ""
        return f"{rows - self.most_rows:,} more rows; -o PATH writes them all"


@dataclass(frozen=True)
class Listing:
    """A table as text."""

    columns: dict[str, list[str]]
    title: str = ""
    summary: str = ""  # what the rows come to
    hint: str = ""  # how to get more; only a terminal shows it

    @property
    def filled_columns(self) -> dict[str, list[str]]:
        return {name: cells for name, cells in self.columns.items() if any(cells)}


View = Callable[[Result], list[Listing]]


def are_numbers(cells: list[str]) -> bool:
    """Such a column is aligned on the right."""
    return all(cell[:1] in "0123456789-<" for cell in cells)


def plain_view(result: Result) -> list[Listing]:
    table = result.first(result.table)
    written = set(list(table)[: result.most_columns])
    columns = {
        name: wording.cells(column) if name in written else ["…"] for name, column in table.items()
    }
    return [Listing(columns, hint=result.hint_for(result.rows))]


def estimate_view(results: Results, curves: Table, result: Result) -> list[Listing]:
    whole = wording.shown_table(results)
    table = result.first(whole)
    profiles = [curves["loglik"][curves["series"] == name] for name in table["series"] if curves]
    is_all_iid = set(table["model"].tolist()) <= {"", "iid"}
    columns = {
        "series": wording.cells(table["series"]),
        "verdict": wording.cells(wording.verdict_or_status(table)),
        "λ": wording.cells(table["lambda"], 2),
        "interval": wording.spans(table["low"], table["high"]),
        "profile": [_sparkline(loglik) for loglik in profiles],
        "order": wording.cells(table["order"]),
        "model": [] if is_all_iid else wording.cells(table["model"]),
        "note": wording.headlines(wording.concerns(table)),
    }
    hint = result.hint_for(len(results))
    return [Listing(columns, summary=wording.verdict_line(whole), hint=hint)]


def _sparkline(loglik: Floats) -> str:
    """On a scale of at least ten log-likelihood units, so that a flat profile looks flat."""
    if len(loglik) < 2:
        return ""
    drop = loglik.max() - np.interp(
        np.linspace(0, 1, _SPARK_WIDTH), np.linspace(0, 1, len(loglik)), loglik
    )
    heights = np.round((len(_BARS) - 1) * (1 - np.sqrt(drop / max(drop.max(), 10)))).astype(int)
    return "".join(_BARS[height] for height in heights)


def diagnose_view(result: Result) -> list[Listing]:
    whole, table = result.table, result.first(result.table)
    flags = {
        "passed": "passed",
        "identified": "ident.",
        "normal": "normal",
        "stationary": "stat.",
        "short_memory": "short",
    }
    columns = {"series": wording.cells(table["series"]), "λ": wording.cells(table["lambda"], 2)}
    columns |= {title: wording.cells(table[name]) for name, title in flags.items()}
    columns["note"] = [note.partition("; ")[0] for note in wording.cells(table["note"])]
    counts = ", ".join(f"{(whole[name] > 0).sum():,} {name.replace('_', ' ')}" for name in flags)
    summary = f"of {length(whole):,} series: {counts}"
    return [Listing(columns, summary=summary, hint=result.hint_for(result.rows))]


def compare_view(result: Result) -> list[Listing]:
    changed = take(result.table, result.table["change"] != "same")
    if not length(changed):
        return [Listing({}, summary="Nothing changed.")]
    table = result.first(changed)
    names = ("series", "change", "old_lambda", "new_lambda", "note")
    columns = {name: wording.cells(table[name], 2) for name in names}
    return [Listing(columns, hint=result.hint_for(length(changed)))]


def factors_view(found: "Factors") -> list[Listing]:
    top, importance = found.top(), found.importance()
    listings = []
    for factor in np.unique(top["factor"]).tolist():
        shares = take(importance, importance["factor"] == factor)
        columns = {}
        for spec, share in zip(shares["spec"], shares["mr2"], strict=True):
            leaders = take(top, (top["spec"] == spec) & (top["factor"] == factor))
            columns[f"{spec} ({share:.4f})"] = [
                f"{mr2:.2f} {printable(name)}".ljust(22)
                for name, mr2 in zip(leaders["series"], leaders["mr2"], strict=True)
            ]
        title = f"Factor {factor}: the series with the highest marginal R², and its average"
        listings.append(Listing(columns, title))
    return listings


def backtest_view(summary: Table) -> list[Listing]:
    titles = {
        "mean_mase": "mean",
        "median_mase": "median",
        "mase_ratio": "vs codes",
        "share_significant": "signif.",
        "coverage_90": "cover 90",
    }
    columns = {name: wording.cells(summary[name]) for name in ("group", "spec")}
    columns |= {title: wording.cells(summary[name], 3) for name, title in titles.items()}
    hint = "-o PATH writes a row for each series, and --summary PATH this table in full."
    return [Listing(columns, summary="MASE by group.", hint=hint)]
