"""What pandas and Dask note in a Parquet file, so that it means what their DataFrame meant."""

import ast
import json
import re
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from ergtrans.io.formats.typed_columns import name_of
from ergtrans.numerics.arrays import Array, Floats

UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
_FIRST_LEVEL = "__index_level_0__"
# A period's ordinal counts so many of these units from 1970.
_PERIOD_UNITS = {
    "M": ("M", 1), "Q": ("M", 3), "Y": ("Y", 1), "A": ("Y", 1), "D": ("D", 1), "h": ("h", 1),
    "H": ("h", 1),
}  # fmt: skip


@dataclass(frozen=True)
class PandasMetadata:
    index: list[str] = field(default_factory=list)  # the names of its levels
    range_index: range | None = None  # an index that is described here, and has no column
    has_column_levels: bool = False
    attrs: dict[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, schema: Any, rows: int) -> Self:
        notes = schema.metadata or {}
        try:
            pandas = json.loads(notes[b"pandas"])
            attrs = dict(
                json.loads(notes.get(b"PANDAS_ATTRS", "{}")) or pandas.get("attributes", {})
            )
            has_levels = len(pandas.get("column_indexes", ())) > 1
            index = pandas["index_columns"]
            if not index or isinstance(index[0], str):
                return cls(list(index), None, has_levels, attrs)
            numbers = range(index[0]["start"], index[0]["stop"], index[0]["step"])
            name = _FIRST_LEVEL if index[0]["name"] is None else str(index[0]["name"])
        except (TypeError, KeyError, ValueError, AttributeError):
            return cls()
        # The files of a partitioned table all describe the index of the whole.
        if len(numbers) != rows or name in schema.names:
            return cls([], None, has_levels, attrs)
        return cls([name], numbers, has_levels, attrs)

    @property
    def has_default_index(self) -> bool:
        """0, 1, 2, … without a name, which says nothing."""
        starts_at_0 = self.range_index is not None and self.range_index.start == 0
        return starts_at_0 and self.index == [_FIRST_LEVEL]

    def name_in_memory(self, stored: str) -> str:
        if stored.startswith("__") and UNNAMED_INDEX.fullmatch(stored):
            return ""
        if self.has_column_levels and stored not in self.index:
            try:
                return name_of(ast.literal_eval(stored))
            except (ValueError, SyntaxError):
                pass
        return stored.strip()


def period_frequency(column: Any) -> str | None:
    """Of a field of the schema. Arrow knows pandas' period type only once pandas is loaded."""
    if getattr(column.type, "extension_name", "") == "pandas.period":
        return str(column.type.freq)
    notes = column.metadata or {}
    if notes.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(notes[b"ARROW:extension:metadata"])["freq"])
    return None


def period_starts(ordinals: Floats, frequency: str) -> Array:
    missing = np.isnan(ordinals)
    whole = np.where(missing, 0, ordinals).astype(np.int64)
    if frequency.removesuffix("-DEC") in _PERIOD_UNITS:
        unit, size = _PERIOD_UNITS[frequency[0]]
        starts = (whole * size).astype(f"datetime64[{unit}]").astype("datetime64[s]")
    else:
        import pandas as pd

        starts = pd.PeriodIndex.from_ordinals(whole, freq=frequency).start_time.to_numpy("M8[s]")
    return np.where(missing, np.datetime64("NaT", "s"), starts)
