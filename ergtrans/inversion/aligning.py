"""Put the rows to invert and the history on one timeline."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.data.lanes import daily_rows
from ergtrans.data.panel import Panel, Paths
from ergtrans.data.timeline import DAY_BASED, MONTHS_IN, Timeline, infer_calendar, period_keys
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Aligned:
    timeline: Timeline
    history: Floats  # (series, rows of the timeline)
    rows: Ints  # the timeline's row for each period of the input
    last_known: int  # the history's last row


def align(paths: Paths, history: Panel, starts_empty: bool, given: Bools) -> Aligned:
    """`given` marks the (series, periods) for which the input has a value.

    `starts_empty` says that the input opens with the empty cells that differencing leaves.
    """
    own, past = paths.panel.timeline, history.timeline
    label = paths.panel.origin.label
    if not (own.is_dated and past.is_dated):
        counts_steps = own.is_dated or past.is_dated or own.stamps[0] <= 1
        if "origin" in paths.marks and counts_steps:
            raise InputError(
                f"{label}: origin only tells paths apart, and nothing says where each starts. "
                "Give each row the period that it forecasts, written as in the history."
            )
        return _by_position(own, history, starts_empty)
    history = _as_coarse_as(history, paths)
    past = history.timeline
    calendar = past.calendar
    if calendar == "rows" and len(past) < 3:
        stated = paths.panel.origin.named_calendar or history.origin.named_calendar
        calendar = stated or infer_calendar(
            own.stamps if len(own) > 1 else np.union1d(own.stamps, past.stamps)
        )
    keys, past_keys = period_keys(own.stamps, calendar), period_keys(past.stamps, calendar)
    if (np.diff(keys) == 0).any():
        first, second = own.labels[np.argmin(np.diff(keys)) :][:2]
        raise InputError(
            f"{label}: {first} and {second} fall in one period of the {calendar} history."
        )
    union, first = np.unique(np.concatenate([past_keys, keys]), return_index=True)
    stamps = np.concatenate([past.stamps, own.stamps])[first]
    rows, past_rows = np.searchsorted(union, keys), np.searchsorted(union, past_keys)
    values = np.full((len(history), len(union)), np.nan)
    values[:, past_rows] = history.values
    traded = None
    if calendar == "trading":
        present = ~np.isnan(values)
        present[:, rows] |= given
        traded = daily_rows(present)
    timeline = replace(Timeline.of(own.name, stamps, calendar, traded), guessed=past.guessed)
    return Aligned(
        _with_holes(timeline, past, int(past_rows[-1])), values, rows, int(past_rows[-1])
    )


def missing_periods(aligned: Aligned, row: int) -> str | None:
    """The periods between the history's end and a later row, if there are any."""
    timeline, last = aligned.timeline, aligned.last_known
    if row <= last or timeline.slots[row] - timeline.slots[: last + 1].max() <= 1:
        return None
    before, after = timeline.stamps[[last, row]]
    if not timeline.is_dated:
        ends = np.array([before + 1, after - 1])
    elif timeline.calendar in MONTHS_IN:
        months = np.array([before, after]).astype("datetime64[M]")
        ends = (months + np.array([1, -1]) * MONTHS_IN[timeline.calendar]).astype("datetime64[s]")
    else:
        step = 86_400 if timeline.calendar in DAY_BASED else np.diff(timeline.stamps).min()
        ends = np.array([before + step, after - step])
    return " to ".join(dict.fromkeys(iso_texts(ends)))


def _by_position(own: Timeline, history: Panel, starts_empty: bool) -> Aligned:
    past = history.timeline
    numbers = np.arange(1, len(past) + 1) if past.is_dated else past.stamps
    mine: Array = np.arange(1, len(own) + 1) if own.is_dated else own.stamps
    # Rows that count from the start say nothing about where they belong.
    if own.is_dated or past.is_dated or own.name is None or mine[0] <= 1:
        mine = mine - mine[0] + (numbers[0] if starts_empty else numbers[-1] + 1)
    union = np.union1d(numbers, mine)
    values = np.full((len(history), len(union)), np.nan)
    past_rows = np.searchsorted(union, numbers)
    values[:, past_rows] = history.values
    return Aligned(
        Timeline.of(own.name, union), values, np.searchsorted(union, mine), int(past_rows[-1])
    )


def _as_coarse_as(history: Panel, paths: Paths) -> Panel:
    """Quarterly forecasts of quarterly series meet a monthly history quarter by quarter."""
    own, past = paths.panel.timeline, history.timeline
    calendar = paths.panel.origin.named_calendar or infer_calendar(own.stamps)
    if MONTHS_IN.get(calendar, 0) <= MONTHS_IN.get(past.calendar, 0):
        return history
    _, first, period = np.unique(
        period_keys(past.stamps, calendar), return_index=True, return_inverse=True
    )
    series, rows = np.nonzero(~np.isnan(history.values))
    values = np.full((len(history), len(first)), np.nan)
    values[series, period[rows]] = history.values[series, rows]
    if np.count_nonzero(~np.isnan(values)) < len(rows):
        return history
    return replace(
        history, values=values, timeline=Timeline.of(past.name, past.stamps[first], calendar)
    )


def _with_holes(timeline: Timeline, past: Timeline, last: int) -> Timeline:
    """Without a fixed calendar, a wait longer than any in the history means missing rows."""
    if timeline.calendar not in ("trading", "rows") or len(past) < 10:
        return timeline
    periods = np.flatnonzero(timeline.slots >= 0)
    waits = np.diff(timeline.stamps[periods]).astype(np.int64)
    later = periods[1:] > last
    # A long weekend is always plausible for a market.
    usual = max(
        waits[~later & (np.diff(timeline.slots[periods]) == 1)].max(initial=0),
        4 * 86_400 * (timeline.calendar == "trading"),
    )
    slots = timeline.slots.copy()
    slots[periods[1:]] += np.cumsum(later & (waits > 1.2 * usual))
    return replace(timeline, slots=slots)
