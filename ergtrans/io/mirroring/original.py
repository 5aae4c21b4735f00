"""An input that is kept, so that a result can be cut from it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ergtrans.data.table import Table
from ergtrans.numerics.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class Changes:
    """A column is known by its place in the reader's frame, where an index comes first."""

    lines: Ints  # the rows to take, in this order
    values: dict[int, Floats]
    dropped: frozenset[int]
    times: dict[int, Array] = field(default_factory=dict)  # to get their column's type
    added: Table = field(default_factory=dict)


class Original(ABC):
    @abstractmethod
    def changed(self, changes: Changes) -> Any:
        """A `Table` for a file, and otherwise a frame of the kind that was given."""


def table_of(columns: Iterable[tuple[str, Array]]) -> Table:
    """A name that repeats gets a space behind it, which no reader of the file minds."""
    table: Table = {}
    for name, cells in columns:
        while name in table:
            name += " "
        table[name] = cells
    return table
