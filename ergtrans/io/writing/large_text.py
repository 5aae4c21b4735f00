"""Large tables as delimited text. Arrow formats floats several times as fast as Python."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as compute

from ergtrans.data.table import Table, texts
from ergtrans.io.formats.arrow_arrays import to_arrow
from ergtrans.io.labels import Labels
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import is_constant
from ergtrans.threads import started_ahead

_TEXT = pa.large_string()
_THREADS = 2


def texts_of(
    batches: list[Table], mark: str, cells_of: Callable[[Array], list[str]]
) -> Iterator[memoryview]:
    """The lines of each batch. `cells_of` writes the distinct values of text or dates."""
    with ThreadPoolExecutor(_THREADS) as pool:
        futures = (pool.submit(_lines, batch, mark, cells_of) for batch in batches)
        yield from map(Future.result, started_ahead(futures, _THREADS))


def _lines(table: Table, mark: str, cells_of: Callable[[Array], list[str]]) -> memoryview:
    # Built from buffers, since `pa.scalar` imports pandas.
    letters = to_arrow(texts([mark, "\n"]))
    delimiter, newline, nothing = (
        letters[0],
        letters[1],
        compute.utf8_slice_codeunits(letters, 0, 0)[0],
    )
    columns, numbers = list(table.values()), []
    while columns and columns[-1].dtype.kind == "f":
        numbers.append(columns.pop())
    parts = [_text(column, cells_of) for column in columns]
    if numbers:
        # The series of a wide panel go as one array, since Arrow spends time on each column.
        cells = to_arrow(np.array(numbers[::-1]).T.ravel()).cast(_TEXT)
        starts = to_arrow(np.arange(0, len(cells) + 1, len(numbers)))
        rows = pa.LargeListArray.from_arrays(starts, compute.coalesce(cells, nothing))
        parts.append(compute.binary_join(rows, delimiter))
    join = compute.binary_join_element_wise
    lines = join(join(*parts, delimiter, null_handling="replace"), nothing, newline)
    end = int(np.frombuffer(lines.buffers()[1], dtype=np.int64)[len(lines)])
    return memoryview(lines.buffers()[2])[:end].cast("B")


def _text(column: Array, cells_of: Callable[[Array], list[str]]) -> Any:
    if column.dtype.kind not in "OM":
        return to_arrow(column).cast(_TEXT)
    # Half the text of a λ table is the same in every row.
    is_one_text = column.dtype.kind == "O" and is_constant(column.tolist())
    labels = Labels.repeated(column[0], len(column)) if is_one_text else Labels.of(column)
    return to_arrow(texts(cells_of(labels.values))).take(to_arrow(labels.codes))
