"""DataFrames, Series, mappings and arrays, as the Python functions get them."""

from typing import Any

import numpy as np
import pandas as pd

from ergtrans.data.dates import in_coarsest_unit
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.dates.clock import wall_or_utc
from ergtrans.io.formats.contents import TypedContents
from ergtrans.io.formats.typed_columns import TypedColumns, column_of_objects, name_of
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Column, Labels, as_labels
from ergtrans.options.reading import Reading

__all__ = ["InMemory", "as_dataframe", "name_of"]


def as_dataframe(data: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if hasattr(data, "to_pandas"):
        return as_dataframe(data.to_pandas())
    if np.ma.isMaskedArray(data):
        data = np.ma.filled(data.astype(float), np.nan)
    try:
        return pd.DataFrame(data if isinstance(data, dict) else np.asarray(data), copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            "the data must be a DataFrame, a Series, a path, a mapping of columns of one length, "
            "or an array with time down its rows."
        ) from error


class InMemory(TypedContents):
    """The levels of the index become the first columns."""

    def __init__(self, data: Any, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        self.attrs = getattr(data, "attrs", {})
        self._data = as_dataframe(data)
        self._levels = [
            self._data.index.get_level_values(level) for level in range(self._data.index.nlevels)
        ]

    def columns(self) -> TypedColumns:
        series = (column for _, column in self._data.items())
        columns = (column_of(column) for part in (self._levels, series) for column in part)
        return TypedColumns(self._names(), columns, len(self._data), len(self._levels))

    def frame(self) -> Frame:
        data, levels = self._data, len(self._levels)
        if data.empty:
            raise InputError("the data have no rows or no columns.")
        kinds = set(data.dtypes.tolist())
        if not all(kind.kind in "fiu" for kind in kinds):
            return super().frame()
        # The usual case, all numbers, needs no copy unless codes for missing values are replaced.
        if not all(isinstance(kind, np.dtype) for kind in kinds):
            data = data.astype(float)
        return Frame(
            names=self._names(),
            labels={place: as_labels(column_of(level)) for place, level in enumerate(self._levels)},
            numbers=data.to_numpy(dtype=float, copy=bool(self.reading.missing)).T,
            number_columns=levels + np.arange(data.shape[1]),
            lines=np.arange(1, len(data) + 1),
            origin=self.origin,
            line_word="row",
            index_levels=levels,
        )

    def _names(self) -> list[str]:
        index = ["" if level.name is None else str(level.name) for level in self._levels]
        written = name_of if self._data.columns.dtype.kind == "O" else str
        return [*index, *map(written, self._data.columns.tolist())]


def column_of(column: Any) -> Column:
    """From a Series or an Index."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).start_time
    if column.dtype.kind == "M":
        return Labels.of(_stamps_of(pd.DatetimeIndex(column)))
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # cells that hold lists or mappings
        codes, values = pd.factorize(column.map(str))
    # A missing cell has the code −1, and so takes the last value.
    distinct = column_of_objects([*values.tolist(), None])
    return distinct[codes]


def _stamps_of(index: Any) -> Any:
    wall = in_coarsest_unit(index.tz_localize(None).to_numpy())
    if index.tz is None:
        return wall
    return wall_or_utc(wall, in_coarsest_unit(index.tz_convert(None).to_numpy()))
