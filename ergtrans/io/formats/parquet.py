"""Parquet as pandas, Polars and R write it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import ErgtransError, InputError
from ergtrans.io import vocabulary
from ergtrans.io.formats.arrow_arrays import floats_of, is_numeric, labels_of
from ergtrans.io.formats.typed_columns import Column, frame_of_columns
from ergtrans.io.frame import Frame, Labels
from ergtrans.options.reading import Reading

_BATCH_COLUMNS = 2000
_PERIOD_UNITS = {
    "M": ("M", 1),
    "Q": ("M", 3),
    "Y": ("Y", 1),
    "A": ("Y", 1),
    "D": ("D", 1),
    "h": ("h", 1),
    "H": ("h", 1),
}


@contextmanager
def explained(label: str) -> Iterator[None]:
    try:
        yield
    except ErgtransError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(
            f"{label}: the Parquet file is truncated or damaged ({cause}). Write it again."
        ) from error


def open_parquet(source: Any, **options: Any) -> Any:
    # The default limits refuse the footer of a file with a million columns.
    limit = 2**31 - 1
    return pq.ParquetFile(
        source, thrift_string_size_limit=limit, thrift_container_size_limit=limit, **options
    )


def column_of(name: str, column: Any, field: Any) -> Column:
    """Numbers, or labels. Ids stay labels, since a float cannot hold every integer."""
    frequency = _period_frequency(field)
    if frequency is not None:
        storage = pa.chunked_array([getattr(chunk, "storage", chunk) for chunk in column.chunks])
        return Labels.of(_period_starts(floats_of(storage).astype(np.int64), frequency))
    if is_numeric(column.type) and not (
        pa.types.is_integer(column.type) and folded(name) in vocabulary.SERIES
    ):
        return floats_of(column)
    return labels_of(column)


def columns_of(file: Any, names: list[str]) -> Iterator[Column]:
    for start in range(0, len(names), _BATCH_COLUMNS):
        table = file.read(names[start : start + _BATCH_COLUMNS], use_threads=False)
        for column, field in zip(table.columns, table.schema, strict=True):
            yield column_of(field.name, column, field)


def ordered_names(schema: Any, origin: Origin) -> list[str]:
    """pandas stores its index last; here it comes first."""
    names = schema.names
    if len(set(names)) < len(names):
        raise InputError(f"{origin.label}: two columns have the same name. Rename one.")
    index = [name for name in _pandas_index(schema) if isinstance(name, str) and name in names]
    return index + [name for name in names if name not in index]


def frame_of_file(
    file: Any, reading: Reading, origin: Origin, names: list[str] | None = None
) -> Frame:
    names, rows = names or ordered_names(file.schema_arrow, origin), file.metadata.num_rows
    columns = columns_of(file, names)
    levels = len([own for own in _pandas_index(file.schema_arrow) if own in names])
    # A pandas RangeIndex lives in the metadata alone, and may be years.
    ranges = [
        r
        for r in _pandas_index(file.schema_arrow)
        if isinstance(r, dict) and (r.get("start") or r.get("name"))
    ]
    if ranges and len(range(ranges[0]["start"], ranges[0]["stop"], ranges[0]["step"])) == rows:
        index = np.arange(ranges[0]["start"], ranges[0]["stop"], ranges[0]["step"], dtype=float)
        names, columns, levels = [str(ranges[0]["name"] or ""), *names], chain([index], columns), 1
    return frame_of_columns(
        [name.strip() for name in names], columns, rows, reading, origin, levels
    )


def _pandas_index(schema: Any) -> list[Any]:
    try:
        return list(json.loads(schema.metadata[b"pandas"])["index_columns"])
    except (TypeError, KeyError, ValueError):
        return []


def _period_frequency(field: Any) -> str | None:
    # Arrow knows pandas' period type only once pandas has registered it.
    if getattr(field.type, "extension_name", "") == "pandas.period":
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _period_starts(ordinals: Any, frequency: str) -> Any:
    if frequency.removesuffix("-DEC") in _PERIOD_UNITS:
        unit, size = _PERIOD_UNITS[frequency[0]]
        return (ordinals * size).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    import pandas as pd

    return pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).start_time.to_numpy(
        "datetime64[s]"
    )
