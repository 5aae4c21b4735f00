"""A panel that holds only the cells that its file has, so that its cost follows their number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import DAY_BASED
from ergtrans.data.panel import Panel
from ergtrans.data.placing import Cells, own_calendars, placed
from ergtrans.data.runs import Runs
from ergtrans.data.timeline import OWN, Timeline, check_calendar, traded_rows
from ergtrans.data.wide import WidePanel
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Floats, Ints


class RepeatedCell(Exception):
    """Two entries are for the same series and date. The reader knows where they stand."""

    def __init__(self, first: int, second: int) -> None:
        self.first, self.second = first, second


def ordered_cells(series: Ints, rows: Ints, values: Floats, count: int, length: int) -> Cells:
    """Entries in any order, for `count` series on a timeline of `length` rows."""
    places = series.astype(np.int64) * length + rows
    runs = Runs(np.bincount(series, minlength=count))
    if (places[1:] > places[:-1]).all():
        return Cells(runs, rows, values)
    if count * length <= 4 * len(places):
        # Nearly every place is taken, so they sort themselves.
        order = np.full(count * length, -1)
        order[places] = np.arange(len(places))
        order = order[order >= 0]
        if len(order) == len(places):
            return Cells(runs, rows[order], values[order], order)
    order = np.argsort(places, kind="stable")
    repeats = np.flatnonzero(np.diff(places[order]) == 0)
    if len(repeats):
        raise RepeatedCell(*order[repeats[0] : repeats[0] + 2].tolist())
    return Cells(runs, rows[order], values[order], order)


@dataclass(frozen=True, kw_only=True)
class LongPanel(Panel):
    cells: Cells
    calendar: str = "auto"  # as the user named it, for each series
    max_cells: int = 300_000_000  # the most that lining the series up may take

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        cells = Cells(
            Runs(np.concatenate([part.cells.runs.sizes for part in parts])),
            np.concatenate([part.cells.rows for part in parts]),
            np.concatenate([part.cells.values for part in parts]),
        )
        names = np.concatenate([part.names for part in parts])
        tcodes = np.concatenate([part.tcodes for part in parts])
        return replace(parts[0], names=names, tcodes=tcodes, cells=cells)

    @property
    def mean_length(self) -> int:
        return max(len(self.cells.values) // max(len(self), 1), 1)

    def select(self, series: Ints) -> Self:
        return replace(super().select(series), cells=self.cells[series])

    def as_cells(self) -> Cells:
        return self.cells

    def with_cells(self, values: Floats) -> Self:
        return replace(self, cells=replace(self.cells, values=values))

    def with_blocks(self, values: Sequence[Floats]) -> Self:
        runs, length = self.cells.runs, len(self.timeline)
        flat = np.full(len(self.cells.values), np.nan)
        for block, new in zip(self.blocks, values, strict=True):
            has_row = np.broadcast_to(block.rows >= 0, new.shape)
            if np.count_nonzero(has_row) == runs.sizes[block.series].sum():
                # Every cell is a period, so they lie in the same order.
                flat[runs.span_of(block.series)] = new[has_row]
                continue
            wanted = (block.series[:, None] * length + block.rows)[has_row]
            cells = runs.cells_of(block.series)
            places = runs.owners[cells] * length + self.cells.rows[cells]
            flat[cells[np.searchsorted(places, wanted)]] = new[has_row]
        return self.with_cells(flat)

    def padded(self) -> Floats:
        if self._is_rectangle:
            return self.cells.values.reshape(len(self), -1)
        values = np.full((len(self), len(self.timeline)), np.nan)
        values[self.cells.runs.owners, self.cells.rows] = self.cells.values
        return values

    def lined_up(self) -> WidePanel:
        timeline = self.timeline
        if len(self) * len(timeline) > self.max_cells:
            raise InputError(
                f"{self.origin.label}: series times dates is over the limit of "
                f"{self.max_cells:,}. --max-cells raises the limit."
            )
        values = self.padded()
        if timeline.calendar in DAY_BASED:
            traded = traded_rows(values, timeline.stamps)
            timeline = Timeline.of_union(timeline.name, timeline.stamps, self.calendar, traded)
        return WidePanel(
            names=self.names,
            timeline=replace(timeline, shared=self.calendar != OWN),
            tcodes=self.tcodes,
            origin=self.origin,
            assumed=self.assumed,
            values=values,
        )

    @property
    def _is_rectangle(self) -> bool:
        return len(self.cells.values) == len(self) * len(self.timeline)

    def _find_blocks(self) -> list[Block]:
        series = np.arange(len(self))
        if not self._is_rectangle or np.isnan(self.cells.values).any():
            return self._placed(series)
        # All series have the same dates, so the first shows where each value goes.
        (first,) = self._placed(series[:1])
        values = self.cells.values.reshape(len(self), -1)
        if first.rows.shape[1] != values.shape[1] or (first.rows < 0).any():
            values = np.where(first.rows >= 0, values[:, first.rows[0]], np.nan)
        return [replace(first, series=series, values=values)]

    def _placed(self, series: Ints) -> list[Block]:
        cells, forced = self.cells[series], "auto" if self.calendar == OWN else self.calendar
        if forced != "auto":
            try:
                check_calendar(cells.observed().schedule(self.timeline), forced)
            except InputError as error:
                raise InputError(f"{self.origin.label}: {error}") from None
        assumed = None if self.assumed is None else self.assumed[series]
        calendars = own_calendars(cells, self.timeline, forced, assumed)
        return placed(cells, series, calendars, self.timeline, keep_blanks=forced == "rows")
