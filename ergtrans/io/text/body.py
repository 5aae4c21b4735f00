"""The rows below the header, a chunk at a time, into columns."""

from collections import Counter

import numpy as np

from ergtrans.data.dates import iso_stamps
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.faults import not_a_number
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Labels
from ergtrans.io.text.header import Header
from ergtrans.io.text.numbers import Numbers, looks_numeric, stands_for_a_number
from ergtrans.io.text.row import Row
from ergtrans.io.text.sieve import Sieve
from ergtrans.numerics.arrays import Floats, Ints


class Body:
    def __init__(self, header: Header, numbers: Numbers, origin: Origin, line_word: str) -> None:
        self.header = header
        self.numbers = numbers
        self.width = len(header.names)
        self.number_columns = np.delete(np.arange(self.width), header.label_columns)
        self.sieve = Sieve(header, self.number_columns, numbers, origin, line_word)
        # Whether the rows so far are dated in a form that Arrow reads just as we do.
        self.has_iso_dates = False
        self._origin = origin
        self._line_word = line_word
        self._blocks: list[Floats] = []
        self._lines: list[Ints] = []
        self._labels: dict[int, list[Labels]] = {column: [] for column in header.label_columns}
        # By place among the number columns: how many words, and the line and text of the first.
        self._word_counts: Counter[int] = Counter()
        self._first_words: dict[int, tuple[int, str]] = {}

    def add_rows(self, rows: list[Row]) -> None:
        data = self.sieve.data_among(rows)
        if data and self.header.anchor is not None:
            self.has_iso_dates = iso_stamps([data[-1].cells[self.header.anchor]]) is not None
        if not self._lines:
            data = [*self.header.code_rows, *data]
        if data:
            self._parse(list(map(self.sieve.fitted, data)), np.array([row.line for row in data]))

    def add_parsed(self, numbers: Floats, labels: dict[int, Labels], lines: Ints) -> None:
        """`numbers` is (rows, number columns)."""
        self._blocks.append(numbers)
        self._lines.append(lines)
        for column, part in labels.items():
            self._labels[column].append(part)

    def frame(self, ends_in_newline: bool) -> Frame:
        if not self._lines:
            raise InputError(
                f"{self._origin.label}: there are names but no whole row of data, so the file "
                "looks truncated."
            )
        lines = np.concatenate(self._lines)
        self.sieve.finish(lines, ends_in_newline)
        frame = Frame(
            names=self.header.names,
            labels={column: Labels.joined(parts) for column, parts in self._labels.items()},
            numbers=self._joined_blocks(len(lines)).T,
            number_columns=self.number_columns,
            lines=lines,
            origin=self._origin,
            line_word=self._line_word,
            heading=self.header.heading,
        )
        text_columns = self._late_text_columns(frame)
        if text_columns:
            self._origin.notes.append(f"left out text: {frame.titles(text_columns)}")
        return frame.without(text_columns)

    def _joined_blocks(self, rows: int) -> Floats:
        """Each block is freed as it is copied."""
        # In the order of the blocks, since turning them would cost more than it saves later.
        by_column = len(self._blocks) > 2 and self._blocks[1].flags.f_contiguous
        numbers = np.empty((rows, len(self.number_columns)), order="F" if by_column else "C")
        stop = rows
        while self._blocks:
            block = self._blocks.pop()
            numbers[stop - len(block) : stop] = block
            stop -= len(block)
        return numbers

    def _parse(self, rows: list[list[str]], lines: Ints) -> None:
        labels = {column: Labels.of([row[column] for row in rows]) for column in self._labels}
        cells = [cell for row in rows for cell in row]
        width = self.width
        for column in sorted(self._labels, reverse=True):
            del cells[column::width]
            width -= 1
        self.numbers.settle(cells)
        plain = self.numbers.parse_plain(cells)
        if plain is not None:
            self.add_parsed(plain.reshape(len(rows), width), labels, lines)
            return
        block = np.empty((len(rows), width))
        for place in range(width):
            texts = cells[place::width]
            block[:, place], words = self.numbers.parse(texts)
            if words:
                self._word_counts[place] += len(words)
                self._first_words.setdefault(place, (int(lines[words[0]]), texts[words[0]]))
        self.add_parsed(block, labels, lines)

    def _late_text_columns(self, frame: Frame) -> list[int]:
        """Columns that were blank at first and hold words later. A stray word is an error."""
        columns = []
        for place, (line, text) in sorted(self._first_words.items(), key=lambda item: item[1]):
            column = int(self.number_columns[place])
            numbers = np.count_nonzero(~np.isnan(frame.numbers[place]))
            if 2 * numbers >= self._word_counts[place] or stands_for_a_number(text):
                raise self.sieve.fault(line, column, not_a_number(text))
            if looks_numeric(text):
                self._origin.warnings.append(
                    f"left out {frame.title(column)}, whose {text.strip()} has another decimal "
                    "mark than the other columns. Write all numbers alike"
                )
            columns.append(column)
        return columns
