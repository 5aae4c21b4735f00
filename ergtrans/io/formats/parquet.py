"""Parquet, in one file or a folder, as pandas, Dask, Polars, Spark and R write it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os.path import abspath
from typing import IO, Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import ErgtransError, InputError
from ergtrans.io import vocabulary
from ergtrans.io.faults import check_cells
from ergtrans.io.formats import pandas_metadata, parquet_folder
from ergtrans.io.formats.arrow_arrays import floats_of, is_numeric, labels_of
from ergtrans.io.formats.contents import TypedContents
from ergtrans.io.formats.pandas_metadata import UNNAMED_INDEX, PandasMetadata
from ergtrans.io.formats.typed_columns import TypedColumns
from ergtrans.io.formats.unpacking import Opened
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Column, Labels, as_labels
from ergtrans.options.reading import Reading

_COLUMNS_AT_ONCE = 2000
_TEXT_TYPES = {pa.string(), pa.large_string()}
# The default limits refuse the footer of a file with a million columns.
_LARGEST_FOOTER = 2**31 - 1


@contextmanager
def explained(label: str) -> Iterator[None]:
    try:
        yield
    except (ErgtransError, MemoryError):
        raise
    except (FileNotFoundError, PermissionError) as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else "permission denied"
        raise InputError(f"{label}: cannot be read: {cause}. Check the path.") from error
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"{label}: the Parquet file is truncated or damaged ({cause}). Write it again."
        ) from error


def open_parquet(source: str | IO[bytes], **options: Any) -> Any:
    return pq.ParquetFile(
        source,
        thrift_string_size_limit=_LARGEST_FOOTER,
        thrift_container_size_limit=_LARGEST_FOOTER,
        # In nanoseconds, Spark's timestamps would wrap round before 1677 and after 2262.
        coerce_int96_timestamp_unit="us",
        **options,
    )


@dataclass(frozen=True)
class File:
    """What the footer and the path of one file say. It can be sent to a worker."""

    path: str
    label: str
    names: list[str]
    text_names: list[str]
    group_rows: list[int]
    pandas: PandasMetadata
    partition: dict[str, str]

    @classmethod
    def of(cls, handle: Any, path: str, label: str, partition: dict[str, str]) -> Self:
        schema, footer = handle.schema_arrow, handle.metadata
        if len(set(schema.names)) < len(schema.names):
            raise InputError(f"{label}: two columns have the same name. Rename one.")
        group_rows = [footer.row_group(group).num_rows for group in range(footer.num_row_groups)]
        pandas = PandasMetadata.of(schema, sum(group_rows))
        types = zip(schema.names, schema.types, strict=True)
        text_names = [name for name, kind in types if kind in _TEXT_TYPES]
        return cls(path, label, schema.names, text_names, group_rows, pandas, partition)

    @property
    def rows(self) -> int:
        return sum(self.group_rows)

    @property
    def index(self) -> list[str]:
        described = self.pandas.range_index is not None
        return [name for name in self.pandas.index if described or name in self.names]

    def stored(self, names: list[str]) -> list[str]:
        """Those that are columns of the file."""
        present = set(self.names).difference(self.partition)
        return [name for name in names if name in present]

    def read(self, handle: Any, names: list[str], ids: frozenset[str]) -> Iterator[Column]:
        for start in range(0, len(names), _COLUMNS_AT_ONCE):
            wanted = names[start : start + _COLUMNS_AT_ONCE]
            with explained(self.label):
                table = handle.read(self.stored(wanted), use_threads=False)
                yield from self.columns(table, wanted, slice(0, self.rows), ids)

    def columns(
        self, table: Any, names: list[str], rows: slice, ids: frozenset[str]
    ) -> Iterator[Column]:
        """`table` holds those rows of the file. A column that the file lacks is blank."""
        fields = zip(table.schema, table.columns, strict=True)
        stored = {field.name: (field, column) for field, column in fields}
        for name in names:
            if name in stored:
                yield column_of(*stored[name], ids)
            elif name in self.partition:
                yield Labels.repeated(self.partition[name], rows.stop - rows.start)
            elif self.pandas.range_index is not None and name in self.pandas.index:
                numbers = self.pandas.range_index[rows]
                yield np.arange(numbers.start, numbers.stop, numbers.step, dtype=float)
            else:
                yield np.full(rows.stop - rows.start, np.nan)


def id_names(reading: Reading) -> frozenset[str]:
    """Whole numbers under these folded names stay labels, since a float cannot hold them all."""
    return vocabulary.SERIES.union(map(folded, reading.id_column))


def column_of(field: Any, column: Any, ids: frozenset[str]) -> Column:
    kind = field.type
    if kind == pa.float64():
        return floats_of(column)
    if frequency := pandas_metadata.period_frequency(field):
        ordinals = pa.chunked_array([getattr(chunk, "storage", chunk) for chunk in column.chunks])
        return Labels.of(pandas_metadata.period_starts(floats_of(ordinals), frequency))
    is_id = pa.types.is_integer(kind) and folded(field.name) in ids
    return floats_of(column) if is_numeric(kind) and not is_id else labels_of(column)


class ParquetFiles(TypedContents):
    """One table out of some files: the union of their columns, with the index first."""

    has_arrow_types = True

    def __init__(self, files: list[File], handle: Any, reading: Reading, origin: Origin) -> None:
        super().__init__(reading, origin)
        self.files = files
        self.handle = handle  # of the first file, whose footer may be large
        self.attrs = files[0].pandas.attrs
        self.index = _shared_index(files)
        spare = {name for file in files for name in file.index if UNNAMED_INDEX.fullmatch(name)}
        stored = [name for file in files for name in file.names if name not in spare]
        keys = [name for file in files for name in file.partition]
        self.names = list(dict.fromkeys([*self.index, *stored, *keys]))
        self.rows = sum(file.rows for file in files)
        # A key such as NA or 007 is a name, and not a missing value or a number.
        self.label_names = frozenset(key for key in keys if folded(key) not in vocabulary.TCODE)

    def titles(self, names: list[str]) -> list[str]:
        return list(map(self.files[0].pandas.name_in_memory, names))

    def columns(self, names: list[str] | None = None) -> TypedColumns:
        """`names` must start with the index."""
        names = names or self.names
        check_cells(self.origin.label, self.rows * len(names), self.reading.max_cells)
        ids = id_names(self.reading)
        if len(self.files) == 1:
            columns = self.files[0].read(self.handle, names, ids)
        else:
            columns = _one_below_the_other([list(_read(file, names, ids)) for file in self.files])
        return TypedColumns(
            self.titles(names), columns, self.rows, len(self.index), self.label_names
        )

    def frame(self) -> Frame:
        if not self.rows:
            raise InputError(f"{self.origin.label}: there are names but no rows of data.")
        frame = super().frame()
        if len(self.files) > 1 and self.titles(self.index) == [""]:
            numbers = frame.labels[0].numbers
            if numbers is not None and not (np.diff(numbers) > 0).all():
                # Each part numbers its own rows.
                return replace(frame.without([0]), index_levels=0)
        return frame


def _shared_index(files: list[File]) -> list[str]:
    if all(file.pandas.has_default_index for file in files):
        return []
    return [name for name in files[0].index if all(name in file.index for file in files)]


def _read(file: File, names: list[str], ids: frozenset[str]) -> Iterator[Column]:
    with explained(file.label):
        return file.read(open_parquet(file.path), names, ids)


def _one_below_the_other(files: list[list[Column]]) -> Iterator[Column]:
    while files[0]:
        parts = [columns.pop(0) for columns in files]
        if any(isinstance(part, Labels) for part in parts):
            yield Labels.joined([as_labels(part) for part in parts])
        else:
            yield np.concatenate([np.asarray(part) for part in parts])


def contents_of(file: Opened, reading: Reading, origin: Origin) -> ParquetFiles:
    with explained(origin.label):
        handle = open_parquet(file.path or file.stream)
        described = File.of(handle, abspath(file.path or ""), origin.label, {})
    contents = ParquetFiles([described], handle, reading, origin)
    contents.on_disk = contents if file.path else None
    return contents


def contents_of_folder(folder: str, reading: Reading, origin: Origin) -> ParquetFiles:
    with explained(origin.label):
        paths = parquet_folder.files_in(folder, origin)
    files = []
    for path in paths:
        with explained(path):
            partition = parquet_folder.partition_keys(folder, path)
            files.append(File.of(open_parquet(path), path, path, partition))
    origin.is_folder = True
    origin.facts["files"] = str(len(files))
    files = [file for file in files if file.rows] or files[:1]
    with explained(files[0].label):
        contents = ParquetFiles(files, open_parquet(files[0].path), reading, origin)
    contents.on_disk = contents
    return contents
