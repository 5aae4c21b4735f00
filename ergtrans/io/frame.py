"""What every format is read into: named columns of numbers or of labels, not yet a panel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.data.dates import iso_stamps, iso_texts
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.numerics.arrays import Array, Floats, Ints, Rows, take_rows


@dataclass(frozen=True)
class Labels:
    """A column of text or of dates: row r holds values[codes[r]]."""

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
    def of_numbers(cls, numbers: Floats) -> Self:
        values, codes = np.unique(numbers, return_inverse=True)
        texts = ["" if v != v else repr(v).removesuffix(".0") for v in values.tolist()]
        return cls(np.array(texts, dtype=object), codes)

    @classmethod
    def joined(cls, parts: list["Labels"]) -> "Labels":
        if len(parts) == 1:
            return parts[0]
        if any(part.is_dates for part in parts):
            stamps = [
                part.values if part.is_dates else iso_stamps(part.values.tolist()) for part in parts
            ]
            if all(own is not None for own in stamps):
                return cls.of(
                    np.concatenate(
                        [np.asarray(own)[p.codes] for own, p in zip(stamps, parts, strict=True)]
                    )
                )
        merged = cls.of(np.concatenate([part.texts for part in parts]))
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        codes = [
            merged.codes[start:][part.codes] for start, part in zip(starts, parts, strict=False)
        ]
        return cls(merged.values, np.concatenate(codes))

    def __getitem__(self, rows: Rows) -> Self:
        """Some rows, and only the values that they hold."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return type(self)(self.values[used], (np.cumsum(used) - 1)[codes])

    @cached_property
    def numbers(self) -> Floats | None:
        """Each row as a number, if all are plain numbers or blank."""
        try:
            if self.is_dates or "_" in self.values[0]:
                return None
            texts = [text.strip().replace(",", ".") or "nan" for text in self.values.tolist()]
            return np.array(texts, dtype=float)[self.codes]
        except ValueError:
            return None

    @property
    def is_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    @property
    def texts(self) -> Array:
        return np.array(iso_texts(self.values), dtype=object) if self.is_dates else self.values

    def first_row(self, value: int) -> int:
        return int(np.argmax(self.codes == value))


@dataclass(frozen=True)
class Frame:
    names: list[str]
    labels: dict[int, Labels]  # by column
    numbers: Floats  # (number columns, rows)
    number_columns: Ints
    lines: Ints  # where each row stands in the file
    origin: Origin
    line_word: str = "line"
    index_levels: int = 0  # the first columns, if they were the index of a DataFrame

    def __len__(self) -> int:
        return len(self.lines)

    def number_column(self, column: int) -> Floats:
        return self.numbers[np.searchsorted(self.number_columns, column)]

    def as_labels(self, column: int) -> Labels:
        if column in self.labels:
            return self.labels[column]
        return Labels.of_numbers(self.number_column(column))

    def rows(self, rows: Ints) -> Self:
        labels = {column: own[rows] for column, own in self.labels.items()}
        numbers = take_rows(self.numbers.T, rows).T
        return replace(self, labels=labels, numbers=numbers, lines=self.lines[rows])

    def without(self, columns: Sequence[int]) -> Self:
        kept = np.flatnonzero(~np.isin(self.number_columns, columns))
        labels = {column: own for column, own in self.labels.items() if column not in columns}
        numbers, number_columns = take_rows(self.numbers, kept), self.number_columns[kept]
        return replace(self, labels=labels, numbers=numbers, number_columns=number_columns)

    def line(self, row: int) -> str:
        return f"{self.line_word} {self.lines[row]}"

    def fault(self, row: int, column: int, problem: str) -> InputError:
        return cell_fault(
            self.origin, self.line(row), self.names[column] or str(column + 1), problem
        )


def cell_fault(origin: Origin, line: str, column: str, problem: str) -> InputError:
    return InputError(f"{origin.label}, {line}, column {column}: {problem}")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def not_a_number(text: str) -> str:
    return (
        f"{quoted(text.strip())} is not a number. Mend the cell, or name it with --missing or "
        "--decimal."
    )
