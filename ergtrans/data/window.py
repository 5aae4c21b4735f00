"""The periods that estimation sees: --start 1985, --end 2019Q4, --recent 100, --skip 2020."""

import re
from dataclasses import dataclass

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import period_keys
from ergtrans.data.periods import Spans, spans_of
from ergtrans.data.timeline import Timeline
from ergtrans.errors import InputError, UsageError
from ergtrans.numerics.arrays import Bools, last_true


@dataclass(frozen=True)
class Window:
    start: str | None = None
    end: str | None = None
    recent: int | None = None  # so many periods, counted back from the end
    skip: str = ""  # periods and ranges FROM:TO, with commas between

    @property
    def is_everything(self) -> bool:
        return self == Window()

    def rows_seen(self, timeline: Timeline) -> Bools:
        """On the table's calendar. A window that names no period, or leaves none, is refused."""
        seen = self._within_ends(timeline, timeline.calendar)
        if self.recent:
            seen &= timeline.slots > timeline.slots[seen].max(initial=-1) - self.recent
        seen &= ~self._skipped(timeline, timeline.calendar)
        if not seen.any():
            raise InputError(
                f"--start, --end and --skip leave no period. The panel runs from {timeline.span}."
            )
        return seen

    def periods_seen(self, block: Block) -> Bools:
        """On the calendar of each series, as (series or 1, periods)."""
        timeline, calendar = block.timeline, block.calendar.name
        seen = self._within_ends(timeline, calendar)[block.rows] & (block.rows >= 0)
        if self.recent and timeline.shared and not timeline.is_irregular:
            # A wide table on one regular calendar counts its own periods for every series.
            slots = np.maximum.accumulate(timeline.slots)
            last = slots[self._within_ends(timeline, timeline.calendar)].max(initial=-1)
            seen &= slots[block.rows] > last - self.recent
        elif self.recent:
            last = last_true(seen & ~np.isnan(block.values))[:, None]
            seen = seen & (np.arange(seen.shape[1]) > last - self.recent)
        return seen & ~self._skipped(timeline, calendar)[block.rows]

    def _within_ends(self, timeline: Timeline, calendar: str) -> Bools:
        keys = period_keys(timeline.stamps, calendar)
        start = _named(timeline, self.start, "--start") if self.start else None
        end = _named(timeline, self.end, "--end") if self.end else None
        if start and end and _runs_backwards(start, end, timeline):
            raise UsageError(f"--start {self.start} is after --end {self.end}.")
        within = np.ones(len(timeline), dtype=bool)
        if start:
            within &= keys >= start.keys(calendar)[0, 0]
        if end:
            within &= _up_to(end, timeline, calendar)
        return within

    def _skipped(self, timeline: Timeline, calendar: str) -> Bools:
        skipped = np.zeros(len(timeline), dtype=bool)
        for text in filter(str.strip, re.split(r"[,;]", self.skip)):
            first, last = _range(timeline, text)
            begun = period_keys(timeline.stamps, calendar) >= first.keys(calendar)[0, 0]
            skipped |= begun & _up_to(last, timeline, calendar)
        return skipped


def _up_to(end: Spans, timeline: Timeline, calendar: str) -> Bools:
    if end.is_instant[0]:
        return timeline.stamps <= end.ends[0, 1]
    return period_keys(timeline.stamps, calendar) <= end.keys(calendar)[0, 1]


def _runs_backwards(first: Spans, last: Spans, timeline: Timeline) -> bool:
    return bool(first.keys(timeline.calendar)[0, 0] > last.keys(timeline.calendar)[0, 1])


def _range(timeline: Timeline, text: str) -> tuple[Spans, Spans]:
    # A time of day holds colons too, so try each as the divider.
    for colon in (match.start() for match in re.finditer(":", text)):
        first = spans_of([text[:colon]], timeline.is_dated)
        last = spans_of([text[colon + 1 :]], timeline.is_dated)
        if first.exists[0] and last.exists[0]:
            if _runs_backwards(first, last, timeline):
                raise UsageError(f"--skip {text} runs backwards. Put the earlier period first.")
            return first, last
    period = _named(timeline, text, "--skip")
    return period, period


def _named(timeline: Timeline, text: str, option: str) -> Spans:
    span = spans_of([text], timeline.is_dated)
    if span.exists[0]:
        return span
    advice = "Write it like 1985, 1985Q1, 1985-03 or 1985-03-31."
    if not timeline.is_dated:
        advice = f"The panel has no dates, so give a number from {timeline.span}."
    raise UsageError(f"{option} {text} names no period. {advice}")
