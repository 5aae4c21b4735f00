"""A panel beside the input that it was read from."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergtrans.data.names import positions
from ergtrans.data.panel import Panel
from ergtrans.data.runs import Runs
from ergtrans.io.formats.contents import Contents
from ergtrans.io.formats.dispatch import is_path
from ergtrans.io.frame import Frame
from ergtrans.io.layouts.long_form import left_out
from ergtrans.io.mirroring.original import Changes, Original
from ergtrans.io.mirroring.places import NO_CELL, Places, places_of
from ergtrans.numerics.arrays import Array, Floats
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class Mirror:
    original: Original
    read: Frame  # before any layout
    frame: Frame  # as it was arranged
    names: Array  # of all series that were read, before any was excluded
    runs: Runs  # their cells
    places: Places

    def with_panels(self, parts: Iterable[Panel]) -> Any:
        """The input with the values of some of its series."""
        names, values = zip(*((part.names, part.as_cells().values) for part in parts), strict=True)
        return self.with_values(np.concatenate(names), np.concatenate(values))

    def with_values(self, names: Array, values: Floats) -> Any:
        """`values` are all cells of these series. Rows and columns without any are left out."""
        columns, lines, cells = self.places.columns, self.places.lines, self.places.cells
        if len(names) < len(self.names):
            chosen = self.runs.cells_of(positions(names, self.names))
            renumbered = np.full(self.runs.sizes.sum(), NO_CELL)
            renumbered[chosen] = np.arange(len(chosen))
            cells = np.where(cells == NO_CELL, NO_CELL, renumbered[cells])
        grid, is_lacking = values[cells], cells == NO_CELL
        if is_lacking.any():
            grid[is_lacking] = np.nan
            across, down = ~is_lacking.all(axis=1), ~is_lacking.all(axis=0)
            columns, lines, grid = columns[across], lines[down], grid[across][:, down]
        new = dict(zip(columns.tolist(), grid, strict=True))
        dropped = frozenset(self.places.columns.tolist()).difference(new)
        return self.original.changed(Changes(lines, new, dropped))


def mirror_of(
    data: Any, contents: Contents, read: Frame, arranged: Frame, panel: Panel, reading: Reading
) -> Mirror:
    """While `contents` are open. `read` is their frame before any layout has touched it."""
    origin, places = panel.origin, places_of(panel, arranged, reading)
    if origin.other_columns:
        origin.notes.remove(left_out(origin))
    original: Original
    if is_path(data):
        from ergtrans.io.mirroring.files import original_of_file

        original = original_of_file(contents, read, places)
    else:
        from ergtrans.io.mirroring.dataframes import original_in_memory

        original = original_in_memory(data, contents)
    return Mirror(original, read, arranged, panel.names, panel.as_cells().runs, places)
