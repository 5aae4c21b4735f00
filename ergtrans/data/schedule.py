"""When each series is observed, which calendar that makes, and which period each date is.

Every function serves all series at once, at a cost that follows the number of dates.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.data.calendar import (
    DAY,
    MONTHS_IN,
    NUMBERED,
    RARE_WEEKDAY,
    Calendar,
    period_keys,
    ticks,
    weekdays,
)
from ergtrans.data.runs import Runs
from ergtrans.numerics.arrays import Array, Bools, Ints
from ergtrans.numerics.columns import groups_by

# A market that is shut for more days than this has a gap, not a holiday.
LONGEST_HOLIDAY = 14
# A longer run of missing periods is cut to this, so that a stray date cannot exhaust memory.
_LONGEST_GAP, _LONGEST_OF_MANY_GAPS = 20_000, 50


@dataclass(frozen=True)
class Schedule:
    stamps: Array  # the distinct dates of all series, rising
    rows: Ints  # each series' places in `stamps`, rising
    runs: Runs

    @classmethod
    def of_one(cls, stamps: Array) -> Self:
        return cls(stamps, np.arange(len(stamps)), Runs(np.array([len(stamps)])))

    def __getitem__(self, series: Ints) -> Self:
        rows = self.rows[self.runs.cells_of(series)]
        return type(self)(self.stamps, rows, Runs(self.runs.sizes[series]))

    def keys(self, calendar: str) -> Ints:
        return period_keys(self.stamps, calendar)[self.rows]

    def steps(self, calendar: str) -> Ints:
        """From each date to its series' next, in periods of the calendar."""
        return self.runs.steps(self.keys(calendar))

    def waits(self) -> Ints:
        return self.runs.steps(ticks(self.stamps)[self.rows])

    def fits(self, calendar: str) -> Bools:
        """The series that have no two dates in one period."""
        return self.runs.between.count(self.steps(calendar) == 0) == 0


def calendars_of(schedule: Schedule, forced: str = "auto") -> Array:
    """The Calendar of each series. `forced` names it, and leaves only its spacing to find."""
    examples, example_of = _examples(schedule)
    schedule = schedule[examples]
    names = _names(schedule) if forced == "auto" else np.full(len(examples), forced)
    calendars = np.empty(len(examples), dtype=object)
    for named in groups_by(names):
        name = str(names[named[0]])
        spacings = _spacings(schedule[named], name)
        for spaced in groups_by(spacings):
            calendars[named[spaced]] = Calendar(name, int(spacings[spaced[0]]))
    return calendars[example_of]


def infer_calendar(stamps: Array) -> str:
    """The frequency of distinct, rising dates. Daily data give `trading` unless weekends count."""
    return str(_names(Schedule.of_one(stamps))[0])


def slots_on(schedule: Schedule, calendar: Calendar) -> Ints:
    """Each date's period, counted from its series' first. Missing periods keep their place."""
    steps, between = _period_steps(schedule, calendar), schedule.runs.between
    if (steps > _LONGEST_OF_MANY_GAPS).any():
        span = between.reduce(np.add, np.minimum(steps, _LONGEST_GAP))
        affordable = span < _LONGEST_OF_MANY_GAPS * schedule.runs.sizes + _LONGEST_GAP
        longest = np.where(affordable, _LONGEST_GAP, _LONGEST_OF_MANY_GAPS)
        steps = np.minimum(steps, between.spread(longest))
    return schedule.runs.accumulate(steps)


def _period_steps(schedule: Schedule, calendar: Calendar) -> Ints:
    if calendar == Calendar("rows"):
        return np.ones(schedule.runs.between.sizes.sum(), dtype=np.int64)
    if calendar.name == "trading":
        days = schedule.steps("daily")
        return np.where(days > LONGEST_HOLIDAY, days * 5 // 7, 1)
    if calendar.name == "business":
        days = schedule.stamps.astype("datetime64[D]")
        steps = schedule.runs.steps(np.busday_count(days[:1], days)[schedule.rows])
    elif calendar.name == "rows":
        steps = schedule.runs.steps(schedule.rows)
    else:
        steps = schedule.steps(calendar.name)
    # No difference may join two dates that the calendar does not explain.
    explained = (steps > 0) & (steps % calendar.every == 0)
    return np.where(explained, steps // calendar.every, 2)


def _examples(schedule: Schedule) -> tuple[Ints, Ints]:
    """A series for each distinct run of neighbouring rows, and every other series.

    Also which of them stands for each series. Most panels need only a few.
    """
    runs = schedule.runs
    first = runs.first(schedule.rows)
    unbroken = runs.last(schedule.rows) - first + 1 == runs.sizes
    size = len(schedule.stamps) + 1
    kind = np.where(unbroken, first * size + runs.sizes, -1 - np.arange(len(runs)))
    _, examples, example_of = np.unique(kind, return_index=True, return_inverse=True)
    return examples, example_of


def _spacings(schedule: Schedule, name: str) -> Ints:
    """The largest number of periods that divides all steps of a series."""
    between = schedule.runs.between
    if name in ("rows", "trading", "business"):
        return np.ones(len(between), dtype=np.int64)
    divisor = np.maximum(between.reduce(np.gcd, schedule.steps(name)), 1)
    # One step alone may as well be a gap.
    return divisor if name == "intraday" else np.where(between.sizes > 1, divisor, 1)


def _names(schedule: Schedule) -> Array:
    names = np.full(len(schedule.runs), "rows", dtype=object)
    if schedule.stamps.dtype.kind != "M":
        return np.full_like(names, NUMBERED)
    has_steps = schedule.runs.sizes > 1
    within_days = _usually_below(schedule, 0.9 * DAY) | ~schedule.fits("daily")
    within_weeks = _usually_below(schedule, 6 * DAY)
    for chosen, name_them in (
        (within_days, _clock_names),
        (within_weeks & ~within_days, _day_names),
        (~within_weeks & ~within_days, _longer_names),
    ):
        series = np.flatnonzero(chosen & has_steps)
        if len(series):
            names[series] = name_them(schedule[series])
    return names


def _usually_below(schedule: Schedule, limit: Array | float) -> Bools:
    """By the lower median, so that in a very short series one gap does not pass for the step."""
    between = schedule.runs.between
    return between.count(schedule.waits() < limit) > np.maximum(between.sizes - 1, 0) // 2


def _clock_names(schedule: Schedule) -> Array:
    waits, between = schedule.waits(), schedule.runs.between
    shortest = between.spread(between.reduce(np.minimum, waits))
    on_a_grid = between.count(waits % shortest != 0) == 0
    return np.where(on_a_grid & _usually_below(schedule, 5 * shortest), "intraday", "rows")


def _day_names(schedule: Schedule) -> Array:
    runs = schedule.runs
    weekday = weekdays(schedule.stamps)[schedule.rows]
    by_weekday = np.bincount(7 * runs.owners + weekday, minlength=7 * len(runs)).reshape(-1, 7)
    rests = by_weekday.min(axis=1) < RARE_WEEKDAY * by_weekday.max(axis=1)
    part_of_a_week = (runs.sizes < 7) & (runs.between.count(schedule.waits() != DAY) == 0)
    has_weekend = by_weekday[:, 5:].any(axis=1)
    return np.where(np.where(part_of_a_week, ~has_weekend, rests), "trading", "daily")


def _longer_names(schedule: Schedule) -> Array:
    between = schedule.runs.between
    whole_weeks = between.count(np.round(schedule.waits() / DAY) % 7 == 0) / between.sizes
    names = np.where((whole_weeks > 0.7) & schedule.fits("weekly"), "weekly", "rows").astype(object)
    four_weekly = _usually_below(schedule, 28 * DAY + 1) & ~_usually_below(schedule, 28 * DAY)
    four_weekly &= schedule.runs.sizes >= 4
    months_apart = schedule.steps("monthly")
    for name, months in MONTHS_IN.items():
        long_enough = ~_usually_below(schedule, 27.5 * months * DAY) & ~four_weekly
        if long_enough.any():
            regular = between.count(months_apart % months == 0) / between.sizes >= 0.8
            names[long_enough & regular & schedule.fits(name)] = name
    return names
