"""Where each cell of a panel stood in the table that it was read from."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.panel import Panel
from ergtrans.io.frame import Frame
from ergtrans.io.layouts.long_form import filled_value_columns
from ergtrans.numerics.arrays import Ints
from ergtrans.options.reading import Reading

NO_CELL = -1


@dataclass(frozen=True)
class Places:
    """The part of the table that holds values."""

    columns: Ints
    lines: Ints  # rising
    cells: Ints  # (columns, lines): places in `Panel.as_cells`, or NO_CELL


def places_of(panel: Panel, frame: Frame, reading: Reading) -> Places:
    """`frame` is the arranged one, from which the panel was built."""
    if frame.keys:
        columns = np.array(filled_value_columns(frame, reading))
        entries = panel.as_cells().entries
        cells = np.arange(len(columns) * len(frame)) if entries is None else _undone(entries)
        cells = cells.reshape(len(columns), len(frame))
    elif len(frame) > len(panel.timeline):
        # The files of a folder held other series for the same dates.
        columns, dates = frame.number_columns, panel.timeline.stamps
        starts = len(dates) * np.arange(len(columns))[:, None]
        cells = starts + np.searchsorted(dates, frame.found_time.stamps)
        cells[np.isnan(frame.numbers)] = NO_CELL
    else:
        columns = frame.number_columns
        cells = np.arange(frame.numbers.size).reshape(frame.numbers.shape)
        if frame.origin.rows is not None:
            cells = cells[:, _undone(frame.origin.rows)]
    if frame.old_columns:
        old_columns = np.concatenate([frame.old_columns[column] for column in columns])
        return _gathered(frame, old_columns, np.tile(frame.lines, len(columns)), cells.ravel())
    if frame.old_lines is not None:
        return _in_order(frame.lines - 1, frame.old_lines[columns], cells.T)
    return _in_order(columns, frame.lines, cells)


def _undone(order: Ints) -> Ints:
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return places


def _in_order(columns: Ints, lines: Ints, cells: Ints) -> Places:
    if (lines[1:] > lines[:-1]).all():
        return Places(columns, lines, cells)
    order = np.argsort(lines)
    return Places(columns, lines[order], cells[:, order])


def _gathered(frame: Frame, columns: Ints, lines: Ints, cells: Ints) -> Places:
    """From the column and the line of each cell."""
    if frame.old_lines is not None:
        columns, lines = lines - 1, frame.old_lines[columns]
    columns, across = np.unique(columns, return_inverse=True)
    lines, down = np.unique(lines, return_inverse=True)
    grid = np.full((len(columns), len(lines)), NO_CELL)
    grid[across, down] = cells
    return Places(columns, lines, grid)
