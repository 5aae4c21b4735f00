"""Cells that deserve a word, named by their series and date."""

from dataclasses import dataclass, field

import numpy as np

from ergtrans.data.block import Block
from ergtrans.numerics.arrays import Array, Bools, Ints, first_true


@dataclass
class Marks:
    """Gathered block by block, and listed in the panel's order."""

    _found: list[tuple[int, str]] = field(default_factory=list)

    def add(self, block: Block, members: Ints, periods: Ints) -> None:
        dates = block.labels_at(members, periods)
        self._found += zip(block.series[members].tolist(), dates.tolist(), strict=True)

    def add_all(self, block: Block, marked: Bools) -> None:
        self.add(block, *np.nonzero(marked & (block.rows >= 0)))

    def add_first(self, block: Block, marked: Bools) -> None:
        """Only the first marked cell of each series."""
        members = np.flatnonzero(marked.any(axis=1))
        self.add(block, members, first_true(marked[members]))

    def cases(self, names: Array) -> list[str]:
        ordered = sorted(self._found, key=lambda mark: mark[0])
        return [f"{names[series]} at {date}" for series, date in ordered]
