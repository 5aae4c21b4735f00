"""Frames from sources whose columns have types already: Parquet, JSON and DataFrames."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io import vocabulary
from ergtrans.io.formats.opening import IN_MEMORY_SHARE, Opened, over_limit
from ergtrans.io.frame import Frame, Labels, cell_fault, not_a_number
from ergtrans.io.text.numbers import Numbers, looks_numeric
from ergtrans.numerics.arrays import Floats
from ergtrans.options.reading import Reading

Column = Floats | Labels


def frame_of_columns(
    names: list[str],
    columns: Iterable[Column],
    rows: int,
    reading: Reading,
    origin: Origin,
    index_levels: int = 0,
) -> Frame:
    """Text columns that hold numbers are read as a CSV's would be."""
    labels: dict[int, Labels] = {}
    kept: list[int] = []
    numbers = np.empty((len(names), rows))
    for place, column in enumerate(columns):
        if place < index_levels:
            column = as_labels(column)
        elif isinstance(column, Labels):
            column = numbers_if_any(names[place], column, reading, origin)
        if isinstance(column, Labels):
            labels[place] = column
        else:
            numbers[len(kept)] = column
            kept.append(place)
    lines = np.arange(1, rows + 1)
    return Frame(
        names,
        labels,
        numbers[: len(kept)],
        np.array(kept, dtype=np.int64),
        lines,
        origin,
        "row",
        index_levels,
    )


def as_labels(column: Column) -> Labels:
    return column if isinstance(column, Labels) else Labels.of_numbers(column)


def numbers_if_any(name: str, labels: Labels, reading: Reading, origin: Origin) -> Column:
    keys = vocabulary.TIME | vocabulary.SERIES | {"", *map(folded, reading.id_column)}
    if labels.is_dates or folded(name) in keys:
        return labels
    parser, texts = Numbers(reading, origin), labels.values.tolist()
    sample = labels.values[labels.codes[:200]].tolist()
    if sum(map(parser.is_word, sample)) > 2 * sum(map(looks_numeric, sample)):
        return labels
    parser.settle(texts)
    values, words = parser.parse(texts)
    if (
        words
        and 2 * np.count_nonzero(~np.isnan(values)[labels.codes])
        < np.isin(labels.codes, words).sum()
    ):
        return labels
    if words:
        raise cell_fault(
            origin, f"row {labels.first_row(words[0]) + 1}", name, not_a_number(texts[words[0]])
        )
    return values[labels.codes]


def json_columns(file: Opened, reading: Reading, origin: Origin) -> dict[str, Column]:
    """A list of records, as ergtrans writes it."""
    limit = reading.max_unpacked // IN_MEMORY_SHARE
    if file.size > limit:
        raise over_limit(origin.label, "the size of the JSON in bytes", limit, "--max-unpacked")
    try:
        records = json.load(file.stream)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{origin.label}: the JSON is truncated or damaged ({error}). Write it again."
        ) from error
    if (
        not isinstance(records, list)
        or not records
        or not all(isinstance(r, dict) for r in records)
    ):
        raise InputError(f"{origin.label}: JSON input must be a list of records, one a row.")
    names = dict.fromkeys(name for record in records for name in record)
    return {name: column_of_objects([record.get(name) for record in records]) for name in names}


def row_count(columns: dict[str, Column]) -> int:
    return max((len(c.codes if isinstance(c, Labels) else c) for c in columns.values()), default=0)


def column_of_objects(cells: list[Any]) -> Column:
    if all(
        cell is None or type(cell) is float or (type(cell) is int and abs(cell) < 2**53)
        for cell in cells
    ):
        return np.array(cells, dtype=float)
    return Labels.of(["" if cell is None else str(cell) for cell in cells])
