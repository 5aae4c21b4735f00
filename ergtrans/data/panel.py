"""A panel of series in memory, and the source that hands a larger one out in parts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from ergtrans.data.timeline import Timeline
from ergtrans.numerics.arrays import Array, Floats, Ints, slices, take_rows


@dataclass
class Origin:
    """What the reader understood about a file."""

    label: str = "the data"
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was left out or assumed
    date_order: str = "auto"
    named_calendar: str = ""  # the frequency that labels such as 1959Q1 state
    time_columns: list[int] = field(default_factory=list)
    lines: Ints | None = None  # where each row of a wide panel stood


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

    def parts(self, size: int) -> Iterator[Part]:
        """Parts of about `size` series, or more where the storage favours that."""

    def select(self, series: Ints) -> Self: ...
    def with_tcodes(self, tcodes: Ints) -> Self: ...
    def whole(self) -> "Panel": ...


@dataclass(frozen=True)
class Panel:
    values: Floats  # (series, rows), NaN where missing
    names: Array
    timeline: Timeline
    tcodes: Ints  # 0 without a code
    origin: Origin = field(default_factory=Origin)

    def __len__(self) -> int:
        return len(self.names)

    def select(self, series: Ints) -> Self:
        values = take_rows(self.values, series)
        return replace(self, values=values, names=self.names[series], tcodes=self.tcodes[series])

    def with_tcodes(self, tcodes: Ints) -> Self:
        return replace(self, tcodes=tcodes)

    def head(self, rows: int) -> Self:
        return replace(self, values=self.values[:, :rows], timeline=self.timeline.head(rows))

    def parts(self, size: int) -> Iterator[Part]:
        for block in slices(len(self), size):
            yield Part(block, self.select(np.arange(block.start, block.stop)).whole)

    def whole(self) -> Self:
        return self


@dataclass(frozen=True)
class Paths:
    """Rows of a panel that may repeat their dates, once for each origin and draw."""

    panel: Panel  # its timeline holds the distinct dates, and `values` one column a row of the file
    period: Ints  # each row's place in that timeline
    marks: dict[str, tuple[Array, Ints]]  # for `origin` and `draw`: their labels, and each row's
