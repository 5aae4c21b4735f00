"""Stage 5, dates: find the column, or columns, that say when each row is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.dates import MONTHS, parse_date, to_stamps
from ergtrans.data.names import folded, suggestion
from ergtrans.errors import InputError
from ergtrans.io import vocabulary
from ergtrans.io.dates.from_text import DateFault, Dates, dates_of_numbers, dates_of_texts
from ergtrans.io.frame import Frame, Labels, quoted
from ergtrans.io.text.numbers import looks_numeric
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.reading import Reading

_SEARCHED = 24  # columns on the left whose names are read
_PART = re.compile(
    r"(?:(m|q|t|qtr|quarter)[ .]*)?0?(\d{1,2})(?:\.|st|nd|rd|th)? ?"
    r"(q|qtr|quarter|quartal|trimestre)?"
)
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Time:
    columns: list[int]
    name: str | None
    dates: Dates  # its stamps are whole numbers where the rows are only numbered


def are_periods(cells: list[str]) -> bool:
    """Whether cells are distinct dates in order, as the names above series in rows are."""
    try:
        dates = dates_of(Labels.of(cells), named=False, order="auto", fallback="mdy")
    except DateFault:
        return False
    if dates is None:
        return False
    steps = np.diff(dates.stamps).astype(np.int64)
    return bool((steps > 0).all() or (steps < 0).all())


def dates_of(labels: Labels, named: bool, order: str, fallback: str = "auto") -> Dates | None:
    numbers = labels.numbers
    if numbers is None:
        return dates_of_texts(labels, order, fallback)
    return dates_of_numbers(numbers, named)


def find_time(frame: Frame, reading: Reading, fallback_order: str = "auto") -> Time:
    columns = _asked(frame, reading.time_column) if reading.time_column else None
    candidates = [columns] if columns else [] if columns == [] else _candidates(frame)
    for own in candidates:
        named = columns is not None or folded(frame.names[own[0]]) in vocabulary.TIME
        try:
            dates = _read(frame, own, named, reading.date_order, fallback_order)
        except DateFault as fault:
            raise frame.fault(fault.row, own[0], fault.problem) from None
        if dates is not None:
            name = frame.names[own[0]] if len(own) == 1 else ""
            return Time(
                own, "date" if folded(name) in ("", "unnamed0", "indexlevel0") else name, dates
            )
    for column in (own[0] for own in candidates if len(own) == 1):
        name, numbers = frame.names[column], frame.as_labels(column).numbers
        named = columns is not None or folded(name) in vocabulary.TIME
        if numbers is not None and _are_whole(numbers) and (named or is_row_number(frame, column)):
            return Time([column], name or "period", Dates(numbers.astype(np.int64), "numbered"))
        if named and numbers is not None and (columns or _rises(numbers)):
            return Time([column], name, _even_steps(frame, column, numbers))
        if named and numbers is not None and np.isnan(numbers).any() and column in frame.labels:
            raise frame.fault(int(np.isnan(numbers).argmax()), column, "the date is missing.")
    return Time([], None, Dates(np.arange(1, len(frame) + 1), "none"))


def is_row_number(frame: Frame, column: int) -> bool:
    name = folded(frame.names[column])
    if column and name not in vocabulary.ROW_NUMBER:
        return False
    numbers = frame.as_labels(column).numbers
    if numbers is None or not _are_whole(numbers):
        return False
    if column == 0 and frame.index_levels == 1:
        return name not in vocabulary.SERIES
    if name in ("", "unnamed0", "indexlevel0"):
        return column == 0 or name == "indexlevel0"
    counts = len(numbers) > 1 and bool((np.diff(numbers) == 1).all())
    return counts and (
        name in vocabulary.ROW_NUMBER or (name in ("x", "n", "1") and numbers[0] <= 1)
    )


def _asked(frame: Frame, text: str) -> list[int]:
    if text.lower() == "none" and text not in frame.names:
        return []
    return [
        column_named(frame, name, "--time-column")
        for name in ([text] if text in frame.names else text.split(","))
    ]


def column_named(frame: Frame, name: str, option: str) -> int:
    present = sorted([*frame.labels, *frame.number_columns.tolist()])
    for same in (str.strip, folded):
        matches = [column for column in present if same(frame.names[column]) == same(name)]
        if matches:
            return matches[0]
    hint = suggestion(name, np.array(frame.names, dtype=object))
    raise InputError(f"{frame.origin.label}: no column is called {name}, as {option} says.{hint}")


def _candidates(frame: Frame) -> list[list[int]]:
    """Groups of columns that may hold the time, the likeliest first."""
    left = sorted(
        [
            *frame.labels,
            *frame.number_columns[:_SEARCHED].tolist(),
            *frame.number_columns[-1:].tolist(),
        ]
    )
    names = {column: folded(frame.names[column]) for column in left}
    names = {c: name for c, name in names.items() if name not in vocabulary.PATH_MARKS}

    def called(words: frozenset[str]) -> list[int]:
        return [column for column, name in names.items() if name in words]

    dated = [
        column
        for column in frame.labels
        if column in names and _mostly(frame.labels[column], "date")
    ]
    dated.sort(key=lambda column: names[column] not in vocabulary.TIME)
    clocks = [c for c, own in frame.labels.items() if _mostly(own, "clock")]
    # Beside dates that never repeat, HR is Croatia.
    if not dated or len(frame.labels[dated[0]].values) < len(frame):
        clocks += called(vocabulary.HOUR)
    found = [[column, *clocks[:1]] for column in dated]
    for year in called(vocabulary.YEAR) + [c for c in list(names)[:2] if not names[c]]:
        parts = (
            called(vocabulary.MONTH) or called(vocabulary.QUARTER) or called(frozenset(["period"]))
        )
        parts = parts or [
            c for c, own in frame.labels.items() if c == year + 1 and _mostly(own, "part")
        ]
        if parts:
            days = called(vocabulary.DAY)[:1]
            found.append([year, parts[0], *days, *(clocks[:1] if days else [])])
    numeric = [c for c in names if c not in frame.labels or frame.labels[c].numbers is not None]
    wordy = [
        c for c in called(vocabulary.TIME) if c not in numeric and len(frame.labels[c].values) > 12
    ]
    found += [[column] for column in called(vocabulary.TIME) if column in numeric]
    found += [
        [column] for column in numeric[: 1 + (bool(numeric) and is_row_number(frame, numeric[0]))]
    ]
    return found + [[column] for column in wordy]


def holds_dates(labels: Labels) -> bool:
    """Whether most labels are dates or numbers, as in a time column."""
    sample = labels.values[-20:].tolist()
    return labels.is_dates or 2 * sum(
        bool(looks_numeric(t) or parse_date(t)) for t in sample
    ) >= len(sample)


_KINDS: dict[str, Callable[[str], object]] = {
    "date": lambda text: not looks_numeric(text) and parse_date(text),
    "clock": _CLOCK.fullmatch,
    "part": lambda text: not text.isdigit() and _month_of(text, quarters=False),
}


def _mostly(labels: Labels, kind: str) -> bool:
    if labels.is_dates:
        return kind == "date"
    sample = [text.strip() for text in labels.values[:20].tolist()]
    return 2 * sum(bool(_KINDS[kind](text)) for text in sample) > len(sample)


def _read(frame: Frame, columns: list[int], named: bool, order: str, fallback: str) -> Dates | None:
    first, *rest = (frame.as_labels(column) for column in columns)
    if not rest:
        return dates_of(first, named, order, fallback)
    year = first.numbers
    if year is None:
        dates = dates_of_texts(first, order, fallback)
        return replace(dates, stamps=dates.stamps + _seconds(rest[0]))
    # A year is often written only beside its first month.
    year = year[np.maximum.accumulate(np.where(np.isnan(year), 0, np.arange(len(year))))]
    if not _are_whole(year) or year.min() < 1000 or year.max() > 2500:
        return None
    name = folded(frame.names[columns[1]])
    part_numbers = rest[0].numbers
    quarters = name in vocabulary.QUARTER or (
        name not in vocabulary.MONTH and part_numbers is not None and bool(part_numbers.max() == 4)
    )
    months = np.array([_month_of(text, quarters) for text in rest[0].texts.tolist()])
    if not months.all():
        value = int(months.argmin())
        raise DateFault(
            rest[0].first_row(value),
            f"{quoted(rest[0].texts[value])}, beside the year, is no month or quarter.",
        )
    day = rest[1].numbers if len(rest) > 1 else np.ones(len(year))
    day = np.zeros(len(year)) if day is None else np.nan_to_num(day).clip(0, 99)
    stamps, exists = to_stamps(year.astype(np.int64), months[rest[0].codes], day.astype(np.int64))
    if not exists.all():
        raise DateFault(int(exists.argmin()), "the year, month and day are no date.")
    form = "split over " + ", ".join(frame.names[c] or f"column {c + 1}" for c in columns)
    return Dates(
        stamps + (_seconds(rest[2]) if len(rest) > 2 else 0), form, "quarterly" if quarters else ""
    )


def _month_of(text: str, quarters: bool) -> int:
    """The first month of a part of the year, or 0."""
    text = text.strip().lower()
    if text.rstrip(".") in MONTHS:
        return MONTHS[text.rstrip(".")]
    match = _PART.fullmatch({"i": "q1", "ii": "q2", "iii": "q3", "iv": "q4"}.get(text, text))
    if not match:
        return 0
    word = match[1] or match[3]
    month = int(match[2]) * 3 - 2 if (word != "m" if word else quarters) else int(match[2])
    return month if 1 <= month <= 12 else 0


def _seconds(labels: Labels) -> Ints:
    seconds = []
    for value, text in enumerate(labels.texts.tolist()):
        date = parse_date(f"2000-01-01 {text.strip()}" + ":00" * text.strip().isdigit())
        if date is None or date.second < 0:
            raise DateFault(
                labels.first_row(value), f"{quoted(text)}, beside the date, is no time of day."
            )
        seconds.append(date.second)
    return np.array(seconds)[labels.codes]


def _are_whole(numbers: Floats) -> bool:
    return bool((np.abs(numbers) < 1e15).all() and (numbers == np.round(numbers)).all())


def _rises(numbers: Floats) -> bool:
    return bool((np.diff(numbers) > 0).all())


def _even_steps(frame: Frame, column: int, numbers: Floats) -> Dates:
    """A time such as 0.0, 0.1, 0.2 is numbered by its steps."""
    distinct = np.unique(numbers)
    if len(distinct) > 1 and np.isfinite(distinct).all():
        steps: Array = (numbers - distinct[0]) / np.median(np.diff(distinct))
        if steps.max() < 1e12 and np.abs(steps - np.round(steps)).max() < 0.2:
            return Dates(np.round(steps).astype(np.int64) + 1, "numbered by even steps")
    raise frame.fault(0, column, "these are neither dates nor even steps. See --time-column.")
