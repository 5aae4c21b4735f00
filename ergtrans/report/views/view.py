"""A result in brief: some tables, and the conclusion that closes them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ergtrans.data.table import Table, take
from ergtrans.report.cells import cells
from ergtrans.report.conclusions.prose import Conclusion
from ergtrans.report.grid import Column, Grid

_PROSE = ("note", "value")
_MOST_COLUMNS = 60  # no terminal holds more, so the rest are only counted


@dataclass(frozen=True)
class View:
    grids: list[Grid]
    conclusion: Conclusion | None = None
    hints: Sequence[str] = ()  # what to try; only a terminal shows them


def more_rows(total: int, most: int | None) -> list[str]:
    """A hint, if rows are left out."""
    if most is None or total <= most:
        return []
    return [f"{total - most:,} more rows; -o PATH writes them all"]


def plain_view(table: Table, total: int, most_rows: int | None) -> View:
    """Any table as it stands. Of a very long one, `table` holds only the first of `total` rows."""
    columns = []
    for place, (name, values) in enumerate(take(table, slice(most_rows)).items()):
        if most_rows is not None and place >= _MOST_COLUMNS:
            columns.append(Column(name, ["…"] * len(values)))
        elif values.dtype.kind in "fi" and values.dtype.name != "int8":
            columns.append(Column.of_numbers(name, values))
        else:
            columns.append(Column(name, cells(values), kind="prose" if name in _PROSE else "word"))
    return View([Grid("result", columns)], hints=more_rows(total, most_rows))
