"""The levels of some series, as their charts need them."""

from typing import NamedTuple

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import Calendar
from ergtrans.data.names import positions
from ergtrans.data.panel import Source
from ergtrans.numerics.arrays import Array, Floats


class Levels(NamedTuple):
    """From a series' first value to its last."""

    dates: Array
    values: Floats
    calendar: Calendar


def dates_of(block: Block, member: int) -> Array:
    """A period that the file lacks borrows a date, so that a line breaks there."""
    rows = np.broadcast_to(block.rows, block.values.shape)[member]
    return block.timeline.stamps[np.maximum.accumulate(rows).clip(0)]


def levels_by_series(source: Source, names: Array) -> dict[str, Levels]:
    panel = source.select(positions(names, source.names)).whole()
    found = {}
    for block in panel.blocks:
        first, last = block.extent
        for member, name in enumerate(panel.names[block.series].tolist()):
            span = slice(first[member], last[member] + 1)
            dates = dates_of(block, member)[span]
            found[name] = Levels(dates, block.values[member, span], block.calendar)
    return found
