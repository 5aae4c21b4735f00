"""Take a frame through the layouts, until time runs down it in wide or in long form."""

from collections.abc import Iterable
from dataclasses import replace

from ergtrans.errors import InputError
from ergtrans.io.dates.time_columns import find_time
from ergtrans.io.frame import Frame
from ergtrans.io.layouts import cleaning
from ergtrans.io.layouts.registry import LAYOUTS, Layout
from ergtrans.io.layouts.traces import Gravity, Trace, trace_in
from ergtrans.options.reading import Reading

_SHAPES = {"wide", *(layout.name for layout in LAYOUTS if layout.is_shape)}


def arranged(frame: Frame, reading: Reading) -> Frame:
    """The frame with its time, and with its keys if it is long. The answer has been checked."""
    frame = cleaning.cleaned(frame, reading)
    first = _through_layouts(frame, reading)
    trace = trace_in(first, reading)
    if trace is None:
        return first
    for layout in trace.layouts if reading.layout == "auto" else ():
        if other := _if_clean(frame, replace(reading, layout=layout)):
            return other
    _report(trace, first)
    return first


def _if_clean(frame: Frame, reading: Reading) -> Frame | None:
    try:
        other = _through_layouts(frame, reading)
    except InputError:
        return None
    # As if the layout had not been asked for, which would excuse some traces.
    return None if trace_in(other, replace(reading, layout="auto")) else other


def _report(trace: Trace, frame: Frame) -> None:
    if trace.gravity is Gravity.ERROR:
        raise InputError(f"{frame.origin.label}: {trace.text}.")
    is_warning = trace.gravity is Gravity.WARNING
    (frame.origin.warnings if is_warning else frame.origin.notes).append(trace.text)


def _through_layouts(frame: Frame, reading: Reading) -> Frame:
    # What one attempt notes must not stay with the next.
    frame = replace(frame, origin=frame.origin.copy())
    return with_series(with_time(frame, reading), reading)


def _apply(layouts: Iterable[Layout], frame: Frame, reading: Reading) -> Frame:
    for layout in layouts:
        forced = layout.name == reading.layout
        if forced or not (layout.is_shape and reading.layout in _SHAPES):
            rearranged = layout.rearrange(frame, _still_true(reading, frame), forced)
            frame = frame if rearranged is None else rearranged
    return frame


def _still_true(reading: Reading, frame: Frame) -> Reading:
    """Once a frame is turned, the columns that the options name are gone."""
    if frame.origin.layout == "rows":
        return replace(reading, time_column=None, id_column=(), value_column=())
    return reading


def with_series(frame: Frame, reading: Reading) -> Frame:
    """The layouts that come after the time is known."""
    return _apply((layout for layout in LAYOUTS if layout.needs_time), frame, reading)


def with_time(frame: Frame, reading: Reading) -> Frame:
    """With the time in place of its columns, and without row numbers and spacer columns."""
    frame = _apply((layout for layout in LAYOUTS if not layout.needs_time), frame, reading)
    time = find_time(frame, _still_true(reading, frame))
    origin = frame.origin
    origin.facts.setdefault("layout", "wide")
    origin.facts["time column"] = time.name or "none"
    origin.facts["dates"] = time.dates.form
    origin.date_order = time.dates.order
    origin.named_calendar = time.dates.calendar
    origin.time_columns = time.columns
    spare = cleaning.spare_columns(frame, time.columns)
    return replace(frame.without([*time.columns, *spare]), time=time)
