"""A panel that stays on disk, and is handed out in parts that each worker reads for itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.lanes import daily_rows
from ergtrans.data.panel import Origin, Panel, Part
from ergtrans.data.timeline import DAY_BASED, Timeline, infer_calendar
from ergtrans.io.dates.finding import Time
from ergtrans.io.formats.opening import over_limit
from ergtrans.io.layouts import layout
from ergtrans.numerics.arrays import Array, Bools, Ints, slices
from ergtrans.options.reading import Reading

PART_CELLS = 4_000_000


@dataclass(frozen=True)
class Stored(ABC):
    names: Array
    timeline: Timeline
    tcodes: Ints
    origin: Origin
    reading: Reading

    def select(self, series: Ints) -> Self:
        return replace(self, names=self.names[series], tcodes=self.tcodes[series])

    def with_tcodes(self, tcodes: Ints) -> Self:
        return replace(self, tcodes=tcodes)

    @abstractmethod
    def parts(self, size: int) -> Iterator[Part]: ...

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
