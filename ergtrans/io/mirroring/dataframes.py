"""The frames of pandas, Polars and Arrow, and arrays, each changed as what it is."""

import json
from dataclasses import dataclass
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pyarrow as pa

from ergtrans.io.formats.arrow_arrays import to_arrow
from ergtrans.io.formats.contents import Contents
from ergtrans.io.formats.in_memory import InMemory, name_of
from ergtrans.io.mirroring.original import Changes, Original
from ergtrans.io.mirroring.times import like
from ergtrans.numerics.arrays import Ints


def original_in_memory(data: Any, contents: Contents) -> Original:
    assert isinstance(contents, InMemory)
    if contents.foreign is None:
        return PandasOriginal(data, contents.data)
    return ForeignOriginal(data, contents.foreign, contents.names)


def _are_all(lines: Ints, count: int) -> bool:
    return len(lines) == count and bool((lines[1:] > lines[:-1]).all())


def _on(rows: pd.Index, column: pd.Series) -> pd.Series:
    """A copy under another index, so that labels which repeat need no aligning."""
    column = column.copy()
    column.index = rows
    return column


@dataclass(frozen=True)
class PandasOriginal(Original):
    """Not through narwhals, which knows neither an index nor labels of any type."""

    given: Any
    frame: pd.DataFrame

    def changed(self, changes: Changes) -> Any:
        frame, levels = self.frame, self.frame.index.nlevels
        replaced = {*changes.values, *changes.dropped}
        taken = slice(None) if _are_all(changes.lines, len(frame)) else changes.lines - 1
        rows = pd.RangeIndex(len(changes.lines))
        columns = {
            levels + place: _on(rows, frame.iloc[taken, place])
            for place in range(frame.shape[1])
            if levels + place not in replaced
        }
        for column, stamps in changes.times.items():
            if column >= levels:
                columns[column] = like(stamps, frame.iloc[:, column - levels])
        columns = dict(sorted((columns | changes.values).items()))
        result = pd.DataFrame(columns, rows, copy=False)
        result.columns = frame.columns[np.array(list(columns), dtype=int) - levels]
        result.index = self._index(frame.index[taken], changes)
        deeper = frame.columns.nlevels - 1
        for name, values in changes.added.items():
            result[(name, *[""] * deeper) if deeper else name] = values
        return self._as_given(result)

    def _index(self, taken: pd.Index, changes: Changes) -> pd.Index:
        if changes.dropped.union(changes.times).isdisjoint(range(taken.nlevels)):
            return taken
        whole, levels = self.frame.index, []
        for level in range(taken.nlevels):
            if level in changes.times:
                levels.append(like(changes.times[level], whole.get_level_values(level)))
            elif level not in changes.dropped:
                levels.append(taken.get_level_values(level))
        if not levels:
            return pd.RangeIndex(len(taken))
        return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)

    def _as_given(self, result: pd.DataFrame) -> Any:
        if isinstance(self.given, pd.Series) and result.shape[1] == 1:
            return result.iloc[:, 0].rename(self.given.name)
        if isinstance(self.given, np.ndarray):
            is_flat = self.given.ndim == result.shape[1] == 1
            return np.array(result.iloc[:, 0] if is_flat else result)
        return result


@dataclass(frozen=True)
class ForeignOriginal(Original):
    given: Any
    frame: Any  # narwhals', and eager
    names: list[str]  # as the reader has them, by place

    def changed(self, changes: Changes) -> Any:
        frame = self.frame
        by_name = {name_of(name): name for name in frame.columns}
        if not _are_all(changes.lines, len(frame)):
            frame = frame[changes.lines - 1]
        new = {by_name[self.names[c]]: to_arrow(values) for c, values in changes.values.items()}
        for column, stamps in changes.times.items():
            if (name := by_name.get(self.names[column])) is not None:
                new[name] = self._times(stamps, name)
        new |= {name: to_arrow(values) for name, values in changes.added.items()}
        columns = nw.from_arrow(pa.table(new), backend=frame.implementation).iter_columns()
        dropped = [by_name[name] for c in changes.dropped if (name := self.names[c]) in by_name]
        result = frame.with_columns(*columns).drop(dropped)
        if isinstance(result.to_native(), pa.Table):
            return _with_pandas_metadata(result.to_native(), self.frame.to_native(), set(new))
        given = nw.from_native(self.given, allow_series=True)
        if isinstance(given, nw.Series) and len(result.columns) == 1:
            return result[given.name].to_native()
        return (result.lazy() if isinstance(given, nw.LazyFrame) else result).to_native()

    def _times(self, stamps: Any, name: str) -> Any:
        old = self.frame[name].to_arrow()
        new = pa.array(like(stamps, old.to_pandas()))
        is_cast = pa.types.is_temporal(new.type) and pa.types.is_temporal(old.type)
        return new.cast(old.type) if is_cast else new


def _with_pandas_metadata(table: pa.Table, old: pa.Table, changed: set[str]) -> pa.Table:
    """What pandas noted still holds for the columns that are as they were, and its codes do not."""
    noted = old.schema.pandas_metadata
    if noted is None:
        return table.replace_schema_metadata(old.schema.metadata)
    kept = set(table.column_names)
    noted["index_columns"] = [
        index for index in noted["index_columns"] if not isinstance(index, str) or index in kept
    ]
    kept -= changed.difference(index for index in noted["index_columns"] if isinstance(index, str))
    noted["columns"] = [column for column in noted["columns"] if column["field_name"] in kept]
    noted.pop("attributes", None)
    return table.replace_schema_metadata({"pandas": json.dumps(noted)})
