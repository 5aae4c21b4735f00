"""A panel as a table: a column a series, or a row a value. Only here are calendars lined up."""

from collections.abc import Iterable

import numpy as np

from ergtrans.data.panel import Panel, Source
from ergtrans.data.table import Table
from ergtrans.errors import InputError

# A panel is sparse when lining it up would multiply its cells by more than this, and make many.
_MOST_PADDING, _MANY_CELLS = 20, 1_000_000


def is_sparse(source: Source) -> bool:
    """The series have so few dates in common that nearly all of a wide table would be empty."""
    dates = len(source.timeline)
    return dates > _MOST_PADDING * source.mean_length and dates * len(source.names) > _MANY_CELLS


def check_lined_up_size(source: Source, max_cells: int) -> None:
    if is_sparse(source) and len(source.timeline) * len(source.names) > max_cells:
        raise InputError(
            f"{source.origin.label}: the series have few dates in common, so a wide table would "
            f"have over {max_cells:,} cells. Use --output-layout long, or raise --max-cells."
        )


def wide_table(parts: Iterable[Panel]) -> Table:
    table: Table = {}
    for part in parts:
        if not table and part.timeline.name is not None:
            table[part.timeline.name] = part.timeline.column
        table.update(zip(part.names.tolist(), part.padded(), strict=True))
    return table


def long_table(part: Panel, padded: bool = True) -> Table:
    """If `padded`, every series has a row for every date of the panel."""
    timeline = part.timeline
    name = timeline.name if timeline.name and timeline.name not in ("series", "value") else "period"
    if padded:
        series = np.repeat(part.names, len(timeline))
        dates, values = np.tile(timeline.column, len(part)), part.padded().ravel()
    else:
        cells = part.as_cells()
        series = cells.runs.spread(part.names)
        dates, values = timeline.column[cells.rows], cells.values
    return {"series": series, name: dates, "value": values}
