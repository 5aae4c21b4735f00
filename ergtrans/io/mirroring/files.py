"""The table that a file held, as columns that the writers take."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.table import Table, typed, whole_numbers
from ergtrans.io.dates.carried_years import lacks_years, with_years
from ergtrans.io.formats.contents import Contents, TextContents
from ergtrans.io.frame import Frame
from ergtrans.io.labels import Labels
from ergtrans.io.layouts import stacked_header
from ergtrans.io.mirroring.original import Changes, Original, table_of
from ergtrans.io.mirroring.places import Places
from ergtrans.numerics.arrays import Array, Ints
from ergtrans.options.reading import Reading

# Digits that a float would not give back: a postcode's leading zero, or those of a long id.
_NO_PLAIN_NUMBER = re.compile(r"\s*(0\d+|\d{16,})\s*")


def original_of_file(contents: Contents, read: Frame, places: Places) -> Original:
    if contents.has_arrow_types:
        from ergtrans.io.mirroring.parquet import ParquetOriginal

        return ParquetOriginal.of(contents)
    others = sorted(set(range(len(read.names))).difference(places.columns.tolist()))
    known = set(read.columns)
    columns = {column: _column_of(read, column) for column in others if column in known}
    if isinstance(contents, TextContents):
        whole = [c for c in columns if c not in read.labels and _are_whole(read.number_column(c))]
        for column, cells in _as_written(contents, read, (set(others) - known).union(whole)):
            if column not in known or any(map(_NO_PLAIN_NUMBER.fullmatch, cells.values.tolist())):
                columns[column] = cells.values[cells.codes]
    return TableOriginal(_names_in_one_row(read, contents.reading), columns, read.lines)


def _names_in_one_row(read: Frame, reading: Reading) -> list[str]:
    """A header of several rows is joined, as it was for the reading."""
    forced = reading.layout == "stacked-header"
    joined = stacked_header.rearrange(replace(read, origin=read.origin.copy()), reading, forced)
    return read.names if joined is None else joined.names


def _are_whole(numbers: Array) -> bool:
    return bool(((numbers == np.round(numbers)) | np.isnan(numbers)).all())


def _column_of(frame: Frame, column: int) -> Array:
    if column not in frame.labels:
        numbers = frame.number_column(column)
        is_exact = _are_whole(numbers) and not (np.abs(numbers) > 1e15).any()
        return whole_numbers(numbers) if is_exact else numbers
    labels = frame.labels[column]
    if lacks_years(labels):
        labels = with_years(labels)  # the rows that name the years may be left out
    return labels.values[labels.codes]


def _as_written(
    contents: TextContents, frame: Frame, columns: set[int]
) -> list[tuple[int, Labels]]:
    """A second pass over the text, for columns that the frame holds as numbers or has dropped."""
    if not columns:
        return []
    cells = {row.line: [row.cell(column) for column in columns] for row in contents.rows()}
    by_column = zip(*(cells[line] for line in frame.lines.tolist()), strict=True)
    return [(column, Labels.of(texts)) for column, texts in zip(columns, by_column, strict=True)]


@dataclass(frozen=True)
class TableOriginal(Original):
    names: list[str]
    columns: dict[int, Array]  # those without values
    lines: Ints

    def changed(self, changes: Changes) -> Table:
        rows = np.searchsorted(self.lines, changes.lines)
        kept = {c: cells for c, cells in self.columns.items() if c not in changes.dropped}
        columns = {column: _typed(cells[rows]) for column, cells in kept.items()}
        in_order = sorted((columns | changes.times | changes.values).items())
        return table_of((self.names[column], cells) for column, cells in in_order) | changes.added


def _typed(cells: Array) -> Array:
    """Only now, since a row of codes or of totals puts a word among the dates."""
    if cells.dtype.kind != "O":
        return cells
    labels = Labels.of(cells.tolist())
    return typed(labels.values)[labels.codes]
