"""Stage 2, cells: decode text, find its delimiter, and cut it into chunks of whole records."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import islice
from typing import IO

import numpy as np

from ergtrans.data.dates import parse_date
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, UsageError
from ergtrans.io.formats.opening import Opened, over_limit, spooled
from ergtrans.io.text.numbers import looks_numeric
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

CHUNK_BYTES = 1 << 21
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "pipe", ",": "comma", " ": "space"}
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LINES = 80


@dataclass(frozen=True)
class Chunk:
    first_line: int
    data: bytes
    lines: int


class DelimitedText:
    def __init__(self, file: Opened, reading: Reading, origin: Origin, stack: ExitStack) -> None:
        self._reading, self._origin = reading, origin
        self.size = file.size
        self._stream = self._as_utf8(file.stream, stack)
        sample = self._stream.read(1 << 18)
        self._start = len(codecs.BOM_UTF8) * sample.startswith(codecs.BOM_UTF8)
        self._bare_returns = b"\r" in sample.replace(b"\r\n", b"\n")[:-1]
        self._refuse_binary(sample)
        lines = re.split(
            r"\r\n|\r|\n", sample[self._start :].decode("utf-8", "replace"), maxsplit=_SAMPLE_LINES
        )
        self.delimiter = self._delimiter(lines[:_SAMPLE_LINES])
        origin.facts["delimiter"] = _DELIMITERS.get(self.delimiter, self.delimiter)
        self._stream.seek(-1, io.SEEK_END)
        self.ends_in_newline = self._stream.read(1) in b"\r\n"
        self._count_cells()

    def chunks(self) -> Iterator[Chunk]:
        self._stream.seek(self._start)
        line, pending = 1, b""
        while True:
            fresh = self._stream.read(max(CHUNK_BYTES, len(pending)))
            if not self._bare_returns:
                # Ending on a whole line spares copying the chunk to cut it.
                fresh += self._stream.readline(self._reading.max_line + 1)
            data = pending + fresh if pending else fresh
            if self._bare_returns:
                held = b"\r" if fresh and data.endswith(b"\r") else b""
                data = re.sub(rb"\r+\n|\r", b"\n", data[: len(data) - len(held)]) + held
            cut = _last_record_end(data) if fresh else len(data)
            data, pending = data[:cut], data[cut:]
            self._check_length(pending, data)
            if data:
                lines = count(data, "\n")
                yield Chunk(line, data, lines)
                line += lines
            if not fresh:
                return

    def rows(self, chunk: Chunk, most: int | None = None) -> list[Row]:
        self._refuse_binary(chunk.data)
        try:
            text = chunk.data.decode()
        except UnicodeDecodeError:
            self._origin.facts["encoding"] = "windows-1252"
            text = chunk.data.decode("cp1252", "replace")
        csv.field_size_limit(max(csv.field_size_limit(), min(self._reading.max_line, 2**31 - 1)))
        if self.delimiter == " ":
            text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=self.delimiter, skipinitialspace=True
        )
        rows, line = [], chunk.first_line
        try:
            for cells in islice(reader, most):
                rows.append(Row(line, cells))
                line = chunk.first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self._origin.label}, line {line}: {error}. Mend that line."
            ) from error
        if (
            most is None
            and rows
            and chunk.data.count(b'"') % 2
            and _is_left_open(text, rows[-1], chunk)
        ):
            raise InputError(
                f"{self._origin.label}, line {rows[-1].line}: a quote opens and never closes, so "
                "the file may be truncated. Close the quote, or fetch the file again."
            )
        return rows

    def _as_utf8(self, stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
        head = stream.read(2000)
        stream.seek(0)
        encoding = self._reading.encoding or next(
            (e for bom, e in _BOMS if head.startswith(bom)), None
        )
        for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if encoding is None and zeros.count(0) > 0.7 * len(zeros) > 0.6 * head.count(0):
                encoding = name
        self._origin.facts["encoding"] = encoding or "utf-8"
        if encoding is None:
            return stream
        try:
            "".encode(encoding)
            recoder = codecs.EncodedFile(stream, "utf-8", encoding)
            copy = spooled(recoder, stack, self._reading, self._origin)
        except LookupError as error:
            raise UsageError(f"--encoding {encoding} is not known.") from error
        except UnicodeError as error:
            raise InputError(
                f"{self._origin.label}: the text is not valid {encoding}, or is truncated. Name "
                "its encoding with --encoding."
            ) from error
        if not copy.read(1):
            raise InputError(
                f"{self._origin.label}: the file is empty. Check the step that writes it."
            )
        copy.seek(0)
        return copy

    def _refuse_binary(self, data: bytes) -> None:
        head = data[:2000]
        controls = len(head) - len(head.translate(None, bytes([*range(1, 9), *range(14, 26)])))
        if b"\0" in data or controls > max(4, len(head) // 50):
            raise InputError(
                f"{self._origin.label}: this is a binary file, not a table. Save it as CSV, "
                "Parquet or a workbook."
            )

    def _delimiter(self, lines: list[str]) -> str:
        given = self._reading.delimiter
        if given is not None:
            given = {name: mark for mark, name in _DELIMITERS.items()}.get(given, given).replace(
                "\\t", "\t"
            )
            if len(given) != 1 or given in '"\r\n' or not given.isascii():
                raise UsageError("--delimiter takes one character, or tab.")
            return given
        if hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*', lines[0].strip(" "), re.IGNORECASE):
            return hint[1]
        return _guess_delimiter(lines)

    def _count_cells(self) -> None:
        """Refuse an oversized file before any of it is kept. A cell takes at least one byte."""
        limit, cells = self._reading.max_cells, 0
        if self._stream.seek(0, io.SEEK_END) > limit:
            for chunk in self.chunks():
                cells += chunk.lines + count(chunk.data, self.delimiter)
                if cells > limit:
                    raise over_limit(
                        self._origin.label, "the number of cells", limit, "--max-cells"
                    )

    def _check_length(self, pending: bytes, data: bytes) -> None:
        limit = self._reading.max_line
        if len(pending) > limit or (len(data) > limit and max(map(len, data.split(b"\n"))) > limit):
            raise over_limit(self._origin.label, "the length of a line", limit, "--max-line")


def count(data: bytes, mark: str) -> int:
    """Several times as fast as `bytes.count`."""
    return int(np.count_nonzero(np.frombuffer(data, dtype=np.uint8) == ord(mark)))


def _guess_delimiter(lines: list[str]) -> str:
    """Of the marks that most lines hold, the one that cuts out the most numbers and dates."""
    lines = [line[:2000] for line in lines if line.strip()]
    lines = [line for line in lines if not line.startswith("#")] or lines
    bare = [re.sub(r'"[^"]*"', "q", line) for line in lines]
    if _is_one_column(bare):
        return ";"
    holding = {mark: [p for p, line in enumerate(bare) if mark in line] for mark in "\t;|,"}
    # The comma comes last in a tie, since it also stands inside numbers and sentences.
    marks = [m for m, own in holding.items() if 3 * len(own) > max(map(len, holding.values()))]
    if len(marks) == 1 and 4 * len(holding[marks[0]]) > len(lines):
        return marks[0]

    def readable(mark: str) -> int:
        sample = (line[:300].strip() for line in lines[-20:])
        cells = (
            cell for line in sample for row in csv.reader([line], delimiter=mark) for cell in row
        )
        return sum(len(cell) for cell in cells if looks_numeric(cell) or parse_date(cell))

    scores = {mark: readable(mark) for mark in (*(marks or ","), *" " * (not marks))}
    return next(mark for mark, score in scores.items() if score >= 0.9 * max(scores.values()))


def _is_one_column(lines: list[str]) -> bool:
    """One column of numbers with decimal commas, under a name without a comma."""
    numbers = all(re.fullmatch(r"[-+]?[\d.]+(,\d+)?", line.strip()) for line in lines[1:])
    return len(lines) > 1 and "," not in lines[0] and numbers


def _last_record_end(data: bytes) -> int:
    """Just after the last line end that is not inside quotes."""
    last = cut = data.rfind(b"\n") + 1
    if b'"' not in data:
        return cut
    quotes = data.count(b'"', 0, cut)
    for _ in range(100):
        if quotes % 2 == 0 and cut:
            return cut
        earlier = data.rfind(b"\n", 0, max(cut - 1, 0)) + 1
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    # No cell runs over so many lines: the odd quote is an inch mark.
    return last


def _is_left_open(text: str, last: Row, chunk: Chunk) -> bool:
    tail = text.split("\n", last.line - chunk.first_line)[-1]
    return bool(last.cells) and tail.endswith('"' + last.cells[-1].replace('"', '""'))
