"""Series of unequal length, laid end to end in one flat array."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ergtrans.numerics.arrays import Array, Bools, Ints, Rows


@dataclass(frozen=True)
class Runs:
    """How many cells each series has. A run may be empty."""

    sizes: Ints

    @classmethod
    def of_owners(cls, owners: Ints, count: int) -> Self:
        """From each cell's series, in rising order."""
        return cls(np.bincount(owners, minlength=count))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def owners(self) -> Ints:
        """The series of each cell."""
        return self.spread(np.arange(len(self)))

    @cached_property
    def between(self) -> "Runs":
        """The runs of `steps`, each shorter by one."""
        return Runs(np.maximum(self.sizes - 1, 0))

    @cached_property
    def _follows(self) -> Bools:
        """The cells that are not the first of their run."""
        follows = np.ones(self.sizes.sum(), dtype=bool)
        follows[self.starts[self.sizes > 0]] = False
        return follows

    def spread(self, by_series: Array) -> Array:
        return np.repeat(by_series, self.sizes)

    def cells_of(self, series: Ints) -> Ints:
        """Where the cells of some series lie."""
        chosen = Runs(self.sizes[series])
        return np.arange(chosen.sizes.sum()) + chosen.spread(self.starts[series] - chosen.starts)

    def span_of(self, series: Ints) -> Rows:
        """As `cells_of`; but a slice for neighbouring series, which spares a copy."""
        if len(series) and (np.diff(series) == 1).all():
            return slice(self.starts[series[0]], self.starts[series[-1]] + self.sizes[series[-1]])
        return self.cells_of(series)

    def reduce(self, operation: np.ufunc, cells: Array, empty: Any = 0) -> Array:
        filled = self.sizes > 0
        reduced = operation.reduceat(cells, self.starts[filled])
        result = np.full(len(self), empty, dtype=reduced.dtype)
        result[filled] = reduced
        return result

    def count(self, marked: Bools) -> Ints:
        return self.reduce(np.add, marked)

    def first(self, cells: Array) -> Array:
        """Each run's first cell. What an empty run gets means nothing."""
        return cells[self.starts.clip(max=len(cells) - 1)] if len(cells) else self.sizes

    def last(self, cells: Array) -> Array:
        """Each run's last cell. What an empty run gets means nothing."""
        return cells[self.starts + self.sizes - 1] if len(cells) else self.sizes

    def steps(self, cells: Array) -> Array:
        """The differences within each run."""
        return np.diff(cells)[self._follows[1:]]

    def accumulate(self, steps: Ints | Bools) -> Ints:
        """The inverse of `steps`, from 0 in each run."""
        total = np.zeros(len(self._follows), dtype=np.int64)
        total[self._follows] = steps
        np.cumsum(total, out=total)
        return total - self.spread(self.first(total))
