"""Rich tables and progress bars. Every cell is plain text, so a name is never read as markup."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from ergtrans.data.table import Table
from ergtrans.errors import printable
from ergtrans.io.writing.atomic import STANDARD_OUTPUT, writing
from ergtrans.report.views import Listing, Result, View, are_numbers

_MOST_ROWS = 1000
_MOST_COLUMNS = 60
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


def show(view: View, table: Table, rows: int) -> None:
    console = Console()
    with writing(STANDARD_OUTPUT):
        for listing in view(Result(table, rows, _MOST_ROWS, _MOST_COLUMNS)):
            console.print(_drawn(listing), crop=False)


@contextmanager
def progress_bar(title: str, total: int) -> Iterator[Callable[[int], None]]:
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done: bar.advance(task, done)


def _drawn(listing: Listing) -> RenderableType:
    parts = [_grid(listing.filled_columns)] if listing.columns else []
    parts += [Text(line) for line in (listing.hint, listing.summary) if line]
    if listing.title:
        parts = [Text(listing.title, "bold"), *parts, Text("")]
    return Group(*parts)


def _grid(columns: dict[str, list[str]]) -> RenderableType:
    """Columns that do not fit the terminal are left out from the right, and a line says so."""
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
        grid.add_column(
            Text(printable(name)),
            justify="right" if are_numbers(own) else "left",
            no_wrap=not is_prose,
            max_width=None if is_prose else 28,
        )
        shown.append(
            [Text(cell, "" if name == "series" else _STYLES.get(cell, "")) for cell in own]
        )
    for row in zip(*shown, strict=True):
        grid.add_row(*row)
    if hidden := len(columns) - len(shown):
        return Group(grid, Text(f"-o PATH writes all columns; {hidden:,} did not fit"))
    return grid
