"""The profile log-likelihood of each series: its peak and its likelihood-ratio intervals.

A profile is held as polynomial pieces. The bounds are scanned first, so a second peak is seen.
A piece is evaluated again, on a narrower window, while its error could move an answer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ergtrans.numerics import polynomial
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, Rows, first_true, last_true
from ergtrans.numerics.polynomial import GRID, GRID_STEP, NODES, UNIT_NODES

TOLERANCE = 1e-4  # in λ
_SCAN_WIDTH = 2.0
_MAX_ROUNDS = 40

Side = Literal["low", "high"]


@dataclass(frozen=True)
class Windows:
    """Ranges of λ, each for one series."""

    rows: Ints
    left: Floats
    right: Floats

    @classmethod
    def across(cls, bounds: tuple[float, float], series: int, count: int | None = None) -> Self:
        """For each series, `count` equal windows that cover the bounds; by default a scan's."""
        count = count or math.ceil((bounds[1] - bounds[0]) / _SCAN_WIDTH)
        edges = np.linspace(*bounds, count + 1)
        rows = np.repeat(np.arange(series), count)
        return cls(rows, np.tile(edges[:-1], series), np.tile(edges[1:], series))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Rows) -> Self:
        return type(self)(self.rows[index], self.left[index], self.right[index])

    @property
    def step(self) -> Floats:
        return (self.right - self.left) / (NODES - 1)

    @cached_property
    def nodes(self) -> Floats:
        """Equally spaced λ from left to right, as (NODES, windows)."""
        return self.left + np.arange(NODES)[:, None] * self.step


# The log-likelihood at the nodes of some windows.
Ladder = Callable[[Windows], Floats]


@dataclass(frozen=True)
class Precision:
    """How exact a model's profile is worth making, for each series."""

    wanted: Floats  # in the log-likelihood
    noise: Floats  # the rounding in the log-likelihood, below which refining gains nothing
    narrowest: float  # the narrowest piece that is still refined


@dataclass(frozen=True)
class Peak:
    lam: Floats
    loglik: Floats
    slope: Floats
    curvature: Floats


@dataclass(frozen=True)
class _Pieces:
    """Sorted by series and then by λ. The last axis of every field runs over the pieces."""

    owner: Ints
    left: Floats
    right: Floats
    error: Floats
    coefficients: Floats
    on_grid: Floats
    top_at: Floats
    top: Floats

    @classmethod
    def through(cls, windows: Windows, values: Floats, error: Floats | None = None) -> Self:
        coefficients = polynomial.through(values)
        on_grid = polynomial.on_grid(coefficients)
        if error is None:
            error = polynomial.error_bound(coefficients)
        top_at, top = polynomial.summit(coefficients, on_grid)
        return cls(
            windows.rows, windows.left, windows.right, error, coefficients, on_grid, top_at, top
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = zip(*(part.columns() for part in parts), strict=True)
        whole = cls(*(np.concatenate(column, axis=-1) for column in columns))
        return whole[np.lexsort((whole.left, whole.owner))]

    def columns(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, index: Array) -> Self:
        places = np.flatnonzero(index) if index.dtype == bool else index
        return type(self)(*(column.take(places, axis=-1) for column in self.columns()))

    @property
    def half(self) -> Floats:
        return (self.right - self.left) / 2

    def lam_at(self, t: Floats) -> Floats:
        return np.where(t >= 1, self.right, self.left + (t + 1) * self.half)

    def part(self, start: Floats, stop: Floats) -> Self:
        """The same polynomials on a narrower range, with the error that they had."""
        t = (start + stop) / 2 + UNIT_NODES[:, None] * (stop - start) / 2
        values = polynomial.evaluate(self.coefficients, t)
        return self.through(self.windows(start, stop), values, self.error)

    def windows(self, start: Floats, stop: Floats) -> Windows:
        return Windows(self.owner, self.lam_at(start), self.lam_at(stop))


class Profile:
    def __init__(
        self, scan: Floats, ladder: Ladder, bounds: tuple[float, float], precision: Precision
    ) -> None:
        """`scan` is the ladder of the windows across the bounds."""
        self._ladder, self._precision = ladder, precision
        self._series = np.arange(len(precision.wanted))
        self._pieces = _Pieces.through(Windows.across(bounds, len(self._series)), scan)
        self.peak = self._find_peak()

    def interval(self, depth: Floats) -> tuple[Floats, Floats]:
        """The lowest and the highest λ whose log-likelihood is within `depth` of the peak."""
        level = self.peak.loglik - depth
        for _ in range(_MAX_ROUNDS):
            low, high = self._crossing(level, "low"), self._crossing(level, "high")
            # At an end the profile falls at least as fast as depth / width.
            needed = TOLERANCE * depth / np.maximum(high - low, TOLERANCE) / 2
            pieces = self._pieces
            above = pieces.on_grid - level[pieces.owner]
            near = np.abs(above) <= pieces.error
            near[1:] |= (above[1:] > 0) != (above[:-1] > 0)
            near[:-1] |= near[1:]
            if not self._refine(near, needed):
                break
        return np.minimum(low, self.peak.lam), np.maximum(high, self.peak.lam)

    def near(self, lam: Floats) -> Floats:
        """The profile at one λ a series, as the pieces stand: exact only near an answer."""
        pieces = self._pieces
        piece = self._outermost(pieces.left <= lam[pieces.owner], "high")
        return polynomial.evaluate(piece.coefficients, (lam - piece.left) / piece.half - 1)

    def _find_peak(self) -> Peak:
        for _ in range(_MAX_ROUNDS):
            pieces = self._pieces
            highest = np.maximum.reduceat(pieces.top, self._firsts())[pieces.owner]
            best = self._outermost(pieces.top >= highest, "low")
            slopes = polynomial.derivative(best.coefficients)
            slope = polynomial.evaluate(slopes, best.top_at) / best.half
            bend = polynomial.evaluate(polynomial.derivative(slopes), best.top_at) / best.half**2
            needed = TOLERANCE * (np.abs(bend) + np.abs(slope) / TOLERANCE) * best.half / 16
            lift = pieces.top - pieces.on_grid.max(axis=0)
            if not self._refine(pieces.on_grid + (lift + pieces.error) >= highest, needed):
                break
        return Peak(best.lam_at(best.top_at), best.top, slope, -bend)

    def _crossing(self, level: Floats, side: Side) -> Floats:
        """The outermost λ on one side where the profile reaches `level`."""
        pieces = self._pieces
        level = np.minimum(level, np.maximum.reduceat(pieces.top, self._firsts()))
        piece = self._outermost(pieces.top >= level[pieces.owner], side)
        # An interval narrower than the grid holds no grid point, only the summit.
        inside = np.where(piece.on_grid >= level, GRID[:, None], piece.top_at)
        if side == "low":
            inner = np.minimum(inside.min(axis=0), piece.top_at)
            outer = np.maximum((np.ceil(inner / GRID_STEP) - 1) * GRID_STEP, -1)
        else:
            inner = np.maximum(inside.max(axis=0), piece.top_at)
            outer = np.minimum((np.floor(inner / GRID_STEP) + 1) * GRID_STEP, 1)
        return piece.lam_at(polynomial.root(piece.coefficients, level, outer, inner, steps=5))

    def _firsts(self) -> Ints:
        return np.searchsorted(self._pieces.owner, self._series)

    def _outermost(self, chosen: Bools, side: Side) -> _Pieces:
        """Each series' first or last chosen piece."""
        if len(chosen) == len(self._series):
            return self._pieces
        index = np.flatnonzero(chosen)
        owners = self._pieces.owner[index]
        if side == "low":
            return self._pieces[index[np.searchsorted(owners, self._series)]]
        return self._pieces[index[np.searchsorted(owners, self._series, side="right") - 1]]

    def _refine(self, matters: Bools, needed: Floats) -> bool:
        """Evaluate again around the grid points that matter, where the error is above need."""
        pieces, precision = self._pieces, self._precision
        allowed = np.maximum(np.minimum(needed, precision.wanted), precision.noise)[pieces.owner]
        doubtful = (pieces.error > allowed) & (2 * pieces.half > precision.narrowest)
        doubtful &= matters.any(axis=0)
        if not doubtful.any():
            return False
        old, matters = pieces[doubtful], matters[:, doubtful]
        first = np.maximum(GRID[first_true(matters.T)] - 2 * GRID_STEP, -1)
        last = np.minimum(GRID[last_true(matters.T)] + 2 * GRID_STEP, 1)
        # The error shrinks with the ninth power of the width. Too narrow, and the next question
        # would need a window of its own.
        enough = GRID_STEP * np.floor(5 * (allowed[doubtful] / old.error) ** (1 / 9))
        width = np.clip(np.maximum(last - first, enough), 2 * GRID_STEP, 1.0)
        start = np.minimum(first, 1 - width)
        stop = start + width
        windows = old.windows(start, stop)
        fresh = _Pieces.through(windows, self._ladder(windows))
        end = np.ones(len(start))
        before, after = start > -1, stop < 1
        rest = [
            old[before].part(-end[before], start[before]),
            old[after].part(stop[after], end[after]),
        ]
        self._pieces = _Pieces.joined([pieces[~doubtful], fresh, *rest])
        return True
