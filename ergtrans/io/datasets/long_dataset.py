"""Parquet in long form, in any number of files, read some series at a time."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self, cast
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from ergtrans.data.dates import iso_texts
from ergtrans.data.long import LongPanel, RepeatedCell, ordered_cells
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Panel, Part, Source
from ergtrans.data.placing import Cells
from ergtrans.data.timeline import Timeline
from ergtrans.errors import InputError
from ergtrans.io.datasets.stored import Stored
from ergtrans.io.formats import parquet
from ergtrans.io.formats.opening import over_limit
from ergtrans.io.formats.typed_columns import Column, frame_of_columns
from ergtrans.io.frame import Frame, Labels
from ergtrans.io.layouts import layout, long_form
from ergtrans.numerics.arrays import Array, Ints, groups
from ergtrans.options.reading import Reading

_BATCH_ROWS = 1 << 20
# Parts that would read the dataset more often than this are first sorted into temporary files.
_MOST_REREADS = 3
_RECORD = np.dtype([("series", "i4"), ("period", "i4"), ("value", "f8")])


@dataclass(frozen=True)
class _Piece:
    """One row group of one file."""

    path: str
    group: int
    first_row: int
    constants: dict[str, str]  # from folders called key=value

    def frames(self, names: list[str], reading: Reading) -> Iterator[Frame]:
        stored = [name for name in names if name not in self.constants]
        with parquet.explained(self.path):
            file = parquet.open_parquet(self.path)
            if missing := set(stored).difference(file.schema_arrow.names):
                raise InputError(
                    f"{self.path}: the column {min(missing)} of the other files is missing."
                )
            text = [
                item.name
                for item in file.schema_arrow
                if item.type in (pa.string(), pa.large_string())
            ]
            file = parquet.open_parquet(self.path, metadata=file.metadata, read_dictionary=text)
            row = self.first_row
            for batch in file.iter_batches(_BATCH_ROWS, [self.group], stored, use_threads=False):
                columns = [self._column(batch, name) for name in names]
                frame = frame_of_columns(names, columns, len(batch), reading, Origin(self.path))
                yield replace(frame, lines=frame.lines + row)
                row += len(batch)

    def _column(self, batch: Any, name: str) -> Column:
        if name in self.constants:
            return Labels(
                np.array([self.constants[name]], dtype=object), np.zeros(len(batch), dtype=np.int64)
            )
        return parquet.column_of(
            name, pa.chunked_array([batch.column(name)]), batch.schema.field(name)
        )


@dataclass(frozen=True)
class _Columns:
    """How to read any piece: the roles found in the first one."""

    names: list[str]
    roles: long_form.Roles
    reading: Reading

    def read(self, piece: _Piece) -> Iterator[tuple[Frame, Labels, Array]]:
        """Each batch's frame, series and dates."""
        for whole in piece.frames(self.names, self.reading):
            frame, time, _ = layout.tidied(whole, self.reading)
            yield frame, long_form.series_labels(frame, self.roles.keys), time.dates.stamps


@dataclass(frozen=True)
class LongDataset(Stored):
    columns: _Columns
    pieces: list[_Piece]
    places: Ints  # of the chosen series among all series
    spans: Ints  # (pieces, 3): the first and last such place that a piece holds, and its rows
    all_series: int
    _sorted: dict[bytes, "_Sorted"] = field(default_factory=dict)

    @classmethod
    def scan(cls, root: str, files: list[str], reading: Reading, origin: Origin) -> Source:
        pieces = [piece for path in files for piece in _pieces(root, path)]
        if not pieces:
            raise InputError(f"{origin.label}: there are names but no rows of data.")
        names = parquet.ordered_names(parquet.open_parquet(pieces[0].path).schema_arrow, origin)
        names += [name for name in pieces[0].constants if name not in names]
        first = replace(next(pieces[0].frames(names, reading)), origin=origin)
        frame, time, _ = layout.tidied(first, reading)
        roles = long_form.find_roles(frame, time, reading)
        if roles is None or len(roles.values) > 1:
            return _read_whole(pieces, names, reading, origin)
        fixed = replace(
            reading, layout="long", time_column=",".join(names[c] for c in time.columns)
        )
        columns = _Columns(names, roles, replace(fixed, date_order=time.dates.order))  # type: ignore[arg-type]
        index: dict[str, int] = {}
        stamps, spans, codes = time.dates.stamps[:0], [], []
        for piece in pieces:
            low, high, rows = len(index), 0, 0
            for frame, series, dates in columns.read(piece):
                places = np.array(
                    [index.setdefault(name, len(index)) for name in series.values.tolist()]
                )
                low, high, rows = min(low, places.min()), max(high, places.max()), rows + len(frame)
                stamps = _with(stamps, dates)
                if roles.tcode is not None:
                    own = np.zeros(len(places), dtype=np.int64)
                    np.maximum.at(own, series.codes, long_form.row_codes(frame, roles.tcode))
                    codes.append((places, own))
            spans.append((low, high, rows))
        tcodes = np.zeros(len(index), dtype=np.int64)
        for places, own in codes:
            np.maximum.at(tcodes, places, own)
        origin.facts["files"] = str(len(files))
        timeline = layout.timeline_of(time, stamps, reading, origin, long=True)
        everything = np.arange(len(index))
        return cls(
            np.array(list(index), dtype=object),
            timeline,
            tcodes,
            origin,
            reading,
            columns,
            pieces,
            everything,
            np.array(spans),
            len(index),
        )

    @property
    def mean_length(self) -> int:
        return max(int(self.spans[:, 2].sum()) // self.all_series, 1)

    def whole(self) -> LongPanel:
        self._check_size()
        parts = [cast(LongPanel, part.load()) for part in self.parts(1)]
        return replace(LongPanel.joined(parts), origin=self.origin)

    def _empty_part(self, block: slice) -> LongPanel:
        return LongPanel(
            names=self.names[block],
            timeline=self.timeline,
            tcodes=self.tcodes[block],
            origin=Origin(self.origin.label),
            cells=Cells.of_table(np.empty((0, 0))),
            calendar=long_form.calendar_asked(self.timeline, self.reading),
            max_cells=self.reading.max_cells,
        )

    def select(self, series: Ints) -> Self:
        return replace(super().select(series), places=self.places[series])

    def parts(self, size: int) -> Iterator[Part]:
        blocks = self._blocks()
        low, high, rows = self.spans.T
        needed = [
            np.flatnonzero((high >= self.places[b.start]) & (low <= self.places[b.stop - 1]))
            for b in blocks
        ]
        if sum(rows[own].sum() for own in needed) <= _MOST_REREADS * rows.sum():
            for block, own in zip(blocks, needed, strict=True):
                pieces = [self.pieces[piece] for piece in own]
                yield Part(
                    block, partial(_load_long, self.columns, pieces, self._empty_part(block))
                )
            return
        if self.places.tobytes() not in self._sorted:
            self._sorted[self.places.tobytes()] = _Sorted(self, blocks[0].stop)
        files = self._sorted[self.places.tobytes()]
        for number, block in enumerate(blocks):
            # Read here, since a worker on another machine cannot see these files.
            records = np.fromfile(files.path(number), dtype=_RECORD)
            yield Part(block, _assembled(self._empty_part(block), [records]).whole)


class _Sorted:
    """The rows of a dataset in one temporary file a part. The files go when this does."""

    def __init__(self, dataset: LongDataset, size: int) -> None:
        self._folder = tempfile.mkdtemp(prefix="ergtrans-")
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        try:
            for records in _records(
                dataset.columns, dataset.pieces, dataset.names, dataset.timeline
            ):
                for number, rows in groups(records["series"] // size):
                    own = records[rows]
                    own["series"] -= number * size
                    with open(self.path(number), "ab") as file:
                        file.write(own.data)
        except OSError as error:
            raise InputError(
                f"{dataset.origin.label}: cannot sort the rows by series in {self._folder}: "
                f"{error.strerror}. Set TMPDIR to a disk with more room."
            ) from error

    def path(self, number: int) -> str:
        return os.path.join(self._folder, str(number))


def _pieces(root: str, path: str) -> list[_Piece]:
    folders = os.path.relpath(path, root).split(os.sep)[:-1]
    constants = {
        key: unquote(value) for key, _, value in (f.partition("=") for f in folders) if value
    }
    with parquet.explained(path):
        metadata = parquet.open_parquet(path).metadata
    sizes = [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]
    starts = np.cumsum([0, *sizes]).tolist()
    return [
        _Piece(path, group, starts[group], constants) for group, size in enumerate(sizes) if size
    ]


def _read_whole(pieces: list[_Piece], names: list[str], reading: Reading, origin: Origin) -> Panel:
    """Tall and narrow data, or several columns of values: there are no parts to stream."""
    frames, cells = [], 0
    for frame in (frame for piece in pieces for frame in piece.frames(names, reading)):
        frames.append(frame)
        if (cells := cells + len(frame) * len(names)) > reading.max_cells:
            raise over_limit(origin.label, "the number of cells", reading.max_cells, "--max-cells")
    if any(frame.labels.keys() != frames[0].labels.keys() for frame in frames):
        raise InputError(
            f"{origin.label}: a column holds text in some files and numbers in others."
        )
    labels = {
        column: Labels.joined([frame.labels[column] for frame in frames])
        for column in frames[0].labels
    }
    numbers = np.concatenate([frame.numbers for frame in frames], axis=1)
    origin.notes.clear()
    origin.facts.pop("layout")
    whole = replace(
        frames[0],
        labels=labels,
        numbers=numbers,
        lines=np.arange(1, numbers.shape[1] + 1),
        origin=origin,
    )
    return layout.panel_of(whole, reading)


def _with(stamps: Array, more: Array) -> Array:
    if (
        len(stamps)
        and (stamps[np.searchsorted(stamps, more).clip(max=len(stamps) - 1)] == more).all()
    ):
        return stamps
    return np.union1d(stamps, more)


def _records(
    columns: _Columns, pieces: list[_Piece], names: Array, timeline: Timeline
) -> Iterator[Array]:
    index = {name: place for place, name in enumerate(names.tolist())}
    for piece in pieces:
        for frame, series, dates in columns.read(piece):
            places = np.array([index.get(name, -1) for name in series.values.tolist()])[
                series.codes
            ]
            rows = np.flatnonzero(places >= 0)
            records = np.empty(len(rows), dtype=_RECORD)
            records["series"] = places[rows]
            records["period"] = np.searchsorted(
                timeline.stamps.view(np.int64), dates[rows].view(np.int64)
            )
            records["value"] = frame.number_column(columns.roles.values[0])[rows]
            yield records


def _load_long(columns: _Columns, pieces: list[_Piece], empty: LongPanel) -> Panel:
    return _assembled(empty, list(_records(columns, pieces, empty.names, empty.timeline)))


def _assembled(empty: LongPanel, batches: list[Array]) -> LongPanel:
    series, rows, values = (
        np.concatenate([records[name] for records in batches])
        for name in ("series", "period", "value")
    )
    try:
        cells = ordered_cells(series, rows, values, len(empty), len(empty.timeline))
    except RepeatedCell as repeat:
        label = iso_texts(empty.timeline.stamps)[rows[repeat.first]]
        raise InputError(
            f"{empty.origin.label}: {empty.names[series[repeat.first]]} has two rows for {label}. "
            "Delete one, or add an --id-column."
        ) from None
    return replace(empty, cells=cells)
