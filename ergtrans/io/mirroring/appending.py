"""Forecasts as further rows of the input, or as further columns where each series has a row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.data.names import positions
from ergtrans.data.runs import Runs
from ergtrans.data.table import typed
from ergtrans.errors import UsageError
from ergtrans.io.frame import Frame
from ergtrans.io.mirroring.mirror import Mirror
from ergtrans.io.mirroring.original import Changes
from ergtrans.io.mirroring.places import NO_CELL
from ergtrans.io.mirroring.spelling import spelled_like
from ergtrans.numerics.arrays import Array, Floats, Ints

_SAMPLED_DATES = 400


@dataclass(frozen=True)
class Future:
    names: Array
    stamps: Array  # (series, steps), like all that follow
    medians: Floats
    others: dict[str, Floats]  # quantiles and the mean, by their names


def check_continuable(mirror: Mirror) -> None:
    if mirror.frame.old_columns:
        raise UsageError(
            f"{mirror.frame.origin.label} has neither a row nor a column for each date, so "
            "forecasts cannot take the same layout. Use --output-layout long."
        )


def with_future(mirror: Mirror, future: Future) -> Any:
    series = positions(future.names, mirror.names)
    columns, lines = _homes(mirror, series)
    if mirror.frame.old_lines is not None:
        return mirror.original.changed(_as_columns(mirror, future, lines))
    # The series of one id share their rows, and in wide form all do.
    ids = series // len(mirror.places.columns)
    return mirror.original.changed(_as_rows(mirror, future, ids, columns, lines))


def _homes(mirror: Mirror, series: Ints) -> tuple[Ints, Ints]:
    """The column and the line of each series' first cell."""
    places = mirror.places
    across, down = np.nonzero(places.cells != NO_CELL)
    where = np.empty(len(across), dtype=np.int64)
    where[places.cells[across, down]] = np.arange(len(across))
    first = where[mirror.runs.starts[series]]
    return places.columns[across[first]], places.lines[down[first]]


def _as_rows(mirror: Mirror, future: Future, ids: Ints, columns: Ints, lines: Ints) -> Changes:
    frame, time = mirror.frame, mirror.frame.found_time
    stamps, date = np.unique(future.stamps, return_inverse=True)
    pairs = ids[:, None] * len(stamps) + date.reshape(future.stamps.shape)
    pairs, first, row = np.unique(pairs, return_index=True, return_inverse=True)
    stamps = stamps[pairs % len(stamps)]
    in_use, across = np.unique(columns, return_inverse=True)

    def by_column(values: Floats) -> dict[int, Floats]:
        grid = np.full((len(in_use), len(pairs)), np.nan)
        grid[across[:, None], row.reshape(values.shape)] = values
        return dict(zip(in_use.tolist(), grid, strict=True))

    times = _times(mirror, stamps)
    added = {"date": stamps} if time.columns and not times else {}
    for name, values in future.others.items():
        for column, cells in by_column(values).items():
            added[name if len(in_use) == 1 else f"{frame.names[column]} {name}"] = cells
    kept = {*frame.keys, *times, *in_use.tolist(), *_static_columns(mirror)}
    dropped = frozenset(range(len(frame.names))) - kept
    steps = future.stamps.shape[1]
    return Changes(lines[first // steps], by_column(future.medians), dropped, times, added)


def _times(mirror: Mirror, stamps: Array) -> dict[int, Array]:
    """By time column. None is filled where a date is split in a way that cannot be followed."""
    time = mirror.frame.found_time
    spelled = {column: _spelled(mirror, column, stamps) for column in time.columns}
    known = {column: cells for column, cells in spelled.items() if cells is not None}
    if len(known) == len(time.columns):
        return known
    return {time.columns[0]: stamps} if len(time.columns) == 1 else {}


def _spelled(mirror: Mirror, column: int, stamps: Array) -> Array | None:
    """For a column whose dates are text or numbers."""
    time, read = mirror.frame.found_time, mirror.read
    old = read.as_labels(column)
    if not time.is_dated or old.is_dates:
        return None
    latest = np.unique(time.stamps, return_index=True)[1][-_SAMPLED_DATES:]
    rows = np.searchsorted(read.lines, mirror.frame.lines[latest])
    old_texts = [text.strip().removesuffix(".0") for text in old.values[old.codes[rows]].tolist()]
    spelled = spelled_like(stamps, time.stamps[latest], old_texts)
    return None if spelled is None else typed(spelled)


def _static_columns(mirror: Mirror) -> list[int]:
    """Those that never change within an id, so that their future is known."""
    frame, places = mirror.frame, mirror.places
    others = sorted(set(frame.columns).difference(frame.keys, places.columns.tolist()))
    if not others:
        return []
    owners = mirror.runs.owners[places.cells[0]]
    order = np.argsort(owners, kind="stable")
    rows = np.argsort(frame.lines)[order]
    runs = Runs.of_owners(owners, len(mirror.runs))
    return [column for column in others if _is_static(frame, column, rows, runs)]


def _is_static(frame: Frame, column: int, rows: Ints, runs: Runs) -> bool:
    return not runs.steps(frame.as_labels(column).codes[rows]).any()


def _as_columns(mirror: Mirror, future: Future, lines: Ints) -> Changes:
    stamps, date = np.unique(future.stamps, return_inverse=True)
    added: dict[str, Floats] = {}
    for suffix, values in {"": future.medians, **future.others}.items():
        grid = np.full((len(stamps), len(lines)), np.nan)
        grid[date.reshape(values.shape), np.arange(len(lines))[:, None]] = values
        names = [f"{text} {suffix}".strip() for text in iso_texts(stamps)]
        added.update(zip(names, grid, strict=True))
    return Changes(lines, {}, frozenset(mirror.places.columns.tolist()), added=added)
