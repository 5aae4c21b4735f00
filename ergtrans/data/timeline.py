"""The dates of a table's rows, and the periods that they make when taken together."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.data.calendar import DAY, DAY_BASED, NUMBERED, Calendar, period_keys, ticks
from ergtrans.data.dates import iso_texts
from ergtrans.data.schedule import Schedule, calendars_of, infer_calendar, slots_on
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, tiles

OWN = "own"


@dataclass(frozen=True)
class Timeline:
    name: str | None  # of the time column; None where there is none
    stamps: Array  # rising: datetime64, or whole numbers where there are no dates
    calendar: str
    every: int  # as in Calendar
    slots: Ints  # each row's place among the periods, or −1 for a row that is no period
    guessed: bool = True  # the user did not name the calendar
    shared: bool = True  # a series' blank in one of these periods is a gap in that series

    @classmethod
    def of(
        cls, name: str | None, stamps: Array, calendar: str = "auto", traded: Bools | None = None
    ) -> Self:
        """`traded` marks the rows on which a daily series has a value. The default is all."""
        traded = np.ones(len(stamps), dtype=bool) if traded is None else traded
        guessed, shared = calendar in ("auto", OWN), calendar != OWN
        if guessed:
            calendar = _guess(stamps, traded)
        else:
            check_calendar(Schedule.of_one(stamps), calendar)
        is_period = np.ones(len(stamps), dtype=bool)
        if calendar == "trading" and traded.any():
            is_period = traded
        elif calendar == "business":
            is_period = np.is_busday(stamps.astype("datetime64[D]"))
        periods = Schedule.of_one(stamps[is_period])
        (found,) = calendars_of(periods, calendar)
        slots = np.full(len(stamps), -1)
        slots[is_period] = slots_on(periods, found)
        return cls(name, stamps, calendar, found.every, slots, guessed, shared)

    @classmethod
    def of_union(
        cls, name: str | None, stamps: Array, calendar: str = "auto", traded: Bools | None = None
    ) -> Self:
        """The dates of series that each keep to their own, so that `calendar` need not fit all."""
        if stamps.dtype.kind == "M" and not Schedule.of_one(stamps).fits(calendar).all():
            calendar = "auto"
        return replace(cls.of(name, stamps, calendar, traded), shared=False)

    def __len__(self) -> int:
        return len(self.stamps)

    @property
    def is_dated(self) -> bool:
        return self.stamps.dtype.kind == "M"

    @property
    def is_irregular(self) -> bool:
        """The rows follow no one calendar, though each series may follow its own."""
        return self.calendar == "rows" and self.guessed

    @property
    def periods(self) -> Calendar:
        return Calendar(self.calendar, self.every)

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
    def span(self) -> str:
        return " to ".join(iso_texts(self.stamps[[0, -1]]))

    @property
    def column(self) -> Array:
        """The stamps for a table, where an int64 of −1 would mean a missing cell."""
        if not self.is_dated and -1 in self.stamps:
            return self.stamps.astype(np.int32)
        return self.stamps

    def cut(self, rows: slice) -> Self:
        slots = self.slots[rows]
        first = slots[slots >= 0].min(initial=self.slots.max())
        return replace(
            self, stamps=self.stamps[rows], slots=np.where(slots >= 0, slots - first, -1)
        )


def check_calendar(schedule: Schedule, calendar: str) -> None:
    """Refuse a named calendar that the dates do not fit."""
    if calendar in ("rows", NUMBERED):
        return
    if schedule.stamps.dtype.kind != "M":
        raise InputError(f"--calendar {calendar} needs dates, and the panel has none.")
    misfits = np.flatnonzero(~schedule.fits(calendar))
    if len(misfits):
        misfit = schedule[misfits[:1]]
        clash = int(np.argmin(misfit.steps(calendar)))
        first, second = iso_texts(misfit.stamps[misfit.rows[clash : clash + 2]])
        raise InputError(
            f"{first} and {second} fall in one period of the {calendar} calendar. Choose a finer "
            "--calendar."
        )


def traded_rows(values: Floats, stamps: Array) -> Bools:
    """The rows on which a series that steps from day to day has a value."""
    traded = np.zeros(len(stamps), dtype=bool)
    within_days = np.diff(ticks(stamps)) < 6 * DAY
    for tile in tiles(len(values), len(stamps), 1 << 18):
        present = ~np.isnan(values[tile])
        traded |= present[steps_row_by_row(present, within_days)].any(axis=0)
        if traded.all():
            break
    return traded


def steps_row_by_row(present: Bools, adjacent: Bools) -> Bools:
    """The series of which a quarter or more of the values follow one in an `adjacent` row."""
    neighbours = (present[:, 1:] & present[:, :-1] & adjacent).sum(axis=1)
    return 4 * neighbours >= present.sum(axis=1)


def _guess(stamps: Array, traded: Bools) -> str:
    calendar = infer_calendar(stamps)
    if calendar not in DAY_BASED or traded.all():
        return calendar
    if traded.sum() > 1:
        return "trading" if infer_calendar(stamps[traded]) == "trading" else "daily"
    # Fridays beside Wednesdays look like a market, though nothing trades from day to day.
    return "rows" if calendar == "trading" and len(stamps) > 7 else calendar
