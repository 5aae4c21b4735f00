"""Where a panel came from."""

from copy import copy
from dataclasses import dataclass, field
from typing import Literal, Self

from ergtrans.numerics.arrays import Ints


@dataclass
class Origin:
    """What the reader understood about a file."""

    label: str = "the data"
    facts: dict[str, str] = field(default_factory=dict)  # for `inspect` to show; nothing reads them
    notes: list[str] = field(default_factory=list)  # what was left out or assumed
    warnings: list[str] = field(default_factory=list)  # what may have been misread
    layout: Literal["wide", "long", "rows", "years", "stacked"] = "wide"
    is_folder: bool = False
    id_columns: list[str] = field(default_factory=list)  # of long form, by name
    value_columns: list[str] = field(default_factory=list)
    other_columns: list[str] = field(default_factory=list)
    mixes_frequencies: bool = False  # the labels of the periods are of several lengths
    counts_days_from_1904: bool = False  # as the serial numbers of some workbooks do
    date_order: str = "auto"
    named_calendar: str = ""  # the frequency that labels such as 1959Q1 state
    time_columns: list[int] = field(default_factory=list)
    lines: Ints | None = None  # where each row of a wide panel stood
    rows: Ints | None = None  # and which row of its frame that was, if they had to be sorted

    def copy(self) -> Self:
        """For an attempt at reading, whose remarks are dropped if it fails."""
        twin = copy(self)
        twin.facts = dict(self.facts)
        twin.notes = list(self.notes)
        twin.warnings = list(self.warnings)
        return twin
