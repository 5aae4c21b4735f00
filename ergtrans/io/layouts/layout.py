"""Stage 6, layout: from a frame to a panel, whether it is wide, long, or has its series in rows."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import MONTHS_IN
from ergtrans.data.dates import iso_texts
from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.data.panel import Panel, Paths
from ergtrans.data.table import texts
from ergtrans.data.timeline import Timeline, traded_rows
from ergtrans.data.wide import WidePanel
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.dates.finding import (
    Time,
    find_time,
    holds_dates,
    is_row_number,
)
from ergtrans.io.frame import Frame, not_a_number
from ergtrans.io.layouts import long_form
from ergtrans.io.layouts.series_in_rows import has_series_in_rows, transposed
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.io.text.row import is_code_label
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, tiles
from ergtrans.options.reading import Reading


def panel_of(frame: Frame, reading: Reading) -> Panel:
    frame, time, tcodes = tidied(frame, reading)
    roles = long_form.find_roles(frame, time, reading)
    panel: Panel
    if roles is None:
        panel = _wide_panel(frame, time, tcodes, reading)
    else:
        stamps, period = np.unique(time.dates.stamps, return_inverse=True)
        timeline = timeline_of(time, stamps, reading, frame.origin, long=True)
        panel = long_form.long_panel(frame, roles, period, timeline, stamps, reading)
    if time.name in panel.names.tolist():
        # The output would have two columns of that name.
        panel = replace(panel, timeline=replace(panel.timeline, name=f"{time.name}_"))
    if panel.timeline.is_irregular and any(map(_follows_no_calendar, panel.blocks)):
        frame.origin.notes.append(
            "the dates follow no calendar, so each row counts as a period; see --calendar"
        )
    return panel


def _follows_no_calendar(block: Block) -> bool:
    return block.calendar.name == "rows" and block.values.shape[1] > 2


def _wide_panel(frame: Frame, time: Time, tcodes: Ints, reading: Reading) -> WidePanel:
    stamps = time.dates.stamps
    names, values = _wide(frame)
    frame.origin.lines = frame.lines
    if not (stamps[1:] > stamps[:-1]).all():
        order = np.argsort(stamps, kind="stable")
        refuse_repeats(frame, time, stamps[order].astype(np.int64), order)
        frame.origin.lines = frame.lines[order]
        newest_first = bool((stamps[1:] < stamps[:-1]).all())
        frame.origin.facts["rows"] = "newest first" if newest_first else "unsorted"
        stamps, values = stamps[order], values[:, ::-1] if newest_first else values[:, order]
    traded = None
    if reading.calendar in ("auto", "trading") and stamps.dtype.kind == "M":
        traded = traded_rows(values, stamps)
    timeline = timeline_of(time, stamps, reading, frame.origin, traded)
    return WidePanel(
        names=names, timeline=timeline, tcodes=tcodes, origin=frame.origin, values=values
    )


def paths_of(frame: Frame, reading: Reading, date_order: str) -> Paths:
    """Like `panel_of`, but rows keep their order and may repeat a date for each origin and draw."""
    columns = {
        folded(frame.names[column]): column
        for column in [
            *frame.labels,
            *frame.number_columns[:24].tolist(),
            *frame.number_columns[-2:].tolist(),
        ]
        if folded(frame.names[column]) in vocabulary.PATH_MARKS
    }
    marks = {
        name: frame.as_labels(columns[name]) for name in vocabulary.PATH_MARKS if name in columns
    }
    frame.origin.date_order = date_order
    if not marks:
        panel = panel_of(frame, reading)
        return Paths(panel, panel.timeline, np.arange(len(panel.timeline)), {})
    path = np.zeros(len(frame), dtype=np.int64)
    for own in marks.values():
        path = path * len(own.values) + own.codes
    frame, time, tcodes = tidied(frame.without(list(columns.values())), reading)
    if len(path) != len(frame):
        raise InputError(f"{frame.origin.label}: transformed values have no tcode row. Delete it.")
    stamps = time.dates.stamps if time.columns else _step_within(path)
    stamps, period = np.unique(stamps, return_inverse=True)
    cell = path * len(stamps) + period
    roles = long_form.find_roles(
        frame, replace(time, dates=replace(time.dates, stamps=cell)), reading
    )
    if roles is not None:
        _, rows, place = np.unique(cell, return_index=True, return_inverse=True)
        lines = Timeline.of(None, np.arange(len(rows)))
        panel = long_form.long_panel(frame, roles, place, lines, stamps[period[rows]], reading)
        period, marks = period[rows], {name: own[rows] for name, own in marks.items()}
    else:
        order = np.argsort(cell, kind="stable")
        refuse_repeats(frame, time, cell[order], order)
        names, values = _wide(frame)
        lines = Timeline.of(None, np.arange(len(frame)))
        panel = WidePanel(
            names=names, timeline=lines, tcodes=tcodes, origin=frame.origin, values=values
        )
    dates = Timeline.of(time.name, stamps, "rows")
    frame.origin.named_calendar = time.dates.calendar
    return Paths(
        panel, dates, period, {name: (own.texts, own.codes) for name, own in marks.items()}
    )


def tidied(frame: Frame, reading: Reading) -> tuple[Frame, Time, Ints]:
    """A frame with time running down, without its code rows, time columns and row numbers."""
    origin = frame.origin
    _clean_numbers(frame, reading)
    if reading.layout == "rows" or (reading.layout == "auto" and has_series_in_rows(frame)):
        frame, reading = transposed(frame, reading), replace(reading, time_column=None)
        origin.facts["layout"] = "series in rows"
    whole, (frame, code_row) = frame, _without_code_rows(frame)
    if not len(frame):
        raise InputError(
            f"{origin.label}: there are names but no rows of data. Check that the file is whole."
        )
    time = find_time(frame, reading, origin.date_order)
    origin.facts.setdefault("layout", "wide")
    origin.facts["time column"] = time.name or "none"
    origin.facts["dates"] = time.dates.form
    origin.date_order, origin.named_calendar = time.dates.order, time.dates.calendar
    origin.time_columns = time.columns
    edges = {
        *list(frame.labels)[:2],
        *frame.number_columns[:1].tolist(),
        *frame.number_columns[-1:].tolist(),
    }
    counters = [c for c in edges if c not in time.columns and is_row_number(frame, c)]
    if counters:
        origin.facts["row numbers"] = "left out"
    unnamed = [c for c in frame.number_columns.tolist() if frame.names[c][:9] in ("", "Unnamed: ")]
    blank = [c for c in unnamed if np.isnan(frame.number_column(c)).all()]
    dropped = [*time.columns, *counters, *blank]
    series = ~np.isin(frame.number_columns, dropped)
    codes = np.zeros(series.sum(), dtype=np.int64)
    if code_row is not None:
        codes = long_form.checked_codes(
            whole, whole.numbers[series, code_row], [code_row], whole.number_columns[series]
        )
    return frame.without(dropped), time, codes


def timeline_of(
    time: Time,
    stamps: Array,
    reading: Reading,
    origin: Origin,
    traded: Bools | None = None,
    long: bool = False,
) -> Timeline:
    calendar: str = reading.calendar
    stated = time.dates.calendar
    if calendar == "auto" and (stated == "rows" or (stated in MONTHS_IN and len(stamps) < 3)):
        calendar = stated
    try:
        return (Timeline.of_union if long else Timeline.of)(time.name, stamps, calendar, traded)
    except InputError as error:
        raise InputError(f"{origin.label}: {error}") from None


def refuse_repeats(frame: Frame, time: Time, sorted_keys: Ints, order: Ints) -> None:
    repeats = np.flatnonzero(sorted_keys[1:] == sorted_keys[:-1])
    if len(repeats):
        first, second = order[repeats[0] : repeats[0] + 2]
        label = iso_texts(time.dates.stamps[[second]])[0]
        raise frame.fault(
            second,
            time.columns[0],
            f"{label} repeats {frame.line(first)}. Delete one of the rows; or, for long form, "
            "name the series' column with --id-column.",
        )


def _wide(frame: Frame) -> tuple[Array, Floats]:
    origin = frame.origin
    text = [c for c, own in frame.labels.items() if any(own.texts)]
    for column in text:
        _refuse_if_numbers(frame, column)
    if text:
        origin.notes.append(
            f"left out text: {some([frame.names[c] or f'column {c + 1}' for c in text])}"
        )
    if not len(frame.number_columns):
        raise InputError(
            f"{origin.label}: no column holds numbers. Check --delimiter and --decimal."
        )
    names = [frame.names[c] or f"column_{c + 1}" for c in frame.number_columns.tolist()]
    if len(set(names)) < len(names):
        name = next(name for name, count in Counter(names).items() if count > 1)
        first, second = (
            frame.number_columns[p] + 1 for p in np.flatnonzero(texts(names) == name)[:2]
        )
        places = "series" if origin.facts["layout"] != "wide" else "columns"
        raise InputError(
            f"{origin.label}: {places} {first} and {second} are both called {name}. Rename one."
        )
    return np.array(names, dtype=object), frame.numbers


def _refuse_if_numbers(frame: Frame, column: int) -> None:
    """A series may start with many words, such as an unknown code for a missing value."""
    labels, parser = frame.labels[column], Numbers(Reading(), frame.origin)
    counts = np.bincount(labels.codes, minlength=len(labels.values))
    numbers, words = (
        np.array(list(map(test, labels.texts))) for test in (looks_numeric, parser.is_word)
    )
    if words.any() and counts[numbers].sum() > counts[words].sum():
        row = int(words[labels.codes].argmax())
        raise frame.fault(row, column, not_a_number(labels.texts[labels.codes[row]]))


def _clean_numbers(frame: Frame, reading: Reading) -> None:
    numbers = frame.numbers

    if not _is_finite(numbers):
        row, place = np.argwhere(np.isinf(numbers.T))[0]
        problem = (
            "the value is infinite, or too large for a float. Mend the cell, or name it with "
            "--missing."
        )
        if not any(np.isinf(code) for code in Numbers(reading, frame.origin).codes):
            raise frame.fault(row, frame.number_columns[place], problem)
    for code in Numbers(reading, frame.origin).codes:
        numbers[np.isinf(numbers) if np.isinf(code) else numbers == code] = np.nan


def _is_finite(numbers: Floats) -> bool:
    """NaN aside. In tiles, so that it needs no array of the panel's size."""
    rows = numbers if numbers.strides[0] >= numbers.strides[1] else numbers.T
    return not any(np.isinf(rows[tile]).any() for tile in tiles(len(rows), rows.shape[1], 1 << 18))


def _without_code_rows(frame: Frame) -> tuple[Frame, int | None]:
    """The frame without its rows of codes and of blanks; and the row that held the tcodes."""
    kept, code_row = np.ones(len(frame), dtype=bool), None
    for own in filter(holds_dates, list(frame.labels.values())[:2]):
        blank = np.isnat(own.values) if own.is_dates else own.values == ""
        if blank.any():
            rows = np.flatnonzero(blank[own.codes])
            kept[rows[np.isnan(frame.numbers[:, rows]).all(axis=0)]] = False
        for value, text in enumerate([] if own.is_dates else own.values.tolist()):
            if not text[:1].isdigit() and is_code_label(text):
                kept[own.codes == value] = False
                code_row = own.first_row(value) if folded(text) in vocabulary.TCODE else code_row
    return (frame if kept.all() else frame.rows(np.flatnonzero(kept))), code_row


def _step_within(path: Ints) -> Ints:
    """1, 2, 3, … along each path."""
    order = np.argsort(path, kind="stable")
    steps = np.empty(len(path), dtype=np.int64)
    steps[order] = np.arange(len(path)) - np.searchsorted(path[order], path[order]) + 1
    return steps
