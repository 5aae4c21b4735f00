"""Where undated differences belong, judged by their values against those of a known window."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats

# Differences may have been through a scaler, or through single precision.
_TOLERANCE = 1e-5
# So many rows that recur are no coincidence.
_TELLING_ROWS = 3


def place_undated(values: Floats, known: Floats) -> int | None:
    """The row of `known` at which `values` start, or None if nothing tells.

    Both are (periods, series). Values that continue `known`, as forecasts do, start at its length.
    """
    if len(values) == len(known) and _agree_from(values, known, 0):
        return 0
    if np.isnan(values[0]).all():
        # Differencing left this row empty, so these are no forecasts, and must be found.
        starts = list(islice(_recurrences(values, known), 2))
        return starts[0] if len(starts) == 1 else None
    # The known window itself, with its empty first rows dropped or filled in.
    empty_rows = int(np.isnan(known).argmin(axis=0).max())
    for start in range(min(empty_rows + 1, len(known) - _TELLING_ROWS)):
        reaches_the_end = start + len(values) >= len(known)
        if reaches_the_end and _varies(known) and _agree_from(values, known, start):
            return start
    # A stretch from inside the window may belong there, or be a forecast that repeats it.
    head = values[:_TELLING_ROWS]
    if _varies(head) and next(_recurrences(head, known), None) is not None:
        return None
    return len(known)


def _recurrences(values: Floats, known: Floats) -> Iterator[int]:
    """The rows of `known` from which it agrees with `values`, on enough rows to tell."""
    filled_rows = np.flatnonzero(~np.isnan(values).all(axis=1))
    if not len(filled_rows):
        return
    first, last_telling = filled_rows[0], filled_rows[:_TELLING_ROWS][-1]
    alike = _are_close(values[first], known[first:], known) | np.isnan(values[first])
    for start in np.flatnonzero(alike.all(axis=1)).tolist():
        if start + last_telling < len(known) and _agree_from(values, known, start):
            yield start


def _agree_from(values: Floats, known: Floats, start: int) -> bool:
    """Whether they share cells, and agree on all of them."""
    stretch = known[start : start + len(values)]
    overlap = values[: len(stretch)]
    shared = ~np.isnan(overlap) & ~np.isnan(stretch)
    return bool(shared.any() and _are_close(overlap, stretch, known)[shared].all())


def _varies(values: Floats) -> bool:
    return bool((_spread(values) > _TOLERANCE * np.abs(np.fmax.reduce(values))).any())


def _are_close(values: Floats, others: Floats, known: Floats) -> Bools:
    return np.abs(values - others) <= _TOLERANCE * (np.abs(others) + _spread(known) / 10)


def _spread(values: Floats) -> Floats:
    return np.fmax.reduce(values) - np.fmin.reduce(values)
