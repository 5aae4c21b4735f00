"""Tables with one row a series, such as the λ table, through the same stages as a panel."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io import vocabulary
from ergtrans.io.formats import opening
from ergtrans.io.formats import typed_columns as typed
from ergtrans.io.formats.delimited import DelimitedText
from ergtrans.io.frame import Labels, cell_fault, quoted
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.reading import Reading

_TRUE = vocabulary.words("true 1 yes y t wahr vrai verdadero vero verdadeiro waar sant")
_FALSE = vocabulary.words("false 0 no n f falsch faux falso onwaar falskt")


@dataclass(frozen=True)
class Records:
    """Columns by their folded names."""

    columns: dict[str, typed.Column]
    lines: Ints
    origin: Origin
    parser: Numbers
    line_word: str = "line"

    def __contains__(self, name: str) -> bool:
        return folded(name) in self.columns

    def fault(self, row: int, name: str, problem: str) -> InputError:
        return cell_fault(self.origin, f"{self.line_word} {self.lines[row]}", name, problem)

    def texts(self, name: str) -> Array:
        labels = self._labels(name)
        return np.array([vocabulary.unguarded(t) for t in labels.texts.tolist()], dtype=object)[
            labels.codes
        ]

    def numbers(self, name: str) -> Floats:
        column = self.columns[folded(name)]
        if isinstance(column, Labels):
            self.parser.settle(column.texts.tolist())
            values, words = self.parser.parse(column.texts.tolist())
            if words:
                problem = f"{quoted(column.texts[words[0]])} is not a number. Mend the cell."
                raise self.fault(column.first_row(words[0]), name, problem)
            column = values[column.codes]
        if np.isinf(column).any():
            raise self.fault(
                int(np.isinf(column).argmax()), name, "the value is infinite. Mend the cell."
            )
        return np.array(column)

    def counts(self, name: str, least: int, most: int) -> Ints:
        """Whole numbers, with −1 for a blank."""
        values = self.numbers(name)
        wrong = ~np.isnan(values) & (
            (values != np.round(values)) | (values < least) | (values > most)
        )
        if wrong.any():
            row = int(wrong.argmax())
            raise self.fault(
                row, name, f"{values[row]:g} is not a whole number from {least} to {most}."
            )
        return np.nan_to_num(values, nan=-1).astype(np.int64)

    def flags(self, name: str) -> Array:
        """1, 0, or −1 for a blank, in the languages of the usual spreadsheets."""
        labels = self._labels(name)
        words = [text.strip().lower() for text in labels.texts.tolist()]
        for value, word in enumerate(words):
            if word not in _TRUE | _FALSE and not self.parser.is_missing(word):
                raise self.fault(
                    labels.first_row(value), name, f"{quoted(word)} is neither true nor false."
                )
        return np.array([1 if w in _TRUE else 0 if w in _FALSE else -1 for w in words], np.int8)[
            labels.codes
        ]

    def _labels(self, name: str) -> Labels:
        return typed.as_labels(self.columns[folded(name)])


def read_records(
    data: Any, reading: Reading, marker: frozenset[str], fallback: tuple[str, ...] = ()
) -> Records:
    """The header is the first row with a name from `marker`. Without one, `fallback` is."""
    if not isinstance(data, str | os.PathLike):
        return _typed(_in_memory(data, fallback), reading, Origin("the table"))
    origin = Origin(opening.label_of(os.fspath(data)))
    with opening.opened(os.fspath(data), reading, origin) as file, ExitStack() as stack:
        if file.kind == opening.JSON:
            return _typed(typed.json_columns(file, reading, origin), reading, origin)
        if file.kind == opening.PARQUET:
            from ergtrans.io.formats import parquet

            with parquet.explained(origin.label):
                stored = parquet.open_parquet(file.stream)
                names = parquet.ordered_names(stored.schema_arrow, origin)
                return _typed(
                    dict(zip(names, parquet.columns_of(stored, names), strict=True)),
                    reading,
                    origin,
                )
        if file.kind == opening.WORKBOOK:
            from ergtrans.io.formats.workbook import sheet_rows

            parser = Numbers(reading, origin)
            return _from_rows(
                iter(sheet_rows(file.stream, parser, reading, origin)),
                parser,
                origin,
                marker,
                fallback,
                True,
            )
        text = DelimitedText(file, reading, origin, stack)
        rows = chain.from_iterable(map(text.rows, text.chunks()))
        return _from_rows(
            rows,
            Numbers(reading, origin, text.delimiter),
            origin,
            marker,
            fallback,
            text.ends_in_newline,
        )


def _in_memory(data: Any, fallback: tuple[str, ...]) -> dict[str, typed.Column]:
    import pandas as pd

    from ergtrans.io.formats.in_memory import as_dataframe, column_of

    if fallback and isinstance(data, Mapping | pd.Series):
        data = pd.DataFrame(list(data.items()), columns=list(fallback))
    data = as_dataframe(data)
    if data.index.name is not None and data.index.name not in data.columns:
        data = data.reset_index()
    return {str(name): column_of(column) for name, column in data.items()}


def _typed(columns: dict[str, typed.Column], reading: Reading, origin: Origin) -> Records:
    rows = typed.row_count(columns)
    by_folded = {folded(name): own for name, own in columns.items()}
    return Records(by_folded, np.arange(1, rows + 1), origin, Numbers(reading, origin), "row")


def _from_rows(
    rows: Iterator[Row],
    parser: Numbers,
    origin: Origin,
    marker: frozenset[str],
    fallback: tuple[str, ...],
    whole: bool,
) -> Records:
    rows = (
        row
        for row in rows
        if "".join(row.cells).strip() and not row.cells[0].lower().startswith("sep=")
    )
    head = list(islice(rows, 50))
    place = next(
        (
            p
            for p, row in enumerate(head)
            if len(row.cells) > 1 and marker & {*map(folded, row.cells[:60])}
        ),
        None,
    )
    names = list(fallback) if place is None else [folded(cell) for cell in head[place].cells]
    if twice := [name for name in names if name and names.count(name) > 1 and len(names) < 200]:
        raise InputError(f"{origin.label}: two columns are called {twice[0]}. Rename one.")
    rows = chain(head[0 if place is None else place + 1 :], rows)
    parts: list[list[Labels]] = [[] for _ in names]
    lines: list[int] = []
    last = Row(0, names)
    while names and (batch := list(islice(rows, 20_000))):
        for row in batch:
            if "".join(row.cells[len(names) :]).strip():
                raise InputError(
                    f"{origin.label}, line {row.line}: {len(row.cells)} cells under {len(names)} "
                    "names. Quote any cell that holds the delimiter."
                )
        last = batch[-1]
        # A note under the table fills its first cell only.
        batch = [row for row in batch if "".join(row.cells[1:]).strip()]
        lines += [row.line for row in batch]
        padded = (row.cells + [""] * (len(names) - len(row.cells)) for row in batch)
        for own, cells in zip(parts, zip(*padded, strict=False), strict=False):
            own.append(Labels.of(cells))
    if not whole and len(last.cells) < len(names) > 4:
        raise InputError(
            f"{origin.label}, line {last.line}: the last row stops early, so the file looks "
            "truncated."
        )
    columns: dict[str, typed.Column] = {
        n: Labels.joined(own) for n, own in zip(names, parts, strict=True) if own
    }
    parser.settle(chain.from_iterable(own[0].values.tolist() for own in parts if own), final=False)
    return Records(columns, np.array(lines, dtype=np.int64), origin, parser)
