"""The tuned kernel: sums of increments and of their squares at nine equally spaced λ.

x^(λ + step) = x^λ · x^step, so the whole ladder costs one exponential a cell and then one
multiplication a rung. The Box-Cox "− 1" is left out: differences and variances do not see it.
"""

from dataclasses import dataclass

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.numerics.arrays import Bools, Floats, Ints, take_rows, tiles
from ergtrans.numerics.polynomial import NODES

_RUNGS = np.arange(NODES)[:, None]
_TILE_CELLS = 48_000
# Increments that vary by less than these shares of x^λ, or of their own mean square, have
# lost too many digits to cancellation.
_LEAST_SD = 1e-5
_LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Moments:
    """Sums over the increments of x^λ, or of log x at λ = 0. Arrays are (NODES, series)."""

    lam: Floats
    total: Floats
    squares: Floats

    def log_variance(self, count: Ints, centre: Floats) -> tuple[Floats, Bools]:
        """The log variance of the Box-Cox increments, and where it can be trusted."""
        with np.errstate(all="ignore"):
            mean_square = self.squares / count
            variance = mean_square - (self.total / count) ** 2
            logs = np.log(variance)
            trusted = (variance > _LEAST_VARIANCE * mean_square) & (variance < np.inf)
            trusted &= logs > 2 * (np.log(_LEAST_SD) + self.lam * centre)
            return logs - np.log(np.where(self.lam == 0, 1.0, self.lam**2)), trusted


def rungs(left: Floats, right: Floats) -> Floats:
    return left + _RUNGS * ((right - left) / (NODES - 1))


def powers(logs: Floats, left: Floats, right: Floats, out: Floats) -> Floats:
    """Fill `out` (NODES, series, cells) with x^λ, or with log x on a first rung at λ = 0."""
    ratio = np.multiply(logs, ((right - left) / (NODES - 1))[:, None], out=out[-1])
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


def moments(increments: Increments, rows: Ints, left: Floats, right: Floats) -> Moments:
    periods, length = increments.logs.shape[1], increments.mask.shape[1]
    total, squares = np.empty((2, NODES, len(rows)))
    buffers = np.empty((2, NODES * max(_TILE_CELLS, periods)))
    ones = np.ones(length)
    has_gaps = increments.count[rows] < length
    logs = take_rows(increments.logs, rows)
    levels = increments.levels if not left.any() and (right == 1).all() else None
    with np.errstate(over="ignore", invalid="ignore"):
        for tile in tiles(len(rows), periods, _TILE_CELLS):
            shape = (NODES, tile.stop - tile.start, periods)
            source, target = buffers[:, : shape[0] * shape[1] * periods]
            if levels is not None and not has_gaps[tile].any():
                _eighths(take_rows(levels, rows[tile]), logs[tile], source.reshape(shape))
            else:
                powers(logs[tile], left[tile], right[tile], source.reshape(shape))
            # One flat subtraction serves all rungs and series; what straddles two is cut off.
            for lag in increments.lags:
                np.subtract(source[lag:], source[:-lag], out=target[:-lag])
                source, target = target, source
            values = source.reshape(shape)[..., :length]
            if has_gaps[tile].any():
                values *= increments.mask[rows[tile]].astype(float)
            np.vecdot(values, values, out=squares[:, tile])
            if has_gaps[tile].any() or not increments.lags:
                np.vecdot(values, ones, out=total[:, tile])
            else:
                # Without gaps, the last difference telescopes.
                earlier = target.reshape(shape)[..., : length + lag]
                total[:, tile] = (earlier[..., length:] - earlier[..., :lag]).sum(axis=2)
    return Moments(rungs(left, right), total, squares)
