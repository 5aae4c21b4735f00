"""Typed records for many series at once: a dataclass whose fields have one entry a series."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from ergtrans.numerics.arrays import Array, Bools, Ints, Rows, groups

_SAMPLED_EVERY = 101


@dataclass(frozen=True)
class Columns:
    """Each field is an array, or another `Columns`. No method changes them."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, series: Rows | Bools) -> Self:
        if _is_everything(series, len(self)):
            return self
        return type(self)(*(column[series] for column in self._columns()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        by_field = zip(*(part._columns() for part in parts), strict=True)
        return cls(*(_joined(columns) for columns in by_field))

    @classmethod
    def assembled(cls, parts: Iterable[tuple[Ints, Self]]) -> Self:
        """From parts that each know their places, and together fill all."""
        places, records = zip(*parts, strict=True)
        order = np.concatenate(places)
        whole = cls.joined(records)
        return whole if (np.diff(order) > 0).all() else whole[np.argsort(order)]

    def updated(self, series: Rows | Bools, **values: Any) -> Self:
        """With other values in some fields of some series."""
        if _is_nothing(series):
            return self
        changed = {name: _put(getattr(self, name), series, new) for name, new in values.items()}
        return replace(self, **changed)

    def replaced(self, series: Rows | Bools, others: Self) -> Self:
        """With `others` standing for some series."""
        return self.updated(series, **{f.name: getattr(others, f.name) for f in fields(self)})

    def _columns(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]


def _is_everything(series: object, count: int) -> bool:
    """Most stages find one group, and copying its many columns would cost more than their work."""
    if not isinstance(series, np.ndarray) or series.shape != (count,):
        return False
    return bool(series.all() if series.dtype == bool else (series == np.arange(count)).all())


def _is_nothing(series: Rows | Bools) -> bool:
    if not isinstance(series, np.ndarray):
        return False
    return not series.any() if series.dtype == bool else not series.size


def _joined(columns: Sequence[Any]) -> Any:
    if isinstance(columns[0], Columns):
        return type(columns[0]).joined(columns)
    return np.concatenate(columns)


def _put(column: Any, series: Rows | Bools, values: Any) -> Any:
    if isinstance(column, Columns):
        return column.replaced(series, values)
    column = column.copy()
    column[series] = values
    return column


def objects(value: object, count: int) -> Array:
    """One object many times. `np.full` would look inside it."""
    column = np.empty(count, dtype=object)
    column.fill(value)
    return column


def is_constant(cells: list[Any]) -> bool:
    """Whether there are cells, and all are the same. The two ends settle most cases."""
    return bool(cells) and cells[:1] == cells[-1:] and cells.count(cells[0]) == len(cells)


def mapped(function: Callable[[Any], object], column: Array) -> Array:
    """`function` of each cell, called once for each distinct one."""
    results = objects(None, len(column))
    for places in groups_by(column):
        results[places] = objects(function(column[places[0]]), 1)
    return results


def groups_by(*keys: Array) -> list[Ints]:
    """The places of each distinct combination of keys."""
    count = len(keys[0])
    combined = np.zeros(count, dtype=np.int64)
    for key in keys:
        codes = _codes(key)
        if codes.any():
            combined = _codes(combined * (codes.max() + 1) + codes)
    return [places for _, places in groups(combined)]


def _codes(key: Array) -> Ints:
    """Small whole numbers that are equal where the keys are."""
    if key.dtype.kind != "O":
        if (key == key[:1]).all():
            return np.zeros(len(key), dtype=np.int64)
        return np.unique(key, return_inverse=True)[1]
    items = key.tolist()
    if not items or is_constant(items):
        return np.zeros(len(key), dtype=np.int64)
    index: dict[object, int] = {}
    return np.array([index.setdefault(item, len(index)) for item in items])


def distinct(codes: Ints, size: int) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, for codes below `size`. Dense ones need no sorting."""
    if size > 4 * len(codes):
        return np.unique(codes, return_inverse=True)
    used = np.zeros(size, dtype=bool)
    used[codes] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[codes]


def ranked(stamps: Array) -> tuple[Array, Ints]:
    """`np.unique` with its inverse. Where stamps repeat often, a look-up beats sorting."""
    length = int(np.argmin(stamps[1:] > stamps[:-1])) + 1 if len(stamps) > 1 else 1
    if len(stamps) % length == 0 and (stamps.reshape(-1, length) == stamps[:length]).all():
        # A balanced panel, with one series after the other.
        return stamps[:length], np.tile(np.arange(length), len(stamps) // length)
    sample = np.sort(stamps[::_SAMPLED_EVERY])
    is_new = np.append(True, sample[1:] != sample[:-1])
    if 4 * is_new.sum() > len(sample):
        return np.unique(stamps, return_inverse=True)
    numbers = stamps.view(np.int64) if stamps.dtype.kind == "M" else stamps
    known = sample[is_new].view(numbers.dtype)
    places = np.searchsorted(known, numbers)
    is_missed = known.take(places, mode="clip") != numbers
    if is_missed.any():
        known = np.union1d(known, numbers[is_missed])
        places = np.searchsorted(known, numbers)
    return known.view(stamps.dtype), places
