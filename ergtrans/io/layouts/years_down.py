"""A row a year, with its months or quarters across. Totals beside them are left out."""

from dataclasses import replace

import numpy as np

from ergtrans.data.dates import to_stamps
from ergtrans.errors import InputError
from ergtrans.io.dates.from_parts import is_month_name, part_of_year
from ergtrans.io.dates.time_columns import find_time
from ergtrans.io.frame import Dates, Frame, Time
from ergtrans.io.labels import Labels
from ergtrans.io.layouts.cleaning import spare_columns
from ergtrans.io.layouts.ids import asked_ids, key_columns, series_labels
from ergtrans.numerics.arrays import Ints
from ergtrans.options.reading import Reading

_MOST_COLUMNS = 40
_NAME = "value"  # of the series, where no column names it
_PLURAL = {1: "months", 3: "quarters"}


def rearrange(frame: Frame, reading: Reading, forced: bool) -> Frame | None:
    if not forced and not _fits(frame):
        return None
    time = find_time(replace(frame, origin=frame.origin.copy()), reading)
    years = _years_of(time)
    if years is not None:
        frame = frame.without([*time.columns, *spare_columns(frame, time.columns)])
    first_months, length = _parts_across(frame, by_place=forced)
    if years is None or not first_months:
        if not forced:
            return None
        raise InputError(
            f"{frame.origin.label}: --layout years needs a column of years, and months or "
            "quarters across. Name the years with --time-column."
        )
    keys = asked_ids(frame, reading) or key_columns(frame, years - years.min(), list(frame.labels))
    _record(frame, [*first_months, *keys], length, forced)
    return _unfolded(frame, years, first_months, keys)


def _fits(frame: Frame) -> bool:
    """Every month or every quarter has a column, and few other numbers do."""
    if len(frame.number_columns) > _MOST_COLUMNS:
        return False
    first_months, length = _parts_across(frame, by_place=False)
    names = {frame.names[column].lower() for column in frame.number_columns.tolist()}
    # Q1 to Q5 are quintiles, and 0 to 12 are maturities or the columns of an array.
    runs_on = not names.isdisjoint({"0", "13", "q5"}) or (length == 3 and "5" in names)
    others = len(frame.number_columns) - len(first_months)
    return len(first_months) * length == 12 and others <= len(first_months) and not runs_on


def _years_of(time: Time) -> Ints | None:
    if not time.is_dated or (time.stamps != time.stamps.astype("datetime64[Y]")).any():
        return None
    return time.stamps.astype("datetime64[Y]").astype(np.int64) + 1970


def _parts_across(frame: Frame, by_place: bool) -> tuple[dict[int, int], int]:
    """The first month of each column that is a part of the year, and the months in a part."""
    columns = frame.number_columns.tolist()
    names = [frame.names[column] for column in columns]
    for length in (1, 3):
        parts = zip(columns, (part_of_year(name, length) for name in names), strict=True)
        found = {column: p.first_month for column, p in parts if p and p.months == length}
        are_words = sum(map(is_month_name, names)) > 1 or (length == 3 and by_place)
        is_complete = len(found) * length == 12
        if len(set(found.values())) == len(found) > 1 and (is_complete or are_words):
            return found, length
    if by_place and len(columns) >= 4:
        length = 1 if len(columns) >= 12 else 3
        return dict(zip(columns, range(1, 13, length), strict=False)), length
    return {}, 1


def _record(frame: Frame, used: list[int], length: int, forced: bool) -> None:
    origin = frame.origin
    origin.layout = "years"
    origin.facts["layout"] = f"years down, {_PLURAL[length]} across"
    if not forced:
        origin.notes.append(
            f"read the columns as the {_PLURAL[length]} of each year; --layout wide keeps them "
            "apart"
        )
    if others := [column for column in frame.columns if column not in used]:
        origin.notes.append(f"left out: {frame.titles(others)}")


def _unfolded(frame: Frame, years: Ints, first_months: dict[int, int], keys: list[int]) -> Frame:
    """A row a value."""
    months = np.array(list(first_months.values()))
    later = _years_later(months)
    if later.any():
        frame.origin.notes.append("took each year as the one in which its first column falls")
    stamps, _ = to_stamps((years[:, None] + later).ravel(), np.tile(months, len(years)))
    values = np.column_stack([frame.number_column(column) for column in first_months]).ravel()
    source_rows = np.repeat(np.arange(len(frame)), len(months))
    # The first and the last year are seldom whole.
    known = stamps[~np.isnan(values)] if not np.isnan(values).all() else stamps
    kept = np.flatnonzero((stamps >= known.min()) & (stamps <= known.max()))
    series = series_labels(frame, keys) if keys else Labels.repeated(_NAME, len(frame))
    unfolded = Frame(
        names=["date", "series", _NAME],
        labels={1: series[source_rows]} if keys else {},
        numbers=values[None],
        number_columns=np.array([2]),
        lines=frame.lines[source_rows],
        origin=frame.origin,
        line_word=frame.line_word,
        time=Time([0], "date", Dates(stamps, "years, and their parts across")),
        keys=[1] if keys else [],
    )
    return unfolded.rows(kept)


def _years_later(months: Ints) -> Ints:
    """1 from January on in a fiscal year such as July to June, and otherwise 0."""
    falls = np.diff(months, prepend=0) < 0
    is_fiscal = falls.sum() == 1 and months[-1] < months[0]
    return np.cumsum(falls) if is_fiscal else np.zeros(len(months), dtype=np.int64)
