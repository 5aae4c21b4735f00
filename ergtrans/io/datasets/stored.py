"""A panel that stays on disk, and is handed out in parts that each worker reads for itself."""

from dataclasses import dataclass, replace
from typing import Self

from ergtrans.data.origin import Origin
from ergtrans.data.timeline import Timeline
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.options.reading import Reading

PART_CELLS = 4_000_000


@dataclass(frozen=True, kw_only=True)
class Stored:
    names: Array
    timeline: Timeline
    tcodes: Ints
    origin: Origin
    reading: Reading

    def select(self, series: Ints) -> Self:
        return replace(self, names=self.names[series], tcodes=self.tcodes[series])

    def with_tcodes(self, tcodes: Ints) -> Self:
        return replace(self, tcodes=tcodes)
