"""Reference levels, which show a change of units between two vintages.

A rebase changes the values at dates that both vintages share, and growth does not. So the table
keeps the mean absolute level over a series' first periods, which revisions touch least, and
over its last, for a panel that no longer reaches back that far.
"""

import numpy as np

from ergtrans.data.lanes import Lane
from ergtrans.data.panel import Panel
from ergtrans.data.table import Table
from ergtrans.data.timeline import Timeline
from ergtrans.data.window import period_names, span_of
from ergtrans.numerics.arrays import Array, Floats, Ints, first_true, groups, last_true, pick

RESCALED_FROM = 1.05
# Only a few lengths, so that the span stays the same as a series grows.
_LENGTHS = {"reference": np.array([1, 3, 6, 12, 24]), "recent": np.array([1, 3, 8])}


def reference_columns(timeline: Timeline, lane: Lane, levels: Floats, holed: Ints) -> Table:
    """`holed` are the series with a missing level."""
    first, last = np.zeros(len(levels), dtype=int), np.full(len(levels), levels.shape[1] - 1)
    present = ~np.isnan(levels[holed])
    first[holed], last[holed] = first_true(present), last_true(present)
    columns: Table = {}
    for name, lengths in _LENGTHS.items():
        length = lengths[np.searchsorted(lengths, last + 1 - first, side="right") - 1]
        start = first if name == "reference" else last + 1 - length
        offsets = np.arange(lengths[-1])
        cells = np.minimum(start[:, None] + offsets, levels.shape[1] - 1)
        sizes = np.abs(
            levels[:, cells[0]] if not len(holed) else np.take_along_axis(levels, cells, axis=1)
        )
        used = (offsets < length[:, None]) & ~np.isnan(sizes)
        with np.errstate(invalid="ignore", over="ignore"):
            level = np.where(used, sizes, 0).sum(axis=1) / used.sum(axis=1)
        ends = (lane.rows[pick(cells, end(used))] for end in (first_true, last_true))
        spans = _span_names(timeline, *ends)
        columns[f"{name}_level"] = np.where(np.isfinite(level), level, np.nan)
        columns[f"{name}_span"] = np.where(np.isfinite(level), spans, "")
    return columns


def _span_names(timeline: Timeline, first: Ints, last: Ints) -> Array:
    pairs, inverse = np.unique(first.clip(0) * len(timeline) + last.clip(0), return_inverse=True)
    starts, stops = (period_names(timeline, rows) for rows in np.divmod(pairs, len(timeline)))
    return np.array([f"{a} to {b}" for a, b in zip(starts, stops, strict=True)], dtype=object)[
        inverse
    ]


def rescaling(panel: Panel, table: Table) -> Floats:
    """How many times as large each series is as when the table was made; NaN if unknown."""
    ratio = np.full(len(panel), np.nan)
    if panel.timeline.name is None:
        return ratio  # without a time column, no row is known to be the same period
    for name in _LENGTHS:
        open_rows = np.flatnonzero(np.isnan(ratio) & (table[f"{name}_level"] > 0))
        for text, group in groups(table[f"{name}_span"][open_rows].astype(str)):
            rows = open_rows[group]
            sizes = np.abs(panel.values[rows, _rows_in(panel.timeline, str(text))])
            if sizes.shape[1]:
                whole = ~np.isnan(sizes[:, [0, -1]]).any(axis=1)
                ratio[rows[whole]] = (
                    np.nanmean(sizes[whole], axis=1) / table[f"{name}_level"][rows[whole]]
                )
    return ratio


def _rows_in(timeline: Timeline, text: str) -> slice:
    """The rows of a span, or none unless the panel has both its ends."""
    first, last = (span_of(timeline, end) for end in text.partition(" to ")[::2])
    if first is None or last is None:
        return slice(0)
    keys = timeline.keys
    start, stop = np.searchsorted(keys, first[0]), np.searchsorted(keys, last[1], side="right")
    return (
        slice(start, stop)
        if start < stop and keys[start] <= first[1] and keys[stop - 1] >= last[0]
        else slice(0)
    )


def is_rescaled(ratio: Floats, threshold: float = RESCALED_FROM) -> Array:
    return (ratio >= threshold) | (ratio <= 1 / threshold)


def rescaled_cases(names: Array, ratio: Floats) -> list[str]:
    """The largest changes first."""
    rows = np.flatnonzero(is_rescaled(ratio))
    rows = rows[np.argsort(-np.abs(np.log(np.maximum(ratio[rows], 1e-300))), kind="stable")]
    return [f"{names[row]} (×{ratio[row]:,.4g})" for row in rows]


RESCALED = (
    "{count} series changed units or base since the λ table was made, so its recipe gives values "
    "on another scale: {cases}. Estimate again."
)
