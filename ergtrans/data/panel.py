"""A panel of series in memory, and the source that hands a larger one out in parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self, TypeVar

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.origin import Origin
from ergtrans.data.placing import Cells
from ergtrans.data.timeline import Timeline
from ergtrans.data.week import by_week
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, slices

if TYPE_CHECKING:
    from ergtrans.data.wide import WidePanel


@dataclass(frozen=True)
class Part:
    """Some neighbouring series. `load` can be pickled, and reads them wherever it runs."""

    series: slice
    load: Callable[[], "Panel"]


class Source(Protocol):
    @property
    def names(self) -> Array: ...
    @property
    def timeline(self) -> Timeline: ...
    @property
    def tcodes(self) -> Ints: ...
    @property
    def origin(self) -> Origin: ...
    @property
    def mean_length(self) -> int:
        """Cells for each series, which sets the size of a part."""

    def parts(self, size: int) -> Iterator[Part]:
        """Parts of about `size` series, or more where the storage favours that."""

    def select(self, series: Ints) -> Self: ...
    def with_tcodes(self, tcodes: Ints) -> Self: ...
    def whole(self) -> "Panel": ...


@dataclass(frozen=True, kw_only=True)
class Panel(ABC):
    """The cells as the file held them, wide or long; and `blocks`, the same by calendar."""

    names: Array
    timeline: Timeline  # every date that any series has
    tcodes: Ints  # 0 without a code
    origin: Origin = field(default_factory=Origin)
    # Each series' expected Calendar, or None. It holds for one that is too short to show its own,
    # and wherever it is that of a wide table, whose blanks are then gaps.
    assumed: Array | None = None

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def blocks(self) -> list[Block]:
        """Each series is in exactly one."""
        return [part for block in self._find_blocks() for part in by_week(block)]

    @property
    @abstractmethod
    def mean_length(self) -> int: ...

    @abstractmethod
    def as_cells(self) -> Cells: ...

    @abstractmethod
    def with_cells(self, values: Floats) -> Self:
        """The same cells with other values, in the order of `as_cells`."""

    @abstractmethod
    def with_blocks(self, values: Sequence[Floats]) -> Self:
        """The same cells with other values, given as one array for each of `blocks`."""

    @abstractmethod
    def padded(self) -> Floats:
        """Every series on every date, as a wide writer needs them."""

    @abstractmethod
    def lined_up(self) -> "WidePanel":
        """The panel as a wide table would hold it, for a model of all series together."""

    @abstractmethod
    def _find_blocks(self) -> list[Block]: ...

    def select(self, series: Ints) -> Self:
        assumed = None if self.assumed is None else self.assumed[series]
        return replace(self, names=self.names[series], tcodes=self.tcodes[series], assumed=assumed)

    def with_tcodes(self, tcodes: Ints) -> Self:
        return replace(self, tcodes=tcodes)

    def assuming(self, calendars: Array | None) -> Self:
        return replace(self, assumed=calendars)

    def parts(self, size: int) -> Iterator[Part]:
        for part in slices(len(self), size):
            chosen = self if size >= len(self) else self.select(np.arange(part.start, part.stop))
            yield Part(part, chosen.whole)

    def whole(self) -> Self:
        return self


AnyPanel = TypeVar("AnyPanel", bound=Panel)


@dataclass(frozen=True)
class Paths:
    """Values whose dates may repeat, once for each origin, draw and model."""

    panel: Panel  # its rows are the lines of the table: one for each date of each path
    dates: Timeline
    period: Ints  # each line's row of `dates`
    # For `origin`, `cutoff`, `draw` and `model`: their labels, and each line's.
    marks: dict[str, tuple[Array, Ints]]
    is_band: Bools | None = None  # the lines that hold a quantile, and so are no path
