"""A panel with one row of the table for each date, and a cell in it for every series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import DAY, DAY_BASED, Calendar, ticks
from ergtrans.data.panel import Panel
from ergtrans.data.placing import FEWEST_FOR_A_CALENDAR, Cells, own_calendars, placed
from ergtrans.data.timeline import Timeline, steps_row_by_row
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, take_rows
from ergtrans.numerics.columns import groups_by, objects
from ergtrans.numerics.quantiles import quantiles

_FEWEST_FOR_A_MARKET = 11


@dataclass(frozen=True, kw_only=True)
class WidePanel(Panel):
    values: Floats  # (series, rows), NaN where missing

    @property
    def mean_length(self) -> int:
        return max(len(self.timeline.rows), 1)

    def select(self, series: Ints) -> Self:
        return replace(super().select(series), values=take_rows(self.values, series))

    def cut(self, rows: slice) -> Self:
        return replace(self, values=self.values[:, rows], timeline=self.timeline.cut(rows))

    def as_cells(self) -> Cells:
        return Cells.of_table(self.values)

    def with_cells(self, values: Floats) -> Self:
        return replace(self, values=values.reshape(self.values.shape))

    def with_blocks(self, values: Sequence[Floats]) -> Self:
        table = np.full(self.values.shape, np.nan)
        for block, new in zip(self.blocks, values, strict=True):
            if _are_all_rows(block.rows, self.timeline):
                table[block.series] = new
                continue
            members, periods = np.nonzero(np.broadcast_to(block.rows >= 0, new.shape))
            table[block.series[members], block.rows_at(members, periods)] = new[members, periods]
        return replace(self, values=table)

    def padded(self) -> Floats:
        return self.values

    def lined_up(self) -> Self:
        return self

    def _find_blocks(self) -> list[Block]:
        """Most series keep to the table's periods, and only one with blanks can have others."""
        everything, rows = np.arange(len(self)), self.timeline.rows
        table = Block(everything, self.timeline.periods, self.values, rows[None], self.timeline)
        holed = np.flatnonzero(~table.is_whole)
        if len(self) and not len(holed) and _are_all_rows(table.rows, self.timeline):
            return [table]
        on_table = np.ones(len(self), dtype=bool)
        present = ~np.isnan(self.values[holed])
        doubtful = self._may_differ(holed, present)
        blocks = self._on_own_dates(holed[doubtful], present[doubtful]) if doubtful.any() else []
        for block in blocks:
            on_table[block.series] = False
        markets = holed[on_table[holed] & self._rest_at_weekends(present)]
        if len(markets):
            on_table[markets] = False
            blocks.append(self._on_weekdays(markets))
        if on_table.any():
            series = np.flatnonzero(on_table)
            blocks.insert(0, self._on_rows(series, self.timeline.periods, self.timeline.rows))
        return blocks

    def _may_differ(self, series: Ints, present: Bools) -> Bools:
        timeline, count = self.timeline, present.sum(axis=1)
        if timeline.is_irregular or not timeline.shared:
            return count > 0
        rows = np.flatnonzero(timeline.slots >= 0)
        adjacent = np.diff(timeline.slots[rows]) == 1
        if timeline.calendar in DAY_BASED:
            adjacent &= np.diff(ticks(timeline.stamps[rows])) < 6 * DAY
        on_periods = present[:, rows]
        sparse = ~steps_row_by_row(on_periods, adjacent) | (2 * on_periods.sum(axis=1) < count)
        telling = count >= FEWEST_FOR_A_CALENDAR
        if self.assumed is not None:
            expected = self.assumed[series]
            telling |= expected.astype(bool)
            telling &= expected != timeline.periods
        return sparse & telling

    def _on_own_dates(self, series: Ints, present: Bools) -> list[Block]:
        """Blocks for those of the series whose dates make a calendar other than the table's."""
        timeline, cells = self.timeline, Cells.of_table(self.values[series])
        assumed = None if self.assumed is None else self.assumed[series]
        if not timeline.shared:
            return placed(cells, series, own_calendars(cells, timeline, "auto", assumed), timeline)
        if timeline.calendar == "rows" and not timeline.guessed:
            calendars = _strides(cells, assumed)
        else:
            calendars = own_calendars(cells, timeline, "auto", assumed)
        if timeline.is_irregular:
            return placed(cells, series, calendars, timeline)
        differs = np.array([not self._keeps_table(calendar) for calendar in calendars.tolist()])
        if assumed is not None:
            # A few starting levels cannot show which days are closed, so the table seems daily.
            is_short = cells.observed().runs.sizes < FEWEST_FOR_A_CALENDAR
            differs |= is_short & (assumed == Calendar("trading")) & (timeline.calendar == "daily")
        chosen = np.flatnonzero(differs)
        blocks = placed(cells[chosen], series[chosen], calendars[chosen], timeline)
        return [stepped for block in blocks for stepped in _with_steps(block)]

    def _keeps_table(self, calendar: Calendar) -> bool:
        table = self.timeline.periods
        if calendar.name == "rows":
            return calendar.every == 1 and not self.timeline.guessed
        # A daily series' blank on a day when others trade is a gap.
        return calendar.has_the_pace_of(table)

    def _rest_at_weekends(self, present: Bools) -> Bools:
        """The market series beside one that also has weekends."""
        timeline = self.timeline
        if not (timeline.periods == Calendar("daily") and timeline.guessed and timeline.shared):
            return np.zeros(len(present), dtype=bool)
        weekend = ~np.is_busday(timeline.stamps.astype("datetime64[D]"))
        return ~present[:, weekend].any(axis=1) & (present.sum(axis=1) >= _FEWEST_FOR_A_MARKET)

    def _on_weekdays(self, series: Ints) -> Block:
        weekdays = Timeline.of(None, self.timeline.stamps, "business")
        return self._on_rows(series, weekdays.periods, weekdays.rows)

    def _on_rows(self, series: Ints, calendar: Calendar, rows: Ints) -> Block:
        values = take_rows(self.values, series)
        rows = rows[None] if len(rows) else np.full((1, 1), -1)
        if not _are_all_rows(rows, self.timeline):
            values = np.where(rows >= 0, values[:, rows[0]], np.nan)
        return Block(series, calendar, values, rows, self.timeline)


def _are_all_rows(rows: Ints, timeline: Timeline) -> bool:
    return rows.shape == (1, len(timeline)) and bool((rows >= 0).all())


def _strides(cells: Cells, assumed: Array | None) -> Array:
    """Where rows are periods by order, a series may still have a value in every kth only."""
    observed = cells.observed()
    strides = observed.runs.between.reduce(np.gcd, observed.runs.steps(observed.rows))
    calendars = objects(None, len(strides))
    calendars[:] = [Calendar("rows", max(stride, 1)) for stride in strides.tolist()]
    if assumed is not None:
        unsure = observed.runs.sizes < FEWEST_FOR_A_CALENDAR
        calendars[unsure] = [c if c.name == "rows" else Calendar("rows") for c in assumed[unsure]]
    return calendars


def _with_steps(block: Block) -> list[Block]:
    """The block, split by how many of the table's periods lie between a series' own."""
    slots = block.timeline.slots
    table_periods = np.maximum.accumulate(slots)
    at = np.where(block.rows >= 0, table_periods[block.rows], np.nan)
    apart = np.diff(at, axis=1, append=np.nan)
    steps = np.maximum(np.round(np.nan_to_num(quantiles(apart, [0.5])[0])), 1).astype(np.int64)
    return [replace(block[members], step=int(steps[members[0]])) for members in groups_by(steps)]
