"""Periods as options and tables name them: 1985, 2019Q4, 2020-03."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ergtrans.data.calendar import MONTHS_IN, period_keys
from ergtrans.data.dates import parse_date, to_stamps
from ergtrans.numerics.arrays import Array, Bools, Ints

_COMPACT = re.compile(r"(\d{4})(\d\d)(?:(\d\d)(?:T(\d\d)(\d\d)(\d\d))?)?")


@dataclass(frozen=True)
class Spans:
    """Some named periods."""

    ends: Array  # (periods, 2): the first and the last second, or the period's number twice
    exists: Bools
    is_instant: Bools  # a time of day was given, and it is not midnight

    def keys(self, calendar: str) -> Ints:
        """The `period_keys` of `ends`. No key lies within those of a period that does not exist."""
        return np.where(self.exists[:, None], period_keys(self.ends, calendar), [1, 0])

    def overlap(self, others: "Spans") -> Bools:
        meet = (self.ends[:, 0] <= others.ends[:, 1]) & (others.ends[:, 0] <= self.ends[:, 1])
        return meet & self.exists & others.exists


class _Named(NamedTuple):
    year: int = 0
    month: int = 1
    day: int = 1
    months: int = 0  # the length of the period; 0 for a day
    second: int = -1  # of the day, if it has a time
    utc_offset: int = 0


def spans_of(texts: list[str], is_dated: bool) -> Spans:
    """What each text names."""
    index: dict[str, int] = {}
    which = [index.setdefault(text.strip(), len(index)) for text in texts]
    spans = _dated_spans(list(index)) if is_dated else _numbered_spans(list(index))
    return Spans(spans.ends[which], spans.exists[which], spans.is_instant[which])


def _numbered_spans(texts: list[str]) -> Spans:
    matches = [re.fullmatch(r"-?\d{1,18}", text) for text in texts]
    numbers = np.array([int(match[0]) if match else 0 for match in matches], dtype=np.int64)
    exists = np.array([match is not None for match in matches], dtype=bool)
    return Spans(np.column_stack([numbers, numbers]), exists, np.zeros(len(texts), dtype=bool))


def _dated_spans(texts: list[str]) -> Spans:
    named = np.array([_named(text) for text in texts], dtype=np.int64)
    year, month, day, months, second, utc_offset = named.reshape(-1, len(_Named._fields)).T
    first, exists = to_stamps(year, month, day)
    month_after = (first.astype("datetime64[M]") + months).astype("datetime64[s]")
    last = np.where(months > 0, month_after, first + 86_400) - 1
    instant = first + (second - utc_offset)
    ends = np.where(second >= 0, instant, [first, last]).T
    return Spans(ends, exists & (year >= 100), second > 0)


def _named(text: str) -> _Named:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = compact.groups()
        if day is None:
            return _Named(int(year), int(month), months=1)
        clock = -1 if hour is None else 3600 * int(hour) + 60 * int(minute) + int(second)
        return _Named(int(year), int(month), int(day), second=clock)
    date = parse_date(text)
    if date is None:
        return _Named()
    fields = date.fields
    if not date.ordered:
        # Like FRED's own dates, unless only day-first can be meant.
        day_first = fields[0] > 12 or "." in text
        fields = fields[::-1] if day_first else (fields[2], fields[0], fields[1])
    return _Named(*fields, date.months, int(date.second), date.utc_offset)


def period_names(stamps: Array, calendar: str) -> list[str]:
    """Names that `span_of` reads, and that no spreadsheet turns into a date of its own."""
    if stamps.dtype.kind != "M":
        return [str(number) for number in stamps.tolist()]
    if calendar not in MONTHS_IN:
        labels = np.datetime_as_string(stamps, unit="s").tolist()
        names = [label.replace("-", "").replace(":", "") for label in labels]
        return names if calendar == "intraday" else [n.removesuffix("T000000") for n in names]
    years, months = np.divmod(period_keys(stamps, "monthly") + 1970 * 12, 12)
    pairs = zip(years.tolist(), months.tolist(), strict=True)
    if calendar == "quarterly":
        return [f"{year:04}Q{month // 3 + 1}" for year, month in pairs]
    return [f"{year:04}M{month + 1:02}" for year, month in pairs]
