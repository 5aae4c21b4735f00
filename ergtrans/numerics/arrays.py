"""Array types, and the slicing that keeps work inside the processor's cache."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Array = NDArray[Any]
Rows = Ints | slice

ALL = slice(None)
TILE_CELLS = 32_000


def slices(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` items that cover `count`."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def tiles(count: int, length: int, cells: int = TILE_CELLS) -> Iterator[slice]:
    """Slices over `count` rows of `length` cells, each of about `cells` cells."""
    _keep_freed_memory()
    return slices(count, cells // max(length, 1))


@cache
def _keep_freed_memory() -> None:
    """Stop glibc from handing a tile's memory back to the system, only to fault it in again.

    That can double a kernel's time. Its allocator keeps up to twice the largest block under 32 MB
    that was ever freed, so it is enough to free one. The block is never touched.
    """
    np.empty(16_000_000, dtype=np.uint8)


def count_true(mask: Bools) -> Ints:
    """Along the last axis. Eight cells at a time is several times as fast as `sum`."""
    return np.bitwise_count(np.packbits(mask, axis=-1)).sum(axis=-1, dtype=np.int64)


def resumes(mask: Bools) -> Bools:
    """Which rows have a true cell after a false one."""
    # One flat comparison is several times as fast as one a row. It also straddles two rows.
    rises = np.flatnonzero(mask.ravel()[1:] > mask.ravel()[:-1]) + 1
    rows, columns = np.divmod(rises, mask.shape[1])
    found = np.zeros(len(mask), dtype=bool)
    found[rows[columns > 0]] = True
    return found


def first_true(mask: Bools) -> Ints:
    return mask.argmax(axis=-1)


def last_true(mask: Bools) -> Ints:
    return mask.shape[-1] - 1 - mask[..., ::-1].argmax(axis=-1)


def pick(values: Array, positions: Ints) -> Array:
    """One cell of each row."""
    return values[np.arange(len(values)), positions]


def groups(keys: Array) -> Iterator[tuple[Any, Ints]]:
    """Each distinct key with the positions that hold it."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    for rows in np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1):
        if len(rows):
            yield keys[rows[0]], rows


def take_rows(values: Array, rows: Ints) -> Array:
    """`values[rows]`, without a copy where the rows are one run."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1 and (rows[1:] > rows[:-1]).all():
        return values[rows[0] : rows[-1] + 1]
    return values[rows]
