"""Stage 3, the table: from the first rows, find where the data start and what the columns are."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from ergtrans.data.dates import parse_date
from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.dates.finding import are_periods
from ergtrans.io.frame import quoted
from ergtrans.io.text.column_names import column_names, lacks_corner, rows_of_names
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.io.text.row import Row, cell_at, filled_cells, is_code_label, is_date
from ergtrans.options.reading import Reading

_EDGE_COLUMNS = 24  # dates are looked for in this many columns on the left, and in the last ones
_DATE, _NUMBER, _WORD, _BLANK = "d", "n", "w", " "


@dataclass(frozen=True)
class Header:
    names: list[str]
    name_cells: list[str]  # the row of names as written, to know it when it is repeated
    first_line: int  # of the data
    anchor: int | None  # the column that has a date, or its like, in every row of data
    label_columns: list[int]
    code_rows: list[Row]
    by_rows: bool  # the names are periods, and each row is a series


def find_header(
    rows: list[Row], numbers: Numbers, reading: Reading, origin: Origin
) -> Header | None:
    """None if these rows hold no data."""
    rows = [row for row in rows if not (row.cells and row.cells[0].lower().startswith("sep="))]
    if reading.header_row:
        rows = [row for row in rows if row.line >= reading.header_row]
    grid = _Grid(rows, numbers)
    anchor = grid.anchor()
    start = grid.first_data_row(anchor)
    periods = grid.row_of_periods() if reading.layout in ("auto", "rows") else None
    if periods is not None and reading.layout == "auto" and grid.has_distinct_dates(anchor):
        periods = None
    if periods is not None:
        anchor, start = None, grid.next_filled(periods)
    elif reading.header_row and start == 0:
        start = grid.next_filled(0)
    if start is None:
        return None
    body = [row for row in rows[start : start + 30] if filled_cells(row) > 1] or [rows[start]]
    kinds = grid.column_kinds(start)
    above = rows[:start]
    code_rows = [row for row in above if any(map(is_code_label, row.cells[: (anchor or 0) + 1]))]
    above = [row for row in above if row not in code_rows]
    needed = [c for c, kind in enumerate(kinds) if kind == _NUMBER and c != anchor]
    if periods is not None:
        name_rows = [rows[periods]]
    elif reading.header_row is not None:
        name_rows = above[:1] if reading.header_row else []
    else:
        name_rows = rows_of_names(above, needed, anchor)
    width = max(len(row.cells) for row in name_rows or body)
    if (
        name_rows
        and width == min(len(row.cells) for row in body) - 1
        and lacks_corner(name_rows, body)
    ):
        name_rows, width = [Row(row.line, ["", *row.cells]) for row in name_rows], width + 1
    if anchor is not None and anchor >= width:
        raise InputError(
            f"{origin.label}, line {rows[start].line}: {len(rows[start].cells)} cells under "
            f"{width} names. Check the row of names, or set --delimiter or --header-row."
        )
    _account_for(above, name_rows, needed, anchor, origin)
    names = column_names(name_rows, width, anchor, above)
    if not name_rows:
        origin.notes.append("found no row of names, so the series are numbered; see --header-row")
    origin.facts["header"] = ", ".join(f"line {row.line}" for row in name_rows) or "none"
    labels = _label_columns(names, kinds, anchor, reading)
    name_cells = name_rows[0].cells if name_rows else []
    return Header(
        names, name_cells, rows[start].line, anchor, labels, code_rows, periods is not None
    )


class _Grid:
    """The first rows, with their outer cells sorted into dates, numbers, words and blanks."""

    def __init__(self, rows: list[Row], numbers: Numbers) -> None:
        self.rows, self._numbers = rows, numbers
        self.width = max((len(row.cells) for row in rows), default=0)
        edges = {*range(min(self.width, _EDGE_COLUMNS)), *range(max(self.width - 2, 0), self.width)}
        self._kinds = {
            c: "".join(self._kind(cell_at(row, c)) for row in rows) for c in sorted(edges)
        }

    def _kind(self, text: str) -> str:
        if looks_numeric(text):
            return _NUMBER
        if self._numbers.is_missing(text):
            return _BLANK
        return _DATE if parse_date(text) else _WORD

    def anchor(self) -> int | None:
        most_numbers = max((kinds.count(_NUMBER) for kinds in self._kinds.values()), default=0)
        dated = max(self._kinds, key=lambda c: self._kinds[c].count(_DATE), default=None)
        if dated is not None and 2 * self._kinds[dated].count(_DATE) >= max(most_numbers - 2, 1):
            return dated
        for column, kinds in self._kinds.items():
            if _NUMBER not in kinds:
                continue
            # A title may be a lone number, so the data start at two in a row.
            first = max(kinds.find(_NUMBER * 2), kinds.find(_NUMBER))
            named = vocabulary.TIME & {folded(cell_at(row, column)) for row in self.rows[:first]}
            if named or (column == 0 and are_periods(self._cells(column, _NUMBER)[:8])):
                return column
        return None

    def _cells(self, column: int, kind: str) -> list[str]:
        pairs = zip(self.rows, self._kinds[column], strict=True)
        return [cell_at(row, column) for row, own in pairs if own == kind]

    def has_distinct_dates(self, anchor: int | None) -> bool:
        cells = [] if anchor is None else self._cells(anchor, _DATE)
        return len(cells) == len(set(cells)) > 2

    def first_data_row(self, anchor: int | None) -> int | None:
        """The first row that looks like data, as the next one does."""
        filled = [place for place, row in enumerate(self.rows) if filled_cells(row)]
        if anchor is not None:
            kinds = self._kinds[anchor]
            usual = max((_DATE, _NUMBER), key=kinds.count)
            data = {place for place in filled if kinds[place] == usual}
        else:
            typed = [k for k in self._kinds.values() if k.count(_NUMBER) >= max(k.count(_WORD), 1)]
            data = {place for place in filled if typed and all(k[place] != _WORD for k in typed)}
            if filled and _counts_columns(self.rows[filled[0]].cells):
                data.discard(filled[0])
        followed = {this for this, then in pairwise(filled) if this in data and then in data}
        return min(followed or data.intersection(filled[-1:]) or data, default=None)

    def row_of_periods(self) -> int | None:
        for place, row in enumerate(self.rows[:30]):
            cells = [cell for cell in row.cells[:40] if cell.strip()]
            periods = [cell for cell in cells if is_date(cell)]
            # A dated row of numbers is data, even if they look like years.
            periods = periods or [cell for cell in cells if looks_numeric(cell)]
            if len(periods) >= max(3, len(cells) / 2) and are_periods(periods):
                return place
        return None

    def next_filled(self, place: int) -> int | None:
        return next(
            (p for p in range(place + 1, len(self.rows)) if filled_cells(self.rows[p])), None
        )

    def column_kinds(self, start: int) -> list[str]:
        """What most cells of each column are, from the first row of data on."""
        sample = [row for row in self.rows[start : start + 12] if filled_cells(row)]
        kinds = [_BLANK] * self.width
        columns: Iterable[int] = range(self.width)
        if all(self._numbers.parse_plain(row.cells[_EDGE_COLUMNS:]) is not None for row in sample):
            # The common case for a wide panel: nothing but plain numbers beyond the edge.
            kinds[: len(sample[-1].cells)] = [_NUMBER if c else _BLANK for c in sample[-1].cells]
            columns = self._kinds
        for column in columns:
            if column in self._kinds:
                seen = self._kinds[column][start:]
            else:
                seen = "".join(self._kind(cell_at(row, column)) for row in sample)
            numbers, others = seen.count(_NUMBER), seen.count(_WORD) + seen.count(_DATE)
            kinds[column] = _WORD if others > 2 * numbers else _NUMBER if numbers else _BLANK
        return kinds


def _counts_columns(cells: list[str]) -> bool:
    """0, 1, 2, …: the names that pandas gives to an array."""
    cells = cells[1:] if cells[0] == "" else cells
    return cells == [str(number) for number in range(len(cells))]


def _account_for(
    above: list[Row], name_rows: list[Row], needed: list[int], anchor: int | None, origin: Origin
) -> None:
    """Say which rows above the data are left out. One that may be data is an error."""
    left = [row for row in above if row not in name_rows and filled_cells(row)]
    for row in left:
        label = cell_at(row, anchor or 0).strip()
        cells = [cell_at(row, column) for column in needed]
        below_names = not name_rows or row.line > name_rows[0].line
        if not below_names or 2 * sum(map(looks_numeric, cells)) < max(len(cells), 1):
            continue
        if anchor is None:
            problem = "this row mixes numbers and words. Mend it, or name a code with --missing"
        elif not label or re.search(r"\d", label) or (len(cells) > 1 and not _is_metadata(cells)):
            problem = (
                f"{quoted(label)} is not a date, yet its row holds numbers. Mend or delete the row"
            )
        else:
            if all(cell.strip() in "1234567" for cell in cells):
                origin.notes.append(
                    f"left out line {row.line}, {quoted(label)}; if it holds tcodes, label it "
                    "transform"
                )
            continue
        raise InputError(f"{origin.label}, line {row.line}: {problem}.")
    if left:
        origin.facts["lines left out above"] = some([str(row.line) for row in left], 12)


def _is_metadata(cells: list[str]) -> bool:
    """Rows of scales, ids and counts hold whole numbers."""
    return not any(re.search(r"\d[.,]\d", cell) for cell in cells)


def _label_columns(
    names: list[str], kinds: list[str], anchor: int | None, reading: Reading
) -> list[int]:
    asked = {
        folded(part)
        for item in (*reading.id_column, reading.time_column or "")
        for part in item.split(",")
    }
    has_values = any(folded(name) in vocabulary.VALUE for name in names[:_EDGE_COLUMNS])
    # In long form an id such as 007 is text. In a wide file, ID may be Indonesia.
    ids = vocabulary.SERIES if has_values or reading.layout in ("long", "rows") else {"uniqueid"}
    keys = (asked - {""}) | ids
    return [
        column
        for column, name in enumerate(names)
        if column == anchor
        or (column < len(kinds) and kinds[column] == _WORD)
        or (column < _EDGE_COLUMNS and folded(name) in keys)
    ]
