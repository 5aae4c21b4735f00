"""Parquet in long form, in any number of files, read some series at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np

from ergtrans.data.long import LongPanel
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Part
from ergtrans.data.placing import Cells
from ergtrans.io.datasets import stored
from ergtrans.io.datasets.entries import Spill, entries_in, filled
from ergtrans.io.datasets.pieces import BatchReader, Piece, Selection, pieces_of
from ergtrans.io.datasets.stretches import Stretch
from ergtrans.io.datasets.survey import Spread, Survey, survey
from ergtrans.io.dates.strays import stray_warnings
from ergtrans.io.faults import check_cells
from ergtrans.io.formats.parquet import ParquetFiles
from ergtrans.io.frame import Frame
from ergtrans.io.layouts import long_form
from ergtrans.io.layouts.arranging import arranged
from ergtrans.io.layouts.building import calendar_of, union_timeline
from ergtrans.io.layouts.cleaning import tcode_column
from ergtrans.numerics.arrays import Ints
from ergtrans.options.reading import Reading

# Parts that would read the dataset more often than this are first sorted into temporary files.
_MOST_REREADS = 3


@dataclass(frozen=True, kw_only=True)
class LongFiles(stored.Stored):
    pieces: list[Piece]
    reader: BatchReader
    survey: Survey
    calendar: str
    places: Ints  # of the chosen series among those of the survey
    _spills: dict[bytes, Spill] = field(default_factory=dict)  # by choice of series

    @classmethod
    def scan(cls, files: ParquetFiles, reading: Reading, spread: Spread) -> Self | None:
        """The first batch shows how to read the rest. None unless it is long, with one value."""
        pieces = [piece for file in files.files for piece in pieces_of(file)]
        everything = Selection.of_all(files)
        first = next(everything.frames(pieces[0], reading))
        frame = arranged(replace(first, origin=files.origin), reading)
        time = frame.found_time
        is_plain = frame.origin.layout == "wide" and not frame.origin.mixes_frequencies
        if not (frame.keys and time.columns and is_plain):
            return None
        values = long_form.value_columns(frame, reading)
        if len(values) > 1:
            return None
        long_form.record_roles(frame, values)
        tcode = tcode_column(frame)
        found = survey(pieces, _reader(everything, frame, tcode, reading), spread)
        frame.origin.notes += [note for note in found.notes if note not in frame.origin.notes]
        frame.origin.warnings += stray_warnings(found.stamps)
        reader = _reader(everything, frame, values[0], reading)
        for file in files.files:
            reader.check(file)
        time = time.with_stamps(found.stamps)
        return cls(
            names=found.names,
            timeline=union_timeline(time, reading, frame.origin),
            tcodes=found.tcodes,
            origin=frame.origin,
            reading=reading,
            pieces=pieces,
            reader=reader,
            survey=found,
            calendar=calendar_of(time, reading),
            places=np.arange(len(found.names)),
        )

    @property
    def mean_length(self) -> int:
        return max(int(self.survey.counts[self.places].mean()), 1)

    def select(self, series: Ints) -> Self:
        return replace(super().select(series), places=self.places[series])

    def parts(self, size: int) -> Iterator[Part]:
        parts = self._cut()
        needed = [self._pieces_with(part) for part in parts]
        rows_read = sum(piece.rows for pieces in needed for piece in pieces)
        if rows_read <= _MOST_REREADS * sum(piece.rows for piece in self.pieces):
            for part, pieces in zip(parts, needed, strict=True):
                yield Part(part, self._loader(part, pieces, self._empty(part)))
            return
        choice = self.places.tobytes()
        if choice not in self._spills:
            entries = entries_in(self.pieces, self.reader, self._empty(slice(None)))
            self._spills[choice] = Spill(entries, parts, self.origin.label)
        for number, part in enumerate(parts):
            # Read here, since a worker on another machine cannot see these files.
            yield Part(part, filled(self._empty(part), self._spills[choice].read(number)).whole)

    def whole(self) -> LongPanel:
        cells = int(self.survey.counts[self.places].sum())
        check_cells(self.origin.label, cells, self.reading.max_cells)
        empty = replace(self._empty(slice(None)), origin=self.origin)
        return self._loader(slice(None), self._pieces_with(slice(None)), empty)()

    def _loader(
        self, part: slice, pieces: list[Piece], empty: LongPanel
    ) -> Callable[[], LongPanel]:
        places, counts = self.places[part], self.survey.counts
        first_rows = self.survey.first_rows
        if first_rows is None or (np.diff(places) != 1).any():
            return partial(_load, self.reader, pieces, empty)
        earlier_pieces = self.pieces[: int(np.argmax(self.survey.last_series >= places[0]))]
        skipped = int(counts[: places[0]].sum()) - sum(piece.rows for piece in earlier_pieces)
        stretch = Stretch(pieces, skipped, counts[places], first_rows[places])
        return partial(stretch.filled, empty, self.reader)

    def _cut(self) -> list[slice]:
        """Parts of at most PART_CELLS, which end where no piece would be read twice for it."""
        counts = self.survey.counts[self.places]
        rows_before = np.append(0, np.cumsum(counts))
        # For each series, the last one that shares a piece with it or with an earlier one.
        reach = np.zeros(len(self.survey.names) + 1, dtype=np.int64)
        np.maximum.at(reach, self.survey.first_series, self.survey.last_series)
        reach = np.maximum.accumulate(reach)
        is_clean_end = np.append(reach[self.places[:-1]] < self.places[1:], True)
        parts = []
        start = 0
        while start < len(counts):
            fitting = np.searchsorted(rows_before, rows_before[start] + stored.PART_CELLS, "right")
            stop = max(int(fitting) - 1, start + 1)
            halfway = (start + stop) // 2
            if len(clean := np.flatnonzero(is_clean_end[halfway:stop])):
                stop = halfway + int(clean[-1]) + 1
            parts.append(slice(start, stop))
            start = stop
        return parts

    def _pieces_with(self, part: slice) -> list[Piece]:
        places = self.places[part]
        overlap = (self.survey.last_series >= places.min()) & (
            self.survey.first_series <= places.max()
        )
        return [self.pieces[piece] for piece in np.flatnonzero(overlap)]

    def _empty(self, part: slice) -> LongPanel:
        return LongPanel(
            names=self.names[part],
            timeline=self.timeline,
            tcodes=self.tcodes[part],
            origin=Origin(self.origin.label),
            cells=Cells.of_table(np.empty((0, 0))),
            calendar=self.calendar,
            max_cells=self.reading.max_cells,
        )


def _reader(everything: Selection, frame: Frame, last: int | None, reading: Reading) -> BatchReader:
    """For the time and the keys of that frame, and for one more column if any."""
    time = frame.found_time
    columns = [*time.columns, *frame.keys] + ([] if last is None else [last])
    return BatchReader(
        selection=everything.only(columns, labels=frame.keys),
        time_columns=len(time.columns),
        keys=len(frame.keys),
        reading=replace(reading, layout="long", date_order=time.dates.order),
    )


def _load(reader: BatchReader, pieces: list[Piece], empty: LongPanel) -> LongPanel:
    return filled(empty, list(entries_in(pieces, reader, empty)))
