"""A table as one sheet of .xlsx. Every cell is written by its type, so no text is a formula."""

import io
import math
import re
import tempfile
from datetime import datetime
from typing import Any

import numpy as np
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from ergtrans.data.dates import iso_texts
from ergtrans.data.table import Table, length, stack, take
from ergtrans.errors import OutputError
from ergtrans.io.formats.unpacking import no_room_to_spool
from ergtrans.io.writing.atomic import Sink
from ergtrans.io.writing.writers import plain_values
from ergtrans.numerics.arrays import Array, tiles

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_575, 16_384, 32_767
# Excel counts a 29 February 1900, and nothing before that year.
_FIRST_DATE = datetime(1900, 3, 1)
# The columns in which our tables give dates as ISO text.
_DATES_AS_TEXT = frozenset(["date", "origin", "cutoff", "start", "end", "first", "last"])
_ISO_DATE = re.compile(r"[1-9]\d{3}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d{3})?)?")
_WIDTHS = (10, 50)  # of a column, in letters


class SpreadsheetWriter:
    """Blocks are held until the end, since a sheet cannot hold many."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._blocks: list[Table] = []
        self._rows = 0

    def write(self, table: Table) -> None:
        self._blocks.append(table)
        self._rows += length(table)
        if self._rows > _MOST_ROWS:
            raise self._too_large(f"a sheet holds {_MOST_ROWS:,} rows below its header")
        if len(table) > _MOST_COLUMNS:
            raise self._too_large(f"a sheet holds {_MOST_COLUMNS:,} columns")

    def close(self) -> None:
        table = stack(self._blocks)
        if _longest_text(table) > _LONGEST_TEXT:
            raise self._too_large(f"a cell holds {_LONGEST_TEXT:,} letters")
        packed = io.BytesIO()
        try:
            with tempfile.TemporaryDirectory(prefix="ergtrans-") as folder:
                book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": folder})
                book.use_zip64()
                # Fixed, so that the same result has the same bytes.
                book.set_properties({"created": datetime(2000, 1, 1)})
                _fill(book, table)
                book.close()
        except FileCreateError as error:
            raise no_room_to_spool(self._sink.label, error.args[0]) from error
        except OSError as error:
            raise no_room_to_spool(self._sink.label, error) from error
        self._sink.write(packed.getbuffer())

    def _too_large(self, limit: str) -> OutputError:
        return OutputError(
            f"{self._sink.label}: {limit}, and the result has more. Write .csv or .parquet."
        )


class _EveryDigit(float):
    """XlsxWriter asks for 16 digits, and a float needs 17 to come back the same."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def _longest_text(table: Table) -> int:
    columns = [column.tolist() for column in table.values() if column.dtype.kind == "O"]
    return max((len(text) for texts in (table, *columns) for text in texts), default=0)


def _fill(book: Any, table: Table) -> None:
    sheet = book.add_worksheet("ergtrans")
    sheet.freeze_panes(1, 1)
    bold = book.add_format({"bold": True})
    styles = []
    for place, (name, column) in enumerate(table.items()):
        date_format = _date_format(name, column)
        styles.append(book.add_format({"num_format": date_format}) if date_format else None)
        sheet.set_column(place, place, _width(name, column, date_format))
        _write_text(sheet, 0, place, name, bold)
    for rows in tiles(length(table), len(table)):
        columns = [_cells(name, column) for name, column in take(table, rows).items()]
        for row, cells in enumerate(zip(*columns, strict=True), start=rows.start + 1):
            for place, cell in enumerate(cells):
                _write_cell(sheet, row, place, cell, styles[place])


def _width(name: str, column: Array, date_format: str) -> int:
    texts = column[:1000].tolist() if column.dtype.kind == "O" else []
    return int(np.clip(max(map(len, [name, date_format, *texts])) + 2, *_WIDTHS))


def _cells(name: str, column: Array) -> list[Any]:
    if column.dtype.kind == "f":
        return column.tolist()
    cells = plain_values(column)
    return [_as_date(cell) for cell in cells] if _may_hold_dates(name, column) else cells


def _may_hold_dates(name: str, column: Array) -> bool:
    return column.dtype.kind == "M" or (column.dtype.kind == "O" and name in _DATES_AS_TEXT)


def _as_date(text: str | None) -> datetime | str | None:
    """A date that Excel cannot hold stays text."""
    if text is None or not _ISO_DATE.fullmatch(text):
        return text
    try:
        date = datetime.fromisoformat(text)
    except ValueError:
        return text
    return date if date >= _FIRST_DATE else text


def _date_format(name: str, column: Array) -> str:
    if not _may_hold_dates(name, column):
        return ""
    texts = iso_texts(column) if column.dtype.kind == "M" else column.tolist()
    letters = max(map(len, filter(_ISO_DATE.fullmatch, texts)), default=0)
    return "yyyy-mm-dd hh:mm:ss.000"[:letters]


def _write_cell(sheet: Any, row: int, place: int, cell: object, date_style: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, place, cell)
    elif isinstance(cell, float | int):
        if math.isinf(cell):
            sheet.write_string(row, place, str(cell))
        elif not math.isnan(cell):
            sheet.write_number(row, place, _EveryDigit(cell))
    elif isinstance(cell, datetime):
        sheet.write_datetime(row, place, cell, date_style)
    elif cell is not None:
        _write_text(sheet, row, place, str(cell))


def _write_text(sheet: Any, row: int, place: int, text: str, *style: Any) -> None:
    text = text.encode(errors="replace").decode()
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file as XML.
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:], *style)
    else:
        sheet.write_string(row, place, text, *style)
