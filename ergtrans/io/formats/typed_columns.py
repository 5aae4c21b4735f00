"""Columns that have their types already, as Parquet, JSON and DataFrames give them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.io import vocabulary
from ergtrans.io.faults import cell_fault, not_a_number
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Column, Labels, as_labels
from ergtrans.io.text.numbers import Numbers, looks_numeric, stands_for_a_number
from ergtrans.options.reading import Reading

_LARGEST_EXACT = 2**53


@dataclass(frozen=True)
class TypedColumns:
    names: list[str]
    columns: Iterable[Column]  # may be read only once
    rows: int
    index_levels: int = 0
    label_names: frozenset[str] = frozenset()  # columns that stay labels, whatever they hold
    first_row: int = 1  # its number in the file

    def frame(self, reading: Reading, origin: Origin) -> Frame:
        """Text columns that hold numbers are read as a CSV's would be."""
        labels: dict[int, Labels] = {}
        number_columns: list[int] = []
        numbers = np.empty((len(self.names), self.rows))
        for place, (name, column) in enumerate(zip(self.names, self.columns, strict=True)):
            if place < self.index_levels or name in self.label_names:
                column = as_labels(column)
            elif isinstance(column, Labels):
                column = numbers_if_any(name, column, reading, origin)
            if isinstance(column, Labels):
                labels[place] = column
            else:
                numbers[len(number_columns)] = column
                number_columns.append(place)
        return Frame(
            names=self.names,
            labels=labels,
            numbers=numbers[: len(number_columns)],
            number_columns=np.array(number_columns, dtype=np.int64),
            lines=np.arange(self.first_row, self.first_row + self.rows),
            origin=origin,
            line_word="row",
            index_levels=self.index_levels,
        )


def numbers_if_any(name: str, labels: Labels, reading: Reading, origin: Origin) -> Column:
    keys = vocabulary.TIME | vocabulary.SERIES | {"", *map(folded, reading.id_column)}
    if labels.is_dates or folded(name) in keys:
        return labels
    parser = Numbers(reading, origin)
    first = [
        text for text in labels.values[labels.codes[:200]].tolist() if not stands_for_a_number(text)
    ]
    if sum(map(parser.is_word, first)) > 2 * sum(map(looks_numeric, first)):
        return labels
    texts = labels.values.tolist()
    parser.settle(texts)
    values, words = parser.parse(texts)
    if not words:
        return values[labels.codes]
    counts = labels.counts
    is_text = counts[words].sum() > 2 * counts[~np.isnan(values)].sum()
    if is_text and not stands_for_a_number(texts[words[0]]):
        return labels
    row = labels.first_row(words[0])
    raise cell_fault(origin.label, f"row {row + 1}", name, not_a_number(texts[words[0]]))


def column_of_objects(cells: list[Any]) -> Column:
    if all(map(_fits_a_float, cells)):
        return np.array(cells, dtype=float)
    return Labels.of(["" if cell is None else str(cell) for cell in cells])


def _fits_a_float(cell: object) -> bool:
    if type(cell) is int:
        return abs(cell) < _LARGEST_EXACT
    return cell is None or type(cell) is float


def name_of(label: Any) -> str:
    """The name of a series whose column has this label, which may have several levels."""
    if isinstance(label, tuple):
        return " ".join(map(str, label)).strip()
    return str(label).strip()
