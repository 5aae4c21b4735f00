"""New dates, written as the input writes its own: 2025Q3, 202507, or a month in its column."""

import datetime
import re
from collections.abc import Iterator

import numpy as np

from ergtrans.data.table import texts
from ergtrans.numerics.arrays import Array

_PARTS = (
    "{0.year}",
    "{0.month}",
    "{0:%m}",
    "{0:%b}",
    "{0:%B}",
    "{1}",
    "Q{1}",
    "{0.day}",
    "{0.hour}",
)
_PERIODS = (
    "{0:%Y%m}",
    "{0:%Y-%m}",
    "{0:%YM%m}",
    "{0:%b %Y}",
    *(f"{{0.year}}{gap}Q{{1}}" for gap in ("", "-", " ")),
)
_DAYS = (
    "{0:%Y-%m-%d}", "{0:%Y%m%d}", "{0:%Y/%m/%d}", "{0:%d.%m.%Y}", "{0:%d/%m/%Y}", "{0:%m/%d/%Y}",
    "{0.month}/{0.day}/{0.year}", "{0.day}/{0.month}/{0.year}",
)  # fmt: skip
_CLOCKS = ("{0:%H:%M:%S}", "{0:%H:%M}")
_TIMES = tuple(day + gap + clock for day in _DAYS for gap in "T " for clock in _CLOCKS)
_FORMS = (*_PARTS, *_PERIODS, *_DAYS, *_CLOCKS, *_TIMES)
_OFFSET = re.compile(
    r":\d\d(?P<whole> ?(?:Z|UTC|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)))$"
)


def spelled_like(stamps: Array, old_stamps: Array, old_texts: list[str]) -> Array | None:
    """None unless some form gives back each old text. The last of them gives the offset."""
    offset = _OFFSET.search(old_texts[-1])
    ending = offset["whole"] if offset else ""
    alike = [place for place, text in enumerate(old_texts) if text.endswith(ending)]
    expected = [old_texts[place].removesuffix(ending) for place in alike]
    # The reader keeps midnights as they are, and takes other times to UTC.
    for shift in dict.fromkeys([_shift_of(offset), np.timedelta64(0, "m")]):
        for form in _FORMS:
            if all(map(str.__eq__, _written(old_stamps[alike] + shift, form), expected)):
                distinct, places = np.unique(stamps, return_inverse=True)
                return texts(text + ending for text in _written(distinct + shift, form))[places]
    return None


def _shift_of(offset: re.Match[str] | None) -> np.timedelta64:
    if offset is None or offset["sign"] is None:
        return np.timedelta64(0, "m")
    minutes = 60 * int(offset["hours"]) + int(offset["minutes"])
    return np.timedelta64(minutes if offset["sign"] == "+" else -minutes, "m")


def _written(stamps: Array, form: str) -> Iterator[str]:
    """In a form, {0} is the date and {1} its quarter."""
    for date in stamps.astype("datetime64[us]").tolist():
        is_in_range = isinstance(date, datetime.datetime)
        yield form.format(date, (date.month + 2) // 3) if is_in_range else ""
