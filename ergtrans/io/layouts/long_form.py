"""Long form: one row a value, with columns that say which series and which period."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.data.long import LongPanel, RepeatedCell, ordered_cells
from ergtrans.data.names import folded
from ergtrans.data.table import texts
from ergtrans.data.timeline import Timeline
from ergtrans.errors import InputError, some
from ergtrans.io import vocabulary
from ergtrans.io.dates.finding import Time, column_named
from ergtrans.io.frame import Frame, Labels
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.options.reading import Reading


@dataclass(frozen=True)
class Roles:
    keys: list[int]
    values: list[int]
    tcode: int | None


def find_roles(frame: Frame, time: Time, reading: Reading) -> Roles | None:
    """None if the frame is not in long form."""
    if reading.layout == "wide" or frame.origin.facts["layout"] != "wide":
        return None
    forced = reading.layout == "long" or bool(reading.id_column or reading.value_column)
    present = [*frame.labels, *frame.number_columns[:50].tolist()]

    def called(words: frozenset[str]) -> list[int]:
        return [column for column in present if folded(frame.names[column]) in words]

    values = [column_named(frame, name, "--value-column") for name in reading.value_column]
    values = values or [c for c in called(vocabulary.VALUE) if c not in frame.labels]
    keys = [column_named(frame, name, "--id-column") for name in reading.id_column]
    if not keys and time.columns:
        distinct, period = np.unique(time.dates.stamps, return_inverse=True)
        known = [c for c in called(vocabulary.SERIES) if c not in values]
        # One repeated date in a wide file is a fault, even if some flag happens to differ.
        if forced or 3 * len(distinct) <= 2 * len(frame) or (known and values):
            unnamed = [c for c in frame.number_columns[:-1].tolist() if forced and not frame.labels]
            keys = key_columns(
                frame, period, list(dict.fromkeys([*known, *frame.labels, *unnamed]))
            )
            keys = keys or (known[:1] if values else [])
    if not keys or not time.columns:
        if forced:
            raise InputError(
                f"{frame.origin.label}: long form needs a column of periods and one of series. "
                "Name them with --time-column and --id-column."
            )
        return None
    tcode = next((c for c in called(vocabulary.TCODE) if c not in frame.labels), None)
    values = values or [c for c in frame.number_columns.tolist() if c not in keys and c != tcode]
    if not values or any(column in frame.labels for column in values):
        raise InputError(
            f"{frame.origin.label}: no column of numbers holds the values. See --value-column."
        )
    others = [
        c
        for c in [*frame.labels, *frame.number_columns.tolist()]
        if c not in (*keys, *values, tcode)
    ]
    if others:
        frame.origin.notes.append(
            f"left out: {some([frame.names[c] or f'column {c + 1}' for c in others])}"
        )
    frame.origin.facts["layout"] = "long"
    frame.origin.facts["id column"] = ", ".join(frame.names[column] for column in keys)
    frame.origin.facts["value column"] = some([frame.names[column] for column in values])
    return Roles(keys, values, tcode)


def key_columns(frame: Frame, period: Ints, candidates: list[int]) -> list[int]:
    """Few columns that tell apart the rows of one period, or come close to it."""
    candidates = sorted(
        candidates, key=lambda c: bool(vocabulary.REMARK.search(folded(frame.names[c])))
    )
    labels = {column: frame.as_labels(column) for column in candidates}
    keys: list[int] = []
    cells = period
    while labels and (count := _distinct(cells)) < len(frame):
        split = {column: cells * len(own.values) + own.codes for column, own in labels.items()}
        counts = {column: _distinct(own) for column, own in split.items()}
        best = max(counts, key=counts.__getitem__)
        is_remark = vocabulary.REMARK.search(folded(frame.names[best]))
        if counts[best] < (1.2 if keys or is_remark else 1) * count or counts[best] == count:
            break
        keys.append(best)
        del labels[best]
        cells = (
            split[best]
            if counts[best] == len(frame)
            else np.unique(split[best], return_inverse=True)[1]
        )
    return sorted(keys)


def _distinct(cells: Ints) -> int:
    if cells.max() < 8 * len(cells):
        return int(np.count_nonzero(np.bincount(cells)))
    return 1 + int(np.count_nonzero(np.diff(np.sort(cells))))


def series_labels(frame: Frame, keys: list[int]) -> Labels:
    """Each row's series. Series are numbered in the order in which they first appear."""
    parts = [frame.as_labels(column) for column in keys]
    codes = parts[0].codes
    for part in parts[1:]:
        codes = np.unique(
            codes.astype(np.int64) * len(part.values) + part.codes, return_inverse=True
        )[1]
    first = np.full(codes.max() + 1, len(codes))
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    order = np.argsort(first)[: np.count_nonzero(first < len(codes))]
    words = [
        [vocabulary.unguarded(text) for text in part.texts[part.codes[first[order]]]]
        for part in parts
    ]
    merged = Labels.of(
        words[0] if len(words) == 1 else [" ".join(w).strip() for w in zip(*words, strict=True)]
    )
    if "" in merged.values:
        row = first[order[np.argmax(merged.values[merged.codes] == "")]]
        raise frame.fault(row, keys[0], "the name of the series is missing.")
    rank = np.zeros(len(first), dtype=np.int64)
    rank[order] = merged.codes
    return Labels(merged.values, rank[codes])


def long_panel(
    frame: Frame, roles: Roles, rows: Ints, timeline: Timeline, stamps: Array, reading: Reading
) -> LongPanel:
    """`rows` places each row of the frame on `timeline`, and `stamps` are its dates in messages."""
    series = series_labels(frame, roles.keys)
    count, fields = len(series.values), len(roles.values)
    tcodes = np.zeros(count, dtype=np.int64)
    if roles.tcode is not None:
        np.maximum.at(tcodes, series.codes, row_codes(frame, roles.tcode))
    names, owners, values = series.values, series.codes, frame.number_column(roles.values[0])
    if fields > 1:
        names = texts(f"{name} {frame.names[column]}" for name in names for column in roles.values)
        owners = (series.codes * fields + np.arange(fields)[:, None]).ravel()
        values = np.concatenate([frame.number_column(column) for column in roles.values])
    try:
        cells = ordered_cells(owners, np.tile(rows, fields), values, len(names), len(timeline))
    except RepeatedCell as repeat:
        first, second = repeat.first % len(frame), repeat.second % len(frame)
        name, (label,) = series.values[series.codes[first]], iso_texts(stamps[rows[[first]]])
        problem = (
            f"{name} at {label} repeats {frame.line(first)}. Delete one row, or add an --id-column."
        )
        raise frame.fault(second, roles.keys[0], problem) from None
    return LongPanel(
        names=names,
        timeline=timeline,
        tcodes=np.repeat(tcodes, fields),
        origin=frame.origin,
        cells=cells,
        calendar=calendar_asked(timeline, reading),
        max_cells=reading.max_cells,
    )


def calendar_asked(timeline: Timeline, reading: Reading) -> str:
    """What the user named, or the form of the dates states."""
    return reading.calendar if timeline.guessed else timeline.calendar


def row_codes(frame: Frame, column: int) -> Ints:
    return checked_codes(frame, frame.number_column(column), np.arange(len(frame)), [column])


def checked_codes(
    frame: Frame, values: Floats, rows: Ints | list[int], columns: Ints | list[int]
) -> Ints:
    """tcodes from a row or a column of the frame, with 0 for a blank."""
    wrong = ~(np.isnan(values) | np.isin(values, range(1, 8)))
    if wrong.any():
        place = int(wrong.argmax())
        row, column = (int(own[place % len(own)]) for own in (rows, columns))
        raise frame.fault(
            row, column, f"{values[place]:g} is not a tcode. The codes run from 1 to 7."
        )
    return np.nan_to_num(values).astype(np.int64)
