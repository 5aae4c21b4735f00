"""The second reading of a dataset whose rows are in order, which needs only the values."""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.data.long import LongPanel
from ergtrans.data.placing import Cells
from ergtrans.data.runs import Runs
from ergtrans.errors import InputError
from ergtrans.io.datasets.pieces import BatchReader, Piece
from ergtrans.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Stretch:
    """The rows of some neighbouring series."""

    pieces: list[Piece]
    skipped: int  # the rows of the first piece that belong to earlier series
    counts: Ints  # of each series' rows
    first_rows: Ints  # of the timeline

    def filled(self, empty: LongPanel, reader: BatchReader) -> LongPanel:
        cells = Cells(Runs(self.counts), self._rows(), self._values(reader))
        return replace(empty, cells=cells)

    def _rows(self) -> Ints:
        runs = Runs(self.counts)
        rows = runs.spread((self.first_rows - runs.starts).astype(np.int32))
        rows += np.arange(len(rows), dtype=np.int32)
        return rows

    def _values(self, reader: BatchReader) -> Floats:
        values = np.empty(self.counts.sum())
        start = -self.skipped  # of the batch, among `values`
        for piece in self.pieces:
            for batch in reader.values(piece):
                wanted = batch[max(-start, 0) : max(len(values) - start, 0)]
                values[max(start, 0) :][: len(wanted)] = wanted
                start += len(batch)
        if start < len(values):
            raise InputError(f"{self.pieces[-1].file.label} changed while it was read. Run again.")
        return values
