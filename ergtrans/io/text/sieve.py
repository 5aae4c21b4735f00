"""Sort the rows below the header into data, remarks and faults."""

import re

import numpy as np

from ergtrans.data.dates import parse_date
from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, counted, some
from ergtrans.io import vocabulary
from ergtrans.io.dates.from_labels import looks_like_a_period
from ergtrans.io.dates.from_parts import is_worded_part
from ergtrans.io.faults import cell_fault, not_a_date, not_a_number, quoted
from ergtrans.io.frame import EDGE_COLUMNS
from ergtrans.io.text.header import Header
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.io.text.preview import is_row_of_units
from ergtrans.io.text.row import Row
from ergtrans.numerics.arrays import Ints

_START_OF_A_DATE = re.compile(r"[\d/.\-: ]+")


class Sieve:
    def __init__(
        self, header: Header, number_columns: Ints, numbers: Numbers, origin: Origin, line_word: str
    ) -> None:
        self._header = header
        self._width = len(header.names)
        self._number_columns: list[int] = number_columns.tolist()
        self._numbers = numbers
        self._origin = origin
        self._line_word = line_word
        self.interruption: list[Row] = []  # the rows since the last row of data
        self.finished = False  # a second table has begun
        self._remarks: list[int] = []  # their lines
        self._totals: list[int] = []
        self._short: dict[int, int] = {}  # the lines that end early, and their numbers of cells

    def data_among(self, rows: list[Row]) -> list[Row]:
        data = []
        for row in rows:
            if self.finished:
                break
            if row.line < self._header.first_line:
                continue
            if not self._is_data(row):
                self.interruption.append(row)
                continue
            if self.interruption:
                data += self._resume()
            if not self.finished:
                data.append(row)
        return data

    def fitted(self, row: Row) -> list[str]:
        """A cell for each name."""
        cells = row.cells
        if len(cells) == self._width:
            return cells
        if "".join(cells[self._width :]).strip():
            raise InputError(
                f"{self._place(row.line)}: {len(cells)} cells under {self._width} names. Quote "
                "any cell that holds the delimiter, or set --delimiter."
            )
        if any(self._header.names[len(cells) :]):
            self._short[row.line] = len(cells)
        return [row.cell(column) for column in range(self._width)]

    def finish(self, lines: Ints, ends_in_newline: bool) -> None:
        """Judge what follows the data, whose rows stand on `lines`."""
        trailing = [row for row in self.interruption if not row.is_blank]
        for row in trailing:
            self._set_aside_at_the_end(row, touches_data=row.line == lines[-1] + 1)
        if not ends_in_newline:
            self._check_truncation(trailing, int(lines[-1]))
        self._check_short_rows(lines[len(self._header.code_rows) :])
        if self._totals:
            places = [self._at(line) for line in self._totals]
            self._origin.notes.append(f"left out totals: {some(places)}")
        if left_out := sorted([*self._remarks, *self._totals]):
            self._origin.facts["lines left out below"] = some(list(map(str, left_out)), 12)

    def fault(self, line: int, column: int, problem: str) -> InputError:
        name = self._header.names[column] or str(column + 1)
        return cell_fault(self._origin.label, self._at(line), name, problem)

    def _is_data(self, row: Row) -> bool:
        if self._header.anchor is not None:
            label = row.cell(self._header.anchor)
            if len(row.cells) > 1 and not label.isdigit() and parse_date(label):
                return True  # the usual row, which need not be tried as a number
            if looks_numeric(label):
                return len(row.cells) > 1 or self._width == 1  # a footnote may be a lone number
            return (
                parse_date(label) is not None
                or vocabulary.is_code_label(label)
                or (looks_like_a_period(label) and row.filled > 1)
                or self._has_its_year_above(row, self._header.anchor)
            )
        if row.is_blank or row.cells == self._header.name_cells:
            return False
        if self._header.by_rows:
            return self._is_series(row)
        if "".join(row.cells[1:]).strip() or not self._numbers.is_word(row.cells[0]):
            return True
        # A lone word is a remark, unless it is an id whose value is missing.
        has_ids = 0 in self._header.label_columns
        return has_ids and len(row.cells) == self._width and not self.interruption

    def _has_its_year_above(self, row: Row, anchor: int) -> bool:
        """A month or a quarter stands in the place of the year, or beside a blank one."""
        label, beside = row.cell(anchor), row.cell(anchor + 1)
        if label.strip():
            return is_worded_part(label) and self._holds_numbers(row)
        names = [folded(name) for name in self._header.names[anchor : anchor + 2]]
        if len(names) < 2 or names[0] not in vocabulary.TIME | vocabulary.UNNAMED:
            return False
        counts_parts = names[1] in vocabulary.TIME | vocabulary.WEEK | vocabulary.UNNAMED
        return is_worded_part(beside) or (counts_parts and beside.strip().isdigit())

    def _is_series(self, row: Row) -> bool:
        if self._holds_numbers(row):
            return True
        if is_row_of_units(row, self._number_columns, self._numbers):
            return False
        # A series without values stands among the others. A footnote stands apart, or is short.
        is_lone_cell = not "".join(row.cells[1:]).strip()
        if is_lone_cell and len(row.cells) < self._width:
            return False
        return not self.interruption or any(row.cell(c).strip() for c in self._number_columns)

    def _resume(self) -> list[Row]:
        """Judge the rows between two rows of data. Returns those that count as empty periods."""
        between = self.interruption
        self.interruption = []
        written = [row for row in between if not row.is_blank]
        headers = [row for row in written if self._is_header(row)]
        others = [row for row in written if row not in headers]
        if headers and (others or headers[0].cells != self._header.name_cells):
            self.finished = True
            start = self._at(written[0].line)
            self._origin.notes.append(f"left out a second table, from {start} on")
            return []
        is_undated = self._header.anchor is None and not self._header.by_rows
        for row in others:
            if self._is_total(row):
                self._totals.append(row.line)
            elif is_undated or self._holds_numbers(row):
                raise self._not_data(row)
            else:
                self._remarks.append(row.line)
        if not is_undated:
            return []
        # Without dates, only its place marks a period, so a row of blanks is a missing one.
        blanks = [row for row in between if row.is_blank and max(len(row.cells), 1) == self._width]
        return [Row(row.line, [""] * self._width) for row in blanks]

    def _is_header(self, row: Row) -> bool:
        cells = [row.cells[c] for c in self._number_columns[:50] if c < len(row.cells)]
        if self._header.by_rows:
            return bool(cells) and all(parse_date(cell) for cell in cells)
        return 2 * sum(map(self._numbers.is_word, cells)) > len(cells)

    def _holds_numbers(self, row: Row) -> bool:
        columns = self._number_columns
        if columns[:1] == [0] and not self._header.names[0]:
            columns = columns[1:]  # an unnamed first column only numbers the rows
        return any(looks_numeric(row.cell(column)) for column in columns)

    def _is_total(self, row: Row) -> bool:
        """It has a word such as Total in place of its date, or beside a blank one."""
        if self._header.anchor is None or not self._holds_numbers(row):
            return False
        label = row.cell(self._header.anchor)
        labels = row.cells[:EDGE_COLUMNS] if self._numbers.is_missing(label) else [label]
        return any(map(vocabulary.is_summary, labels))

    def _set_aside_at_the_end(self, row: Row, touches_data: bool) -> None:
        if self._is_total(row):
            self._totals.append(row.line)
            return
        if self._holds_numbers(row):
            label = row.cell(self._header.anchor or 0).strip()
            is_like_data = touches_data and len(row.cells) == self._width
            if not label or re.search(r"\d", label) or is_like_data:
                raise self._not_data(row)
            self._origin.notes.append(f"left out {self._at(row.line)}, {quoted(label)}")
        self._remarks.append(row.line)

    def _not_data(self, row: Row) -> InputError:
        column = self._header.anchor or 0
        text = row.cell(column).strip()
        if self._header.anchor is None:
            return self.fault(row.line, column, not_a_number(text))
        return self.fault(row.line, column, f"{not_a_date(text)}. Mend or delete the row.")

    def _check_truncation(self, trailing: list[Row], last_line: int) -> None:
        if not trailing and last_line in self._short:
            line, cells = last_line, self._short[last_line]
        elif len(trailing) == 1 and _START_OF_A_DATE.fullmatch(trailing[0].cells[0]):
            line, cells = trailing[0].line, len(trailing[0].cells)
        else:
            return
        raise InputError(
            f"{self._place(line)}: the last row stops after {cells} of {self._width} cells, so "
            "the file looks truncated. Fetch it again."
        )

    def _check_short_rows(self, lines: Ints) -> None:
        """Some programs drop trailing empty cells. A lone short row has more likely lost one."""
        if not self._short:
            return
        is_short = np.isin(lines, list(self._short))
        whole = np.flatnonzero(~is_short)
        inner = np.flatnonzero(is_short[whole[0] : whole[-1]]) + whole[0] if len(whole) else whole
        if len(inner) < 4:
            for place in inner:
                if not is_short[place - 1] and not is_short[place + 1]:
                    line = int(lines[place])
                    raise InputError(
                        f"{self._place(line)}: {self._short[line]} cells under {self._width} "
                        "names. Give each missing value an empty cell."
                    )
        self._origin.notes.append(
            f"{counted(len(self._short), 'row ends early,', 'rows end early, the first')} on "
            f"{self._at(min(self._short))}; the last cells count as missing"
        )

    def _at(self, line: int) -> str:
        return f"{self._line_word} {line}"

    def _place(self, line: int) -> str:
        return f"{self._origin.label}, {self._at(line)}"
