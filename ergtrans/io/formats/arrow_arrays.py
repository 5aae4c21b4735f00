"""Between Arrow and NumPy. Arrow's own conversions import pandas, which takes half a second."""

import uuid
from typing import Any

import numpy as np
import pyarrow as pa

from ergtrans.data.dates import in_coarsest_unit
from ergtrans.data.table import is_missing
from ergtrans.io.dates.clock import wall_or_utc
from ergtrans.io.labels import Labels
from ergtrans.numerics.arrays import Array, Floats

_NOT_A_TIME = np.iinfo(np.int64).min
_TEXT_FOR_NESTED = "(nested)"


def _in_one_piece(column: Any) -> Any:
    if not isinstance(column, pa.ChunkedArray):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _values(array: Any, dtype: str, missing: Any) -> Array:
    validity, data = array.buffers()[:2]
    cells = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", dtype=dtype, count=cells.stop)[cells]
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, dtype=np.uint8), bitorder="little")[cells]
    return np.where(valid.view(bool), values, missing)


def is_numeric(kind: Any) -> bool:
    types = pa.types
    tests = (types.is_floating, types.is_integer, types.is_decimal, types.is_null)
    return any(test(kind) for test in tests)


def floats_of(column: Any) -> Floats:
    array = _in_one_piece(column)
    if pa.types.is_decimal(array.type):
        array = array.cast(pa.string())  # the direct cast makes 105.60000000000001 of 105.60
    if array.type != pa.float64():
        array = array.cast(pa.float64(), safe=False)
    return _values(array, "float64", np.nan)


def labels_of(column: Any) -> Labels:
    array = _in_one_piece(column)
    is_uuid = getattr(array.type, "extension_name", "") == "arrow.uuid"
    array = getattr(array, "storage", array)
    if not pa.types.is_dictionary(array.type):
        if pa.types.is_null(array.type):
            return Labels.repeated("", len(array))
        if pa.types.is_nested(array.type):
            return Labels.repeated(_TEXT_FOR_NESTED, len(array))
        array = array.dictionary_encode()
    values = _uuids(array.dictionary) if is_uuid else _dates_or_texts(array.dictionary)
    if array.null_count:
        blank = "NaT" if values.dtype.kind == "M" else ""
        values = np.append(values, np.array([blank], values.dtype))
    indices = array.indices if array.indices.type == pa.int32() else array.indices.cast(pa.int32())
    return Labels(values, _values(indices, "int32", len(values) - 1)).pruned()


def stamps_of(column: Any) -> Array:
    """A column of dates or timestamps. Those with a zone come in UTC."""
    array = _in_one_piece(column)
    if pa.types.is_date(array.type):
        array = array.cast(pa.timestamp("s"))
    return in_coarsest_unit(_values(array, "int64", _NOT_A_TIME).view(f"M8[{array.type.unit}]"))


def _dates_or_texts(array: Any) -> Array:
    kind = array.type
    if pa.types.is_timestamp(kind) and kind.tz:
        import pyarrow.compute as compute

        return wall_or_utc(stamps_of(compute.local_timestamp(array)), stamps_of(array))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return stamps_of(array)
    if "binary" in str(kind):
        return np.array([_text_of(cell or b"") for cell in array.to_pylist()], dtype=object)
    texts = array if pa.types.is_string(kind) else array.cast(pa.large_string())
    return np.array([text or "" for text in texts.to_pylist()], dtype=object)


def _text_of(cell: bytes) -> str:
    """Older writers store text as bytes. Other bytes must not pass for a number."""
    try:
        text = cell.decode()
    except UnicodeDecodeError:
        text = None
    return text if text is not None and text.isprintable() else "0x" + cell.hex()


def _uuids(array: Any) -> Array:
    return np.array([str(uuid.UUID(bytes=cell)) for cell in array.to_pylist()], dtype=object)


def to_arrow(column: Array) -> Any:
    """An array with nulls for the missing cells."""
    missing = is_missing(column)
    validity = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    kind, buffers = _type_and_buffers(column)
    return pa.Array.from_buffers(kind, len(column), [validity, *map(pa.py_buffer, buffers)])


def _type_and_buffers(column: Array) -> tuple[Any, list[Any]]:
    if column.dtype.kind == "O":
        encoded = [text.encode(errors="replace") for text in column.tolist()]
        sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return pa.large_string(), [np.append(0, np.cumsum(sizes)), b"".join(encoded)]
    if column.dtype.name in ("bool", "int8"):
        return pa.bool_(), [np.packbits(column > 0, bitorder="little")]
    if column.dtype.kind == "M":
        days = column.astype("datetime64[D]")
        if (days == column).all():
            return pa.date32(), [days.astype(np.int32)]
        unit, _ = np.datetime_data(column.dtype)
        return pa.timestamp(unit), [column.astype(np.int64)]
    return pa.from_numpy_dtype(column.dtype), [np.ascontiguousarray(column)]
