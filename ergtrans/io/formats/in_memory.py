"""DataFrames, Series, mappings and arrays, as the Python functions get them."""

from contextlib import suppress
from dataclasses import replace
from itertools import chain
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
from ergtrans.io.labels import Column, Labels, as_labels, run_starts
from ergtrans.options.reading import Reading

__all__ = ["InMemory", "as_dataframe", "name_of"]

_LONGEST_WHOLE = 10**15


def as_dataframe(data: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if (foreign := collected(data)) is not None:
        return _from_arrow(foreign.to_arrow())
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


def collected(data: Any) -> Any:
    """A frame of Polars, Arrow or their like, lazy or not, as an eager narwhals frame; or None."""
    if isinstance(data, pd.DataFrame | pd.Series | np.ndarray | dict | list):
        return None
    import narwhals.stable.v2 as nw

    wrapped = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, nw.Series):
        return wrapped.to_frame() if wrapped.name else None
    if isinstance(wrapped, nw.LazyFrame):
        return wrapped.collect()
    return wrapped if isinstance(wrapped, nw.DataFrame) else None


def _from_arrow(table: Any) -> Any:
    """Without a Python object for each id and date."""
    import pyarrow as pa

    for place, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):
            # Polars numbers its categories without a sign, which older Arrow cannot convert.
            kind = pa.dictionary(pa.int32(), field.type.value_type)
            table = table.set_column(place, field.name, table.column(place).cast(kind))
    return table.to_pandas(strings_to_categorical=True, date_as_object=False)


class InMemory(TypedContents):
    """The levels of the index become the first columns."""

    def __init__(self, data: Any, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        self.attrs = getattr(data, "attrs", {})
        self.foreign = collected(data)
        self.data = as_dataframe(data if self.foreign is None else self.foreign.to_native())
        self._levels = [
            self.data.index.get_level_values(level) for level in range(self.data.index.nlevels)
        ]

    def columns(self) -> TypedColumns:
        series = (column for _, column in self.data.items())
        columns = (column_of(column) for part in (self._levels, series) for column in part)
        return TypedColumns(self.names, columns, len(self.data), len(self._levels))

    def frame(self) -> Frame:
        data, levels = self.data, len(self._levels)
        if data.empty:
            raise InputError("the data have no rows or no columns.")
        kinds = set(data.dtypes.tolist())
        if self._has_idle_index(kinds):
            # Making a label of each row's number would take longer than all the rest.
            columns = (column_of(column) for _, column in data.items())
            blank = Labels.repeated("", len(data))
            typed = TypedColumns(self.names, chain([blank], columns), len(data), levels)
            return replace(typed.frame(self.reading, self.origin).without([0]), index_levels=0)
        if not all(kind.kind in "fiu" for kind in kinds) or self._has_long_numbers(kinds):
            return super().frame()
        # The usual case, all numbers, needs no copy unless codes for missing values are replaced.
        if not all(isinstance(kind, np.dtype) for kind in kinds):
            data = data.astype(float)
        return Frame(
            names=self.names,
            labels={place: as_labels(column_of(level)) for place, level in enumerate(self._levels)},
            numbers=data.to_numpy(dtype=float, copy=bool(self.reading.missing)).T,
            number_columns=levels + np.arange(data.shape[1]),
            lines=np.arange(1, len(data) + 1),
            origin=self.origin,
            line_word="row",
            index_levels=levels,
        )

    def _has_idle_index(self, kinds: set[Any]) -> bool:
        """It only numbers the rows, and a column has the time."""
        index = self.data.index
        if index.nlevels > 1 or index.name is not None or index.dtype.kind != "i":
            return False
        return any(kind.kind == "M" for kind in kinds) or {"unique_id", "ds"} <= set(self.names)

    def _has_long_numbers(self, kinds: set[Any]) -> bool:
        if all(kind.kind == "f" for kind in kinds):
            return False
        return any(_are_too_long(column) for _, column in self.data.items())

    @property
    def names(self) -> list[str]:
        index = ["" if level.name is None else str(level.name) for level in self._levels]
        written = name_of if self.data.columns.dtype.kind == "O" else str
        return [*index, *map(written, self.data.columns.tolist())]


def column_of(column: Any) -> Column:
    """From a Series or an Index."""
    if _are_too_long(column):
        column = column.astype("string")
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).start_time
    if column.dtype.kind == "M":
        return _labels_of_dates(pd.DatetimeIndex(column))
    try:
        codes, values = _factorized(column)
    except TypeError:  # cells that hold lists or mappings
        codes, values = pd.factorize(column.map(str))
    # A missing cell has the code −1, and so takes the last value.
    distinct = column_of_objects([*values.tolist(), None])
    return distinct[codes]


def _factorized(column: Any) -> tuple[Any, Any]:
    """Ids come in runs, and comparing Python objects is quicker than hashing them."""
    if column.dtype == object and len(column):
        cells = column.to_numpy()
        with suppress(TypeError, ValueError):  # cells that compare to neither true nor false
            starts = run_starts(cells)
            codes, values = pd.factorize(cells[starts])
            return codes.repeat(np.diff(starts, append=len(cells))), values
    return pd.factorize(column)


def _are_too_long(column: Any) -> bool:
    """Whole numbers that a float would round. As ids, two of them would become one."""
    if column.dtype.kind not in "iu" or column.isna().all():
        return False
    return bool(column.max() >= _LONGEST_WHOLE or column.min() <= -_LONGEST_WHOLE)


def _labels_of_dates(dates: Any) -> Labels:
    if dates.is_monotonic_increasing:
        return Labels.of(_stamps_of(dates))
    codes, distinct = dates.factorize(sort=True, use_na_sentinel=False)
    return Labels(_stamps_of(distinct), codes)


def _stamps_of(index: Any) -> Any:
    wall = in_coarsest_unit(index.tz_localize(None).to_numpy())
    if index.tz is None:
        return wall
    return wall_or_utc(wall, in_coarsest_unit(index.tz_convert(None).to_numpy()))
