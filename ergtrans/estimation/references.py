"""Reference levels, which show a change of units between two vintages.

A rebase changes the values at dates that both vintages share, and growth does not. So the table
keeps the mean absolute level over a series' first periods, which revisions touch least, and
over its last, for a panel that no longer reaches back that far.
"""

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.panel import Panel
from ergtrans.data.periods import period_names, spans_of
from ergtrans.estimation.results import Reference, Results
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, first_true, last_true, pick
from ergtrans.numerics.columns import groups_by

RESCALED_FROM = 1.05
RESCALED = (
    "{count} series changed units or base since the λ table was made, so the recipe gives values "
    "on another scale: {cases}. Estimate again."
)
# Only a few lengths, so that the span stays the same as a series grows.
_FIRST_LENGTHS = np.array([1, 3, 6, 12, 24])
_LAST_LENGTHS = np.array([1, 3, 8])


def first_levels(block: Block) -> Reference:
    first, _ = block.extent
    return _reference(block, first, _longest_that_fits(block, _FIRST_LENGTHS))


def last_levels(block: Block) -> Reference:
    _, last = block.extent
    length = _longest_that_fits(block, _LAST_LENGTHS)
    return _reference(block, last + 1 - length, length)


def _longest_that_fits(block: Block, lengths: Ints) -> Ints:
    first, last = block.extent
    return lengths[np.searchsorted(lengths, last + 1 - first, side="right") - 1]


def _reference(block: Block, start: Ints, length: Ints) -> Reference:
    offsets = np.arange(length.max())
    periods = np.minimum(start[:, None] + offsets, block.values.shape[1] - 1)
    if block.is_whole.all():
        sizes = np.abs(block.values[:, periods[0]])
    else:
        sizes = np.abs(np.take_along_axis(block.values, periods, axis=1))
    used = (offsets < length[:, None]) & ~np.isnan(sizes)
    with np.errstate(invalid="ignore", over="ignore"):
        level = np.where(used, sizes, 0).sum(axis=1) / used.sum(axis=1)
    members, known = np.arange(len(block)), np.isfinite(level)
    first_rows = block.rows_at(members, pick(periods, first_true(used)))
    last_rows = block.rows_at(members, pick(periods, last_true(used)))
    spans = _span_names(block, first_rows.clip(0), last_rows.clip(0))
    return Reference(np.where(known, level, np.nan), np.where(known, spans, ""))


def _span_names(block: Block, first_rows: Ints, last_rows: Ints) -> Array:
    shape = (len(block.timeline),) * 2
    pairs, inverse = np.unique(
        np.ravel_multi_index((first_rows, last_rows), shape), return_inverse=True
    )
    starts, stops = (
        period_names(block.timeline.stamps[rows], block.calendar.name)
        for rows in np.unravel_index(pairs, shape)
    )
    names = [f"{start} to {stop}" for start, stop in zip(starts, stops, strict=True)]
    return np.array(names, dtype=object)[inverse]


def rescaling(panel: Panel, saved: Results) -> Floats:
    """How many times as large each series is as when it was saved; NaN if that is unknown."""
    ratio = np.full(len(panel), np.nan)
    if panel.timeline.name is None:
        return ratio  # without a time column, no row is known to be the same period
    for block in panel.blocks:
        for reference in (saved.first_levels, saved.last_levels):
            is_open = np.isnan(ratio[block.series]) & (reference.level[block.series] > 0)
            if is_open.any():
                unknown = block[np.flatnonzero(is_open)]
                level = _level_over(unknown, reference.span[unknown.series])
                ratio[unknown.series] = level / reference.level[unknown.series]
    return ratio


def _level_over(block: Block, spans: Array) -> Floats:
    """The mean absolute level over each series' span, or NaN unless it has both ends."""
    starts, stops = np.empty((2, len(spans), 2), dtype=np.int64)
    # Most series share their span, which is then read once.
    alike = groups_by(spans)
    examples = spans[[members[0] for members in alike]]
    for keys, ends in zip((starts, stops), _ends(examples), strict=True):
        found = spans_of(ends, block.timeline.is_dated).keys(block.calendar.name)
        keys[np.concatenate(alike)] = found.repeat(list(map(len, alike)), axis=0)
    keys = block.keys()
    near = ((keys >= starts.min()) & (keys <= stops.max())).any(axis=0)
    keys, sizes = keys[:, near], np.abs(block.values[:, near])
    inside = (keys >= starts[:, :1]) & (keys <= stops[:, 1:]) & ~np.isnan(sizes)
    has_start = (inside & (keys <= starts[:, 1:])).any(axis=1)
    has_stop = (inside & (keys >= stops[:, :1])).any(axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        level = np.where(inside, sizes, 0).sum(axis=1) / inside.sum(axis=1)
    return np.where(has_start & has_stop, level, np.nan)


def same_spans(old: Array, new: Array) -> Bools:
    """Also where one names quarters, and the other months within them."""
    same = old == new
    differing = np.flatnonzero(~same)
    overlap = np.ones(len(differing), dtype=bool)
    for before, after in zip(_ends(old[differing]), _ends(new[differing]), strict=True):
        overlap &= spans_of(before, is_dated=True).overlap(spans_of(after, is_dated=True))
    same[differing] = overlap
    return same


def _ends(spans: Array) -> tuple[list[str], list[str]]:
    parts = [span.partition(" to ") for span in spans.tolist()]
    return [part[0] for part in parts], [part[2] for part in parts]


def is_rescaled(ratio: Floats, threshold: float = RESCALED_FROM) -> Bools:
    return (ratio >= threshold) | (ratio <= 1 / threshold)


def rescaled_cases(names: Array, ratio: Floats) -> list[str]:
    """The largest changes first."""
    series = np.flatnonzero(is_rescaled(ratio))
    size = np.abs(np.log(np.maximum(ratio[series], 1e-300)))
    series = series[np.argsort(-size, kind="stable")]
    return [f"{names[place]} (×{ratio[place]:,.4g})" for place in series]
