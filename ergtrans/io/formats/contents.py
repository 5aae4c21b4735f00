"""What a format hands over: rows of text, or columns that have their types already."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ergtrans.data.origin import Origin
from ergtrans.io.formats.typed_columns import TypedColumns
from ergtrans.io.frame import Frame
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.options.reading import Reading

if TYPE_CHECKING:
    from ergtrans.io.formats.parquet import ParquetFiles


class Contents(ABC):
    # Set where the data can stay on disk, and be read again in parts.
    on_disk: "ParquetFiles | None" = None
    has_arrow_types = False

    def __init__(self, reading: Reading, origin: Origin) -> None:
        self.reading = reading
        self.origin = origin
        self.attrs: dict[str, object] = {}  # as `read_panel` leaves them on a DataFrame

    @abstractmethod
    def frame(self) -> Frame: ...


class TextContents(Contents):
    numbers: Numbers
    line_word = "line"
    ends_in_newline = True

    @abstractmethod
    def rows(self) -> Iterator[Row]: ...


class TypedContents(Contents):
    @abstractmethod
    def columns(self) -> TypedColumns: ...

    def frame(self) -> Frame:
        return self.columns().frame(self.reading, self.origin)
