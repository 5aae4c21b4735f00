"""What a series' periods are: months, weeks, trading days, or just its rows."""

import re
from dataclasses import dataclass, field

import numpy as np

from ergtrans.numerics.arrays import Array, Ints

MONTHS_IN = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "annual": 12}
DAY_BASED = ("daily", "business", "trading")
NUMBERED = "numbered"
NAMES = (*MONTHS_IN, "weekly", *DAY_BASED, "intraday", "rows", NUMBERED)

# Times are counted in microseconds.
SECOND = 1_000_000
DAY = 86_400 * SECOND
_CLOCK_UNITS = {"hours": 3600 * SECOND, "minutes": 60 * SECOND, "seconds": SECOND, "µs": 1}
_WEEKS_IN_A_YEAR = 52
MONDAY_TO_FRIDAY = (True, True, True, True, True, False, False)
# A weekday that is this much rarer than the commonest is a day of rest.
RARE_WEEKDAY = 0.3


@dataclass(frozen=True)
class Calendar:
    name: str
    every: int = 1  # so many of the named periods make one; for `intraday`, microseconds
    # The weekdays of `trading` and `business`, from Monday. The dates show them, so no label does.
    week: tuple[bool, ...] = field(default=MONDAY_TO_FRIDAY, compare=False)

    @classmethod
    def parse(cls, label: str) -> "Calendar | None":
        """The inverse of `label`; None for any other text."""
        if label == "hourly":
            return cls("intraday", _CLOCK_UNITS["hours"])
        if match := re.fullmatch(rf"every ([1-9]\d{{0,8}}) ({'|'.join(_CLOCK_UNITS)})", label):
            return cls("intraday", int(match[1]) * _CLOCK_UNITS[match[2]])
        if match := re.fullmatch(rf"({'|'.join(NAMES)})(?: × ([1-9]\d{{0,8}}))?", label):
            return cls(match[1], int(match[2] or 1))
        return None

    @property
    def label(self) -> str:
        if self.name != "intraday":
            return self.name if self.every == 1 else f"{self.name} × {self.every}"
        if self.every == _CLOCK_UNITS["hours"]:
            return "hourly"
        unit = next(unit for unit, size in _CLOCK_UNITS.items() if self.every % size == 0)
        return f"every {self.every // _CLOCK_UNITS[unit]} {unit}"

    @property
    def season_lags(self) -> tuple[int, ...]:
        """The lags at which a season may repeat, the shortest first."""
        if self.name in MONTHS_IN:
            cycles = [12 // MONTHS_IN[self.name]]
        else:
            cycles = {
                "weekly": [_WEEKS_IN_A_YEAR],
                "daily": [7],
                "business": [5],
                "trading": [sum(self.week)],
                "intraday": [DAY, 7 * DAY],
            }.get(self.name, [])
        return tuple(c // self.every for c in cycles if c > self.every and c % self.every == 0)

    @property
    def in_step(self) -> str:
        """For trading days, the --calendar on which a holiday is a gap."""
        return "business" if self.week == MONDAY_TO_FRIDAY else "daily"

    def times(self, step: int) -> "Calendar":
        """The calendar of a series that has a value in every `step`th period of this one."""
        if self.name in MONTHS_IN:
            months = MONTHS_IN[self.name] * self.every * step
            name = next(name for name, size in reversed(MONTHS_IN.items()) if months % size == 0)
            return Calendar(name, months // MONTHS_IN[name])
        return Calendar(self.name, self.every * step)

    def has_the_pace_of(self, other: "Calendar") -> bool:
        """False only where both are known to step at different frequencies."""
        if {self.name, other.name} & {"rows", NUMBERED}:
            return self.name != other.name or self.every == other.every
        if self.name in DAY_BASED and other.name in DAY_BASED:
            return self.every == other.every
        return self.times(1) == other.times(1)


def period_keys(stamps: Array, calendar: str) -> Ints:
    """One number a period, so that 2025Q3 and 9/1/2025 get the same under `quarterly`."""
    if calendar in MONTHS_IN:
        return stamps.astype("datetime64[M]").astype(np.int64) // MONTHS_IN[calendar]
    if calendar in DAY_BASED or calendar == "weekly":
        days = stamps.astype("datetime64[D]").astype(np.int64)
        return (days + 3) // 7 if calendar == "weekly" else days  # weeks start on Monday
    return ticks(stamps)


def weekdays(stamps: Array) -> Ints:
    """Monday is 0. Day 0 of NumPy's dates is a Thursday."""
    return (period_keys(stamps, "daily") + 3) % 7


def ticks(stamps: Array) -> Ints:
    """Dates in microseconds. Numbered periods stay as they are."""
    if stamps.dtype.kind == "M":
        stamps = stamps.astype("datetime64[us]")
    return stamps.astype(np.int64)


def ticks_into_period(stamps: Array, calendar: str) -> Ints:
    """How long after the start of its period each date lies."""
    keys = period_keys(stamps, calendar)
    if calendar in MONTHS_IN:
        return ticks(stamps) - ticks((keys * MONTHS_IN[calendar]).astype("datetime64[M]"))
    if calendar == "weekly":
        return ticks(stamps) - (7 * keys - 3) * DAY
    return np.zeros(len(stamps), dtype=np.int64)
