"""Tables out, a block of rows at a time. A format is a class here, and a line in `writer_for`."""

import os
import re
from collections.abc import Iterator
from typing import Any, Literal, Protocol

from ergtrans.data.dates import iso_texts
from ergtrans.data.table import ArrowBacked, Table, length, take
from ergtrans.errors import UsageError
from ergtrans.io.vocabulary import FORMULA
from ergtrans.io.writing.atomic import Sink, writing
from ergtrans.numerics.arrays import Array, slices

Format = Literal["csv", "tsv", "parquet", "json", "xlsx", "tex"]
BINARY: dict[Format, str] = {"parquet": "Parquet", "xlsx": "a workbook"}
_EXTENSIONS: dict[str, Format] = {
    ".csv": "csv",
    ".txt": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".json": "json",
    ".xlsx": "xlsx",
    ".tex": "tex",
}
_ARROW_FROM = 100_000  # cells; below that, loading Arrow takes longer than it saves
_BATCH_CELLS = 250_000
_FEWEST_BATCH_ROWS = 32  # since each batch spends time on each column
# A spreadsheet set to another country splits at these too, and would find a formula behind one.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def format_of(path: str | None, chosen: Format | None = None) -> Format:
    extension = os.path.splitext(path or "")[1].lower()
    if chosen is None and extension and extension not in _EXTENSIONS:
        raise UsageError(
            f"{path}: cannot tell the format from {extension}. Use .csv, .tsv, .parquet, .json, "
            ".xlsx or .tex, or give --format."
        )
    return chosen or _EXTENSIONS.get(extension, "csv")


class TableWriter(Protocol):
    def write(self, table: Table) -> None: ...
    def close(self) -> None: ...


def writer_for(sink: Sink, form: Format) -> TableWriter:
    """For the formats that hold a table whole. LaTeX holds what people are shown of it."""
    if form == "xlsx":
        from ergtrans.io.writing.spreadsheet import SpreadsheetWriter

        return SpreadsheetWriter(sink)
    if form == "parquet":
        return _ParquetWriter(sink)
    if form == "json":
        return _JsonWriter(sink)
    return _TextWriter(sink, {"csv": ",", "tsv": "\t"}[form])


def _batches(table: Table) -> list[Table]:
    """A table without rows still gives one, for its header."""
    if not table:
        return []
    rows = max(_BATCH_CELLS // len(table), _FEWEST_BATCH_ROWS)
    return [take(table, batch) for batch in slices(length(table), rows)] or [table]


class _TextWriter:
    def __init__(self, sink: Sink, delimiter: str) -> None:
        self._sink = sink
        self._delimiter = delimiter
        self._has_header = False

    def write(self, table: Table) -> None:
        if table and not self._has_header:
            header = self._delimiter.join(map(_guarded, table)) + "\n"
            self._sink.write(header.encode(errors="replace"))
            self._has_header = True
        for text in self._texts(table):
            self._sink.write(text)

    def close(self) -> None:
        """Nothing follows the last row."""

    def _texts(self, table: Table) -> Iterator[bytes | memoryview]:
        if len(table) > 1 and length(table) * len(table) >= _ARROW_FROM:
            from ergtrans.io.writing.large_text import texts_of

            return texts_of(_batches(table), self._delimiter, _cells)
        return map(self._lines, _batches(table))

    def _lines(self, table: Table) -> bytes:
        rows = zip(*map(_cells, table.values()), strict=True)
        # A lone empty cell is quoted, or readers would skip its row as a blank line.
        lines = [(self._delimiter.join(row) or '""') + "\n" for row in rows]
        return "".join(lines).encode(errors="replace")


class _JsonWriter:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._has_records = False

    def write(self, table: Table) -> None:
        import json

        for batch in _batches(table):
            for row in zip(*map(plain_values, batch.values()), strict=True):
                record = json.dumps(dict(zip(table, row, strict=True)), ensure_ascii=False)
                lead = ",\n" if self._has_records else "[\n"
                self._sink.write((lead + record).encode(errors="replace"))
                self._has_records = True

    def close(self) -> None:
        self._sink.write(b"\n]\n" if self._has_records else b"[]\n")


class _ParquetWriter:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._file: Any = None

    def write(self, table: Table) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        from ergtrans.io.formats.arrow_arrays import to_arrow

        if not table:
            return
        if isinstance(table, ArrowBacked):
            block = table.arrow
        else:
            block = pa.Table.from_arrays(list(map(to_arrow, table.values())), names=list(table))
        with writing(self._sink.label):
            if self._file is None:
                repetitive = [name for name, column in table.items() if column.dtype.kind != "f"]
                stream = _Forgiving(self._sink)
                self._file = pq.ParquetWriter(stream, block.schema, use_dictionary=repetitive)
            if block.schema != self._file.schema:
                block = block.cast(self._file.schema)
            self._file.write_table(block)

    def close(self) -> None:
        if self._file is not None:
            with writing(self._sink.label):
                self._file.close()


class _Forgiving:
    """After a failure, Arrow still writes its footer on clean-up. That must not raise again."""

    closed = False

    def __init__(self, sink: Sink) -> None:
        self._sink, self._failed = sink, False

    def write(self, data: bytes) -> None:
        if not self._failed and not self._sink.stream.closed:
            self._failed = True
            self._sink.write(data)
            self._failed = False


def plain_values(column: Array) -> list[Any]:
    """Python values, with None for a missing cell."""
    if column.dtype.kind == "M":
        return iso_texts(column)
    values = column.tolist()
    if column.dtype.kind == "f":
        return [value if value - value == 0 else None for value in values]
    if column.dtype.name == "int8":
        return [None if value < 0 else value > 0 for value in values]
    missing = {"object": "", "int64": -1}.get(column.dtype.name)

    return [None if value == missing else value for value in values]


def _guarded(text: str) -> str:
    if FORMULA.match(text.lstrip(" ")):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _cells(column: Array) -> list[str]:
    if column.dtype.kind == "f":
        return [repr(value) if value == value else "" for value in column.tolist()]
    values = plain_values(column)
    known = {value: _cell(value) for value in set(values)}
    return [known[value] for value in values]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return _guarded(value)
    return "" if value is None else str(value).lower()
