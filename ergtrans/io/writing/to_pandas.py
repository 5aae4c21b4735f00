"""A table as the DataFrame that the Python functions return."""

from typing import Any

import numpy as np
import pandas as pd

from ergtrans.data.table import Table
from ergtrans.numerics.arrays import Array
from ergtrans.numerics.columns import is_constant

_MANY_ROWS = 1_000


def dataframe_of(table: Table) -> Any:
    columns = {name: _with_missing_cells(name, column) for name, column in table.items()}
    return pd.DataFrame(columns, copy=False)


def _with_missing_cells(name: str, column: Array) -> Any:
    """Our marks for a missing flag, count or text become those of pandas."""
    if column.dtype.name == "int8":
        missing = column < 0
        return pd.arrays.BooleanArray(column > 0, missing) if missing.any() else column > 0
    if column.dtype.name == "int64" and (column == -1).any():
        return pd.arrays.IntegerArray(column, column == -1)
    if column.dtype.kind == "O" and _is_one_text(column):
        # Many columns are, and pandas would convert each cell by itself.
        first = pd.Series(_with_missing_cells(name, column[:1])).array
        return first.take(np.zeros(len(column), dtype=np.intp))
    if column.dtype.kind == "O" and name != "note":
        return np.where(column == "", np.array(None), column)
    return column


def _is_one_text(column: Array) -> bool:
    return len(column) >= _MANY_ROWS and isinstance(column[0], str) and is_constant(column.tolist())
