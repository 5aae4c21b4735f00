"""Tables with one row a series, such as the λ table, through the same stages as a panel."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np

from ergtrans.data.names import folded
from ergtrans.data.origin import Origin
from ergtrans.errors import InputError
from ergtrans.io import vocabulary
from ergtrans.io.faults import cell_fault, quoted
from ergtrans.io.formats.contents import TextContents, TypedContents
from ergtrans.io.formats.dispatch import contents_of, is_path
from ergtrans.io.labels import Column, Labels, as_labels
from ergtrans.io.text.numbers import Numbers
from ergtrans.io.text.row import Row
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.reading import Reading

_TRUE = vocabulary.words("true 1 yes y t wahr vrai verdadero vero verdadeiro waar sant")
_FALSE = vocabulary.words("false 0 no n f falsch faux falso onwaar falskt")
# A blank in these columns has a meaning, so a failed lookup (#N/A) must not pass for one.
_RECIPE = vocabulary.words("lambda order seasonal shift offset upper")
_HEAD_ROWS = 50
_BATCH_ROWS = 20_000


@dataclass(frozen=True)
class Records:
    """Columns by their folded names."""

    columns: dict[str, Column]
    lines: Ints
    origin: Origin
    parser: Numbers
    line_word: str

    def __contains__(self, name: str) -> bool:
        return folded(name) in self.columns

    def fault(self, row: int, name: str, problem: str) -> InputError:
        return cell_fault(self.origin.label, f"{self.line_word} {self.lines[row]}", name, problem)

    def texts(self, name: str) -> Array:
        labels = as_labels(self.columns[folded(name)])
        texts = [vocabulary.unguarded(text) for text in labels.texts.tolist()]
        return np.array(texts, dtype=object)[labels.codes]

    def numbers(self, name: str) -> Floats:
        column = self.columns[folded(name)]
        values = self._parsed(column, name) if isinstance(column, Labels) else np.array(column)
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            raise self.fault(row, name, "the value is infinite. Mend the cell.")
        return values

    def counts(self, name: str, least: int, most: int) -> Ints:
        """Whole numbers, with −1 for a blank."""
        values = self.numbers(name)
        is_valid = (values == np.round(values)) & (values >= least) & (values <= most)
        wrong = ~is_valid & ~np.isnan(values)
        if wrong.any():
            row = int(wrong.argmax())
            problem = f"{values[row]:g} is not a whole number from {least} to {most}."
            raise self.fault(row, name, problem)
        return np.nan_to_num(values, nan=-1).astype(np.int64)

    def flags(self, name: str) -> Array:
        """1, 0, or −1 for a blank, in the languages of the usual spreadsheets."""
        labels = as_labels(self.columns[folded(name)])
        flags = np.full(len(labels.values), -1, dtype=np.int8)
        for value, text in enumerate(labels.texts.tolist()):
            word = text.strip().lower()
            if word in _TRUE or word in _FALSE:
                flags[value] = word in _TRUE
            elif not self.parser.is_missing(word):
                problem = f"{quoted(word)} is neither true nor false."
                raise self.fault(labels.first_row(value), name, problem)
        return flags[labels.codes]

    def _parsed(self, labels: Labels, name: str) -> Floats:
        texts = labels.texts.tolist()
        self.parser.settle(texts)
        values, words = self.parser.parse(texts)
        if folded(name) in _RECIPE:
            words += [value for value, text in enumerate(texts) if text.lstrip().startswith("#")]
        if words:
            problem = f"{quoted(texts[min(words)])} is not a number. Mend the cell."
            raise self.fault(labels.first_row(min(words)), name, problem)
        return values[labels.codes]


def read_records(
    data: Any, reading: Reading, marker: frozenset[str], fallback: tuple[str, ...] = ()
) -> Records:
    """The header is the first row with a name from `marker`. Without one, `fallback` is."""
    if not is_path(data):
        data = _as_table(data, fallback)
    with contents_of(data, reading, "the table") as contents:
        if isinstance(contents, TextContents):
            return _from_rows(contents, marker, fallback)
        assert isinstance(contents, TypedContents)
        return _from_columns(contents)


def _as_table(data: Any, names: tuple[str, ...]) -> Any:
    """A mapping or a Series stands for a table of two columns."""
    import pandas as pd

    if names and isinstance(data, Mapping | pd.Series):
        return pd.DataFrame(list(data.items()), columns=list(names))
    return data


def _from_columns(contents: TypedContents) -> Records:
    typed = contents.columns()
    columns = {
        folded(name): column
        for place, (name, column) in enumerate(zip(typed.names, typed.columns, strict=True))
        if name or place >= typed.index_levels
    }
    parser = Numbers(contents.reading, contents.origin)
    return Records(columns, np.arange(1, typed.rows + 1), contents.origin, parser, "row")


def _from_rows(
    contents: TextContents, marker: frozenset[str], fallback: tuple[str, ...]
) -> Records:
    label = contents.origin.label
    written = (row for row in contents.rows() if not row.is_blank and not row.is_separator_hint)
    names, rows = _below_the_names(written, marker, fallback)
    twice = [name for name, count in Counter(filter(None, names)).items() if count > 1]
    # So many names belong to a panel, of which the caller has more to say.
    if twice and len(names) < 200:
        raise InputError(f"{label}: two columns are called {twice[0]}. Rename one.")
    batches: list[list[Labels]] = []
    lines: list[int] = []
    last = Row(0, names)
    while names and (batch := list(islice(rows, _BATCH_ROWS))):
        last = batch[-1]
        _refuse_surplus(batch, len(names), label)
        # A note under the table fills its first cell only.
        if batch := [row for row in batch if "".join(row.cells[1:]).strip()]:
            lines += [row.line for row in batch]
            batches.append(_columns_of(batch, len(names)))
    if not contents.ends_in_newline and len(names) > max(len(last.cells), 4):
        raise InputError(
            f"{label}, line {last.line}: the last row stops early, so the file looks truncated."
        )
    columns: dict[str, Column] = {}
    if batches:
        columns = {n: Labels.joined([batch[c] for batch in batches]) for c, n in enumerate(names)}
        first_texts = chain.from_iterable(labels.values.tolist() for labels in batches[0])
        contents.numbers.settle(first_texts, final=False)
    line_numbers = np.array(lines, dtype=np.int64)
    return Records(columns, line_numbers, contents.origin, contents.numbers, contents.line_word)


def _below_the_names(
    rows: Iterator[Row], marker: frozenset[str], fallback: tuple[str, ...]
) -> tuple[list[str], Iterator[Row]]:
    head = list(islice(rows, _HEAD_ROWS))
    for place, row in enumerate(head):
        if len(row.cells) > 1 and not marker.isdisjoint(map(folded, row.cells[:60])):
            return [folded(cell) for cell in row.cells], chain(head[place + 1 :], rows)
    return list(fallback), chain(head, rows)


def _refuse_surplus(rows: list[Row], width: int, label: str) -> None:
    for row in rows:
        if "".join(row.cells[width:]).strip():
            raise InputError(
                f"{label}, line {row.line}: {len(row.cells)} cells under {width} names. Quote any "
                "cell that holds the delimiter."
            )


def _columns_of(rows: list[Row], width: int) -> list[Labels]:
    padded = (row.cells + [""] * (width - len(row.cells)) for row in rows)
    return [Labels.of(cells) for cells in islice(zip(*padded, strict=False), width)]
