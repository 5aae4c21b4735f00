"""Parquet, whose columns keep their types when the result is Parquet too."""

from dataclasses import dataclass
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
import pyarrow as pa

from ergtrans.data.table import ArrowBacked, whole_numbers
from ergtrans.io.formats.arrow_arrays import labels_of
from ergtrans.io.formats.contents import Contents
from ergtrans.io.formats.parquet import File, ParquetFiles, column_of, explained, open_parquet
from ergtrans.io.labels import Labels
from ergtrans.io.mirroring.dataframes import ForeignOriginal
from ergtrans.io.mirroring.original import Changes, Original, table_of
from ergtrans.numerics.arrays import Array


@dataclass(frozen=True)
class ParquetOriginal(Original):
    table: ForeignOriginal
    titles: dict[str, str]  # what a stored column is called in a text file

    @classmethod
    def of(cls, contents: Contents) -> Self:
        assert isinstance(contents, ParquetFiles)
        first, *others = contents.files
        with explained(contents.origin.label):
            tables = [_whole(first, contents.handle)]
            tables += [_whole(file, open_parquet(file.path)) for file in others]
            table = pa.concat_tables(tables, promote_options="permissive")
        table = table.select([name for name in contents.names if name in table.column_names])
        original = ForeignOriginal(
            table, nw.from_native(table), [n.strip() for n in contents.names]
        )
        return cls(
            original, dict(zip(contents.names, contents.titles(contents.names), strict=True))
        )

    def changed(self, changes: Changes) -> ArrowBacked:
        arrow = self.table.changed(changes)
        columns = table_of(
            (self.titles.get(field.name, field.name), _plain(field, column))
            for field, column in zip(arrow.schema, arrow.columns, strict=True)
        )
        return ArrowBacked(columns, arrow)


def _whole(file: File, handle: Any) -> pa.Table:
    """With the columns that only its path, or pandas' note of a named range, holds."""
    table = handle.read()
    for name, value in file.partition.items():
        if name not in table.column_names:
            table = table.append_column(name, pa.repeat(value, len(table)))
    if file.pandas.range_index is not None and not file.pandas.has_default_index:
        table = table.append_column(file.index[0], pa.array(np.array(file.pandas.range_index)))
    return table


def _plain(field: pa.Field, column: Any) -> Array:
    """For the other formats, which have no zones: there, times keep their offsets as text."""
    kind = field.type
    if pa.types.is_timestamp(kind) and kind.tz:
        dates = column.combine_chunks().dictionary_encode(null_encoding="encode")
        texts = [date.isoformat() if date else "" for date in dates.dictionary.to_pylist()]
        return np.array(texts, dtype=object)[dates.indices.to_numpy()]
    cells = column_of(field, column, frozenset())
    if not isinstance(cells, Labels) and pa.types.is_integer(kind):
        if not (np.abs(cells) > 1e15).any():
            return whole_numbers(cells)
        cells = labels_of(column)
    return cells.values[cells.codes] if isinstance(cells, Labels) else cells
