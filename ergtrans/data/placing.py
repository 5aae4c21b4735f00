"""Put each series on the periods that its own dates make, whatever its neighbours do."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import DAY, MONTHS_IN, Calendar, period_keys, ticks_into_period
from ergtrans.data.runs import Runs
from ergtrans.data.schedule import Schedule, calendars_of, slots_on
from ergtrans.data.timeline import Timeline
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints
from ergtrans.numerics.columns import groups_by

# Fewer values than this cannot be trusted to show a series' frequency.
FEWEST_FOR_A_CALENDAR = 4
# The first or last day of a month moves by this much within its month or quarter.
_MONTHLY_SLACK = 3 * DAY


@dataclass(frozen=True)
class Cells:
    """The cells of some series, end to end and each in the order of time. NaN is a blank."""

    runs: Runs
    rows: Ints  # of the timeline
    values: Floats
    entries: Ints | None = None  # where each stood in long input, if that had another order

    @classmethod
    def of_table(cls, values: Floats) -> Self:
        count, length = values.shape
        return cls(Runs(np.full(count, length)), np.tile(np.arange(length), count), values.ravel())

    def __getitem__(self, series: Ints) -> Self:
        cells = self.runs.span_of(series)
        return type(self)(Runs(self.runs.sizes[series]), self.rows[cells], self.values[cells])

    def only(self, kept: Bools) -> Self:
        if kept.all():
            return self
        return type(self)(Runs(self.runs.count(kept)), self.rows[kept], self.values[kept])

    def observed(self) -> Self:
        return self.only(~np.isnan(self.values))

    def schedule(self, timeline: Timeline) -> Schedule:
        return Schedule(timeline.stamps, self.rows, self.runs)


def own_calendars(cells: Cells, timeline: Timeline, forced: str, assumed: Array | None) -> Array:
    """Each series' Calendar. One that is too short to show it takes its `assumed` one, if any."""
    observed = cells.observed()
    calendars = calendars_of(observed.schedule(timeline), forced)
    if assumed is not None and forced == "auto":
        unsure = (observed.runs.sizes < FEWEST_FOR_A_CALENDAR) & assumed.astype(bool)
        calendars[unsure] = assumed[unsure]
    return calendars


def placed(
    cells: Cells, series: Ints, calendars: Array, timeline: Timeline, keep_blanks: bool = False
) -> list[Block]:
    """Blocks of one calendar and of like length. `keep_blanks` makes every cell a period."""
    blocks = []
    for members in groups_by(calendars):
        calendar, chosen = calendars[members[0]], cells[members]
        if not keep_blanks:
            chosen = chosen.only(_periods_among(chosen, calendar, timeline))
        slots = slots_on(chosen.schedule(timeline), calendar)
        lengths = np.where(chosen.runs.sizes > 0, chosen.runs.last(slots) + 1, 1)
        # Within a factor of two, so that padding at most doubles the work.
        for alike in groups_by(np.ceil(np.log2(lengths))):
            part = chosen[alike]
            shape = len(alike), int(lengths[alike].max())
            at = part.runs.owners, slots[chosen.runs.cells_of(alike)]
            values, rows = np.full(shape, np.nan), np.full(shape, -1)
            values[at], rows[at] = part.values, part.rows
            blocks.append(Block(series[members[alike]], calendar, values, rows, timeline))
    return blocks


def _periods_among(cells: Cells, calendar: Calendar, timeline: Timeline) -> Bools:
    """The cells with a value, and the blanks that stand for a missing period."""
    present = ~np.isnan(cells.values)
    if calendar.name == "business":
        return np.is_busday(timeline.stamps.astype("datetime64[D]"))[cells.rows]
    if calendar.name == "trading" or present.all() or not present.any():
        return present
    if calendar == Calendar("rows"):
        # Many blanks are the dates of other series. A few are values that went missing.
        return present | cells.runs.spread(_is_mostly_present(cells, present))
    return present | _blanks_on_time(cells, present, calendar, timeline)


def _is_mostly_present(cells: Cells, present: Bools) -> Bools:
    places = replace(cells, rows=np.arange(len(present))).only(present)
    span = places.runs.last(places.rows) - places.runs.first(places.rows) + 1
    return 4 * places.runs.sizes >= 3 * span


def _blanks_on_time(cells: Cells, present: Bools, calendar: Calendar, timeline: Timeline) -> Bools:
    """For each period without a value, the blank that lies where the series' dates usually do."""
    observed, owners = cells.only(present), cells.runs.owners
    first_row = observed.runs.first(observed.rows)[owners]
    keys = period_keys(timeline.stamps, calendar.name)
    if calendar.name == "rows":
        keys = np.arange(len(timeline))
    into_period = ticks_into_period(timeline.stamps, calendar.name)
    distance = np.abs(into_period[cells.rows] - into_period[first_row])
    on_time = distance <= (_MONTHLY_SLACK if calendar.name in MONTHS_IN else DAY - 1)
    on_time &= (keys[cells.rows] - keys[first_row]) % calendar.every == 0
    # Of the candidates in one period a value comes first, and then the nearest blank.
    candidates = np.flatnonzero(on_time | present)
    owners, periods = owners[candidates], keys[cells.rows[candidates]]
    ranked = np.lexsort((distance[candidates], ~present[candidates], periods, owners))
    leads = np.append(True, (np.diff(owners) != 0) | (np.diff(periods) != 0))
    chosen = np.zeros(len(present), dtype=bool)
    chosen[candidates[ranked[leads]]] = True
    return chosen
