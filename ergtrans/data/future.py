"""The dates of the periods that follow a series' last."""

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import DAY, MONTHS_IN, NUMBERED, ticks
from ergtrans.numerics.arrays import Array, Ints, pick
from ergtrans.numerics.quantiles import quantiles


def dates_after(block: Block, last: Ints, horizon: int) -> Array:
    """The `horizon` dates (series, steps) after each series' period `last`."""
    calendar, stamps = block.calendar, block.timeline.stamps
    start = block.stamps_at(np.arange(len(block)), last)[:, None]
    ahead = calendar.every * np.arange(1, horizon + 1)
    if calendar.name in MONTHS_IN:
        return _months_later(block, last, ahead * MONTHS_IN[calendar.name])
    if calendar.name in ("trading", "business"):
        day = start.astype("datetime64[D]")
        return np.busday_offset(day, ahead, "backward", calendar.week) + (start - day)
    if calendar.name == NUMBERED or not block.timeline.is_dated:
        return start + ahead
    if calendar.name == "rows":
        later = _usual_wait(block)[:, None] * np.arange(1, horizon + 1)
    else:
        later = ahead * {"weekly": 7 * DAY, "daily": DAY, "intraday": 1}[calendar.name]
    return (start + later.astype("timedelta64[us]")).astype(stamps.dtype)


def _months_later(block: Block, last: Ints, months: Ints) -> Array:
    """On the same day of the month; or on its last, if the series always has the last."""
    stamps = block.timeline.stamps
    days = stamps.astype("datetime64[D]")
    is_month_end = (days + 1).astype("datetime64[M]") > days.astype("datetime64[M]")
    rows = np.broadcast_to(block.rows, block.values.shape)
    at_month_ends = (is_month_end[rows] | np.isnan(block.values)).all(axis=1, keepdims=True)
    start = stamps[pick(rows, last)][:, None]
    month = start.astype("datetime64[M]")
    day = start.astype("datetime64[D]")
    month_end = (month + months + 1).astype("datetime64[D]") - 1
    same_day = (month + months).astype("datetime64[D]") + (day - month.astype("datetime64[D]"))
    return np.where(at_month_ends, month_end, np.minimum(same_day, month_end)) + (start - day)


def _usual_wait(block: Block) -> Ints:
    """The median time between a series' rows, in whole days if it is a day or more."""
    times = np.where(block.rows >= 0, ticks(block.timeline.stamps)[block.rows], np.nan)
    (wait,) = quantiles(np.diff(times, axis=1, append=np.nan), [0.5])
    wait = np.nan_to_num(wait, nan=DAY)
    wait = np.where(wait >= DAY, np.round(wait / DAY) * DAY, wait)
    return np.broadcast_to(wait.astype(np.int64), len(block))
