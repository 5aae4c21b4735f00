"""Parquet that is too large for memory, handed out in parts that each worker reads for itself."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from ergtrans.core.arrays import Array, Bools, Floats, Ints, groups, slices
from ergtrans.data.dates import iso_texts
from ergtrans.data.lanes import daily_rows
from ergtrans.data.panel import Origin, Panel, Part, Source
from ergtrans.data.timeline import DAY_BASED, Timeline, infer_calendar
from ergtrans.errors import InputError
from ergtrans.io import layout, long_form, parquet
from ergtrans.io.arrow import is_numeric
from ergtrans.io.frame import Frame, Labels
from ergtrans.io.opening import over_limit
from ergtrans.io.time_column import Time
from ergtrans.io.typed import Column, frame_of_columns
from ergtrans.settings import Reading

STREAM_FROM = 8_000_000  # cells
PART_CELLS = 4_000_000
_BATCH_ROWS = 1 << 20
# Parts that would read the dataset more often than this are first sorted into temporary files.
_MOST_REREADS = 3
_RECORD = np.dtype([("series", "i4"), ("period", "i4"), ("value", "f8")])


@dataclass(frozen=True)
class _Stored:
    names: Array
    timeline: Timeline
    tcodes: Ints
    origin: Origin
    reading: Reading

    def select(self, series: Ints) -> Self:
        return replace(self, names=self.names[series], tcodes=self.tcodes[series])

    def with_tcodes(self, tcodes: Ints) -> Self:
        return replace(self, tcodes=tcodes)

    def parts(self, size: int) -> Iterator[Part]:
        raise NotImplementedError

    def whole(self) -> Panel:
        shape = len(self.names), len(self.timeline)
        if shape[0] * shape[1] > self.reading.max_cells:
            raise over_limit(
                self.origin.label, "series times periods", self.reading.max_cells, "--max-cells"
            )
        values = np.empty(shape)
        for part in self.parts(1):
            values[part.series] = part.load().values
        return Panel(values, self.names, self.timeline, self.tcodes, self.origin)

    def _blocks(self) -> list[slice]:
        return list(slices(len(self.names), PART_CELLS // len(self.timeline)))

    def _empty_part(self, block: slice) -> Panel:
        return Panel(
            np.empty(0),
            self.names[block],
            self.timeline,
            self.tcodes[block],
            Origin(self.origin.label),
        )

    def with_trading_days(self, time: Time) -> Self:
        """Which days are empty in every series takes one more pass over the values."""
        stamps = self.timeline.stamps
        traded: Bools | None = None
        if self.reading.calendar in ("auto", "trading") and infer_calendar(stamps) in DAY_BASED:
            traded = np.zeros(len(stamps), dtype=bool)
            for part in self.parts(1):
                traded |= daily_rows(~np.isnan(part.load().values))
                if traded.all():
                    break
        return replace(
            self, timeline=layout.timeline_of(time, stamps, self.reading, self.origin, traded)
        )


def read_dataset(path: str, reading: Reading, origin: Origin) -> Source:
    """One Parquet file, or a folder of them."""
    files = [
        os.path.abspath(file)
        for file in (_files_under(path, origin) if os.path.isdir(path) else [path])
    ]
    with parquet.explained(origin.label):
        first = parquet.open_parquet(files[0])
        root = os.path.abspath(path)
        if len(files) == 1 and files[0] == root:
            if first.metadata.num_rows * first.metadata.num_columns <= min(
                STREAM_FROM, reading.max_cells
            ):
                return layout.panel_of(parquet.frame_of_file(first, reading, origin), reading)
            if first.metadata.num_columns > 50:
                return WideFile.scan(files[0], first, reading, origin)
        return LongDataset.scan(root, files, reading, origin)


def _files_under(folder: str, origin: Origin) -> list[str]:
    files = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "_"))]
        data = [
            n
            for n in names
            if not n.startswith((".", "_")) and n.lower().endswith((".parquet", ".pq", ".parq"))
        ]
        files += [os.path.join(parent, name) for name in data]
    if not files:
        raise InputError(f"{origin.label}: this is a folder without Parquet files. Name a file.")
    return sorted(files)


@dataclass(frozen=True)
class WideFile(_Stored):
    path: str
    columns: dict[str, str]  # each series' name in the file
    beside: list[str]  # the columns that are read with every part

    @classmethod
    def scan(cls, path: str, file: Any, reading: Reading, origin: Origin) -> Source:
        schema = file.schema_arrow
        names = parquet.ordered_names(schema, origin)
        text = {item.name for item in schema if not is_numeric(item.type)}
        lead = [name for place, name in enumerate(names) if place < 30 or name in text]
        if len(lead) * file.metadata.num_rows > reading.max_cells:
            raise over_limit(origin.label, "the number of cells", reading.max_cells, "--max-cells")
        frame = parquet.frame_of_file(file, reading, origin, lead)
        sample = layout.panel_of(frame, reading)
        if origin.facts["layout"] != "wide" or sample.tcodes.any():
            if len(names) * file.metadata.num_rows > reading.max_cells:
                raise over_limit(
                    origin.label, "the number of cells", reading.max_cells, "--max-cells"
                )
            origin.notes.clear()
            origin.facts.pop("layout")
            return layout.panel_of(parquet.frame_of_file(file, reading, origin), reading)
        _, time, _ = layout.tidied(frame, reading)
        leading, kept = set(lead), set(sample.names.tolist())
        series = {
            name.strip(): name for name in names if name not in leading or name.strip() in kept
        }
        beside = [name for name in lead if name.strip() not in kept]
        tcodes = np.zeros(len(series), dtype=np.int64)
        fixed = replace(
            reading,
            layout="wide",
            time_column=",".join(frame.names[c] for c in time.columns) or None,
        )
        source = cls(
            np.array(list(series), dtype=object),
            sample.timeline,
            tcodes,
            origin,
            fixed,
            path,
            series,
            beside,
        )
        return source.with_trading_days(time)

    def parts(self, size: int) -> Iterator[Part]:
        for block in self._blocks():
            columns = [*self.beside, *(self.columns[name] for name in self.names[block])]
            yield Part(
                block,
                partial(_load_wide, self.path, columns, self._empty_part(block), self.reading),
            )


_open_files: dict[tuple[str, int, int], Any] = {}


def _load_wide(path: str, columns: list[str], empty: Panel, reading: Reading) -> Panel:
    with parquet.explained(empty.origin.label):
        # The footer grows with the columns, so parsing it for every part would be quadratic.
        key = path, os.stat(path).st_mtime_ns, os.stat(path).st_size
        if key not in _open_files:
            _open_files.clear()
            _open_files[key] = parquet.open_parquet(path, memory_map=False, pre_buffer=False)
        file = _open_files[key]
        names = [name.strip() for name in columns]
        frame = frame_of_columns(
            names, parquet.columns_of(file, columns), file.metadata.num_rows, reading, empty.origin
        )
    return replace(empty, values=layout.panel_of(frame, replace(reading, calendar="rows")).values)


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
class LongDataset(_Stored):
    columns: _Columns
    pieces: list[_Piece]
    places: Ints  # of the chosen series among all series
    spans: Ints  # (pieces, 3): the first and last such place that a piece holds, and its rows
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
        timeline = Timeline.of(time.name, stamps, "rows")
        everything = np.arange(len(index))
        source = cls(
            np.array(list(index), dtype=object),
            timeline,
            tcodes,
            origin,
            reading,
            columns,
            pieces,
            everything,
            np.array(spans),
        )
        return source.with_trading_days(time)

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


def _load_long(columns: _Columns, pieces: list[_Piece], empty: Panel) -> Panel:
    return _assembled(empty, list(_records(columns, pieces, empty.names, empty.timeline)))


def _assembled(empty: Panel, batches: list[Array]) -> Panel:
    periods = len(empty.timeline)
    values: Floats = np.full(len(empty.names) * periods, np.nan)
    cells = [
        records["series"].astype(np.int64) * periods + records["period"] for records in batches
    ]
    for own, records in zip(cells, batches, strict=True):
        values[own] = records["value"]
    everything = np.concatenate(cells)
    if (rows := long_form.repeated(everything, len(values))) is not None:
        series, period = divmod(int(everything[rows[0]]), periods)
        label = iso_texts(empty.timeline.stamps)[period]
        raise InputError(
            f"{empty.origin.label}: {empty.names[series]} has two rows for {label}. "
            "Delete one, or add an --id-column."
        )
    return replace(empty, values=values.reshape(-1, periods))
