"""What calamine does not tell about a workbook. It hands over an error cell as an empty one."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import IO
from xml.etree import ElementTree

_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_ERROR_CELL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*\bt="e")[^>]*\br="([A-Z]+)(\d+)"[^>/]*>.*?<(?:\w+:)?v>(#[^<]*)<',
    re.DOTALL,
)
# A program that writes a formula leaves its value to the spreadsheet that opens the file.
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?: s="\d+")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
# The bytes that start a record of .xls for an error, a formula that gave one, and the 1904 system.
# They can also turn up by chance, so they only say whether the slower xlrd must have a look.
_XLS_SIGNS = re.compile(
    rb"\x05\x02[\x08\x09]\x00.{7}\x01|\x06\x00.{8}\x02.{5}\xff\xff|\x22\x00\x02\x00\x01\x00",
    re.DOTALL,
)


@dataclass(frozen=True)
class Details:
    errors: dict[tuple[int, int], str] = field(default_factory=dict)  # by row and column, from 0
    counts_days_from_1904: bool = False
    uncalculated: list[str] = field(default_factory=list)  # cells, such as B7


def largest_extent(stream: IO[bytes]) -> int:
    """The most cells that a sheet of .xlsx spans."""
    extents = [0]
    if zipfile.is_zipfile(stream):
        archive = zipfile.ZipFile(stream)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                extents.append(_extent(archive.read(name)))
    stream.seek(0)
    return max(extents)


def _extent(sheet: bytes) -> int:
    columns, rows = {b"A"}, {b"0"}
    for cell in _FILLED_CELL.finditer(sheet):
        columns.add(cell[1])
        rows.add(cell[2])
    return max(map(int, rows)) * max(map(_column_number, columns))


def _column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def details_of(stream: IO[bytes], sheet: str) -> Details:
    if not zipfile.is_zipfile(stream):
        stream.seek(0)
        return _of_xls(stream.read(), sheet)
    archive = zipfile.ZipFile(stream)
    return _of_xlsx(archive, sheet) if "xl/workbook.xml" in archive.namelist() else Details()


def _of_xlsx(archive: zipfile.ZipFile, sheet: str) -> Details:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    settings = book.findall("{*}workbookPr")
    from_1904 = any(setting.get("date1904") in ("1", "true") for setting in settings)
    xml = archive.read(_member_of(sheet, book, archive))
    cells = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
    errors = {(int(row) - 1, _column_number(col) - 1): text.decode() for col, row, text in cells}
    return Details(errors, from_1904, [cell.decode() for cell in _UNCALCULATED.findall(xml)])


def _member_of(sheet: str, book: ElementTree.Element, archive: zipfile.ZipFile) -> str:
    entry = next(e for e in book.iterfind("{*}sheets/{*}sheet") if e.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(other.attrib["Target"] for other in links if other.get("Id") == link)
    return "xl/" + target.removeprefix("/").removeprefix("xl/")


def _of_xls(data: bytes, sheet: str) -> Details:
    if not _XLS_SIGNS.search(data):
        return Details()
    import xlrd

    book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
    errors = {}
    for row, cells in enumerate(book.sheet_by_name(sheet).get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                errors[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR!")
    return Details(errors, counts_days_from_1904=book.datemode == 1)
