"""What to say about inverted values: the cells that stay empty, and those that deserve a look."""

import numpy as np

from ergtrans.data.calendar import DAY, DAY_BASED, MONTHS_IN, Calendar, period_keys, ticks
from ergtrans.data.dates import iso_texts
from ergtrans.data.panel import Panel, Paths
from ergtrans.errors import InputError, counted, some
from ergtrans.execution.notices import Findings, Notices
from ergtrans.inversion.aligning import longest_waits
from ergtrans.inversion.chains import HistoryUse
from ergtrans.inversion.paths import Continued, Inverted, path_numbers
from ergtrans.numerics.arrays import Array, Bools

_NO_ANCHOR = (
    "{count} series {stays|stay} empty where the history lacks the levels just before: {cases}. "
    "Give a --history that has them, bridge a gap in it with --fill-gaps N, or start the values "
    "earlier and add --prefer history."
)
_AFTER_A_BLANK = (
    "{count} series {stays|stay} empty after an empty value, or where the history lacks the levels "
    "just before: {cases}. Without --anchor-only the history stands in for an empty value, and "
    "--fill-gaps N bridges a gap in the history."
)
_NO_LEVEL = "no level has the value given for {count} series, so those cells are empty: {cases}"
_PATHS_LEFT = "some paths of {count} series left the inverse's domain: {cases}"
_SATURATED = (
    "{count} {share goes|shares go} out of range, and {stops|stop} at 0 or at the ceiling: {cases}"
)
_EXPLODED = (
    "{count} series {grows|grow} more than a millionfold beyond {its|their} history: {cases}. "
    "Check that the values are on the scale of their recipe."
)
_EXPLOSION = 1e6
_MOST_CASES = 10


def tell(inputs: Continued, cells: Inverted, use: HistoryUse, notices: Notices) -> None:
    paths, outside = inputs.paths, cells.outside
    if inputs.history is not None and cells.unanchored.any():
        _refuse_short_history(inputs, inputs.history, cells)
    doubts, remarks = Findings(), Findings()
    no_anchor = _AFTER_A_BLANK if use is HistoryUse.ANCHORS else _NO_ANCHOR
    doubts[no_anchor] = _first_cases(paths, cells, cells.unanchored)
    if {"origin", "draw"} & paths.marks.keys():
        doubts[_PATHS_LEFT] = _shares_of_paths(paths, cells, outside)
    else:
        doubts[_NO_LEVEL] = _first_cases(paths, cells, outside)
    remarks[_SATURATED] = _first_cases(paths, cells, cells.saturated)
    if inputs.history is not None:
        remarks[_EXPLODED] = _first_cases(paths, cells, _exploded(cells, inputs.history))
    for line in doubts.lines(_MOST_CASES):
        notices.warn(line)
    for line in remarks.lines(_MOST_CASES):
        notices.note(line)
    if filled := int(np.count_nonzero(cells.is_filled)):
        notices.note(
            f"{counted(filled, 'empty cell', 'empty cells')} took the history's level, "
            f"which is no forecast: {some(_first_cases(paths, cells, cells.is_filled))}. "
            "--anchor-only leaves such cells empty."
        )
    if "draw" in paths.marks and not outside.any():
        notices.note("no path left the inverse's domain")


def _first_cases(paths: Paths, cells: Inverted, marked: Bools) -> list[str]:
    """Each marked series with its first marked date."""
    if not marked.any():
        return []
    found = cells[marked]
    series, firsts = np.unique(found.series, return_index=True)
    dates = iso_texts(paths.dates.stamps[paths.period[found.line[firsts]]])
    return [
        f"{name} at {date}" for name, date in zip(paths.panel.names[series], dates, strict=True)
    ]


def _shares_of_paths(paths: Paths, cells: Inverted, marked: Bools) -> list[str]:
    if not marked.any():
        return []
    path = path_numbers(paths)
    count, found = int(path.max()) + 1, cells[marked]
    chains = np.unique(found.series * count + path[found.line])
    shares = 100 * np.bincount(chains // count, minlength=len(paths.panel)) / count
    worst_first = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    return [f"{paths.panel.names[place]} ({shares[place]:.3g}% of paths)" for place in worst_first]


def _exploded(cells: Inverted, history: Panel) -> Bools:
    largest = np.empty(len(history))
    for block in history.blocks:
        lowest, highest = (end.reduce(block.values, axis=1) for end in (np.fmin, np.fmax))
        largest[block.series] = np.maximum(-lowest, highest)
    limit = np.where(largest > 0, _EXPLOSION * largest, np.inf)
    return np.abs(cells.level) > limit[cells.series]


def _refuse_short_history(inputs: Continued, history: Panel, cells: Inverted) -> None:
    """If a path lacks its anchor because it starts well after the whole history, name the gap."""
    path = path_numbers(inputs.paths)
    starts = np.full(path.max() + 1, len(inputs.stamps))
    np.minimum.at(starts, path, inputs.paths.period)
    lost = cells[cells.unanchored]
    latest = int(starts[path[lost.line]].argmax())
    end, start = history.timeline.stamps[-1], inputs.stamps[starts[path[lost.line[latest]]]]
    (block,) = history.select(lost.series[latest : latest + 1]).blocks
    ends, calendar = np.array([end, start]), block.calendar
    if (patience := longest_waits(block)) is not None:
        has_gap = np.diff(ticks(ends))[0] > patience[0]
    else:
        has_gap = np.diff(period_keys(ends, calendar.name))[0] > calendar.every
    if has_gap:
        before, after = iso_texts(ends)
        raise InputError(
            f"{history.origin.label} ends at {before}, and the values start at {after}: the levels "
            f"for {_between(ends, calendar)} are missing. Give a --history that reaches that far."
        )


def _between(ends: Array, calendar: Calendar) -> str:
    """The first and the last period between two dates."""
    inwards = np.array([1, -1]) * calendar.every
    if ends.dtype.kind != "M":
        inner = ends + inwards
    elif calendar.name in MONTHS_IN:
        inner = ends.astype("datetime64[M]") + inwards * MONTHS_IN[calendar.name]
    else:
        days = {"weekly": 7, **dict.fromkeys((*DAY_BASED, "rows"), 1)}.get(calendar.name)
        inner = ends + (inwards * (days * DAY if days else 1)).astype("timedelta64[us]")
    return " to ".join(dict.fromkeys(iso_texts(inner.astype(ends.dtype))))
