"""The first reading of a long dataset: its names, dates and codes, and which piece holds what."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ergtrans.io.datasets.pieces import BatchReader, Piece
from ergtrans.io.labels import distinct_of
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


@dataclass(frozen=True)
class Survey:
    names: Array  # in the order in which they first appear
    counts: Ints  # of each series' rows
    tcodes: Ints
    stamps: Array  # distinct and rising
    first_series: Ints  # that each piece holds
    last_series: Ints
    notes: list[str]


def survey(pieces: list[Piece], reader: BatchReader, spread: Spread) -> Survey:
    index: dict[str, int] = {}
    counts = tcodes = np.zeros(0, dtype=np.int64)
    stamps: list[Array] = []
    spans = []
    notes = []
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
        spans.append((first, last))
    first_series, last_series = np.array(spans).T
    return Survey(
        names=np.array(list(index), dtype=object),
        counts=counts[: len(index)],
        tcodes=tcodes[: len(index)],
        stamps=stamps[0],
        first_series=first_series,
        last_series=last_series,
        notes=notes,
    )


def _look_at(piece: Piece, reader: BatchReader) -> list[_Sighting]:
    return [
        _Sighting(
            names=series.values.tolist(),
            counts=series.counts,
            tcodes=tcodes_of(frame, series),
            stamps=dates.values,
            notes=frame.origin.notes,
        )
        for frame, series, dates in reader.batches(piece)
    ]


def _with_room(numbers: Ints, size: int) -> Ints:
    """Doubled when it is full, so that growing costs no more than filling."""
    return numbers if size <= len(numbers) else np.pad(numbers, (0, max(size, len(numbers))))
