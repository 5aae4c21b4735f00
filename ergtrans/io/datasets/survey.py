"""The first reading of a long dataset: its names, dates and codes, and which piece holds what."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ergtrans.data.runs import Runs
from ergtrans.io.datasets.pieces import BatchReader, Piece
from ergtrans.io.labels import Labels, distinct_of
from ergtrans.io.layouts.building import tcodes_of
from ergtrans.numerics.arrays import Array, Ints

# Runs tasks wherever the command's work runs, and gives their results in order.
Spread = Callable[[list[Callable[[], Any]]], Iterable[Any]]


class _Sighting(NamedTuple):
    """What one batch holds."""

    names: list[str]
    counts: Ints
    tcodes: Ints
    stamps: Array
    notes: list[str]
    ends: Array | None  # (series, 2): the first and the last date of each, if the rows are in order


@dataclass(frozen=True)
class Survey:
    names: Array  # in the order in which they first appear
    counts: Ints  # of each series' rows
    tcodes: Ints
    stamps: Array  # distinct and rising
    first_series: Ints  # that each piece holds
    last_series: Ints
    notes: list[str]
    # Where in `stamps` each series starts, if the rows go by series and then through unbroken
    # stretches of `stamps`. The place of a row then says all that its id and its date would.
    first_rows: Ints | None


def survey(pieces: list[Piece], reader: BatchReader, spread: Spread) -> Survey:
    index: dict[str, int] = {}
    counts = tcodes = np.zeros(0, dtype=np.int64)
    stamps: list[Array] = []
    spans = []
    notes = []
    order = _Order()
    for sightings in spread([partial(_look_at, piece, reader) for piece in pieces]):
        first, last = len(index), -1
        for seen in sightings:
            series = np.array([index.setdefault(name, len(index)) for name in seen.names])
            counts, tcodes = _with_room(counts, len(index)), _with_room(tcodes, len(index))
            counts[series] += seen.counts
            tcodes[series] = np.maximum(tcodes[series], seen.tcodes)
            stamps = [distinct_of(np.concatenate([*stamps, seen.stamps]))]
            first, last = min(first, series.min()), max(last, series.max())
            notes += seen.notes
            order.add(series, seen.ends)
        spans.append((first, last))
    first_series, last_series = np.array(spans).T
    counts = counts[: len(index)]
    has_every_row = counts.sum() == sum(piece.rows for piece in pieces)
    return Survey(
        names=np.array(list(index), dtype=object),
        counts=counts,
        tcodes=tcodes[: len(index)],
        stamps=stamps[0],
        first_series=first_series,
        last_series=last_series,
        notes=notes,
        first_rows=order.first_rows(stamps[0], counts) if has_every_row else None,
    )


class _Order:
    """Follows the batches for as long as their rows go by series, and within each by date."""

    def __init__(self) -> None:
        self._holds = True
        self._series: list[Ints] = []
        self._ends: list[Array] = []

    def add(self, series: Ints, ends: Array | None) -> None:
        if ends is None:
            self._holds = False
        elif self._holds:
            self._series.append(series)
            self._ends.append(ends)

    def first_rows(self, stamps: Array, counts: Ints) -> Ints | None:
        if not self._holds:
            return None
        series = np.concatenate(self._series)
        first, last = np.searchsorted(stamps, np.concatenate(self._ends)).T
        # A series may run on from one batch into the next.
        steps = np.diff(series)
        if (steps < 0).any() or ((steps == 0) & (first[1:] <= last[:-1])).any():
            return None
        runs = Runs.of_owners(series, len(counts))
        is_unbroken = runs.last(last) - runs.first(first) + 1 == counts
        return runs.first(first) if is_unbroken.all() else None


def _look_at(piece: Piece, reader: BatchReader) -> list[_Sighting]:
    return [
        _Sighting(
            names=series.values.tolist(),
            counts=series.counts,
            tcodes=tcodes_of(frame, series),
            stamps=dates.values,
            notes=frame.origin.notes,
            ends=_ends(series, dates),
        )
        for frame, series, dates in reader.batches(piece)
    ]


def _ends(series: Labels, dates: Labels) -> Array | None:
    starts = series.run_starts
    if len(starts) > len(series.values):
        return None
    codes = dates.codes
    if not (dates.values[1:] > dates.values[:-1]).all():
        codes = np.unique(dates.values, return_inverse=True)[1].take(codes)
    falls = np.flatnonzero(codes[1:] <= codes[:-1]) + 1
    if not np.isin(falls, starts).all():
        return None
    last = np.append(starts[1:], len(series)) - 1
    return dates.values[dates.codes[np.column_stack([starts, last])]]


def _with_room(numbers: Ints, size: int) -> Ints:
    """Doubled when it is full, so that growing costs no more than filling."""
    return numbers if size <= len(numbers) else np.pad(numbers, (0, max(size, len(numbers))))
