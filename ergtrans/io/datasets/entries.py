"""The second reading of a long dataset: the values of some series."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.data.long import LongPanel, RepeatedCell, ordered_cells
from ergtrans.errors import InputError
from ergtrans.io.datasets.pieces import BatchReader, Piece, values_of
from ergtrans.io.formats.unpacking import no_room_to_spool
from ergtrans.numerics.arrays import Floats, Ints, groups

_ON_DISK = np.dtype([("series", "i4"), ("row", "i4"), ("value", "f8")])


class Entries(NamedTuple):
    series: Ints
    rows: Ints  # of the timeline
    values: Floats


def entries_in(pieces: list[Piece], reader: BatchReader, panel: LongPanel) -> Iterator[Entries]:
    """Those of the panel's series, a batch at a time."""
    index = {name: place for place, name in enumerate(panel.names.tolist())}
    names: list[str] = []
    for piece in pieces:
        for frame, series, dates in reader.batches(piece):
            # In data that go by date, each batch has the names of the last.
            if (found := series.values.tolist()) != names:
                names, places = found, np.array([index.get(name, -1) for name in found])
            rows = np.searchsorted(panel.timeline.stamps, dates.values)
            entries = Entries(places[series.codes], rows[dates.codes], values_of(frame))
            if (places < 0).any():
                wanted = entries.series >= 0
                entries = Entries(
                    entries.series[wanted], entries.rows[wanted], entries.values[wanted]
                )
            yield entries


def filled(empty: LongPanel, batches: list[Entries]) -> LongPanel:
    series, rows, values = (np.concatenate(column) for column in zip(*batches, strict=True))
    batches.clear()
    try:
        cells = ordered_cells(series, rows, values, len(empty.names), len(empty.timeline))
    except RepeatedCell as repeat:
        name = empty.names[series[repeat.first]]
        (date,) = iso_texts(empty.timeline.stamps[rows[[repeat.first]]])
        raise InputError(
            f"{empty.origin.label}: {name} has two rows for {date}. Delete one, or add an "
            "--id-column."
        ) from None
    return replace(empty, cells=cells)


class Spill:
    """Entries sorted into one temporary file a part. The files go when this does."""

    def __init__(self, batches: Iterator[Entries], parts: list[slice], label: str) -> None:
        starts = np.array([part.start for part in parts])
        sizes = np.array([part.stop - part.start for part in parts])
        part_of_series = np.repeat(np.arange(len(parts), dtype=np.int32), sizes)
        try:
            self._folder = tempfile.mkdtemp(prefix="ergtrans-")
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
            for entries in batches:
                for number, chosen in groups(part_of_series[entries.series]):
                    records = np.empty(len(chosen), dtype=_ON_DISK)
                    records["series"] = entries.series[chosen] - starts[number]
                    records["row"] = entries.rows[chosen]
                    records["value"] = entries.values[chosen]
                    with open(self._path(number), "ab") as file:
                        file.write(records.data)
        except OSError as error:
            raise no_room_to_spool(label, error) from error

    def read(self, number: int) -> list[Entries]:
        records = np.fromfile(self._path(number), dtype=_ON_DISK)
        series, rows = records["series"].astype(np.int64), records["row"].astype(np.int64)
        return [Entries(series, rows, records["value"])]

    def _path(self, number: int) -> str:
        return os.path.join(self._folder, str(number))
