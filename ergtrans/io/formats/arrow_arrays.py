"""Between Arrow and NumPy. Arrow's own conversions import pandas, which takes half a second."""

from typing import Any

import numpy as np
import pyarrow as pa

from ergtrans.data.table import is_missing
from ergtrans.io.frame import Labels
from ergtrans.numerics.arrays import Array, Floats


def _single(column: Any) -> Any:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _values(array: Any, dtype: str, missing: Any) -> Array:
    validity, data = array.buffers()[:2]
    own = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", dtype=dtype, count=own.stop)[own]
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, dtype=np.uint8), bitorder="little")[own]
    return np.where(valid.view(bool), values, missing)


def is_numeric(kind: Any) -> bool:
    types = pa.types
    return any(
        test(kind)
        for test in (types.is_floating, types.is_integer, types.is_decimal, types.is_null)
    )


def floats_of(column: Any) -> Floats:
    array = _single(column)
    if array.type != pa.float64():
        array = array.cast(pa.float64(), safe=False)
    return _values(array, "float64", np.nan)


def labels_of(column: Any) -> Labels:
    array = _single(column)
    if not pa.types.is_dictionary(array.type):
        if pa.types.is_nested(array.type) or pa.types.is_null(array.type):
            return Labels(np.array([""], dtype=object), np.zeros(len(array), dtype=np.int64))
        array = array.dictionary_encode()
    values = _distinct_values(array.dictionary)
    indices = array.indices if array.indices.type == pa.int32() else array.indices.cast(pa.int32())
    if array.null_count:
        values = np.append(
            values, np.array(["NaT" if values.dtype.kind == "M" else ""], values.dtype)
        )
    return Labels(values, _values(indices, "int32", len(values) - 1))[:]


def dates_of(column: Any) -> Labels:
    """A column of timestamps in seconds."""
    return Labels.of(
        _values(_single(column), "int64", np.iinfo(np.int64).min).view("datetime64[s]")
    )


def _distinct_values(array: Any) -> Array:
    kind = array.type
    if pa.types.is_date(kind):
        array, kind = array.cast(pa.timestamp("s")), pa.timestamp("s")
    if not pa.types.is_timestamp(kind):
        texts = array if pa.types.is_string(kind) else array.cast(pa.large_string())
        return np.array([text or "" for text in texts.to_pylist()], dtype=object)
    stamps = _values(array, "int64", 0).view(f"datetime64[{kind.unit}]").astype("datetime64[s]")
    if kind.tz:
        import pyarrow.compute as compute

        local = _distinct_values(compute.local_timestamp(array))
        return wall_or_utc(local, stamps)
    return stamps


def wall_or_utc(wall: Array, utc: Array) -> Array:
    """Midnights are dates where they were taken. Hours go by UTC, which repeats and skips none."""
    return wall if (wall == wall.astype("datetime64[D]")).all() else utc


def to_arrow(column: Array) -> Any:
    """An array with nulls for the missing cells."""
    missing = is_missing(column)
    validity = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    if column.dtype.kind == "O":
        encoded = [text.encode(errors="replace") for text in column.tolist()]
        offsets = np.append(0, np.cumsum(np.fromiter(map(len, encoded), np.int64, len(encoded))))
        kind, data = pa.large_string(), [offsets, b"".join(encoded)]
    elif column.dtype.name in ("bool", "int8"):
        kind, data = pa.bool_(), [np.packbits(column > 0, bitorder="little")]
    elif column.dtype.kind == "M":
        days = column.astype("datetime64[D]")
        if (days == column).all():
            kind, data = pa.date32(), [days.astype(np.int32)]
        else:
            kind, data = pa.timestamp("s"), [column.astype(np.int64)]
    else:
        kind, data = pa.from_numpy_dtype(column.dtype), [np.ascontiguousarray(column)]
    return pa.Array.from_buffers(kind, len(column), [validity, *map(pa.py_buffer, data)])
