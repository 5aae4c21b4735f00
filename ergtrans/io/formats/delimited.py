"""Delimited text: CSV and the like."""

from collections.abc import Iterator

from ergtrans.data.origin import Origin
from ergtrans.io.formats.contents import TextContents
from ergtrans.io.formats.unpacking import Opened
from ergtrans.io.frame import Frame
from ergtrans.io.text.chunks import ChunkedText
from ergtrans.io.text.encoding import as_utf8
from ergtrans.io.text.framing import frame_of_text
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading


class Delimited(TextContents):
    def __init__(self, file: Opened, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        self._text = ChunkedText(as_utf8(file, reading, origin), reading, origin)
        self.numbers = Numbers(reading, origin, self._text.delimiter)
        self.ends_in_newline = self._text.ends_in_newline

    def rows(self) -> Iterator[Row]:
        for chunk in self._text.chunks():
            yield from self._text.rows(chunk)

    def frame(self) -> Frame:
        return frame_of_text(self._text, self.numbers, self.reading, self.origin)


contents_of = Delimited
