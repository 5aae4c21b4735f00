"""Delimited text and rows of a workbook, through the stages to a frame."""

from collections import deque
from collections.abc import Iterator
from itertools import chain

import numpy as np

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.formats.delimited import Chunk, DelimitedText, count
from ergtrans.io.frame import Frame
from ergtrans.io.text.body import Body
from ergtrans.io.text.header import Header, find_header
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

# Below this size, loading Arrow takes longer than it saves.
_ARROW_FROM = 1_000_000
_HEAD_LINES = (40, 400, 4000)
_TAIL_BYTES = 1 << 14
_THREADS = 2


def frame_of_rows(
    rows: list[Row], numbers: Numbers, reading: Reading, origin: Origin, word: str
) -> Frame:
    headers = (
        _header(rows[:size], size >= len(rows), numbers, reading, origin) for size in _HEAD_LINES
    )
    body = Body(_first(headers, origin), numbers, origin, word)
    body.add_rows(rows)
    return body.frame(ends_in_newline=True)


def frame_of_text(text: DelimitedText, reading: Reading, origin: Origin) -> Frame:
    numbers = Numbers(reading, origin, text.delimiter)
    chunks, head = text.chunks(), list[Row]()
    pending: deque[Chunk] = deque()

    def headers() -> Iterator[Header | None]:
        for size in _HEAD_LINES:
            # Of a very wide file, a few lines are plenty.
            while len(head) < (size if len(head) < 8 or len(head[-1].cells) < 2000 else size // 5):
                chunk = pending.popleft() if pending else next(chunks, None)
                if chunk is None:
                    break
                first, rest = (
                    _split_after_lines(chunk, size - len(head))
                    if text.size >= _ARROW_FROM
                    else (chunk, None)
                )
                head.extend(text.rows(first))
                pending.extend([rest] if rest else [])
            yield _header(head[:size], len(head) < size, numbers, reading, origin)

    body = Body(_first(headers(), origin), numbers, origin, "line")
    body.add_rows(head)
    head.clear()  # as text, the first rows of a very wide file are large
    if text.size >= _ARROW_FROM and text.delimiter != " ":
        _add_quickly(chain(pending, chunks), text, body)
    else:
        for chunk in chain(pending, chunks):
            body.add_rows(text.rows(chunk))
    origin.facts["decimal"] = "comma" if numbers.mark == "," else "point"
    return body.frame(text.ends_in_newline)


def _header(
    rows: list[Row], whole: bool, numbers: Numbers, reading: Reading, origin: Origin
) -> Header | None:
    header = find_header(rows, numbers, reading, origin)
    # Data that start in the last lines of a sample may be the end of a long preamble.
    if header is not None and not whole and len(rows) > 20 and header.first_line > rows[-5].line:
        return None
    return header


def _first(headers: Iterator[Header | None], origin: Origin) -> Header:
    header = next(filter(None, headers), None)
    if header is None:
        raise InputError(
            f"{origin.label}: found no rows of numbers. Check that the file is whole and is a "
            "table; --delimiter and --header-row override the guesses."
        )
    return header


def _add_quickly(chunks: Iterator[Chunk], text: DelimitedText, body: Body) -> None:
    from concurrent.futures import Future, ThreadPoolExecutor

    from ergtrans.io.text.plain_chunks import Parsed, parse_chunk

    def finish(chunk: Chunk, future: "Future[Parsed | None] | None") -> None:
        parsed = future.result() if future else None
        if body.finished:
            return
        if parsed is None or body.interruption:
            body.add_rows(text.rows(chunk))
        else:
            body.add_parsed(*parsed, chunk.first_line + np.arange(chunk.lines))

    with ThreadPoolExecutor(_THREADS) as pool:
        running: deque[tuple[Chunk, Future[Parsed | None] | None]] = deque()
        for chunk, is_tail in _with_tail(chunks):
            # Until the decimal mark is clear, only commas between cells rule out 1.234 for 1234.
            quick = not is_tail and (body.numbers.mark or text.delimiter == ",")
            running.append(
                (chunk, pool.submit(parse_chunk, chunk, body, text.delimiter) if quick else None)
            )
            while len(running) > (_THREADS if quick else 0):
                finish(*running.popleft())
        while running:
            finish(*running.popleft())


def _with_tail(chunks: Iterator[Chunk]) -> Iterator[tuple[Chunk, bool]]:
    """The chunks, with the file's last lines apart: that is where notes and truncation are."""
    held = next(chunks, None)
    for chunk in chunks:
        if held:
            yield held, False
        held = chunk
    if held:
        cut = held.data.rfind(b"\n", 0, max(len(held.data) - _TAIL_BYTES, 0)) + 1
        if held.data.count(b",", cut) > _TAIL_BYTES and held.data.endswith(b"\n"):
            cut = len(held.data)
        for part, is_tail in zip(_split(held, cut), (False, True), strict=True):
            if part:
                yield part, is_tail


def _split_after_lines(chunk: Chunk, lines: int) -> tuple[Chunk, Chunk | None]:
    cut = 0
    for _ in range(lines):
        cut = chunk.data.find(b"\n", cut) + 1 or len(chunk.data)
    first, rest = _split(chunk, cut)
    return (first, rest) if first else (chunk, None)


def _split(chunk: Chunk, cut: int) -> tuple[Chunk | None, Chunk | None]:
    if chunk.data.find(b'"', 0, cut) >= 0 and count(chunk.data[:cut], '"') % 2:
        cut = 0
    lines = count(chunk.data[:cut], "\n")
    first = Chunk(chunk.first_line, chunk.data[:cut], lines)
    rest = Chunk(chunk.first_line + lines, chunk.data[cut:], chunk.lines - lines)
    return first if first.data else None, rest if rest.data else None
