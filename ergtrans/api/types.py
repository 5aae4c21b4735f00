"""The types of what the Python functions take."""

import datetime
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Protocol

import pandas as pd


class ArrayLike(Protocol):
    """A frame or a series of pandas, Polars or Arrow, or a NumPy array."""

    def __array__(self) -> Any: ...


class LazyFrame(Protocol):
    def collect(self) -> Any: ...


Data = str | os.PathLike[str] | ArrayLike | LazyFrame | Sequence[Any] | Mapping[Any, Any]
Period = str | int | datetime.date | pd.Period
OneOrMore = str | float | os.PathLike[str] | Iterable[Any]

PanelData = Annotated[Data, "A DataFrame, a Series, an array with time down its rows, or a path."]
# With `output_layout="same"`, a result is of the kind that was given.
AnyFrame = pd.DataFrame | Any
