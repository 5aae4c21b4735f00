"""A table of finished cells, for a page, a terminal or LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from ergtrans.numerics.arrays import Array
from ergtrans.report.cells import cells, percents

Tone = Literal["", "log", "level", "power", "quiet", "good", "doubt", "bad"]


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    cells: Sequence[str]
    meaning: str = ""  # for a reader who has not seen the manual
    kind: Literal["name", "number", "word", "formula", "prose"] = "word"
    order: Array | None = None  # numbers to sort by, in place of the text
    tones: Sequence[Tone] = ()
    spare: bool = False  # a narrow terminal leaves it out first

    @classmethod
    def of_numbers(
        cls, title: str, values: Array, meaning: str = "", decimals: int | None = None
    ) -> Self:
        return cls(title, cells(values, decimals), meaning, "number", values)

    @classmethod
    def of_flags(cls, title: str, flags: Array, meaning: str = "", good: bool = True) -> Self:
        """`good` is the welcome answer."""
        tones = np.select([flags == good, flags == (not good)], ["good", "bad"], "")
        return cls(title, cells(flags), meaning, tones=tones.tolist())

    @classmethod
    def of_shares(cls, title: str, shares: Array, meaning: str = "") -> Self:
        return cls(title, percents(shares, 1), meaning, "number", shares)

    def padded(self, rows: int) -> Self:
        return replace(self, cells=[*self.cells, *[""] * (rows - len(self.cells))])

    @property
    def is_empty(self) -> bool:
        return not any(self.cells)


@dataclass(frozen=True)
class Grid:
    key: str  # in the address, and in the name of its CSV file
    columns: list[Column]
    caption: str = ""
    series: Sequence[str] = ()  # the series that each row opens

    @property
    def filled_columns(self) -> list[Column]:
        return [column for column in self.columns if not column.is_empty]
