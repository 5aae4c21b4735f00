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
from ergtrans.transforms.differences import Lags

_TILE_CELLS = 48_000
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
    for places, values, total in ladders(increments, windows):
        totals[:, places], squares[:, places] = total, np.vecdot(values, values)
    return Moments(windows, totals, squares)


def ladders(
    increments: BoxCoxIncrements, windows: Windows
) -> Iterator[tuple[Ints, Floats, Floats]]:
    """A few windows at a time: their places, their increments at each node, and the sum of those.

    The increments are (NODES, windows, increments), in memory that the next few overwrite.
    """
    periods, length = increments.logs.shape[1], increments.mask.shape[1]
    buffers = np.empty((2, NODES * max(_TILE_CELLS, periods)))
    is_zero_to_one = (windows.left == 0).all() and (windows.right == 1).all()
    # Series with gaps take a slower way. Kept apart, they change no digit of the others.
    for has_gaps, members in groups(increments.count[windows.rows] < length):
        for tile in tiles(len(members), periods, _TILE_CELLS):
            places = members[tile]
            rows = windows.rows[places]
            rungs, spare = buffers[:, : NODES * len(rows) * periods].reshape(2, NODES, -1, periods)
            logs = take_rows(increments.logs, rows)
            if is_zero_to_one and increments.lags and not has_gaps:
                _eighths(take_rows(increments.levels, rows), logs, rungs)
            else:
                powers(logs, windows[places], rungs)
            mask = increments.mask[rows] if has_gaps else None
            yield places, *_differenced(rungs, spare, increments.lags, mask)


def powers(logs: Floats, windows: Windows, out: Floats) -> Floats:
    """Fill `out` (NODES, windows, cells) with x^λ, or with log x on a first rung at λ = 0."""
    left = windows.left
    ratio = np.multiply(logs, windows.step[:, None], out=out[-1])
    if not left.any():
        ratio = np.exp(ratio, out=out[1])
        out[0] = logs
    else:
        np.exp(ratio, out=ratio)
        np.exp(np.multiply(logs, left[:, None], out=out[0]), out=out[0])
        np.multiply(out[0], ratio, out=out[1])
        out[0, left == 0] = logs[left == 0]
    for rung in range(2, NODES):
        np.multiply(out[rung - 1], ratio, out=out[rung])
    return out


def _eighths(levels: Floats, logs: Floats, out: Floats) -> None:
    """`powers` from 0 to 1, where three square roots are quicker than one exponential."""
    out[0] = logs
    np.multiply(levels, 1 / levels[:, :1], out=out[8])
    for rung in (4, 2, 1):
        np.sqrt(out[2 * rung], out=out[rung])
    np.multiply(out[1], out[2], out=out[3])
    np.multiply(out[1:4], out[4], out=out[5:8])


def _differenced(
    rungs: Floats, spare: Floats, lags: Lags, mask: Bools | None
) -> tuple[Floats, Floats]:
    """The differences, and their sums. Overwrites both arrays."""
    length = rungs.shape[2] - sum(lags)
    for lag in lags:
        # One flat subtraction serves all rungs and series; what straddles two is cut off.
        np.subtract(rungs.ravel()[lag:], rungs.ravel()[:-lag], out=spare.ravel()[:-lag])
        rungs, spare = spare, rungs
    values = rungs[..., :length]
    if mask is not None:
        values *= mask.astype(float)
    if mask is None and lags:
        # Without gaps, the last difference telescopes.
        total = (spare[..., length : length + lags[-1]] - spare[..., : lags[-1]]).sum(axis=2)
    else:
        total = np.vecdot(values, np.ones(length))
    return values, total
