"""Long Parquet in pieces of some row groups, and each piece in batches of entries."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pyarrow as pa

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.datasets import stored
from ergtrans.io.dates.clock import without_jitter
from ergtrans.io.faults import not_a_number
from ergtrans.io.formats.parquet import File, ParquetFiles, explained, id_names, open_parquet
from ergtrans.io.formats.typed_columns import TypedColumns
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Labels
from ergtrans.io.layouts import cleaning
from ergtrans.io.layouts.arranging import with_time
from ergtrans.io.layouts.ids import series_labels
from ergtrans.numerics.arrays import Floats
from ergtrans.options.reading import Reading

_BATCH_ROWS = 1 << 20


@dataclass(frozen=True)
class Piece:
    file: File
    groups: list[int]
    first_row: int
    rows: int


def pieces_of(file: File) -> Iterator[Piece]:
    """Small row groups go together, since each piece parses the file's footer anew."""
    groups: list[int] = []
    first_row = rows = 0
    for group, size in enumerate(file.group_rows):
        if rows and rows + size > stored.PART_CELLS // 4:
            yield Piece(file, groups, first_row, rows)
            first_row += rows
            groups, rows = [], 0
        groups.append(group)
        rows += size
    if rows:
        yield Piece(file, groups, first_row, rows)


@dataclass(frozen=True)
class Selection:
    """Some columns of a dataset, with the index first."""

    names: list[str]
    titles: list[str]
    index_levels: int
    label_names: frozenset[str]

    @classmethod
    def of_all(cls, files: ParquetFiles) -> Self:
        return cls(files.names, files.titles(files.names), len(files.index), files.label_names)

    def only(self, columns: list[int], labels: list[int]) -> Self:
        """`labels` are to stay labels, whatever one batch of them holds."""
        return type(self)(
            names=[self.names[column] for column in columns],
            titles=[self.titles[column] for column in columns],
            index_levels=0,
            label_names=frozenset(self.titles[column] for column in labels),
        )

    def frames(self, piece: Piece, reading: Reading) -> Iterator[Frame]:
        file, ids = piece.file, id_names(reading)
        stored_names = file.stored(self.names)
        with explained(file.label):
            handle = open_parquet(file.path, read_dictionary=file.text_names)
            start = piece.first_row
            for batch in handle.iter_batches(
                _BATCH_ROWS, piece.groups, stored_names, use_threads=False
            ):
                rows = slice(start, start + len(batch))
                columns = file.columns(pa.Table.from_batches([batch]), self.names, rows, ids)
                typed = TypedColumns(
                    self.titles, columns, len(batch), self.index_levels, self.label_names, start + 1
                )
                yield typed.frame(reading, Origin(file.label))
                start = rows.stop


def values_of(frame: Frame) -> Floats:
    last = len(frame.names) - 1
    if last in frame.labels:
        raise frame.fault(0, last, not_a_number(frame.labels[last].text_at(0)))
    return frame.number_column(last)


class Batch(NamedTuple):
    frame: Frame
    series: Labels
    dates: Labels  # of datetime64 or of whole numbers


@dataclass(frozen=True)
class BatchReader:
    """Reads any piece by the roles that were found in the first."""

    selection: Selection  # the time columns, the keys, and then any numbers
    time_columns: int
    keys: int
    reading: Reading

    def batches(self, piece: Piece) -> Iterator[Batch]:
        self.check(piece.file)
        keys = list(range(self.time_columns, self.time_columns + self.keys))
        for frame in self.selection.frames(piece, self.reading):
            cleaning.blank_missing_codes(frame, self.reading)
            frame = cleaning.without_other_rows(frame)
            if len(frame):
                yield Batch(frame, series_labels(frame, keys), self._dates(frame))

    def values(self, piece: Piece) -> Iterator[Floats]:
        """The last column alone."""
        selection = self.selection.only([len(self.selection.names) - 1], labels=[])
        for frame in selection.frames(piece, self.reading):
            cleaning.blank_missing_codes(frame, self.reading)
            yield values_of(frame)

    def check(self, file: File) -> None:
        present = {*file.names, *file.partition, *file.index}
        for name in self.selection.names:
            if name not in present:
                raise InputError(f"{file.label}: the column {name} of the other files is missing.")

    def _dates(self, frame: Frame) -> Labels:
        first = frame.labels.get(0)
        if self.time_columns == 1 and first and first.is_dates and not first.is_blank.any():
            return Labels(without_jitter(first.values), first.codes)
        names = [name or "date" for name in frame.names]
        reading = replace(self.reading, time_column=",".join(names[: self.time_columns]))
        time = with_time(replace(frame, names=names), reading).found_time
        return Labels(*np.unique(time.stamps, return_inverse=True))
