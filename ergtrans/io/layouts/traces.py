"""The reader checks its own answer. A misread leaves traces, whatever file it came from."""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ergtrans.io.dates.from_labels import dates_of_texts, is_written_date
from ergtrans.io.dates.from_parts import is_month_name
from ergtrans.io.dates.time_columns import holds_dates
from ergtrans.io.faults import DateFault, quoted
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Labels
from ergtrans.io.layouts.series_in_rows import counted_periods
from ergtrans.io.layouts.unrepeated_dates import columns_like_ids
from ergtrans.options.reading import LayoutName, Reading

_SAMPLED_NAMES = 60
_FEW_SERIES = 5
_FEWEST_PERIODS = 12
_YEAR = re.compile(r"(?<!\d)(1[6-9]|20)\d\d(?!\d)")
_DAY_AND_MONTH = re.compile(r"\d\d?[./]\d\d?\.?")


class Gravity(Enum):
    NOTE = auto()
    WARNING = auto()
    ERROR = auto()


@dataclass(frozen=True)
class Trace:
    text: str  # the cause and the way out
    gravity: Gravity
    layouts: tuple[LayoutName, ...] = ()  # those that would explain it


def trace_in(frame: Frame, reading: Reading) -> Trace | None:
    """The gravest trace in a frame that has been through the layouts."""
    checks = (_ids_left_out, _names_are_periods, _names_count_periods, _dates_left_out)
    traces = [trace for check in checks if (trace := check(frame, reading))]
    return max(traces, key=lambda trace: trace.gravity.value, default=None)


def _names_are_periods(frame: Frame, reading: Reading) -> Trace | None:
    if reading.layout != "auto" or frame.keys:
        return None
    names = [frame.names[column] for column in frame.number_columns[:_SAMPLED_NAMES].tolist()]
    months = list(filter(is_month_name, names))
    dates = [name for name in names if is_written_date(name) or _is_a_recent_year(name)]
    time = frame.found_time
    is_by_year = not time.is_dated or time.dates.calendar == "annual"
    if len(months) >= max(3, len(names) / 2) and is_by_year:
        text = (
            f"the series are named like months ({', '.join(months[:3])}). If each row is a year, "
            "name the years with --time-column and use --layout years; if not, --layout wide"
        )
        return Trace(text, Gravity.WARNING, ("years",))
    if len(dates) >= max(3, len(names) / 2) and not time.is_dated:
        text = (
            f"the series are named like dates ({', '.join(dates[:3])}), and the rows have none. "
            "If each row is a series, give it a name and use --layout rows; if not, --layout wide"
        )
        return Trace(text, Gravity.WARNING, ("rows",))
    return None


def _names_count_periods(frame: Frame, reading: Reading) -> Trace | None:
    """d_1, d_2, … across, beside a column that gives each row a name of its own."""
    if reading.layout != "auto" or reading.time_column or frame.keys or frame.found_time.columns:
        return None
    names = [frame.names[column] for column in frame.number_columns[:_SAMPLED_NAMES].tolist()]
    naming = [
        column
        for column, labels in frame.labels.items()
        if len(labels.values) == len(frame) and not _looks_dated(labels)
    ]
    if not naming or len(names) < _FEWEST_PERIODS or counted_periods(names) is None:
        return None
    text = (
        f"the series are numbered like periods ({', '.join(names[:3])}), and the column "
        f"{frame.title(naming[0])} names each row. If each row is a series, use --layout rows; if "
        "not, --layout wide"
    )
    return Trace(text, Gravity.WARNING)


def _is_a_recent_year(name: str) -> bool:
    return _YEAR.fullmatch(name) is not None


def _ids_left_out(frame: Frame, reading: Reading) -> Trace | None:
    if reading.layout == "wide" or frame.keys or frame.origin.layout != "wide":
        return None
    columns = [c for c in columns_like_ids(frame) if frame.names[c] not in reading.exclude]
    if not columns or not len(frame.number_columns):
        return None
    name, labels = frame.title(columns[0]), frame.as_labels(columns[0])
    text = (
        f"the column {name} splits the rows into {len(labels.values):,} groups, such as "
        f"{quoted(labels.text_at(0))}. If each is a series, use --id-column {_as_typed(name)}; if "
        "not, --layout wide"
    )
    # Behind many series, such a column marks regimes.
    is_behind_many = (frame.number_columns < columns[0]).sum() > _FEW_SERIES
    return Trace(text, Gravity.NOTE if is_behind_many else Gravity.ERROR)


def _dates_left_out(frame: Frame, reading: Reading) -> Trace | None:
    if reading.time_column:
        return None
    time = frame.found_time
    for column, labels in frame.labels.items():
        if column in frame.keys or len(labels.values) < 3:
            continue
        name = frame.title(column)
        if not time.is_dated and _looks_dated(labels):
            text = (
                f"the column {name} looks like dates, but {quoted(labels.sample()[0])} is in no "
                "known form, so the rows count as periods in their order. Write the dates as "
                "2020-01-31, or accept that with --time-column none"
            )
            return Trace(text, Gravity.WARNING)
        if time.is_dated and holds_dates(labels) and _dates_other_series(frame, column):
            text = (
                f"column {column + 1}, {name}, holds other dates than column "
                f"{time.columns[0] + 1}, and they may belong to the series on its right. Give "
                "those a file of their own, or name the one time of all with --time-column"
            )
            return Trace(text, Gravity.ERROR)
    return None


def _looks_dated(labels: Labels) -> bool:
    sample = labels.sample()
    dated = [
        text
        for text in sample
        if len(text) <= 30 and (_YEAR.search(text) or _DAY_AND_MONTH.fullmatch(text))
    ]
    return 2 * len(dated) > len(sample)


def _dates_other_series(frame: Frame, column: int) -> bool:
    """Tables side by side, each with dates of its own."""
    time = frame.found_time
    low, high = sorted((time.columns[0], column))
    numbers = frame.number_columns
    is_between = ((numbers > low) & (numbers < high)).any() and numbers[-1] > high
    if frame.keys or not is_between:
        return False
    labels = frame.labels[column]
    rows = np.flatnonzero(~labels.is_blank[labels.codes])
    try:
        others = dates_of_texts(labels[rows], time.dates.order, "mdy").stamps
    except DateFault:
        return True
    return bool((others != time.stamps[rows]).any())


def _as_typed(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else f"'{name}'"
