"""To and from pandas, for the Python functions."""

from typing import Any

import numpy as np
import pandas as pd

from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io.formats.typed_columns import Column, as_labels, column_of_objects, frame_of_columns
from ergtrans.io.frame import Frame, Labels
from ergtrans.options.reading import Reading


def as_dataframe(data: Any) -> Any:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if isinstance(data, dict):
        return pd.DataFrame(data)
    if hasattr(data, "to_pandas"):
        return as_dataframe(data.to_pandas())
    array = (
        np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    )
    if array.ndim not in (1, 2):
        raise InputError(
            "the data must be a DataFrame, a Series, a path, or an array with time down its rows."
        )
    return pd.DataFrame(array, copy=False)


def name_of(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label).strip()


def frame_of_dataframe(data: Any, reading: Reading, origin: Origin) -> Frame:
    """The levels of the index become the first columns."""
    if data.empty:
        raise InputError("the data have no rows or no columns.")
    levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
    names = ["" if level.name is None else str(level.name) for level in levels]
    labels = data.columns.tolist()
    names += map(name_of, labels) if data.columns.dtype.kind == "O" else map(str, labels)
    index = [column_of(level) for level in levels]
    if not all(kind.kind in "fiu" for kind in set(data.dtypes.tolist())):
        columns = [*index, *(column_of(column) for _, column in data.items())]
        return frame_of_columns(names, columns, len(data), reading, origin, len(levels))
    # The usual case, without a copy: all numbers.
    numbers = (
        (data.astype(float) if _has_extension(data) else data)
        .to_numpy(dtype=float, copy=bool(reading.missing))
        .T
    )
    index_labels = dict(enumerate(map(as_labels, index)))
    places = np.arange(len(levels), len(names))
    return Frame(
        names,
        index_labels,
        numbers,
        places,
        np.arange(1, len(data) + 1),
        origin,
        "row",
        len(levels),
    )


def _has_extension(data: Any) -> bool:
    return not all(isinstance(kind, np.dtype) for kind in set(data.dtypes.tolist()))


def column_of(column: Any) -> Column:
    kind = column.dtype
    if kind.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(kind, pd.PeriodDtype):
        column = pd.PeriodIndex(column).start_time
    if column.dtype.kind == "M":
        from ergtrans.io.formats.arrow_arrays import wall_or_utc

        stamps = pd.DatetimeIndex(column)
        wall = stamps.tz_localize(None).to_numpy().astype("datetime64[s]")
        utc = (
            wall
            if stamps.tz is None
            else stamps.tz_convert(None).to_numpy().astype("datetime64[s]")
        )
        return Labels.of(wall_or_utc(wall, utc))
    codes, values = pd.factorize(column)
    own = column_of_objects([*values.tolist(), None])
    return own[codes] if isinstance(own, np.ndarray) else Labels(own.values, own.codes[codes])[:]
