"""Results are columns. The dtype says what a column is and how a missing cell looks.

float64: a number, NaN. int64: a count, −1. int8: true or false, −1. object: text, "".
bool, int32 and datetime64 have no missing cells.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ergtrans.data.dates import iso_stamps
from ergtrans.numerics.arrays import Array, Floats, Ints, Rows

Table = dict[str, Array]

NUMBER, COUNT, FLAG, TEXT = "float64", "int64", "int8", "object"
_MISSING: dict[str, Any] = {NUMBER: np.nan, COUNT: -1, FLAG: -1, TEXT: ""}
_PLAIN_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")
_PLAIN_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")


def blank(kinds: Mapping[str, str], length: int) -> Table:
    return {name: filled(_MISSING[kind], length, kind) for name, kind in kinds.items()}


def filled(value: object, length: int, kind: str = TEXT) -> Array:
    column = np.empty(length, dtype=kind)
    column.fill(value)
    return column


def texts(values: Iterable[object]) -> Array:
    return np.array([str(value) for value in values], dtype=object)


def whole_numbers(numbers: Floats) -> Array:
    """Floats that are whole, as a column that is written without decimals where one can be."""
    is_blank = np.isnan(numbers)
    if -1 not in numbers:
        return np.where(is_blank, -1, numbers).astype(np.int64)
    fits = not is_blank.any() and np.abs(numbers).max() <= np.iinfo(np.int32).max
    return numbers.astype(np.int32) if fits else numbers


def typed(labels: Array) -> Array:
    """Texts as whole numbers or as days, if all would be written back as they are."""
    items = labels.tolist()
    if all(map(_PLAIN_WHOLE.fullmatch, items)):
        return whole_numbers(labels.astype(float))
    is_days = all(map(_PLAIN_DAY.fullmatch, items))
    days = iso_stamps(items) if is_days else None
    return labels if days is None else days


class ArrowBacked(Table):
    """A table that came from Parquet, and goes back there with the types that it had."""

    def __init__(self, columns: Table, arrow: Any) -> None:
        super().__init__(columns)
        self.arrow = arrow


def length(table: Table) -> int:
    return len(next(iter(table.values()), ()))


def take(table: Table, rows: Rows | Array) -> Table:
    return {name: column[rows] for name, column in table.items()}


def rows_with(table: Table, **values: object) -> Table:
    """The rows that hold these values in these columns."""
    return take(table, np.all([table[name] == value for name, value in values.items()], axis=0))


def put(table: Table, rows: Rows, cells: Mapping[str, Any]) -> None:
    for name, values in cells.items():
        table[name][rows] = values


def stack(tables: Iterable[Table]) -> Table:
    tables = [table for table in tables if table]
    if len(tables) <= 1:
        return tables[0] if tables else {}
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def from_rows(rows: list[dict[str, Any]]) -> Table:
    columns = {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}
    return {
        name: texts(cells) if isinstance(cells[0], str) else np.array(cells)
        for name, cells in columns.items()
    }


def is_missing(column: Array) -> Array:
    if column.dtype.kind == "f":
        return np.isnan(column)
    if column.dtype.name in _MISSING:
        return column == _MISSING[column.dtype.name]
    return np.zeros(len(column), dtype=bool)


def add_note(table: Table, rows: Array, notes: Any) -> None:
    """Append to the `note` of some rows."""
    old = table["note"][rows]
    table["note"][rows] = np.where(old == "", "", old + "; ") + np.asarray(notes, dtype=object)


@dataclass(frozen=True)
class SeriesRows:
    """Rows of a table that has several for each series."""

    series: Ints  # each row's series, by its place in the panel
    columns: Table

    @classmethod
    def of_grid(cls, series: Ints, columns: Table) -> Self:
        """From columns that broadcast to (series, rows of each)."""
        grids = np.broadcast_arrays(series[:, None], *columns.values())
        flat = [grid.ravel() for grid in grids]
        return cls(flat[0], dict(zip(columns, flat[1:], strict=True)))


def by_series(names: Array, parts: list[SeriesRows], kinds: Mapping[str, str]) -> Table:
    """The rows in the panel's order, with their series' names in front."""
    series = np.concatenate([np.empty(0, dtype=np.int64), *(part.series for part in parts)])
    order = np.argsort(series, kind="stable")
    columns = stack([blank(kinds, 0), *(part.columns for part in parts)])
    return {"series": names[series[order]]} | take(columns, order)
