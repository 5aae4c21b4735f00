"""A chart as data. The page draws it in the browser, and `figures` draws it with matplotlib."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ergtrans.data.dates import iso_texts
from ergtrans.errors import printable
from ergtrans.numerics.arrays import Array, Floats

# Each spec keeps its colour everywhere.
Colour = Literal["ergodic", "boxcox", "tcode", "ink", "accent"]
MOST_POINTS = 1000


@dataclass(frozen=True)
class Trace:
    kind: Literal["line", "points", "bars", "spans"]
    x: Array  # numbers, dates or words
    y: Floats
    colour: Colour = "ergodic"
    name: str = ""
    upper: Floats | None = None  # a span runs from y up to here
    labels: Array | None = None  # the series that each point stands for
    faint: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    traces: list[Trace]
    x_title: str = ""
    y_title: str = ""
    y_range: tuple[float, float] | None = None
    x_band: tuple[float, float] | None = None
    y_lines: list[float] = field(default_factory=list)
    wide: bool = False
    caption: str = ""


def line(
    x: Array, y: Floats, colour: Colour = "ergodic", name: str = "", faint: bool = False
) -> Trace:
    """A long series is thinned to the lowest and highest value of each stretch, so spikes stay."""
    if len(y) > MOST_POINTS:
        size = -(-2 * len(y) // MOST_POINTS)
        stretches = np.pad(y, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
        extremes = (
            np.nan_to_num(stretches, nan=np.inf).argmin(axis=1),
            np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1),
        )
        kept = np.unique(np.array(extremes) + size * np.arange(len(stretches)))
        x, y = x[kept], y[kept]
    return Trace("line", x, y, colour, name, faint=faint)


def histogram(
    values: Floats, low: float, high: float, colour: Colour, name: str = "", bins: int = 10
) -> Trace:
    """The first and the last bar are centred on the bounds, where estimates pile up."""
    half = ((high - low) or 1) / bins / 2
    counts, edges = np.histogram(
        values[~np.isnan(values)], bins + 1, (low - half, low + (2 * bins + 1) * half)
    )
    return Trace("bars", np.round(edges[:-1] + half, 9), counts * 1.0, colour, name)


class Encoder:
    """Charts as JSON values. Each distinct x axis is stored once."""

    def __init__(self) -> None:
        self.axes: list[list[Any]] = []
        self._known: dict[bytes, int] = {}

    def __call__(self, chart: Chart) -> dict[str, Any]:
        plain = {name: value for name, value in vars(chart).items() if value}
        named = any(trace.x.dtype.kind == "O" for trace in chart.traces)
        return plain | {"named": named, "traces": [self._trace(trace) for trace in chart.traces]}

    def _trace(self, trace: Trace) -> dict[str, Any]:
        key = trace.x.dtype.str.encode() + (
            repr(trace.x.tolist()).encode() if trace.x.dtype.kind == "O" else trace.x.tobytes()
        )
        if key not in self._known:
            self._known[key] = len(self.axes)
            self.axes.append(_values(trace.x))
        plain = {
            name: _values(v) if isinstance(v, np.ndarray) else v
            for name, v in vars(trace).items()
            if name != "x" and v is not None
        }
        return plain | {"x": self._known[key]}


def _values(column: Array) -> list[Any]:
    if column.dtype.kind == "M":
        return iso_texts(column)
    if column.dtype.kind == "O":
        return [printable(text) for text in column.tolist()]
    finite = column[np.isfinite(column)]
    if column.dtype.kind != "f" or not len(finite):
        return [value if value == value else None for value in column.tolist()]
    # Four digits of the range are more than a screen shows, and keep the page small.
    size = float(np.ptp(finite)) or float(abs(finite[0])) or 1.0
    rounded = np.round(column, int(np.clip(4 - np.floor(np.log10(size)), -200, 200)))
    return [value if value - value == 0 else None for value in rounded.tolist()]
