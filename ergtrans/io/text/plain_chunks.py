"""The quick route through a large file: Arrow parses each chunk that holds only plain rows.

Any other chunk is declined, and goes to `Body` as rows of text. So this route decides nothing.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ergtrans.io.formats.arrow_arrays import floats_of, labels_of, stamps_of
from ergtrans.io.labels import Labels
from ergtrans.io.text.body import Body
from ergtrans.io.text.chunks import Chunk, ChunkedText
from ergtrans.io.text.numbers import MISSING
from ergtrans.io.vocabulary import is_summary
from ergtrans.numerics.arrays import Floats

# Arrow spends time and memory on each column. From this many on, the numbers go as one column.
# `make bench ONLY=routes` measures both ways.
ONE_COLUMN_FROM = 400
_TAIL_BYTES = 1 << 14
_THREADS = 2
_TEXT = pa.dictionary(pa.int32(), pa.string())
_SECONDS = pa.timestamp("s")


class _Parsed(NamedTuple):
    numbers: Floats  # (rows, number columns)
    labels: dict[int, Labels]


def add_quickly(chunks: Iterator[Chunk], text: ChunkedText, body: Body) -> None:
    running: deque[tuple[Chunk, Future[_Parsed | None]]] = deque()

    def add(chunk: Chunk, parsed: _Parsed | None) -> None:
        if body.sieve.finished:
            return
        if parsed is None or body.sieve.interruption:
            body.add_rows(text.rows(chunk))
        else:
            lines = chunk.first_line + np.arange(chunk.lines)
            body.add_parsed(parsed.numbers, parsed.labels, lines)

    def wait_until(left: int) -> None:
        while len(running) > left:
            chunk, future = running.popleft()
            add(chunk, future.result())

    with ThreadPoolExecutor(_THREADS) as pool:
        for chunk, is_tail in _with_tail(chunks):
            # Until the decimal mark is clear, only commas between cells rule out 1.234 for 1234.
            if is_tail or not (body.numbers.mark or text.delimiter == ","):
                wait_until(0)
                add(chunk, None)
            else:
                running.append((chunk, pool.submit(_parse, chunk, body, text.delimiter)))
                wait_until(_THREADS)
        wait_until(0)


def _with_tail(chunks: Iterator[Chunk]) -> Iterator[tuple[Chunk, bool]]:
    """The chunks, with the file's last lines apart: that is where notes and truncation are."""
    last = next(chunks, None)
    if last is None:
        return
    for chunk in chunks:
        yield last, False
        last = chunk
    cut = last.data.rfind(b"\n", 0, max(len(last.data) - _TAIL_BYTES, 0)) + 1
    if last.data.count(b",", cut) > _TAIL_BYTES and last.data.endswith(b"\n"):
        cut = len(last.data)  # a whole line of so many cells is no note
    rest, tail = last.split(cut)
    if rest.data:
        yield rest, False
    if tail.data:
        yield tail, True


def _parse(chunk: Chunk, body: Body, delimiter: str) -> _Parsed | None:
    """Safe to call from several threads."""
    label_columns = body.header.label_columns
    labels_lead = label_columns == list(range(len(label_columns)))
    try:
        parsed = None
        if labels_lead and body.width >= ONE_COLUMN_FROM:
            parsed = _as_one_column(chunk, body, delimiter)
        parsed = parsed or _by_column(chunk, body, delimiter)
    except (pa.ArrowInvalid, UnicodeDecodeError):
        return None
    if len(parsed.numbers) != chunk.lines:
        return None
    anchor = body.header.anchor
    return parsed if anchor is None or _all_dated(parsed.labels[anchor]) else None


def _all_dated(times: Labels) -> bool:
    if times.is_dates:
        return not times.is_blank.any()
    texts = times.values.tolist()
    # A subtotal such as 2020 Total starts as a date does.
    worded = (text for text in texts if text[-1:].isalpha() and " " in text)
    return all(text[:1].isdigit() for text in texts) and not any(map(is_summary, worded))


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


def _by_column(chunk: Chunk, body: Body, delimiter: str) -> _Parsed:
    types = [pa.float64()] * body.width
    for column in body.header.label_columns:
        is_iso = column == body.header.anchor and body.has_iso_dates
        types[column] = _SECONDS if is_iso else _TEXT
    table = _read(chunk.data, types, delimiter, body.numbers.mark)
    numbers = np.empty((len(body.number_columns), len(table)))
    for place, column in enumerate(body.number_columns.tolist()):
        numbers[place] = floats_of(table.column(column))
    labels = {}
    for column in body.header.label_columns:
        cells = table.column(column)
        labels[column] = Labels.of(stamps_of(cells)) if cells.type == _SECONDS else labels_of(cells)
    return _Parsed(numbers.T, labels)


def _as_one_column(chunk: Chunk, body: Body, delimiter: str) -> _Parsed | None:
    label_count = len(body.header.label_columns)
    mark = delimiter.encode()
    lines = _cut_after_labels(chunk.data, mark, label_count, body.width)
    if lines is None:
        return None
    label_cells, number_bytes = lines
    one_a_line = b"".join(number_bytes).replace(mark, b"\n")
    values = floats_of(_read(one_a_line, [pa.float64()], "\x1f", body.numbers.mark).column(0))
    if len(values) != len(number_bytes) * (body.width - label_count):
        return None
    labels = {}
    for column in range(label_count):
        texts = [_unquoted(cells[column].decode()) for cells in label_cells]
        if any('"' in text for text in texts):
            return None
        labels[column] = Labels.of(texts)
    return _Parsed(values.reshape(len(number_bytes), -1), labels)


def _cut_after_labels(
    data: bytes, mark: bytes, label_count: int, width: int
) -> tuple[list[list[bytes]], list[memoryview]] | None:
    """Each line's labels, and the rest of it. None unless every line has `width` cells."""
    is_mark = np.frombuffer(data, dtype=np.uint8) == ord(mark)
    labels, rests = [], []
    start = 0
    while start < len(data):
        stop = data.find(b"\n", start) + 1
        if not stop or np.count_nonzero(is_mark[start:stop]) != width - 1:
            return None
        first_number = start
        for _ in range(label_count):
            first_number = data.find(mark, first_number, stop) + 1 or stop
        labels.append(data[start:first_number].split(mark))
        rests.append(memoryview(data)[first_number:stop])
        start = stop
    return labels, rests


def _unquoted(text: str) -> str:
    text = text.lstrip(" ")
    return text[1:-1] if text.startswith('"') and text.endswith('"') else text
