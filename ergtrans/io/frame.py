"""What every format is read into: named columns of numbers or of labels, not yet a panel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ergtrans.data.names import folded, suggestion
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError, some
from ergtrans.io.faults import cell_fault
from ergtrans.io.labels import Labels
from ergtrans.numerics.arrays import Array, Floats, Ints, take_rows
from ergtrans.options.reading import DateOrder

# A column with a role, such as the year or the id, is looked for among this many columns of
# numbers on the left and a few on the right. A wide panel may have a million between them.
EDGE_COLUMNS = 24


@dataclass(frozen=True)
class Heading:
    """The rows of text between the top of a table and its data."""

    lines: list[int] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)  # without those that are blank
    names_at: int = 0  # which of them gave the names


@dataclass(frozen=True)
class Dates:
    stamps: Array  # one a row; whole numbers where the rows are only numbered
    form: str  # for display
    calendar: str = ""  # if the form itself states it
    order: DateOrder = "auto"  # of day, month and year, if the column had to settle that
    lengths: Ints | None = None  # months in each row's period (0 for a day), where they differ


@dataclass(frozen=True)
class Time:
    """When each row is, and the columns that say so."""

    columns: list[int]
    name: str | None
    dates: Dates

    @property
    def stamps(self) -> Array:
        return self.dates.stamps

    @property
    def is_dated(self) -> bool:
        return self.stamps.dtype.kind == "M"

    def with_stamps(self, stamps: Array) -> Self:
        return replace(self, dates=replace(self.dates, stamps=stamps))

    def rows(self, rows: Ints) -> Self:
        lengths = None if self.dates.lengths is None else self.dates.lengths[rows]
        return replace(self, dates=replace(self.dates, stamps=self.stamps[rows], lengths=lengths))


@dataclass(frozen=True)
class Frame:
    """A column is known by its place in `names`, which it keeps when others are dropped."""

    names: list[str]
    labels: dict[int, Labels]  # by column
    numbers: Floats  # (number columns, rows)
    number_columns: Ints
    lines: Ints  # where each row stands in the file
    origin: Origin
    line_word: str = "line"
    index_levels: int = 0  # the first columns, if they were the index of a DataFrame
    heading: Heading = field(default_factory=Heading)
    tcodes: Ints | None = None  # by column, 0 for none; once a row of them is found
    time: Time | None = None  # once it is found; its columns are dropped then
    keys: list[int] = field(default_factory=list)  # the ids of long form, once they are known
    # Once the table is turned, `lines` are its old columns, and these the line of each column.
    old_lines: Ints | None = None
    # For a column into which several were put: which of them gave each row.
    old_columns: dict[int, Ints] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def found_time(self) -> Time:
        assert self.time is not None
        return self.time

    @property
    def columns(self) -> list[int]:
        return sorted([*self.labels, *self.number_columns.tolist()])

    @property
    def outer_columns(self) -> list[int]:
        """All labels, and the numbers at either edge."""
        left, right = self.number_columns[:EDGE_COLUMNS], self.number_columns[-2:]
        return sorted({*self.labels, *left.tolist(), *right.tolist()})

    def called(self, words: Iterable[str]) -> list[int]:
        """The outer columns whose folded name is one of these."""
        return [column for column in self.outer_columns if folded(self.names[column]) in words]

    def column_named(self, name: str, option: str) -> int:
        """The column that the user names with an option."""
        for normal in (str.strip, folded):
            for column in self.columns:
                if normal(self.names[column]) == normal(name):
                    return column
        hint = suggestion(name, np.array(self.names, dtype=object))
        raise InputError(
            f"{self.origin.label}: no column is called {name}, as {option} says.{hint}"
        )

    def number_column(self, column: int) -> Floats:
        return self.numbers[np.searchsorted(self.number_columns, column)]

    def as_numbers(self, column: int) -> Floats | None:
        if column in self.labels:
            return self.labels[column].numbers
        return self.number_column(column)

    def as_labels(self, column: int) -> Labels:
        if column in self.labels:
            return self.labels[column]
        return Labels.of_numbers(self.number_column(column))

    def rows(self, rows: Ints) -> Self:
        return replace(
            self,
            labels={column: labels[rows] for column, labels in self.labels.items()},
            numbers=take_rows(self.numbers.T, rows).T,
            lines=self.lines[rows],
            time=self.time and self.time.rows(rows),
            old_columns={column: old[rows] for column, old in self.old_columns.items()},
        )

    def without(self, columns: Sequence[int]) -> Self:
        kept = np.flatnonzero(~np.isin(self.number_columns, columns))
        return replace(
            self,
            labels={c: labels for c, labels in self.labels.items() if c not in columns},
            numbers=take_rows(self.numbers, kept),
            number_columns=self.number_columns[kept],
        )

    def title(self, column: int) -> str:
        """For a message."""
        return self.names[column] or f"column {column + 1}"

    def titles(self, columns: Iterable[int]) -> str:
        return some([self.title(column) for column in columns])

    def line(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def fault(self, row: int, column: int, problem: str) -> InputError:
        name = self.names[column] or str(column + 1)
        return cell_fault(self.origin.label, self.line(row), name, problem)
