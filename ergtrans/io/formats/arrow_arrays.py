"""Between Arrow and NumPy. Arrow's own conversions import pandas, which takes half a second."""

import math
import uuid
from typing import Any

import numpy as np
import pyarrow as pa

from ergtrans.data.dates import in_coarsest_unit
from ergtrans.data.table import is_missing
from ergtrans.io.dates.clock import wall_or_utc
from ergtrans.io.labels import Labels
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.numerics.columns import is_constant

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
    if pa.types.is_null(array.type):
        return Labels.repeated("", len(array))
    if pa.types.is_nested(array.type):
        return Labels.repeated(_TEXT_FOR_NESTED, len(array))
    if cycle := _cycle_of_dates(array):
        first = Labels.of(_dates_or_texts(array.slice(0, cycle)))
        codes: Array = np.tile(first.codes.astype(np.int32), math.ceil(len(array) / cycle))
        return Labels(first.values, codes[: len(array)])
    was_encoded = pa.types.is_dictionary(array.type)
    array = array if was_encoded else array.dictionary_encode()
    indices = array.indices if array.indices.type == pa.int32() else array.indices.cast(pa.int32())
    distinct = array.dictionary
    places = Labels(np.arange(len(distinct) + 1), _values(indices, "int32", len(distinct)))
    if was_encoded:
        # A dictionary from a file serves a whole row group, of which this may be a small part.
        places = places.pruned()
        distinct = distinct.take(to_arrow(places.values[places.values < len(distinct)]))
    values = _uuids(distinct) if is_uuid else _dates_or_texts(distinct)
    if array.null_count:
        blank = "NaT" if values.dtype.kind == "M" else ""
        values = np.append(values, np.array([blank], values.dtype))
    return Labels(values, places.codes)


def _cycle_of_dates(array: Any) -> int:
    """After how many rows the dates start again, as in long form where series share them; or 0."""
    is_dates = pa.types.is_date(array.type) or pa.types.is_timestamp(array.type)
    if not is_dates or array.null_count or len(array) < 2:
        return 0
    ticks = _values(array, f"int{array.type.bit_width}", 0)
    cycle = int(np.argmax(ticks[1:] == ticks[0])) + 1
    return cycle if np.array_equal(ticks[cycle:], ticks[:-cycle]) else 0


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
    cells = texts.to_pylist()
    return np.array([cell or "" for cell in cells] if texts.null_count else cells, dtype=object)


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
    kind, buffers = _type_and_buffers(column)
    missing = np.diff(buffers[0]) == 0 if column.dtype.kind == "O" else is_missing(column)
    validity = pa.py_buffer(np.packbits(~missing, bitorder="little")) if missing.any() else None
    return pa.Array.from_buffers(kind, len(column), [validity, *map(pa.py_buffer, buffers)])


def _type_and_buffers(column: Array) -> tuple[Any, list[Any]]:
    if column.dtype.kind == "O":
        sizes, letters = _in_utf8(column.tolist())
        return pa.large_string(), [np.append(0, np.cumsum(sizes)), letters]
    if column.dtype.name in ("bool", "int8"):
        return pa.bool_(), [np.packbits(column > 0, bitorder="little")]
    if column.dtype.kind == "M":
        days = column.astype("datetime64[D]")
        if (days == column).all():
            return pa.date32(), [days.astype(np.int32)]
        unit, _ = np.datetime_data(column.dtype)
        return pa.timestamp(unit), [column.astype(np.int64)]
    return pa.from_numpy_dtype(column.dtype), [np.ascontiguousarray(column)]


def _in_utf8(texts: list[str]) -> tuple[Ints, bytes]:
    """The size of each text, and all of them end to end."""
    if is_constant(texts):
        one = texts[0].encode(errors="replace")
        return np.full(len(texts), len(one)), one * len(texts)
    joined = "".join(texts)
    if joined.isascii():
        return np.fromiter(map(len, texts), np.int64, len(texts)), joined.encode()
    encoded = [text.encode(errors="replace") for text in texts]
    return np.fromiter(map(len, encoded), np.int64, len(encoded)), b"".join(encoded)
