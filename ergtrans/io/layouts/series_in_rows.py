"""A row a series, with the periods as the names of the columns."""

import numpy as np

from ergtrans.data.names import folded
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.dates.finding import (
    are_periods,
    column_named,
)
from ergtrans.io.frame import Frame, Labels
from ergtrans.io.layouts import long_form
from ergtrans.options.reading import Reading


def _period_columns(frame: Frame) -> list[int]:
    return [c for c in frame.number_columns.tolist() if any(map(str.isdigit, frame.names[c]))]


def has_series_in_rows(frame: Frame) -> bool:
    if not frame.labels or any(own.is_dates for own in frame.labels.values()):
        return False
    names = [
        frame.names[c]
        for c in frame.number_columns[:40].tolist()
        if any(map(str.isdigit, frame.names[c]))
    ]
    if len(names) < 3 or not are_periods(names):
        return False
    return not any(
        len(own.values) > 2 and are_periods(own.values[-12:].tolist())
        for own in frame.labels.values()
    )


def transposed(frame: Frame, reading: Reading) -> Frame:
    origin = frame.origin
    if reading.id_column:
        keys = [column_named(frame, name, "--id-column") for name in reading.id_column]
    else:
        keys = long_form.key_columns(
            frame, np.zeros(len(frame), dtype=np.int64), list(frame.labels)
        )
        keys = keys or list(frame.labels)[:1]
    if not keys:
        raise InputError(
            f"{origin.label}: no column names the series. Choose one with --id-column."
        )
    series = long_form.series_labels(frame, keys)
    dated = set(_period_columns(frame)) or set(frame.number_columns.tolist())
    extra = [
        c
        for c in frame.number_columns.tolist()
        if c not in dated and folded(frame.names[c]) not in vocabulary.TCODE
    ]
    if named := [frame.names[c] for c in extra if frame.names[c] and c not in keys]:
        origin.notes.append(f"left out, since they name no period: {some(named)}")
    frame = frame.without([*extra, *keys])
    periods = Labels.of([frame.names[c] for c in frame.number_columns.tolist()])
    names = ["date", *series.values[series.codes].tolist()]
    columns = np.arange(1, len(names))
    return Frame(
        names, {0: periods}, frame.numbers.T, columns, frame.number_columns + 1, origin, "column"
    )
