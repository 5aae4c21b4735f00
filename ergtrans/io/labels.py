"""A column of text or of dates, which holds each distinct value once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.data.dates import iso_stamps, iso_texts
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, Rows

_MANY_ROWS = 10_000


@dataclass(frozen=True)
class Labels:
    """Row r holds values[codes[r]]."""

    values: Array
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[str] | Array) -> Self:
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            if (cells[1:] > cells[:-1]).all():
                return cls(cells, np.arange(len(cells)))
            return cls(*np.unique(cells, return_inverse=True))
        index: dict[str, int] = {}
        codes = [index.setdefault(cell, len(index)) for cell in cells]
        return cls(np.array(list(index), dtype=object), np.array(codes, dtype=np.int64))

    @classmethod
    def of_mostly_distinct(cls, cells: list[str]) -> Self:
        if len(set(cells)) < len(cells):
            return cls.of(cells)
        return cls(np.array(cells, dtype=object), np.arange(len(cells)))

    @classmethod
    def of_numbers(cls, numbers: Floats) -> Self:
        values, codes = np.unique(numbers, return_inverse=True)
        if ((values == np.round(values)) & (np.abs(values) < 1e15)).all():
            texts = np.array(list(map(str, values.astype(np.int64).tolist())), object)
        else:
            texts = np.array([repr(value).removesuffix(".0") for value in values.tolist()], object)
            texts[np.isnan(values)] = ""
        labels = cls(texts, codes)
        # What reading the texts again would give. An index may have millions.
        vars(labels)["numbers"] = values[codes]
        return labels

    @classmethod
    def repeated(cls, text: str, rows: int) -> Self:
        return cls(np.array([text], dtype=object), np.zeros(rows, dtype=np.int64))

    @classmethod
    def joined(cls, parts: list["Labels"]) -> "Labels":
        """One part after the other. Dates stay dates if the other parts can be read as such."""
        if len(parts) == 1:
            return parts[0]
        values = [part.texts for part in parts] if (dates := _as_dates(parts)) is None else dates
        merged = cls.of(np.concatenate(values))
        starts = np.cumsum([0, *map(len, values[:-1])])
        codes = [merged.codes[start:][p.codes] for start, p in zip(starts, parts, strict=True)]
        return cls(merged.values, np.concatenate(codes))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(self.values, self.codes[rows]).pruned()

    def pruned(self) -> Self:
        """Without the values that no row holds."""
        used = self.counts > 0
        if used.all():
            return self
        kept = np.flatnonzero(used)
        if len(kept) and kept[-1] - kept[0] + 1 == len(kept):
            return type(self)(self.values[kept], self.codes - int(kept[0]))
        return type(self)(self.values[kept], (np.cumsum(used) - 1)[self.codes])

    @cached_property
    def run_starts(self) -> Ints:
        """The rows whose value differs from that of the row before."""
        return run_starts(self.codes)

    @cached_property
    def counts(self) -> Ints:
        """How many rows hold each value."""
        if len(self.codes) < _MANY_ROWS or 4 * len(self.run_starts) > len(self.codes):
            return np.bincount(self.codes, minlength=len(self.values))
        # The ids of long form come in long runs, which are quicker to count than their rows.
        sizes = np.diff(self.run_starts, append=len(self.codes))
        return np.bincount(self.codes[self.run_starts], sizes, len(self.values)).astype(np.int64)

    @cached_property
    def numbers(self) -> Floats | None:
        """Each row as a number, if all are plain numbers or blank."""
        # Python reads 2020_01 as 202001.
        if self.is_dates or "_" in self.values[0]:
            return None
        texts = [text.strip().replace(",", ".") or "nan" for text in self.values.tolist()]
        try:
            return np.array(texts, dtype=float)[self.codes]
        except ValueError:
            return None

    @property
    def is_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    @property
    def is_blank(self) -> Bools:
        """For each value."""
        return np.isnat(self.values) if self.is_dates else self.values == ""

    @property
    def texts(self) -> Array:
        if not self.is_dates:
            return self.values
        return np.where(self.is_blank, "", np.array(iso_texts(self.values), dtype=object))

    def sample(self, size: int = 40) -> list[str]:
        """Some of the values that are not blank, from all over the column."""
        step = len(self.values) // size + 1
        chosen = Labels(self.values[::step], self.codes[:0])
        return [text.strip() for text in chosen.texts.tolist() if text.strip()]

    def text_at(self, row: int) -> str:
        return Labels(self.values[self.codes[[row]]], self.codes[:0]).texts[0]

    def first_row(self, value: int) -> int:
        return int(np.argmax(self.codes == value))


def run_starts(codes: Ints) -> Ints:
    return np.append(0, np.flatnonzero(codes[1:] != codes[:-1]) + 1)


def distinct_of(values: Array) -> Array:
    """`np.unique`, which would load `numpy.ma` and so slow the start."""
    ordered = np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if len(ordered) else ordered


def _as_dates(parts: list[Labels]) -> list[Array] | None:
    if not any(part.is_dates for part in parts):
        return None
    dates = []
    for part in parts:
        stamps = part.values if part.is_dates else iso_stamps(part.values.tolist())
        if stamps is None:
            return None
        dates.append(stamps)
    return dates


Column = Floats | Labels


def as_labels(column: Column) -> Labels:
    return column if isinstance(column, Labels) else Labels.of_numbers(column)
