"""The tuned kernel: sums of increments and of their squares at nine equally spaced λ.

x^(λ + step) = x^λ · x^step, so the whole ladder costs one exponential a cell and then one
multiplication a rung. The Box-Cox "− 1" is left out: differences and variances do not see it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ergtrans.models.increments.boxcox import BoxCoxIncrements
from ergtrans.numerics.arrays import Bools, Floats, Ints, groups, take_rows, tiles
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Windows
from ergtrans.transforms.differences import difference

_TILE_CELLS = 128_000
# Increments that vary by less than these shares of x^λ, or of their own mean square, have
# lost too many digits to cancellation.
_LEAST_SD = 1e-5
_LEAST_VARIANCE = 1e-4
# Beyond so many, the rounding errors average out enough to lower _LEAST_SD as 1/√count.
_MANY_INCREMENTS = 1000


@dataclass(frozen=True)
class Moments:
    """Sums over the increments of x^λ, or of log x at λ = 0. Arrays are (NODES, windows)."""

    windows: Windows
    total: Floats
    squares: Floats

    @classmethod
    def assembled(cls, windows: Windows, parts: list[tuple[Ints, "Moments"]]) -> "Moments":
        """From parts that each know their places among the windows."""
        total, squares = np.empty((2, NODES, len(windows)))
        for places, part in parts:
            total[:, places], squares[:, places] = part.total, part.squares
        return cls(windows, total, squares)

    @np.errstate(invalid="ignore")
    def __sub__(self, other: "Moments") -> "Moments":
        return Moments(self.windows, self.total - other.total, self.squares - other.squares)

    @np.errstate(all="ignore")
    def log_variance(self, increments: BoxCoxIncrements) -> tuple[Floats, Bools]:
        """The log variance of the Box-Cox increments, and where it can be trusted."""
        rows, lam = self.windows.rows, self.windows.nodes
        count = increments.count[rows]
        mean_square = self.squares / count
        variance = mean_square - (self.total / count) ** 2 if increments.drift else mean_square
        logs = np.log(variance)
        trusted = (variance > _LEAST_VARIANCE * mean_square) & (variance < np.inf)
        least_sd = _LEAST_SD * np.sqrt(_MANY_INCREMENTS / np.maximum(count, _MANY_INCREMENTS))
        trusted &= logs > 2 * (np.log(least_sd) + lam * increments.centre[rows])
        return logs - np.log(np.where(lam == 0, 1.0, lam**2)), trusted


@np.errstate(over="ignore", invalid="ignore")
def moments_of(increments: BoxCoxIncrements, windows: Windows) -> Moments:
    totals, squares = np.empty((2, NODES, len(windows)))
    length = increments.mask.shape[1]
    # Series with gaps take a slower way. Kept apart, they change no digit of the others.
    for has_gaps, places in groups(increments.count[windows.rows] < length):
        alike, ones = windows[places], np.ones(length)
        telescopes = bool(increments.lags) and not has_gaps
        if telescopes:
            totals[:, places] = telescoped_totals(increments, alike)
        for node, tile, values in rungs(increments, alike):
            squares[node, places[tile]] = np.vecdot(values, values)
            if not telescopes:
                totals[node, places[tile]] = np.vecdot(values, ones)
    return Moments(windows, totals, squares)


def rungs(increments: BoxCoxIncrements, windows: Windows) -> Iterator[tuple[int, slice, Floats]]:
    """A node, a few of the windows, and their increments there, which the next rung overwrites.

    One rung of a few windows stays in the processor's cache, and a whole ladder would not.
    """
    periods, length = increments.logs.shape[1], increments.mask.shape[1]
    for tile in tiles(len(windows), periods, _TILE_CELLS):
        rows = windows.rows[tile]
        logs = take_rows(increments.logs, rows)
        has_gaps = (increments.count[rows] < length).any()
        mask = increments.mask[rows].astype(float) if has_gaps else None
        buffers = np.empty((len(increments.lags), logs.size))
        for node, power in enumerate(powers(logs, windows[tile])):
            # One flat subtraction serves all the series; what straddles two is cut off.
            flat = power.ravel()
            for lag, buffer in zip(increments.lags, buffers, strict=True):
                np.subtract(flat[lag:], flat[:-lag], out=buffer[:-lag])
                flat = buffer
            values = flat.reshape(logs.shape)[:, :length]
            yield node, tile, values if mask is None else values * mask


def powers(logs: Floats, windows: Windows) -> Iterator[Floats]:
    """x^λ at each node in turn, or log x at a first node of 0. Each overwrites the one before."""
    ratio = logs * windows.step[:, None]
    np.exp(ratio, out=ratio)
    starts_at_zero = windows.left == 0
    if starts_at_zero.all():
        yield logs
        power = ratio.copy()
    else:
        power = logs * windows.left[:, None]
        np.exp(power, out=power)
        yield np.where(starts_at_zero[:, None], logs, power) if starts_at_zero.any() else power
        power *= ratio
    yield power
    for _ in range(2, NODES):
        power *= ratio
        yield power


def telescoped_totals(increments: BoxCoxIncrements, windows: Windows) -> Floats:
    """The sums of increments without gaps, from the two ends of each series alone."""
    reach, inner_lags = sum(increments.lags), increments.lags[:-1]

    def sums_over(edge: Floats) -> Floats:
        return np.array([difference(x, inner_lags).sum(axis=1) for x in powers(edge, windows)])

    logs, rows = increments.logs, windows.rows
    return sums_over(logs[rows, logs.shape[1] - reach :]) - sums_over(logs[rows, :reach])
