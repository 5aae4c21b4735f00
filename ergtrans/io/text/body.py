"""Stage 3, the table: sort the rows below the header into data, notes and faults."""

import re
from collections import Counter

import numpy as np

from ergtrans.data.dates import iso_stamps, parse_date
from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.frame import Frame, Labels, cell_fault, not_a_number, quoted
from ergtrans.io.text.header import Header
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.io.text.row import Row, is_code_label
from ergtrans.numerics.arrays import Floats, Ints


class Body:
    """Takes rows a chunk at a time, so that a large file is never held as text."""

    def __init__(self, header: Header, numbers: Numbers, origin: Origin, line_word: str) -> None:
        self.header, self.numbers, self._origin, self._line_word = (
            header,
            numbers,
            origin,
            line_word,
        )
        self.width = len(header.names)
        self.number_columns = np.delete(np.arange(self.width), header.label_columns)
        self.interruption: list[Row] = []  # the rows since the last row of data
        self.finished = False
        self._blocks: list[Floats] = []
        self._labels: dict[int, list[Labels]] = {column: [] for column in header.label_columns}
        self._lines: list[Ints] = []
        self._words: Counter[int] = Counter()
        self._first_word: dict[int, tuple[int, str]] = {}
        self._short: list[Row] = []
        self._asides: list[int] = []
        self._previous: Row | None = None

    @property
    def has_iso_dates(self) -> bool:
        """Whether the rows so far are dated in a form that Arrow reads just as we do."""
        anchor = self.header.anchor
        return (
            anchor is not None
            and self._previous is not None
            and iso_stamps([self._previous.cells[anchor]]) is not None
        )

    def add_rows(self, rows: list[Row]) -> None:
        data = [] if self._lines else list(self.header.code_rows)
        for row in rows:
            if row.line < self.header.first_line or self.finished:
                continue
            if not self._is_data(row):
                self.interruption.append(row)
                continue
            data += self._resume(row)
            if not self.finished:
                data.append(row)
                self._previous = row
        if data:
            self._parse([self._fitted(row) for row in data], np.array([row.line for row in data]))

    def add_parsed(self, numbers: Floats, labels: dict[int, Labels], lines: Ints) -> None:
        """`numbers` is (rows, number columns)."""
        self._blocks.append(numbers)
        self._lines.append(lines)
        for column, own in labels.items():
            self._labels[column].append(own)

    def frame(self, ends_in_newline: bool) -> Frame:
        if not self._lines:
            raise InputError(
                f"{self._origin.label}: there are names but no whole row of data, so the file "
                "looks truncated."
            )
        lines = np.concatenate(self._lines)
        self._check_end(int(lines[-1]), ends_in_newline)
        # In the order of the blocks, since turning them would cost more than it saves later.
        by_column = len(self._blocks) > 2 and self._blocks[1].flags.f_contiguous
        numbers = np.empty((len(lines), len(self.number_columns)), order="F" if by_column else "C")
        stop = len(lines)
        while self._blocks:
            block = self._blocks.pop()
            numbers[stop - len(block) : stop], stop = block, stop - len(block)
        labels = {column: Labels.joined(parts) for column, parts in self._labels.items()}
        frame = Frame(
            self.header.names,
            labels,
            numbers.T,
            self.number_columns,
            lines,
            self._origin,
            self._line_word,
        )
        if self._asides:
            self._origin.facts["lines left out below"] = some(list(map(str, self._asides)), 12)
        return frame.without(self._text_columns(frame))

    def _is_data(self, row: Row) -> bool:
        cells, anchor = row.cells, self.header.anchor
        if anchor is not None:
            label = cells[anchor] if anchor < len(cells) else ""
            dated = parse_date(label) is not None or looks_numeric(label) or is_code_label(label)
            # A footnote may start with a number.
            return dated and (len(cells) > 1 or self.width == 1 or not looks_numeric(label))
        if cells == self.header.name_cells:
            return False
        filled = [cell for cell in cells if cell.strip()]
        if len(filled) == 1 and cells[0].strip() and self.numbers.is_word(cells[0]):
            return self.header.by_rows and len(cells) == self.width and not self.interruption
        return bool(filled)

    def _resume(self, row: Row) -> list[Row]:
        """Judge the rows between two rows of data. Returns those that count as empty periods."""
        between, self.interruption = self.interruption, []
        written = [other for other in between if "".join(other.cells).strip()]
        headers = [other for other in written if self._is_header(other)]
        titles = [other for other in written if other not in headers]
        if headers and (titles or headers[0].cells != self.header.name_cells):
            self.finished = True
            self._origin.notes.append(
                f"left out a second table, from {self._at(written[0].line)} on"
            )
            return []
        for other in titles:
            if self._holds_numbers(other) or (
                self.header.anchor is None and not self.header.by_rows
            ):
                raise self._not_data(other)
            self._asides.append(other.line)
        if self.header.anchor is None and not self.header.by_rows:
            # Without dates, only its place marks a period, so a row of blanks is a missing one.
            blanks = [other for other in between if other not in written]
            return [
                Row(b.line, [""] * self.width) for b in blanks if max(len(b.cells), 1) == self.width
            ]
        return []

    def _is_header(self, row: Row) -> bool:
        words = [
            self.numbers.is_word(row.cells[c])
            for c in self.number_columns[:50]
            if c < len(row.cells)
        ]
        return bool(words) and sum(words) > len(words) / 2

    def _holds_numbers(self, row: Row) -> bool:
        # An unnamed first column only numbers the rows.
        columns = self.number_columns[int(self.header.anchor != 0 and not self.header.names[0]) :]
        return any(looks_numeric(row.cells[c]) for c in columns if c < len(row.cells))

    def _not_data(self, row: Row) -> InputError:
        column = self.header.anchor or 0
        text = row.cells[column].strip() if column < len(row.cells) else ""
        if self.header.anchor is None:
            return self._fault(row.line, column, not_a_number(text))
        what = f"{quoted(text)} is not a date" if text else "the date is missing"
        return self._fault(row.line, column, f"{what}. Mend or delete the row.")

    def _fitted(self, row: Row) -> list[str]:
        extra = len(row.cells) - self.width
        if extra > 0 and "".join(row.cells[self.width :]).strip():
            raise InputError(
                f"{self._origin.label}, {self._at(row.line)}: {len(row.cells)} cells under "
                f"{self.width} names. Quote any cell that holds the delimiter, or set --delimiter."
            )
        if extra < 0 and any(self.header.names[len(row.cells) :]):
            self._short.append(Row(row.line, row.cells[:1] * len(row.cells)))
        return row.cells if not extra else (row.cells + [""] * -extra)[: self.width]

    def _parse(self, rows: list[list[str]], lines: Ints) -> None:
        labels = {column: Labels.of([row[column] for row in rows]) for column in self._labels}
        cells = [cell for row in rows for cell in row]
        for removed, column in enumerate(sorted(self._labels, reverse=True)):
            del cells[column :: self.width - removed]
        self.numbers.settle(cells)
        count = len(self.number_columns)
        plain = self.numbers.parse_plain(cells)
        block = np.empty((len(rows), count)) if plain is None else plain.reshape(len(rows), count)
        for place in range(count if plain is None else 0):
            own = cells[place::count]
            block[:, place], words = self.numbers.parse(own)
            if words:
                self._words[place] += len(words)
                self._first_word.setdefault(place, (int(lines[words[0]]), own[words[0]]))
        self.add_parsed(block, labels, lines)

    def _text_columns(self, frame: Frame) -> list[int]:
        """Columns that were blank at first and hold words later. A stray word is an error."""
        columns = []
        for place, (line, text) in sorted(self._first_word.items(), key=lambda item: item[1]):
            column = int(self.number_columns[place])
            if 2 * np.count_nonzero(~np.isnan(frame.numbers[place])) >= self._words[place]:
                raise self._fault(line, column, not_a_number(text))
            columns.append(column)
        if columns:
            names = [self.header.names[column] or f"column {column + 1}" for column in columns]
            self._origin.notes.append(f"left out text: {some(names)}")
        return columns

    def _check_end(self, last_line: int, ends_in_newline: bool) -> None:
        trailing = [row for row in self.interruption if "".join(row.cells).strip()]
        for row in trailing:
            label = "".join(row.cells[(self.header.anchor or 0) :][:1]).strip()
            if self._holds_numbers(row):
                if not label or re.search(r"\d", label):
                    raise self._not_data(row)
                if (
                    folded(label) not in vocabulary.SUMMARY
                    and row.line == last_line + 1
                    and len(row.cells) == self.width
                ):
                    raise self._not_data(row)
                self._origin.notes.append(f"left out {self._at(row.line)}, {quoted(label)}")
            self._asides.append(row.line)
        cut = (
            trailing[0]
            if len(trailing) == 1 and re.fullmatch(r"[\d/.\-: ]+", trailing[0].cells[0])
            else None
        )
        if self._short and self._short[-1].line == last_line and not trailing:
            cut = self._short[-1]
        if cut is not None and not ends_in_newline:
            raise InputError(
                f"{self._origin.label}, {self._at(cut.line)}: the last row stops after "
                f"{len(cut.cells)} of {self.width} cells, so the file looks truncated. Fetch it "
                "again."
            )
        self._check_short_rows()

    def _check_short_rows(self) -> None:
        """Some programs drop trailing empty cells. A lone short row has more likely lost one."""
        if not self._short:
            return
        lines = np.concatenate(self._lines)[len(self.header.code_rows) :]
        places = np.flatnonzero(np.isin(lines, [row.line for row in self._short]))
        leading = int((places == np.arange(len(places))).sum())
        inner = places[leading:][places[leading:] < len(lines) - len(places) + leading]
        lone = (
            [p for p in inner if p - 1 not in inner and p + 1 not in inner]
            if len(inner) < 4
            else []
        )
        if lone:
            row = next(row for row in self._short if row.line == lines[lone[0]])
            raise InputError(
                f"{self._origin.label}, {self._at(row.line)}: {len(row.cells)} cells under "
                f"{self.width} names. Give each missing value an empty cell."
            )
        self._origin.notes.append(
            f"{len(self._short)} rows end early, the first on {self._at(self._short[0].line)}; "
            "their last cells count as missing"
        )

    def _at(self, line: int) -> str:
        return f"{self._line_word} {line}"

    def _fault(self, line: int, column: int, problem: str) -> InputError:
        return cell_fault(
            self._origin, self._at(line), self.header.names[column] or str(column + 1), problem
        )
