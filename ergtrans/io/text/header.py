"""From the first rows of a table: where the data start, and what the columns are."""

import re
from dataclasses import dataclass

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.faults import quoted
from ergtrans.io.frame import EDGE_COLUMNS, Heading
from ergtrans.io.text.column_names import column_names, lacks_corner, numbered_names, row_of_names
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.io.text.preview import Kind, Preview
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class Header:
    names: list[str]
    name_cells: list[str]  # the row of names as written, to know it when it is repeated
    heading: Heading
    first_line: int  # of the data
    anchor: int | None  # the column that has a date, or its like, in every row of data
    label_columns: list[int]
    code_rows: list[Row]
    by_rows: bool  # the names are periods, and each row is a series


def find_header(
    rows: list[Row], numbers: Numbers, reading: Reading, origin: Origin
) -> Header | None:
    """None if these rows hold no data."""
    rows = [r for r in rows if not r.is_separator_hint and r.line >= (reading.header_row or 0)]
    preview = Preview(rows, numbers)
    anchor = preview.anchor()
    periods = _row_of_periods(preview, anchor, reading)
    if periods is None:
        start = preview.first_data_row(anchor)
        if reading.header_row and start == 0:
            start = preview.next_filled(0)
    else:
        anchor = None
        start = preview.next_series(periods)
    if start is None:
        return None
    kinds = (preview if periods is None else preview.without_footnotes(start)).column_kinds(start)
    needed = [c for c, kind in enumerate(kinds) if kind is Kind.NUMBER and c != anchor]
    code_rows = [row for row in rows[:start] if _is_code_row(row, anchor)]
    above = [row for row in rows[:start] if row not in code_rows]
    if periods is not None:
        names_row: Row | None = rows[periods]
    elif reading.header_row is not None:
        names_row = above[0] if reading.header_row and above else None
    else:
        names_row = row_of_names(above, needed, anchor)
    body = [row for row in rows[start : start + 30] if row.filled > 1] or [rows[start]]
    if names_row is not None and lacks_corner(names_row, body):
        shifted = Row(names_row.line, ["", *names_row.cells])
        above = [shifted if row is names_row else row for row in above]
        names_row = shifted
    _check_rows_above(above, names_row, needed, anchor, origin)
    names = _names(names_row, above, body, anchor, origin)
    return Header(
        names=names,
        name_cells=names_row.cells if names_row else [],
        heading=_heading(above, names_row, origin),
        first_line=rows[start].line,
        anchor=anchor,
        label_columns=_label_columns(names, kinds, anchor, reading),
        code_rows=code_rows,
        by_rows=periods is not None,
    )


def _row_of_periods(preview: Preview, anchor: int | None, reading: Reading) -> int | None:
    if reading.layout in ("wide", "long"):
        return None
    if reading.layout != "rows" and preview.has_distinct_dates(anchor):
        return None
    return preview.row_of_periods()


def _is_code_row(row: Row, anchor: int | None) -> bool:
    return any(map(vocabulary.is_code_label, row.cells[: (anchor or 0) + 1]))


def _names(
    names_row: Row | None, above: list[Row], body: list[Row], anchor: int | None, origin: Origin
) -> list[str]:
    width = len(names_row.cells) if names_row else max(len(row.cells) for row in body)
    if anchor is not None and anchor >= width:
        raise InputError(
            f"{origin.label}, line {body[0].line}: {len(body[0].cells)} cells under {width} "
            "names. Check the row of names, or set --delimiter or --header-row."
        )
    if names_row is None:
        origin.notes.append("found no row of names, so the series are numbered; see --header-row")
        return numbered_names(width, anchor)
    below = [row for row in above if row.line > names_row.line]
    return column_names(names_row, below, anchor)


def _heading(above: list[Row], names_row: Row | None, origin: Origin) -> Heading:
    written = [row for row in above if not row.is_blank or row is names_row]
    if left_out := [str(row.line) for row in written if row is not names_row]:
        origin.facts["lines left out above"] = some(left_out, 12)
    origin.facts["header"] = f"line {names_row.line}" if names_row else "none"
    if names_row not in written:
        return Heading()
    lines = [row.line for row in written]
    return Heading(lines, [row.cells for row in written], lines.index(names_row.line))


def _check_rows_above(
    above: list[Row], names_row: Row | None, needed: list[int], anchor: int | None, origin: Origin
) -> None:
    """A row between the names and the data is left out. One that may be data is an error."""
    for row in above:
        if names_row is not None and row.line <= names_row.line:
            continue
        cells = [row.cell(column) for column in needed]
        if 2 * sum(map(looks_numeric, cells)) < max(len(cells), 1):
            continue
        if anchor is not None and _numbers_the_columns(cells):
            continue
        place = f"{origin.label}, line {row.line}"
        label = row.cell(anchor or 0).strip()
        if anchor is None:
            raise InputError(
                f"{place}: this row mixes numbers and words. Mend it, or name a code with "
                "--missing."
            )
        if not _is_metadata(label, cells):
            raise InputError(
                f"{place}: {quoted(label)} is not a date, yet its row holds numbers. Mend or "
                "delete the row."
            )
        if all(cell.strip() in "1234567" for cell in cells):
            origin.notes.append(
                f"left out line {row.line}, {quoted(label)}; if it holds tcodes, label it transform"
            )


def _numbers_the_columns(cells: list[str]) -> bool:
    """(1), (2), (3), as printed tables have them below their names."""
    numbers = [cell.strip("()[] ") for cell in cells]
    first = 2 if numbers[0] == "2" else 1
    return len(cells) > 2 and numbers == [str(first + place) for place in range(len(cells))]


def _is_metadata(label: str, cells: list[str]) -> bool:
    """Rows of scales, ids and counts have a word for a label, and hold whole numbers."""
    if not label or re.search(r"\d", label):
        return False
    return len(cells) == 1 or not any(re.search(r"\d[.,]\d", cell) for cell in cells)


def _label_columns(
    names: list[str], kinds: list[Kind], anchor: int | None, reading: Reading
) -> list[int]:
    options = (*reading.id_column, reading.time_column or "")
    asked = {folded(name) for option in options for name in option.split(",")} - {""}
    left = [folded(name) for name in names[:EDGE_COLUMNS]]
    # In long form an id such as 007 is text. In a wide file, ID may be Indonesia.
    has_ids = reading.layout in ("long", "rows") or not vocabulary.VALUE.isdisjoint(left)
    keys = asked | (vocabulary.SERIES if has_ids else vocabulary.SERIES_ID - {"series"})
    columns = {column for column, name in enumerate(left) if name in keys}
    columns |= {column for column, kind in enumerate(kinds[: len(names)]) if kind is Kind.WORD}
    return sorted(columns if anchor is None else columns | {anchor})
