"""Tables out, a block of rows at a time: CSV, TSV, Parquet and JSON."""

import os
import re
from typing import Any, Literal

from ergtrans.data.dates import iso_texts
from ergtrans.data.table import Table, length, take
from ergtrans.errors import UsageError
from ergtrans.io.vocabulary import FORMULA
from ergtrans.io.writing.atomic import Sink, writing
from ergtrans.numerics.arrays import Array, slices

Format = Literal["csv", "tsv", "parquet", "json"]
_EXTENSIONS: dict[str, Format] = {
    ".csv": "csv",
    ".txt": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".json": "json",
}
_ARROW_FROM = 100_000  # cells; below that, loading Arrow takes longer than it saves
_BATCH_CELLS = 2_000_000
# A spreadsheet set to another country splits at these too, and would find a formula behind one.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def format_of(path: str | None, chosen: Format | None = None) -> Format:
    extension = os.path.splitext(path or "")[1].lower()
    if chosen is None and extension and extension not in _EXTENSIONS:
        raise UsageError(
            f"{path}: cannot tell the format from {extension}. Use .csv, .tsv, .parquet or .json, "
            "or give --format."
        )
    return chosen or _EXTENSIONS.get(extension, "csv")


class TableWriter:
    def __init__(self, sink: Sink, form: Format) -> None:
        self._sink, self._form = sink, form
        self._started = False
        self._parquet: Any = None

    def write(self, table: Table) -> None:
        if not table:
            return
        if self._form == "parquet":
            self._write_parquet(table)
        else:
            rows = max(_BATCH_CELLS // len(table), 16)
            for batch in list(slices(length(table), rows)) or [slice(0, 0)]:
                (self._write_json if self._form == "json" else self._write_text)(take(table, batch))

    def close(self) -> None:
        if self._form == "json":
            self._sink.write(b"\n]\n" if self._started else b"[]\n")
        if self._parquet is not None:
            with writing(self._sink.label):
                self._parquet.close()

    def _write_text(self, table: Table) -> None:
        mark = "\t" if self._form == "tsv" else ","
        if not self._started:
            self._sink.write((mark.join(map(_guarded, table)) + "\n").encode(errors="replace"))
            self._started = True
        if length(table) * len(table) >= _ARROW_FROM and len(table) > 1:
            from ergtrans.io.writing.large_text import lines_of

            self._sink.write(lines_of(table, mark, _cells))
            return
        rows = zip(*map(_cells, table.values()), strict=True)
        # A lone empty cell is quoted, or readers would skip its row as a blank line.
        self._sink.write(
            "".join([(mark.join(row) or '""') + "\n" for row in rows]).encode(errors="replace")
        )

    def _write_json(self, table: Table) -> None:
        import json

        for row in zip(*map(plain_values, table.values()), strict=True):
            record = json.dumps(dict(zip(table, row, strict=True)), ensure_ascii=False)
            self._sink.write(
                ((",\n" if self._started else "[\n") + record).encode(errors="replace")
            )
            self._started = True

    def _write_parquet(self, table: Table) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        from ergtrans.io.formats.arrow_arrays import to_arrow

        block = pa.Table.from_arrays(
            [to_arrow(column) for column in table.values()], names=list(table)
        )
        with writing(self._sink.label):
            if self._parquet is None:
                text = [name for name, column in table.items() if column.dtype.kind != "f"]
                self._parquet = pq.ParquetWriter(
                    _Forgiving(self._sink), block.schema, use_dictionary=text
                )
            if block.schema != self._parquet.schema:
                block = block.cast(self._parquet.schema)
            self._parquet.write_table(block)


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
