"""Values for `invert`, whose dates may repeat: once for each origin and each draw."""

from dataclasses import replace

import numpy as np

from ergtrans.data.long import RepeatedCell
from ergtrans.data.panel import Panel, Paths
from ergtrans.data.timeline import Timeline
from ergtrans.errors import InputError
from ergtrans.io import vocabulary
from ergtrans.io.frame import Frame
from ergtrans.io.layouts import building, long_form
from ergtrans.io.layouts.arranging import with_series, with_time
from ergtrans.io.layouts.cleaning import cleaned
from ergtrans.io.layouts.ids import series_labels, steps_within
from ergtrans.numerics.arrays import Ints
from ergtrans.options.reading import Reading


def paths_of(frame: Frame, reading: Reading) -> Paths:
    if not frame.called(vocabulary.PATH_MARKS):
        panel = building.panel_of(frame, reading)
        return Paths(panel, panel.timeline, np.arange(len(panel.timeline)), {})
    frame = cleaned(frame, reading)
    if frame.tcodes is not None:
        raise InputError(f"{frame.origin.label}: transformed values have no tcode row. Delete it.")
    columns = {name: frame.called({name}) for name in vocabulary.PATH_MARKS}
    marks = {name: frame.as_labels(found[-1]) for name, found in columns.items() if found}
    path = np.zeros(len(frame), dtype=np.int64)
    for labels in marks.values():
        path = path * len(labels.values) + labels.codes
    frame = with_time(frame.without(frame.called(vocabulary.PATH_MARKS)), reading)
    if frame.origin.layout != "wide":
        raise InputError(
            f"{frame.origin.label}: values with an origin or a draw need a row for each date. "
            "Write them in wide or long form."
        )
    time = frame.found_time
    stamps = time.stamps if time.columns else steps_within(path)
    stamps, period = np.unique(stamps, return_inverse=True)
    # A line of the table is one date of one path.
    line = path * len(stamps) + period
    by_line = replace(time, dates=replace(time.dates, stamps=line, lengths=None))
    keys = with_series(replace(frame, time=by_line), reading).keys
    frame = replace(frame, keys=keys, time=time.with_stamps(stamps[period]))
    panel, rows = _long(frame, line, reading) if keys else _wide(frame, line)
    marks = {name: labels[rows] for name, labels in marks.items()}
    return Paths(
        panel,
        Timeline.of(time.name, stamps, "rows"),
        period[rows],
        {name: (labels.texts, labels.codes) for name, labels in marks.items()},
    )


def _wide(frame: Frame, line: Ints) -> tuple[Panel, Ints]:
    """The panel, and a row of the frame for each of its lines."""
    order = np.argsort(line, kind="stable")
    repeats = np.flatnonzero(np.diff(line[order]) == 0)
    if len(repeats):
        raise building.repeated_date(frame, order[repeats[0]], order[repeats[0] + 1])
    rows = np.arange(len(frame))
    names = building.series_names(frame)
    return building.wide_panel_on(Timeline.of(None, rows), frame, names, frame.numbers), rows


def _long(frame: Frame, line: Ints, reading: Reading) -> tuple[Panel, Ints]:
    columns = long_form.filled_value_columns(frame, reading)
    long_form.record_roles(frame, columns)
    series = series_labels(frame, frame.keys)
    _, rows, place = np.unique(line, return_index=True, return_inverse=True)
    lines = Timeline.of(None, np.arange(len(rows)))
    try:
        panel = building.long_panel_on(lines, place, frame, series, columns)
    except RepeatedCell as repeat:
        raise building.repeated_entry(frame, series, repeat) from None
    return replace(panel, max_cells=reading.max_cells), rows
