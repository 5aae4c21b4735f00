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
from ergtrans.data.panel import Panel, Part, Source
from ergtrans.data.schedule import infer_calendar
from ergtrans.data.timeline import traded_rows
from ergtrans.data.wide import WidePanel
from ergtrans.io.datasets.stored import Stored
from ergtrans.io.dates.finding import Time
from ergtrans.io.formats import parquet
from ergtrans.io.formats.arrow_arrays import is_numeric
from ergtrans.io.formats.opening import over_limit
from ergtrans.io.formats.typed_columns import frame_of_columns
from ergtrans.io.layouts import layout
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class WideFile(Stored):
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
        return source._with_trading_days(time)

    @property
    def mean_length(self) -> int:
        return len(self.timeline)

    def whole(self) -> WidePanel:
        self._check_size()
        values = np.empty((len(self.names), len(self.timeline)))
        for part in self.parts(1):
            values[part.series] = part.load().padded()
        return replace(self._empty_part(slice(None)), values=values, origin=self.origin)

    def _empty_part(self, block: slice) -> WidePanel:
        return WidePanel(
            names=self.names[block],
            timeline=self.timeline,
            tcodes=self.tcodes[block],
            origin=Origin(self.origin.label),
            values=np.empty(0),
        )

    def _with_trading_days(self, time: Time) -> Self:
        """Which days are empty in every series takes one more pass over the values."""
        stamps, traded = self.timeline.stamps, None
        if self.reading.calendar in ("auto", "trading") and infer_calendar(stamps) in DAY_BASED:
            traded = np.zeros(len(stamps), dtype=bool)
            for part in self.parts(1):
                traded |= traded_rows(part.load().padded(), stamps)
                if traded.all():
                    break
        timeline = layout.timeline_of(time, stamps, self.reading, self.origin, traded)
        return replace(self, timeline=timeline)

    def parts(self, size: int) -> Iterator[Part]:
        for block in self._blocks():
            columns = [*self.beside, *(self.columns[name] for name in self.names[block])]
            yield Part(
                block,
                partial(_load_wide, self.path, columns, self._empty_part(block), self.reading),
            )


_open_files: dict[tuple[str, int, int], Any] = {}
_one_reader = threading.Lock()


def _load_wide(path: str, columns: list[str], empty: WidePanel, reading: Reading) -> Panel:
    with _one_reader, parquet.explained(empty.origin.label):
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
    return replace(empty, values=layout.panel_of(frame, replace(reading, calendar="rows")).padded())
