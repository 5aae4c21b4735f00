"""The rows of a sheet of .xlsx, .xls or .ods, as the text that a CSV would hold."""

import re
import zipfile
from datetime import date, time
from typing import IO

from python_calamine import CalamineWorkbook

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import ErgtransError, InputError, some
from ergtrans.io.formats.opening import over_limit
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

# A sheet is held whole, as Python objects, so it gets a small share of --max-cells.
CELL_SHARE = 30


def sheet_rows(stream: IO[bytes], numbers: Numbers, reading: Reading, origin: Origin) -> list[Row]:
    try:
        _check_extent(stream, reading, origin)
        book = CalamineWorkbook.from_filelike(stream)
        names = _candidates(book.sheet_names, reading, origin)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (ErgtransError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # zipfile raises a dozen kinds, and calamine can panic
        raise InputError(
            f"{origin.label}: the workbook is truncated, damaged or locked ({error}). Save it "
            "again."
        ) from error
    sizes = {
        name: sum(isinstance(c, float | int) for row in rows for c in row)
        for name, rows in sheets.items()
    }
    if sum(sizes.values()) > reading.max_cells:
        raise over_limit(origin.label, "the number of cells", reading.max_cells, "--max-cells")
    # A sheet of notes holds a stray number or two.
    tables = [
        name for name, size in sizes.items() if size * 20 >= max(sizes.values()) and sheets[name]
    ]
    if len(tables) > 1:
        raise InputError(
            f"{origin.label}: several sheets hold data ({some(tables)}). Choose one with --sheet."
        )
    name = tables[0] if tables else names[0]
    origin.facts["sheet"] = name
    if len(names) > 1:
        origin.notes.append(f"read the sheet {name}; --sheet chooses another")
    # Numbers stored as text decide the decimal mark. True numbers are then written with it.
    numbers.settle(cell for row in sheets[name] for cell in row if isinstance(cell, str))
    numbers.mark = numbers.mark or "."
    return [
        Row(line, [_text(cell, numbers.mark) for cell in row])
        for line, row in enumerate(sheets[name], start=1)
    ]


def _candidates(names: list[str], reading: Reading, origin: Origin) -> list[str]:
    if reading.sheet is None or (
        "member" in origin.facts and reading.sheet in origin.facts["member"]
    ):
        if not names:
            raise InputError(f"{origin.label}: the workbook has no sheet.")
        return names
    wanted = str(reading.sheet)
    matches = [n for n in names if n == wanted] or [n for n in names if folded(n) == folded(wanted)]
    if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        matches = [names[int(wanted) - 1]]
    if not matches:
        raise InputError(
            f"{origin.label}: no sheet is called {wanted}. --sheet takes {some(names, 12)}."
        )
    return matches[:1]


def _check_extent(stream: IO[bytes], reading: Reading, origin: Origin) -> None:
    """One far-off cell makes the reader allocate the whole rectangle up to it."""
    limit = max(reading.max_cells // CELL_SHARE, 1)
    if zipfile.is_zipfile(stream):
        archive = zipfile.ZipFile(stream)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                rows, letters = 0, ""
                for match in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name)):
                    rows = max(rows, int(match[2]))
                    letters = max(letters, match[1].decode().rjust(3))
                width = sum((ord(c) - 64) * 26**k for k, c in enumerate(reversed(letters.strip())))
                if rows * width > limit:
                    raise over_limit(
                        origin.label, "the number of cells in a sheet", limit, "--max-cells"
                    )
    stream.seek(0)


def _text(cell: object, mark: str) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
