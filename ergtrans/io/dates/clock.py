"""Times of day: columns of them, zones, fractions of a second, and the hour that comes twice."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo

import numpy as np

from ergtrans.data.dates import parse_date
from ergtrans.io.faults import DateFault, quoted
from ergtrans.io.labels import Labels, distinct_of
from ergtrans.numerics.arrays import Array, Bools, Ints

TIME_OF_DAY = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?", re.IGNORECASE)
# Between stamps that are further apart than this, a fraction of a second is only jitter.
_FRACTIONS_COUNT_BELOW = np.timedelta64(10, "s")
_HOUR = np.timedelta64(1, "h")
# Most other zones change their clocks when one of these does.
_USUAL_ZONES = (
    "Europe/Berlin", "America/New_York", "Europe/London", "Europe/Helsinki", "Australia/Sydney",
    "Pacific/Auckland",
)  # fmt: skip


def wall_or_utc(wall: Array, utc: Array) -> Array:
    """Midnights are dates where they were taken. Hours go by UTC, which repeats and skips none."""
    is_midnight = (wall == wall.astype("datetime64[D]")) | np.isnat(wall)
    return wall if is_midnight.all() else utc


def times_of_day(labels: Labels) -> Array:
    """Each row's time since midnight. A bare number is an hour."""
    microseconds = []
    for value, text in enumerate(labels.texts.tolist()):
        clock = f"{text.strip()}:00" if text.strip().isdigit() else text.strip()
        date = parse_date(f"2000-01-01 {clock}")
        if date is None or date.second < 0:
            problem = f"{quoted(text)}, beside the date, is no time of day."
            raise DateFault(labels.first_row(value), problem)
        microseconds.append(date.second * 10**6 + date.microsecond)
    return np.array(microseconds, dtype="timedelta64[us]")[labels.codes]


def without_jitter(stamps: Array) -> Array:
    """In whole seconds, unless the stamps are so close that their fractions matter."""
    if stamps.dtype.kind != "M" or stamps.dtype == "datetime64[s]":
        return stamps
    if (np.diff(distinct_of(stamps)) < _FRACTIONS_COUNT_BELOW).any():
        return stamps
    return stamps.astype("datetime64[s]")


def in_standard_time(stamps: Array, series: Ints) -> Array | None:
    """Local times in which a series has an hour twice, without the shift of summer time.

    None unless the clocks of some zone went back at every repeat, and showed every stamp.
    """
    if stamps.dtype.kind != "M" or not (np.diff(distinct_of(stamps)) <= _HOUR).any():
        return None
    is_second = _second_occurrences(stamps, series)
    if is_second is None:
        return None
    distinct, place = np.unique(stamps, return_inverse=True)
    walls = distinct.astype("datetime64[s]").tolist()
    if not all(isinstance(wall, datetime) and 1900 < wall.year < 2200 for wall in walls):
        return None
    repeats = [walls[p] for p in distinct_of(place[is_second])]
    for zone in _zones():
        if all(_comes_twice(w, zone) for w in repeats) and all(_exists(w, zone) for w in walls):
            earlier, later = (_offsets(walls, zone, fold)[place] for fold in (0, 1))
            offsets = np.where(is_second, later, earlier)
            return stamps - (offsets - offsets.min())
    return None


def _second_occurrences(stamps: Array, series: Ints) -> Bools | None:
    """The later row of each pair with one series and one stamp. None if there are three."""
    is_newest_first = (stamps[1:] < stamps[:-1]).sum() > (stamps[1:] > stamps[:-1]).sum()
    rows = np.arange(len(stamps))
    order = np.lexsort((-rows if is_newest_first else rows, stamps, series))
    repeats = (stamps[order][1:] == stamps[order][:-1]) & (np.diff(series[order]) == 0)
    if not repeats.any() or (repeats[1:] & repeats[:-1]).any():
        return None
    return np.isin(rows, order[1:][repeats])


def _zones() -> Iterator[tzinfo]:
    import zoneinfo

    known = zoneinfo.available_timezones()
    for name in [*filter(known.__contains__, _USUAL_ZONES), *sorted(known)]:
        yield zoneinfo.ZoneInfo(name)


def _offsets(walls: list[datetime], zone: tzinfo, fold: int) -> Array:
    return np.array([zone.utcoffset(wall.replace(fold=fold)) for wall in walls], "timedelta64[s]")


def _comes_twice(wall: datetime, zone: tzinfo) -> bool:
    return bool(_offsets([wall], zone, 0) > _offsets([wall], zone, 1))


def _exists(wall: datetime, zone: tzinfo) -> bool:
    return wall.replace(tzinfo=zone).astimezone(UTC).astimezone(zone).replace(tzinfo=None) == wall
