"""The first rows of a table, with the outer cells sorted into dates, numbers, words and blanks."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from itertools import pairwise

from ergtrans.data.dates import parse_date
from ergtrans.data.names import folded
from ergtrans.io import vocabulary
from ergtrans.io.dates.carried_years import names_its_year
from ergtrans.io.dates.from_labels import (
    are_periods,
    is_written_date,
    looks_like_a_period,
    names_a_period,
)
from ergtrans.io.dates.from_parts import is_worded_part, numbered_parts, part_of_year
from ergtrans.io.frame import EDGE_COLUMNS
from ergtrans.io.text.numbers import Numbers, looks_numeric, stands_for_a_number
from ergtrans.io.text.row import Row

_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


class Kind(Enum):
    DATE = auto()
    NUMBER = auto()
    WORD = auto()
    BLANK = auto()


class Preview:
    """Rows are known by their place in `rows`."""

    def __init__(self, rows: list[Row], numbers: Numbers) -> None:
        self.rows = rows
        self._numbers = numbers
        self._filled = [place for place, row in enumerate(rows) if not row.is_blank]
        self._width = max((len(row.cells) for row in rows), default=0)
        columns = range(self._width)
        self._kinds = {
            column: self._kinds_of(column, rows)
            for column in sorted({*columns[:EDGE_COLUMNS], *columns[-2:]})
        }

    def _kinds_of(self, column: int, rows: list[Row]) -> list[Kind]:
        return [self._kind(row.cell(column)) for row in rows]

    def _kind(self, text: str) -> Kind:
        if looks_numeric(text):
            return Kind.NUMBER
        if self._numbers.is_missing(text):
            return Kind.BLANK
        if stands_for_a_number(text):
            return Kind.NUMBER
        return Kind.DATE if parse_date(text) or looks_like_a_period(text) else Kind.WORD

    def _cells(self, column: int, kind: Kind) -> list[str]:
        pairs = zip(self.rows, self._kinds[column], strict=True)
        return [row.cell(column) for row, found in pairs if found is kind]

    def anchor(self) -> int | None:
        """The column that has a date, or its like, in every row of data."""
        if not self._kinds:
            return None
        most_numbers = max(kinds.count(Kind.NUMBER) for kinds in self._kinds.values())
        dated = max(self._kinds, key=lambda column: self._kinds[column].count(Kind.DATE))
        if 2 * len(self._dated_rows(dated)) >= max(most_numbers - 2, 1):
            return dated
        for column, kinds in self._kinds.items():
            if Kind.NUMBER not in kinds:
                continue
            above = self.rows[: _first_of_two_numbers(kinds)]
            if any(folded(row.cell(column)) in vocabulary.TIME for row in above):
                return column
            if column == 0 and are_periods(self._cells(column, Kind.NUMBER)[:8]):
                return column
        return None

    def _dated_rows(self, column: int) -> set[int]:
        """Years count too, where they stand among quarters or months."""
        kinds = self._kinds[column]
        dated = {place for place, kind in enumerate(kinds) if kind is Kind.DATE}
        dated |= self._parts_below_a_year(column)
        beside_numbers = [place for place in dated if self.rows[place].filled > 1]
        if len(beside_numbers) < 2:
            return dated
        return dated | {
            place
            for place, row in enumerate(self.rows)
            if _YEAR.fullmatch(row.cell(column).strip()) and row.filled > 1
        }

    def _parts_below_a_year(self, column: int) -> set[int]:
        """The rows of bare months or quarters that follow one with their year, and that row."""
        places: set[int] = set()
        for above, place in pairwise(self._filled):
            if self._kinds[column][place] is not Kind.WORD:
                continue
            follows_year = above in places or names_its_year(self.rows[above].cell(column))
            if follows_year and is_worded_part(self.rows[place].cell(column)):
                places |= {above, place}
        return places if len(places) > 3 else set()

    def has_distinct_dates(self, anchor: int | None) -> bool:
        cells = [] if anchor is None else self._cells(anchor, Kind.DATE)
        return len(cells) == len(set(cells)) > 2

    def first_data_row(self, anchor: int | None) -> int | None:
        """The first row that looks like data, as the next one does."""
        data = self._rows_without_words() if anchor is None else self._rows_with_a_time(anchor)
        followed = {this for this, then in pairwise(self._filled) if this in data and then in data}
        return min(followed or data.intersection(self._filled[-1:]) or data, default=None)

    def _rows_with_a_time(self, anchor: int) -> set[int]:
        dated = self._dated_rows(anchor)
        numbered = {place for place, kind in enumerate(self._kinds[anchor]) if kind is Kind.NUMBER}
        return max(dated, numbered, key=len)

    def _rows_without_words(self) -> set[int]:
        """In the columns of numbers, that is."""
        numeric = [
            kinds
            for kinds in self._kinds.values()
            if kinds.count(Kind.NUMBER) >= max(kinds.count(Kind.WORD), 1)
        ]
        if not numeric:
            return set()
        data = {p for p in self._filled if all(kinds[p] is not Kind.WORD for kinds in numeric)}
        if _counts_columns(self.rows[self._filled[0]].cells):
            data.discard(self._filled[0])
        return data

    def row_of_periods(self) -> int | None:
        """The row that names the columns where each series has a row."""
        for place, row in enumerate(self.rows[:30]):
            cells = [cell for cell in row.cells[:40] if cell.strip()]
            if place and _are_parts_under_years(cells, self.rows[place - 1]):
                return place
            below = self.rows[place + 1].cells[:40] if place + 1 < len(self.rows) else []
            if _are_parts_under_years([cell for cell in below if cell.strip()], row):
                continue
            if _name_periods(cells, any_order=self._filled[:1] == [place]):
                return place
        return None

    def next_filled(self, place: int) -> int | None:
        return next((later for later in self._filled if later > place), None)

    def next_series(self, place: int) -> int | None:
        """Below a row of periods, the first row that is not one of units."""
        names = self.rows[place]
        periods = [column for column, cell in enumerate(names.cells[:60]) if _is_period(cell)]
        for later in self._filled:
            if later > place and not is_row_of_units(self.rows[later], periods, self._numbers):
                return later
        return None

    def column_kinds(self, start: int) -> list[Kind]:
        """Whether each column holds numbers, words or nothing, from the first row of data on."""
        sample = [row for row in self.rows[start : start + 12] if not row.is_blank]
        kinds = [Kind.BLANK] * self._width
        columns: Iterable[int] = range(self._width)
        if all(self._numbers.parse_plain(row.cells[EDGE_COLUMNS:]) is not None for row in sample):
            # The common case for a wide panel: nothing but plain numbers beyond the edge.
            last = sample[-1].cells
            kinds[: len(last)] = [Kind.NUMBER if cell else Kind.BLANK for cell in last]
            columns = self._kinds
        for column in columns:
            known = self._kinds.get(column)
            kinds[column] = _prevailing(known[start:] if known else self._kinds_of(column, sample))
        return kinds

    def without_footnotes(self, start: int) -> "Preview":
        """From the first row of data on, only the rows with a number behind their first cell."""
        series = [row for row in self.rows[start + 1 :] if any(map(looks_numeric, row.cells[1:]))]
        return Preview([*self.rows[: start + 1], *series], self._numbers)


def is_row_of_units(row: Row, columns: Iterable[int], numbers: Numbers) -> bool:
    """Where series are in rows: some text under the periods, and no number."""
    cells = [row.cell(column) for column in columns]
    return not any(map(looks_numeric, cells)) and any(map(numbers.is_word, cells))


def _name_periods(cells: list[str], any_order: bool) -> bool:
    """Further down, dates in no order are more likely those on which series start or end."""
    written = [cell for cell in cells if is_written_date(cell) or looks_like_a_period(cell)]
    # A dated row of numbers is data, even if they look like years. But 2012 (p) may follow 2011.
    dated = [cell for cell in written if not _is_marked_year(cell)]
    periods = written if dated else [c for c in cells if looks_numeric(c) or c in written]
    if len(periods) < max(3, len(cells) / 2):
        return False
    if len(set(written)) == len(periods) and (any_order or all(map(looks_like_a_period, written))):
        return True
    return are_periods(periods)


def _is_marked_year(text: str) -> bool:
    date = parse_date(text)
    return date is not None and date.months == 12 and text[:1].isdigit()


def _is_period(text: str) -> bool:
    return names_a_period(text) or part_of_year(text) is not None


def _are_parts_under_years(cells: list[str], above: Row) -> bool:
    """Months or quarters, with their years in the row above."""
    numbered = numbered_parts(list(filter(looks_numeric, cells)))
    parts = numbered or list(filter(is_worded_part, cells))
    upper = [cell.strip() for cell in above.cells[:40] if cell.strip()]
    years = list(filter(_YEAR.fullmatch, upper))
    return len(parts) >= max(3, len(cells) / 2) and 2 * len(years) >= max(len(upper) - 2, 1)


def _prevailing(kinds: list[Kind]) -> Kind:
    numbers = kinds.count(Kind.NUMBER)
    if kinds.count(Kind.WORD) + kinds.count(Kind.DATE) > 2 * numbers:
        return Kind.WORD
    return Kind.NUMBER if numbers else Kind.BLANK


def _first_of_two_numbers(kinds: list[Kind]) -> int:
    """A title may be a lone number, so the data start at two in a row."""
    for place, pair in enumerate(pairwise(kinds)):
        if pair == (Kind.NUMBER, Kind.NUMBER):
            return place
    return kinds.index(Kind.NUMBER)


def _counts_columns(cells: list[str]) -> bool:
    """0, 1, 2, …: the names that pandas gives to an array."""
    cells = cells[1:] if cells[0] == "" else cells
    return cells == [str(number) for number in range(len(cells))]
