"""One row of cells, from text or from a workbook."""

from typing import NamedTuple

from ergtrans.data.dates import parse_date
from ergtrans.data.names import folded
from ergtrans.io import vocabulary
from ergtrans.io.text.numbers import looks_numeric


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_date(text: str) -> bool:
    """Written as a date. Plain numbers such as 1959 are judged as a column."""
    return not looks_numeric(text) and parse_date(text) is not None


def is_code_label(text: str) -> bool:
    return folded(text) in vocabulary.TCODE | vocabulary.FACTORS


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def filled_cells(row: Row) -> int:
    return len(row.cells) - row.cells.count("") if "".join(row.cells).strip() else 0
