"""A sheet of .xlsx, .xls or .ods, as the rows of text that its CSV would hold."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import ErgtransError, InputError, some
from ergtrans.io.faults import check_cells
from ergtrans.io.formats import sheet_details
from ergtrans.io.formats.contents import TextContents
from ergtrans.io.formats.unpacking import Opened
from ergtrans.io.frame import Frame
from ergtrans.io.text.framing import frame_of_rows
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

# A sheet is held whole, as Python objects, so it gets a small share of --max-cells.
_CELL_SHARE = 30
Cells = list[list[Any]]


class Sheet(TextContents):
    line_word = "row"

    def __init__(self, file: Opened, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        with _explained(origin.label):
            # One far-off cell makes calamine allocate the whole rectangle up to it.
            limit = max(reading.max_cells // _CELL_SHARE, 1)
            extent = sheet_details.largest_extent(file.stream)
            check_cells(origin.label, extent, limit, "the number of cells in a sheet")
            book = CalamineWorkbook.from_filelike(file.stream)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in _candidates(book, file.member, reading, origin)
            }
            name = _sheet_with_data(sheets, reading, origin)
            details = sheet_details.details_of(file.stream, name)
        origin.facts["sheet"] = name
        origin.counts_days_from_1904 = details.counts_days_from_1904
        if details.uncalculated:
            origin.warnings.append(
                f"formulas have no saved value, and count as missing: {some(details.uncalculated)}"
                ". Open the workbook in a spreadsheet, and save it"
            )
        self._cells = sheets[name]
        for (row, column), error in details.errors.items():
            _put(self._cells, row, column, error)
        self.numbers = Numbers(reading, origin)
        # Numbers stored as text decide the decimal mark. True numbers are then written with it.
        self.numbers.settle(cell for row in self._cells for cell in row if isinstance(cell, str))
        self.numbers.mark = self.numbers.mark or "."

    def rows(self) -> Iterator[Row]:
        for line, cells in enumerate(self._cells, start=1):
            yield Row(line, [_text(cell, self.numbers.mark) for cell in cells])

    def frame(self) -> Frame:
        return frame_of_rows(list(self.rows()), self.numbers, self.reading, self.origin)


contents_of = Sheet


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except (ErgtransError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # zipfile raises a dozen kinds, and calamine can panic
        raise InputError(
            f"{label}: the workbook is truncated, damaged or locked ({error}). Save it again."
        ) from error


def _candidates(
    book: CalamineWorkbook, zip_member: str | None, reading: Reading, origin: Origin
) -> list[str]:
    """The sheet that the user asks for, or else those that a spreadsheet shows as a grid."""
    chose_the_member = reading.sheet and zip_member and reading.sheet in zip_member
    if reading.sheet is not None and not chose_the_member:
        return [_sheet_called(str(reading.sheet), book.sheet_names, origin)]
    grids = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if not grids:
        raise InputError(f"{origin.label}: the workbook has no sheet.")
    shown = [sheet for sheet in grids if sheet.visible == SheetVisibleEnum.Visible]
    if hidden := [sheet.name for sheet in grids if shown and sheet not in shown]:
        origin.notes.append(f"passed over hidden sheets ({some(hidden)}); --sheet chooses one")
    return [sheet.name for sheet in shown or grids]


def _sheet_called(wanted: str, names: list[str], origin: Origin) -> str:
    if wanted in names:
        return wanted
    for name in names:
        if folded(name) == folded(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(
        f"{origin.label}: no sheet is called {wanted}. --sheet takes {some(names, 12)}."
    )


def _sheet_with_data(sheets: dict[str, Cells], reading: Reading, origin: Origin) -> str:
    numbers = {
        name: sum(isinstance(cell, float | int) for row in rows for cell in row)
        for name, rows in sheets.items()
    }
    check_cells(origin.label, sum(numbers.values()), reading.max_cells)
    # A sheet of notes holds a stray number or two.
    most = max(numbers.values())
    tables = [name for name, rows in sheets.items() if rows and 20 * numbers[name] >= most]
    if len(tables) > 1:
        raise InputError(
            f"{origin.label}: several sheets hold data ({some(tables)}). Choose one with --sheet."
        )
    name = (tables or list(sheets))[0]
    if len(sheets) > 1:
        origin.notes.append(f"read the sheet {name}; --sheet chooses another")
    return name


def _put(cells: Cells, row: int, column: int, text: str) -> None:
    if row < len(cells) and column < len(cells[row]):
        cells[row][column] = text


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
