"""Rich tables and progress bars. Every cell is plain text, so a name is never read as markup."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np
from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ergtrans.data.table import Table, length, take
from ergtrans.errors import printable
from ergtrans.estimation.results import Results
from ergtrans.io.writing.atomic import STANDARD_OUTPUT, writing
from ergtrans.numerics.arrays import Floats
from ergtrans.report import wording

if TYPE_CHECKING:
    from ergtrans.workflows.factors import Factors

MOST_ROWS = 1000
_BARS = "▁▂▃▄▅▆▇█"
_SPARK_WIDTH = 11
_STYLES = {
    "log": "blue",
    "level": "green",
    "power": "magenta",
    "weak": "dim",
    "nonpositive": "dim",
    "constant": "red",
    "too_short": "red",
    "empty": "red",
    "failed": "red",
    "yes": "green",
    "no": "red",
    "same": "dim",
    "moved": "yellow",
    "rescaled": "yellow",
    "recoded": "yellow",
    "status": "yellow",
}
_PROSE = ("note", "value", "stopped")


def show(view: RenderableType) -> None:
    with writing(STANDARD_OUTPUT):
        Console().print(view, crop=False)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.advance(task, done)


def _grid(columns: dict[str, list[str]], footer: str = "") -> RenderableType:
    """Columns that do not fit the terminal are left out from the right, and the footer says so."""
    columns = {name: own for name, own in columns.items() if any(own)}
    grid = Grid(
        box=box.SIMPLE_HEAD,
        pad_edge=False,
        show_edge=False,
        collapse_padding=True,
        header_style="bold",
    )
    room = shutil.get_terminal_size().columns
    shown: list[list[Text]] = []
    for name, own in columns.items():
        is_prose = name in _PROSE and max(map(len, own)) > 16
        width = min(max(len(name), *map(len, own)), 14 if is_prose else 28)
        room -= width + 2
        if room < -2 and shown:
            break
        is_number = all(cell[:1] in "0123456789-<" for cell in own)
        grid.add_column(
            Text(printable(name)),
            justify="right" if is_number else "left",
            no_wrap=not is_prose,
            max_width=None if is_prose else 28,
        )
        shown.append(
            [Text(cell, "" if name == "series" else _STYLES.get(cell, "")) for cell in own]
        )
    for row in zip(*shown, strict=True):
        grid.add_row(*row)
    hidden = len(columns) - len(shown)
    lines = [f"-o PATH writes all columns; {hidden:,} did not fit" * bool(hidden), footer]
    return Group(grid, *(Text(line) for line in lines if line))


def _first_rows(table: Table, rows: int) -> tuple[Table, str]:
    more = f"{rows - MOST_ROWS:,} more rows; -o PATH writes them all\n" if rows > MOST_ROWS else ""
    return take(table, slice(MOST_ROWS)), more


def plain_view(table: Table, rows: int) -> RenderableType:
    table, more = _first_rows(table, rows)
    columns = {
        name: wording.cells(column) if place < 60 else ["…"]
        for place, (name, column) in enumerate(table.items())
    }
    return _grid(columns, more.strip())


def estimate_view(results: Results, curves: Table) -> RenderableType:
    whole, rows = wording.shown_table(results), len(results)
    table, more = _first_rows(whole, rows)

    columns = {
        "series": wording.cells(table["series"]),
        "verdict": wording.cells(wording.verdict_or_status(table)),
        "λ": wording.cells(table["lambda"], 2),
        "interval": wording.spans(table["low"], table["high"]),
        "profile": [
            _sparkline(curves["loglik"][curves["series"] == name]) for name in table["series"]
        ]
        if curves
        else [],
        "order": wording.cells(table["order"]),
        "model": wording.cells(table["model"])
        if set(table["model"].tolist()) - {"", "iid"}
        else [],
        "note": wording.headlines(wording.concerns(table)),
    }
    return _grid(columns, more + wording.verdict_line(whole))


def _sparkline(loglik: Floats) -> str:
    """On a scale of at least ten log-likelihood units, so that a flat profile looks flat."""
    if len(loglik) < 2:
        return ""
    drop = loglik.max() - np.interp(
        np.linspace(0, 1, _SPARK_WIDTH), np.linspace(0, 1, len(loglik)), loglik
    )
    heights = np.round((len(_BARS) - 1) * (1 - np.sqrt(drop / max(drop.max(), 10)))).astype(int)
    return "".join(_BARS[height] for height in heights)


def diagnose_view(whole: Table, rows: int) -> RenderableType:
    table, more = _first_rows(whole, rows)
    flags = {
        "passed": "passed",
        "identified": "ident.",
        "normal": "normal",
        "stationary": "stat.",
        "short_memory": "short",
    }
    columns = {"series": wording.cells(table["series"]), "λ": wording.cells(table["lambda"], 2)}
    columns |= {title: wording.cells(table[name]) for name, title in flags.items()}
    counts = ", ".join(f"{(whole[name] > 0).sum():,} {name.replace('_', ' ')}" for name in flags)
    return _grid(
        columns | {"note": [note.partition("; ")[0] for note in wording.cells(table["note"])]},
        f"{more}of {length(whole):,} series: {counts}",
    )


def compare_view(table: Table, rows: int) -> RenderableType:
    changed = take(table, table["change"] != "same")
    if not length(changed):
        return Text("Nothing changed.")
    changed, more = _first_rows(changed, length(changed))
    names = ("series", "change", "old_lambda", "new_lambda", "note")
    return _grid({name: wording.cells(changed[name], 2) for name in names}, more.strip())


def factors_view(found: "Factors") -> RenderableType:
    top, importance = found.top(), found.importance()
    views: list[RenderableType] = []
    for factor in np.unique(top["factor"]).tolist():
        columns = {}
        for spec, share in zip(
            *(importance[name][importance["factor"] == factor] for name in ("spec", "mr2")),
            strict=True,
        ):
            own = take(top, (top["spec"] == spec) & (top["factor"] == factor))
            columns[f"{spec} ({share:.4f})"] = [
                f"{mr2:.2f} {printable(name)}".ljust(22)
                for name, mr2 in zip(own["series"], own["mr2"], strict=True)
            ]
        views += [
            Text(
                f"Factor {factor}: the series with the highest marginal R², and its average", "bold"
            ),
            _grid(columns),
            Text(""),
        ]
    return Group(*views)


def backtest_view(summary: Table) -> RenderableType:
    titles = {
        "mean_mase": "mean",
        "median_mase": "median",
        "mase_ratio": "vs codes",
        "share_significant": "signif.",
        "coverage_90": "cover 90",
    }
    columns = {name: wording.cells(summary[name]) for name in ("group", "spec")}
    columns |= {title: wording.cells(summary[name], 3) for name, title in titles.items()}
    return _grid(
        columns,
        "MASE by group. -o PATH writes a row for each series, and --summary PATH this table in "
        "full.",
    )
