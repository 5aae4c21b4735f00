"""Where a panel came from."""

from dataclasses import dataclass, field

from ergtrans.numerics.arrays import Ints


@dataclass
class Origin:
    """What the reader understood about a file."""

    label: str = "the data"
    facts: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was left out or assumed
    warnings: list[str] = field(default_factory=list)  # what may have been misread
    date_order: str = "auto"
    named_calendar: str = ""  # the frequency that labels such as 1959Q1 state
    time_columns: list[int] = field(default_factory=list)
    lines: Ints | None = None  # where each row of a wide panel stood
