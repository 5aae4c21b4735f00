"""Delimited text in chunks of whole records, so that a large file is never held as text."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.faults import check_cells, over_limit
from ergtrans.io.formats.unpacking import Opened
from ergtrans.io.text.delimiter import DELIMITERS, find_delimiter
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

CHUNK_BYTES = 1 << 21
_SAMPLE_BYTES = 1 << 18
_SAMPLE_LINES = 80
_MOST_LINES_IN_A_CELL = 100
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26)])


def count(data: bytes, mark: str) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, dtype=np.uint8) == ord(mark)))


@dataclass(frozen=True)
class Chunk:
    first_line: int
    data: bytes
    lines: int

    def split(self, cut: int) -> tuple["Chunk", "Chunk"]:
        """Before and after a line end. The first is empty if that line end is inside quotes."""
        first = self.data[:cut]
        if b'"' in first and count(first, '"') % 2:
            first = b""
        lines = count(first, "\n")
        rest = Chunk(self.first_line + lines, self.data[len(first) :], self.lines - lines)
        return Chunk(self.first_line, first, lines), rest

    def end_of_line(self, number: int) -> int:
        end = 0
        for _ in range(number):
            end = self.data.find(b"\n", end) + 1 or len(self.data)
        return end


class ChunkedText:
    def __init__(self, file: Opened, reading: Reading, origin: Origin) -> None:
        self._stream = file.stream
        self._reading = reading
        self._origin = origin
        self.size = file.size
        sample = self._stream.read(_SAMPLE_BYTES)
        self._refuse_binary(sample)
        self._start = len(codecs.BOM_UTF8) if sample.startswith(codecs.BOM_UTF8) else 0
        self._has_bare_returns = b"\r" in sample.replace(b"\r\n", b"\n")[:-1]
        text = sample[self._start :].decode("utf-8", "replace")
        lines = re.split(r"\r\n|\r|\n", text, maxsplit=_SAMPLE_LINES)[:_SAMPLE_LINES]
        self.delimiter = find_delimiter(lines, reading.delimiter)
        origin.facts["delimiter"] = DELIMITERS.get(self.delimiter, self.delimiter)
        self._stream.seek(-1, io.SEEK_END)
        self.ends_in_newline = self._stream.read(1) in b"\r\n"
        self._check_cell_count()

    def chunks(self) -> Iterator[Chunk]:
        self._stream.seek(self._start)
        line = 1
        pending = b""
        while True:
            fresh = self._read(max(CHUNK_BYTES, len(pending)))
            data = pending + fresh if pending else fresh
            if self._has_bare_returns:
                data = _with_newlines(data, more_follows=bool(fresh))
            cut = _last_record_end(data) if fresh else len(data)
            data, pending = data[:cut], data[cut:]
            self._check_length(pending, data)
            if data:
                chunk = Chunk(line, data, count(data, "\n"))
                yield chunk
                line += chunk.lines
            if not fresh:
                return

    def rows(self, chunk: Chunk) -> list[Row]:
        text = self._decoded(chunk.data)
        if self.delimiter == " ":
            text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
        csv.field_size_limit(max(csv.field_size_limit(), min(self._reading.max_line, 2**31 - 1)))
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=self.delimiter, skipinitialspace=True
        )
        rows = []
        line = chunk.first_line
        try:
            for cells in reader:
                rows.append(Row(line, cells))
                line = chunk.first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self._origin.label}, line {line}: {error}. Mend that line."
            ) from error
        if rows and chunk.data.count(b'"') % 2 and _is_left_open(text, rows[-1], chunk):
            raise InputError(
                f"{self._origin.label}, line {rows[-1].line}: a quote opens and never closes, so "
                "the file may be truncated. Close the quote, or fetch the file again."
            )
        return rows

    def _read(self, size: int) -> bytes:
        data = self._stream.read(size)
        if self._has_bare_returns:
            return data
        # Ending on a whole line spares copying the chunk to cut it.
        return data + self._stream.readline(self._reading.max_line + 1)

    def _decoded(self, data: bytes) -> str:
        self._refuse_binary(data)
        try:
            return data.decode()
        except UnicodeDecodeError:
            self._origin.facts["encoding"] = "windows-1252"
            return data.decode("cp1252", "replace")

    def _refuse_binary(self, data: bytes) -> None:
        head = data[:2000]
        controls = len(head) - len(head.translate(None, _CONTROL_BYTES))
        if b"\0" in data or controls > max(4, len(head) // 50):
            raise InputError(
                f"{self._origin.label}: this is a binary file, not a table. Save it as CSV, "
                "Parquet or a workbook."
            )

    def _check_cell_count(self) -> None:
        """Refuse an oversized file before any of it is kept. A cell takes at least one byte."""
        if self.size <= self._reading.max_cells:
            return
        cells = 0
        for chunk in self.chunks():
            cells += chunk.lines + count(chunk.data, self.delimiter)
            check_cells(self._origin.label, cells, self._reading.max_cells)

    def _check_length(self, pending: bytes, data: bytes) -> None:
        limit = self._reading.max_line
        longest = max(map(len, data.split(b"\n"))) if len(data) > limit else 0
        if max(longest, len(pending)) > limit:
            raise over_limit(self._origin.label, "the length of a line", limit, "--max-line")


def _with_newlines(data: bytes, more_follows: bool) -> bytes:
    # A return at the very end may be the first half of a line end.
    if more_follows and data.endswith(b"\r"):
        return _with_newlines(data[:-1], more_follows=False) + b"\r"
    return re.sub(rb"\r+\n|\r", b"\n", data)


def _last_record_end(data: bytes) -> int:
    """Just after the last line end that is not inside quotes."""
    last = data.rfind(b"\n") + 1
    if b'"' not in data:
        return last
    cut = last
    quotes = data.count(b'"', 0, cut)
    for _ in range(_MOST_LINES_IN_A_CELL):
        if quotes % 2 == 0 and cut:
            return cut
        earlier = data.rfind(b"\n", 0, max(cut - 1, 0)) + 1
        quotes -= data.count(b'"', earlier, cut)
        cut = earlier
    # No cell runs over so many lines: the odd quote is an inch mark.
    return last


def _is_left_open(text: str, last: Row, chunk: Chunk) -> bool:
    tail = text.split("\n", last.line - chunk.first_line)[-1]
    return bool(last.cells) and tail.endswith('"' + last.cells[-1].replace('"', '""'))
