"""From rows of text to a frame: find the header in the first rows, then take in the rest."""

from collections import deque
from collections.abc import Callable, Iterator

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.frame import Frame
from ergtrans.io.text.body import Body
from ergtrans.io.text.chunks import Chunk, ChunkedText
from ergtrans.io.text.header import Header, find_header
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

# Below this size in bytes, loading Arrow takes longer than it saves (`make bench ONLY=routes`).
ARROW_FROM = 1_000_000
_HEAD_LINES = (40, 400, 4000)
_VERY_WIDE = 2000  # cells


def frame_of_rows(rows: list[Row], numbers: Numbers, reading: Reading, origin: Origin) -> Frame:
    """The rows of a sheet."""
    header = _header_in(lambda size: rows[:size], numbers, reading, origin)
    body = Body(header, numbers, origin, "row")
    body.add_rows(rows)
    return body.frame(ends_in_newline=True)


def frame_of_text(text: ChunkedText, numbers: Numbers, reading: Reading, origin: Origin) -> Frame:
    head = _Head(text)
    body = Body(_header_in(head.first_rows, numbers, reading, origin), numbers, origin, "line")
    body.add_rows(head.rows)
    head.rows.clear()  # as text, the first rows of a very wide file are large
    if text.size >= ARROW_FROM and text.delimiter != " ":
        from ergtrans.io.text.plain_chunks import add_quickly

        add_quickly(head.rest(), text, body)
    else:
        for chunk in head.rest():
            body.add_rows(text.rows(chunk))
    origin.facts["decimal"] = "comma" if numbers.mark == "," else "point"
    return body.frame(text.ends_in_newline)


class _Head:
    """The start of a text as rows, as far as the search for the header needs it."""

    def __init__(self, text: ChunkedText) -> None:
        self.rows: list[Row] = []
        self._text = text
        self._chunks = text.chunks()
        self._put_back: deque[Chunk] = deque()

    def first_rows(self, size: int) -> list[Row]:
        while len(self.rows) < self._enough(size) and (chunk := next(self.rest(), None)):
            if self._text.size >= ARROW_FROM:
                # What the header does not need is left to the quicker route.
                first, rest = chunk.split(chunk.end_of_line(size - len(self.rows)))
                if first.data and rest.data:
                    chunk = first
                    self._put_back.append(rest)
            self.rows += self._text.rows(chunk)
        return self.rows[:size]

    def rest(self) -> Iterator[Chunk]:
        while self._put_back:
            yield self._put_back.popleft()
        # Not `yield from`, which would close the chunks when this generator is dropped.
        while chunk := next(self._chunks, None):
            yield chunk

    def _enough(self, size: int) -> int:
        """Of a very wide file, a few lines are plenty."""
        is_very_wide = len(self.rows) >= 8 and len(self.rows[-1].cells) >= _VERY_WIDE
        return size // 5 if is_very_wide else size


def _header_in(
    first_rows: Callable[[int], list[Row]], numbers: Numbers, reading: Reading, origin: Origin
) -> Header:
    for size in _HEAD_LINES:
        rows = first_rows(size)
        attempt = Origin(origin.label)
        header = find_header(rows, numbers, reading, attempt)
        if header is None:
            continue
        # Data that start in the last lines of a sample may be the end of a long preamble.
        if len(rows) == size > 20 and header.first_line > rows[-5].line:
            continue
        origin.facts |= attempt.facts
        origin.notes += attempt.notes
        return header
    raise InputError(
        f"{origin.label}: found no rows of numbers. Check that the file is whole and is a table; "
        "--delimiter and --header-row override the guesses."
    )
