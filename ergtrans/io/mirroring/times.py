"""New periods in the type of an old time column."""

import datetime
from typing import Any

import pandas as pd

from ergtrans.data.dates import iso_texts
from ergtrans.numerics.arrays import Array


def like(stamps: Array, column: Any) -> pd.Index:
    """`column` is a Series or an Index. Where its type cannot hold the dates, they stay dates."""
    old, new = pd.Index(column), pd.Index(stamps, name=column.name)
    if stamps.dtype.kind != "M":
        return new.astype(old.dtype if old.dtype.kind in "iuf" else str)
    if isinstance(old, pd.PeriodIndex):
        return new.to_period(old.freqstr)
    if old.dtype.kind == "M":
        return _in_the_zone_of(new, pd.DatetimeIndex(old)).astype(old.dtype)
    if isinstance(old[0], str):
        return pd.Index(iso_texts(stamps), name=column.name)
    return pd.Index(new.date, name=column.name) if type(old[0]) is datetime.date else new


def _in_the_zone_of(new: pd.DatetimeIndex, old: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The reader takes midnights where they are, and other times in UTC."""
    if old.tz is None:
        return new
    wall = old.dropna().tz_localize(None)
    if (wall == wall.normalize()).all():
        return new.tz_localize(old.tz, ambiguous=True, nonexistent="shift_forward")
    return new.tz_localize("UTC").tz_convert(old.tz)
