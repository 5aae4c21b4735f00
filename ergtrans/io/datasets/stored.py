"""A panel that stays on disk, and is handed out in parts that each worker reads for itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from ergtrans.data.origin import Origin
from ergtrans.data.panel import Panel, Part
from ergtrans.data.timeline import Timeline
from ergtrans.io.formats.opening import over_limit
from ergtrans.numerics.arrays import Array, Ints, slices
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

    @property
    @abstractmethod
    def mean_length(self) -> int: ...

    @abstractmethod
    def whole(self) -> Panel: ...

    def _check_size(self) -> None:
        """Before the whole panel is read into memory."""
        if len(self.names) * self.mean_length > self.reading.max_cells:
            raise over_limit(
                self.origin.label, "series times periods", self.reading.max_cells, "--max-cells"
            )

    def _blocks(self) -> list[slice]:
        return list(slices(len(self.names), PART_CELLS // self.mean_length))
