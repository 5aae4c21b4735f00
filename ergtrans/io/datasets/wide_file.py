"""One wide Parquet file, read some columns at a time."""

import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ergtrans.data.calendar import DAY_BASED
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Part
from ergtrans.data.schedule import infer_calendar
from ergtrans.data.timeline import Timeline, traded_rows
from ergtrans.data.wide import WidePanel
from ergtrans.io.datasets import stored
from ergtrans.io.faults import check_cells
from ergtrans.io.formats.arrow_arrays import is_numeric
from ergtrans.io.formats.parquet import File, ParquetFiles, explained, open_parquet
from ergtrans.io.formats.typed_columns import TypedColumns
from ergtrans.io.layouts.building import panel_of
from ergtrans.io.layouts.cleaning import blank_missing_codes
from ergtrans.numerics.arrays import Ints, slices
from ergtrans.options.reading import Reading

_SAMPLED_COLUMNS = 30


@dataclass(frozen=True, kw_only=True)
class WideFile(stored.Stored):
    file: File
    columns: dict[str, str]  # each series' name in the file
    rows: Ints  # of the file, for each date

    @classmethod
    def scan(cls, files: ParquetFiles, reading: Reading) -> Self | None:
        """The text and the first numbers show how to read the rest. None unless that is wide."""
        text = {field.name for field in files.handle.schema_arrow if not is_numeric(field.type)}
        sampled = dict.fromkeys(
            [*files.names[:_SAMPLED_COLUMNS], *filter(text.__contains__, files.names)]
        )
        sample = panel_of(files.columns(list(sampled)).frame(reading, files.origin), reading)
        origin = sample.origin
        if origin.layout != "wide" or origin.lines is None or sample.tcodes.any():
            return None
        kept = set(sample.names.tolist())
        columns = {
            title: name
            for title, name in zip(files.titles(files.names), files.names, strict=True)
            if name not in sampled or title in kept
        }
        source = cls(
            names=np.array(list(columns), dtype=object),
            timeline=sample.timeline,
            tcodes=np.zeros(len(columns), dtype=np.int64),
            origin=origin,
            reading=reading,
            file=files.files[0],
            columns=columns,
            rows=origin.lines - 1,
        )
        return source._with_trading_days()

    @property
    def mean_length(self) -> int:
        return max(len(self.timeline.rows), 1)

    def parts(self, size: int) -> Iterator[Part]:
        for part in slices(len(self.names), stored.PART_CELLS // len(self.timeline)):
            columns = [self.columns[name] for name in self.names[part]]
            # A worker needs only its own of the names, which may be a million.
            file = replace(self.file, names=columns)
            empty = self._empty(part, Origin(self.origin.label))
            yield Part(part, partial(_load, file, self.rows, empty, self.reading))

    def whole(self) -> WidePanel:
        shape = len(self.names), len(self.timeline)
        limit = self.reading.max_cells
        check_cells(self.origin.label, shape[0] * shape[1], limit, "series times periods")
        values = np.empty(shape)
        for part in self.parts(1):
            values[part.series] = part.load().padded()
        return replace(self._empty(slice(None), self.origin), values=values)

    def _empty(self, part: slice, origin: Origin) -> WidePanel:
        return WidePanel(
            names=self.names[part],
            timeline=self.timeline,
            tcodes=self.tcodes[part],
            origin=origin,
            values=np.empty((0, 0)),
        )

    def _with_trading_days(self) -> Self:
        """Which days are empty in every series may take one more pass over the values."""
        stamps, calendar = self.timeline.stamps, self.reading.calendar
        if calendar not in ("auto", "own", "trading") or infer_calendar(stamps) not in DAY_BASED:
            return self
        traded = np.zeros(len(stamps), dtype=bool)
        for part in self.parts(1):
            traded |= traded_rows(part.load().padded(), stamps)
            if traded.all():
                break
        return replace(self, timeline=Timeline.of(self.timeline.name, stamps, calendar, traded))


_open_file: dict[tuple[str, int, int], Any] = {}
_one_reader = threading.Lock()


def _load(file: File, rows: Ints, empty: WidePanel, reading: Reading) -> WidePanel:
    with _one_reader, explained(file.label):
        columns = file.read(_handle(file.path), file.names, frozenset())
        frame = TypedColumns(empty.names.tolist(), columns, file.rows).frame(reading, empty.origin)
    blank_missing_codes(frame, reading)
    return replace(empty, values=frame.rows(rows).numbers)


def _handle(path: str) -> Any:
    """The footer grows with the columns, so parsing it for every part would be quadratic."""
    status = os.stat(path)
    version = path, status.st_mtime_ns, status.st_size
    if version not in _open_file:
        _open_file.clear()
        _open_file[version] = open_parquet(path, memory_map=False, pre_buffer=False)
    return _open_file[version]
