"""The periods of a panel: which rows are neighbours, and which period a date falls in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Bools, Ints

MONTHS_IN = {"monthly": 1, "quarterly": 3, "half-yearly": 6, "annual": 12}
DAY_BASED = ("daily", "business", "trading")
NUMBERED = "numbered"
# A market that is shut for longer than this has a gap, not a holiday.
LONGEST_HOLIDAY = 14
_DAY = 86_400
# A longer run of missing periods is cut to this, so that a stray date cannot exhaust memory.
_LONGEST_GAP = 20_000


def infer_calendar(stamps: Array) -> str:
    """The frequency of distinct, rising dates. Daily data give `trading` unless weekends count."""
    if stamps.dtype.kind != "M":
        return NUMBERED
    if len(stamps) < 2:
        return "rows"
    seconds = np.diff(stamps).astype(np.int64)
    # The lower median, so that in a very short panel one gap does not pass for the step.
    usual = np.sort(seconds)[(len(seconds) - 1) // 2]
    if usual < 0.9 * _DAY or not _distinct(stamps, "daily"):
        return (
            "intraday"
            if (seconds % seconds.min() == 0).all() and usual < 5 * seconds.min()
            else "rows"
        )
    in_months = np.diff(period_keys(stamps, "monthly"))
    four_weekly = usual == 28 * _DAY and len(stamps) >= 4
    for calendar, months in reversed(MONTHS_IN.items()):
        fits = usual >= 27.5 * months * _DAY and (in_months % months == 0).mean() >= 0.8
        if fits and not four_weekly and _distinct(stamps, calendar):
            return calendar
    if usual >= 6 * _DAY:
        regular = (np.round(seconds / _DAY) % 7 == 0).mean() > 0.7
        return "weekly" if regular and _distinct(stamps, "weekly") else "rows"
    weekdays = np.bincount(period_keys(stamps, "daily") % 7, minlength=7)
    if len(stamps) < 7 and (seconds == _DAY).all():
        return "trading" if np.is_busday(stamps.astype("datetime64[D]")).all() else "daily"
    return "trading" if weekdays.min() < 0.3 * weekdays.max() else "daily"


def period_keys(stamps: Array, calendar: str) -> Ints:
    """One number a period, so that 2025Q3 and 9/1/2025 get the same under `quarterly`."""
    if calendar in MONTHS_IN:
        return stamps.astype("datetime64[M]").astype(np.int64) // MONTHS_IN[calendar]
    if calendar in DAY_BASED or calendar == "weekly":
        days = stamps.astype("datetime64[D]").astype(np.int64)
        return (days + 3) // 7 if calendar == "weekly" else days  # weeks start on Monday
    return stamps.astype(np.int64)


def _distinct(stamps: Array, calendar: str) -> bool:
    return bool((np.diff(period_keys(stamps, calendar)) > 0).all())


@dataclass(frozen=True)
class Timeline:
    name: str | None  # of the time column; None where there is none
    stamps: Array  # rising: datetime64[s], or whole numbers where there are no dates
    calendar: str
    slots: Ints  # each row's place among the periods, or −1 for a row that is no period
    guessed: bool = True  # the user did not name the calendar

    @classmethod
    def of(
        cls, name: str | None, stamps: Array, calendar: str = "auto", traded: Bools | None = None
    ) -> Self:
        """`traded` marks the rows on which a daily series has a value. The default is all."""
        traded = np.ones(len(stamps), dtype=bool) if traded is None else traded
        if guessed := calendar == "auto":
            calendar = infer_calendar(stamps)
            if calendar in DAY_BASED and traded.sum() > 1:
                calendar = "trading" if infer_calendar(stamps[traded]) == "trading" else "daily"
        elif stamps.dtype.kind != "M" and calendar not in ("rows", NUMBERED):
            raise InputError(f"--calendar {calendar} needs dates, and the panel has none.")
        elif not _distinct(stamps, calendar):
            clash = int(np.argmin(np.diff(period_keys(stamps, calendar))))
            first, second = iso_texts(stamps[clash : clash + 2])
            raise InputError(
                f"{first} and {second} fall in one period of the {calendar} calendar. Choose a "
                "finer --calendar."
            )
        return cls(name, stamps, calendar, _slots(stamps, calendar, traded), guessed)

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def is_dated(self) -> bool:
        return self.stamps.dtype.kind == "M"

    @cached_property
    def keys(self) -> Ints:
        return period_keys(self.stamps, self.calendar)

    @cached_property
    def rows(self) -> Ints:
        """The row of each period, or −1 for a period that the file lacks."""
        rows = np.full(self.slots.max(initial=-1) + 1, -1)
        rows[self.slots[self.slots >= 0]] = np.flatnonzero(self.slots >= 0)
        return rows

    @cached_property
    def labels(self) -> Array:
        """Each row as ISO text."""
        return np.array(iso_texts(self.stamps), dtype=object)

    @property
    def column(self) -> Array:
        """The stamps for a table, where an int64 of −1 would mean a missing cell."""
        return (
            self.stamps if self.is_dated or -1 not in self.stamps else self.stamps.astype(np.int32)
        )

    def head(self, rows: int) -> Self:
        return replace(self, stamps=self.stamps[:rows], slots=self.slots[:rows])


def _slots(stamps: Array, calendar: str, traded: Bools) -> Ints:
    keys = period_keys(stamps, calendar)
    is_period = np.ones(len(stamps), dtype=bool)
    if calendar == "rows":
        return np.arange(len(stamps))
    if calendar == "trading":
        is_period = traded if traded.any() else is_period
        days = np.diff(keys[is_period])
        steps = np.where(days > LONGEST_HOLIDAY, days * 5 // 7, 1)
    elif calendar == "business":
        is_period = np.is_busday(stamps.astype("datetime64[D]"))
        dates = stamps[is_period].astype("datetime64[D]")
        steps = np.busday_count(dates[:-1], dates[1:])
    else:
        steps = np.diff(keys)
        if len(steps) > 1 or calendar == "intraday":
            steps //= max(np.gcd.reduce(steps), 1)
    longest = (
        _LONGEST_GAP
        if np.minimum(steps, _LONGEST_GAP).sum() < 50 * len(stamps) + _LONGEST_GAP
        else 50
    )
    slots = np.full(len(stamps), -1)
    slots[is_period] = np.append(0, np.cumsum(np.minimum(steps, longest)))[: is_period.sum()]
    return slots
