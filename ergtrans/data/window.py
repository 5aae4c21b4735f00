"""Periods as options name them: --start 1985, --end 2019Q4, --skip 2020-03:2020-12."""

import re

import numpy as np

from ergtrans.data.dates import parse_date, to_stamps
from ergtrans.data.timeline import MONTHS_IN, Timeline, period_keys
from ergtrans.errors import InputError, UsageError
from ergtrans.numerics.arrays import Bools, Ints

_EXAMPLES = "Write it like 1985, 1985Q1, 1985-03 or 1985-03-31."


def seen_rows(
    timeline: Timeline, start: str | None, end: str | None, skip: tuple[str, ...]
) -> Bools:
    """The rows that estimation sees. `start` may also be "last N", counted back from `end`."""
    recent = re.fullmatch(r"last (\d+)", start or "")
    seen = np.ones(len(timeline), dtype=bool)
    first = _named(timeline, start, "--start")[0] if start and not recent else None
    last = _named(timeline, end, "--end")[1] if end else None
    if first is not None and last is not None and first > last:
        raise UsageError(f"--start {start} is after --end {end}.")
    if first is not None:
        seen &= timeline.keys >= first
    if last is not None:
        seen &= timeline.keys <= last
    if recent:
        seen &= timeline.slots > timeline.slots[seen].max(initial=-1) - int(recent[1])
    for text in (part for item in skip for part in re.split(r"[,;]", item) if part.strip()):
        first, last = _range(timeline, text)
        seen &= (timeline.keys < first) | (timeline.keys > last)
    if not seen.any():
        raise InputError(
            f"--start, --end and --skip leave no period. The panel runs from {timeline.labels[0]} "
            f"to {timeline.labels[-1]}."
        )
    return seen


def span_of(timeline: Timeline, text: str) -> tuple[int, int] | None:
    """The keys of the first and the last period that a text names, if it names any."""
    text = text.strip()
    if not timeline.is_dated:
        return (int(text), int(text)) if re.fullmatch(r"-?\d{1,18}", text) else None
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:T(\d\d)(\d\d)(\d\d))?", text):
        text = "-".join(filter(None, compact.groups()[:3]))
        text += f" {':'.join(compact.groups()[3:])}" if compact[4] else ""
    date = parse_date(text)
    if date is None:
        return None
    year, month, day = date.fields
    if not date.ordered:
        # Like FRED's own dates, unless only day-first can be meant.
        month, day, year = date.fields
        if month > 12 or "." in text:
            month, day = day, month
    (first,), (exists,) = to_stamps(*np.array([[year], [month], [day]]))
    if not exists or year < 100:
        return None
    if date.second >= 0:
        first = last = first + (date.second - date.utc_offset)
    elif date.months:
        last = (first.astype("datetime64[M]") + date.months).astype("datetime64[s]") - 1
    else:
        last = first + 86_399
    keys = period_keys(np.array([first, last]), timeline.calendar)
    return int(keys[0]), int(keys[1])


def period_names(timeline: Timeline, rows: Ints) -> list[str]:
    """Names that `span_of` reads, and that no spreadsheet turns into a date of its own."""
    if timeline.calendar not in MONTHS_IN:
        return [re.sub(r"(?<=\d)[-:]", "", label) for label in timeline.labels[rows]]
    years, months = np.divmod(period_keys(timeline.stamps[rows], "monthly") + 1970 * 12, 12)
    if timeline.calendar == "quarterly":
        return [f"{year:04}Q{month // 3 + 1}" for year, month in zip(years, months, strict=True)]
    return [f"{year:04}M{month + 1:02}" for year, month in zip(years, months, strict=True)]


def _named(timeline: Timeline, text: str, option: str) -> tuple[int, int]:
    span = span_of(timeline, text)
    if span is None:
        raise _not_a_period(timeline, option, text)
    return span


def _range(timeline: Timeline, text: str) -> tuple[int, int]:
    # A time of day holds colons too, so try each as the divider.
    for colon in (match.start() for match in re.finditer(":", text)):
        first, last = span_of(timeline, text[:colon]), span_of(timeline, text[colon + 1 :])
        if first and last:
            if first[0] > last[1]:
                raise UsageError(f"--skip {text} runs backwards. Put the earlier period first.")
            return first[0], last[1]
    return _named(timeline, text, "--skip")


def _not_a_period(timeline: Timeline, option: str, text: str) -> UsageError:
    numbers = (
        f"The panel has no dates, so give a number from {timeline.labels[0]} to "
        f"{timeline.labels[-1]}."
    )
    return UsageError(
        f"{option} {text} names no period. {_EXAMPLES if timeline.is_dated else numbers}"
    )
