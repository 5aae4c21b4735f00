"""The quick way through a chunk of plain rows. It declines anything else, and `Body` decides."""

from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ergtrans.io.formats.arrow_arrays import dates_of, floats_of, labels_of
from ergtrans.io.formats.delimited import Chunk
from ergtrans.io.frame import Labels
from ergtrans.io.text.body import Body
from ergtrans.io.text.numbers import MISSING
from ergtrans.numerics.arrays import Floats

_STACKED_FROM = 200  # columns
Parsed = tuple[Floats, dict[int, Labels]]


def parse_chunk(chunk: Chunk, body: Body, delimiter: str) -> Parsed | None:
    """The numbers (rows, number columns) and labels. Safe to call from several threads."""
    leading = body.header.label_columns == list(range(len(body.header.label_columns)))
    try:
        parsed = None
        if leading and body.width >= _STACKED_FROM:
            parsed = _stacked(chunk, body, delimiter)
        parsed = parsed or _by_column(chunk, body, delimiter)
    except (pa.ArrowInvalid, UnicodeDecodeError):
        return None
    numbers, labels = parsed
    anchor = body.header.anchor
    if len(numbers) != chunk.lines:
        return None
    if anchor is None:
        return parsed
    times = labels[anchor].values
    dated = (
        not np.isnat(times).any()
        if labels[anchor].is_dates
        else all(t[:1].isdigit() for t in times.tolist())
    )
    return parsed if dated else None


def _read(data: bytes, types: list[Any], delimiter: str, mark: str) -> Any:
    names = [str(column) for column in range(len(types))]
    return csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=MISSING,
            decimal_point=mark or ".",
        ),
        # Arrow's own pool keeps what it frees, which would double the peak.
        memory_pool=pa.system_memory_pool(),
    )


def _by_column(chunk: Chunk, body: Body, delimiter: str) -> Parsed:
    types = [pa.float64()] * body.width
    for column in body.header.label_columns:
        types[column] = pa.dictionary(pa.int32(), pa.string())
    anchor = body.header.anchor
    if anchor is not None and body.has_iso_dates:
        types[anchor] = pa.timestamp("s")
    table = _read(chunk.data, types, delimiter, body.numbers.mark)
    numbers = np.empty((len(body.number_columns), len(table)))
    for place, column in enumerate(body.number_columns.tolist()):
        numbers[place] = floats_of(table.column(column))
    columns = {c: table.column(c) for c in body.header.label_columns}
    return numbers.T, {
        c: dates_of(own) if own.type == pa.timestamp("s") else labels_of(own)
        for c, own in columns.items()
    }


def _stacked(chunk: Chunk, body: Body, delimiter: str) -> Parsed | None:
    """Parse all numbers as one long column, since Arrow spends time and memory on each column."""
    data, mark, count = chunk.data, delimiter.encode(), len(body.header.label_columns)
    view, start = memoryview(data), 0
    is_mark = np.frombuffer(data, dtype=np.uint8) == ord(delimiter)
    labels: list[list[bytes]] = []
    rest = []
    while start < len(data):
        stop, first = data.find(b"\n", start) + 1, start
        if not stop or np.count_nonzero(is_mark[start:stop]) != body.width - 1:
            return None
        for _ in range(count):
            first = data.index(mark, first) + 1
        labels.append(data[start:first].split(mark))
        rest.append(view[first:stop])
        start = stop
    column = _read(b"".join(rest).replace(mark, b"\n"), [pa.float64()], "\x1f", body.numbers.mark)
    values = floats_of(column.column(0))
    if len(values) != len(rest) * (body.width - count):
        return None
    texts = [[row[c].decode().lstrip(" ") for row in labels] for c in range(count)]
    texts = [
        [t[1:-1] if t.startswith('"') and t.endswith('"') else t for t in own] for own in texts
    ]
    if any('"' in text for own in texts for text in own):
        return None
    return values.reshape(len(rest), -1), {c: Labels.of(own) for c, own in enumerate(texts)}
