"""A chart as data. The page draws it in the browser, and `figures` draws it with matplotlib."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ergtrans.errors import printable
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.report.cells import shortened

Colour = Literal["blue", "orange", "grey", "ink", "green", "purple", "red", "pink"]
MOST_POINTS = 1000
_LONGEST_NAME = 26


@dataclass(frozen=True)
class Trace:
    kind: Literal["line", "points", "rings", "bars", "spans", "band"]
    x: Array  # numbers or dates
    y: Floats
    colour: Colour = "blue"
    name: str = ""  # in the legend
    upper: Floats | None = None  # spans and a band run from y up to here
    series: Array | None = None  # the series that each point stands for, and opens
    faint: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    traces: list[Trace]
    x_title: str = ""
    y_title: str = ""
    caption: str = ""
    y_range: tuple[float, float] | None = None
    y_lines: list[float] = field(default_factory=list)
    x_band: tuple[float, float] | None = None
    x_names: list[str] = field(default_factory=list)  # what x = 0, 1, … stand for
    sideways: bool = False  # x runs down the side, where its names have room
    wide: bool = False


def axis_names(names: Sequence[str]) -> list[str]:
    return [shortened(printable(name), _LONGEST_NAME) for name in names]


def line(
    x: Array, y: Floats, colour: Colour = "blue", name: str = "", faint: bool = False
) -> Trace:
    if len(y) > MOST_POINTS:
        kept = _extremes(y)
        x, y = x[kept], y[kept]
    return Trace("line", x, y, colour, name, faint=faint)


def _extremes(y: Floats) -> Ints:
    """The lowest and the highest value of each stretch, so that thinning keeps the spikes."""
    size = math.ceil(2 * len(y) / MOST_POINTS)
    stretches = np.pad(y, (0, -len(y) % size), constant_values=np.nan).reshape(-1, size)
    starts = size * np.arange(len(stretches))
    lowest = np.nan_to_num(stretches, nan=np.inf).argmin(axis=1)
    highest = np.nan_to_num(stretches, nan=-np.inf).argmax(axis=1)
    return np.union1d(starts + lowest, starts + highest)


def histogram(
    values: Floats, low: float, high: float, colour: Colour, name: str = "", steps: int = 10
) -> Trace:
    """The first and the last bar are centred on the bounds, where estimates pile up."""
    width = ((high - low) or 1) / steps
    centres = low + width * np.arange(steps + 1)
    reach = (centres[0] - width / 2, centres[-1] + width / 2)
    counts, _ = np.histogram(values[~np.isnan(values)], len(centres), reach)
    return Trace("bars", centres.round(9), counts.astype(float), colour, name)


def side_by_side(count: int) -> Floats:
    """What to add to x so that several traces at the same names do not hide each other."""
    return (np.arange(count) - (count - 1) / 2) * 0.6 / count
