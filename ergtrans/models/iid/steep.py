"""Narrower ladders without another pass over the data, for long series that grow many-fold.

The profile of such a series is too sharp for one polynomial across the bounds. But within a short
stretch of time its level moves little, so the log of that stretch's sum of squares is nearly a
straight line in λ. The scan keeps a polynomial for each stretch, and any later ladder adds them up.
"""

import numpy as np

from ergtrans.models.iid.ladder import Moments, rungs, telescoped_totals
from ergtrans.models.increments.boxcox import BoxCoxIncrements
from ergtrans.numerics import polynomial
from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.polynomial import NODES
from ergtrans.numerics.profile import Windows

_STRETCHES = 8
_SHORTEST = 480  # increments; for fewer, another pass costs no more
_LEAST_GROWTH = 6.0  # in the log of the level: 400-fold
_TOLERANCE = 1e-7  # as a share of the variance, for a bound that is about ten times the error


def is_steep(increments: BoxCoxIncrements) -> Bools:
    length = increments.mask.shape[1]
    if length < _SHORTEST or not increments.lags:
        return np.zeros(len(increments), dtype=bool)
    growth = np.abs(increments.logs[:, -1] - increments.logs[:, 0])
    return (growth > _LEAST_GROWTH) & (increments.count == length)


class SteepScan:
    """The scan of steep series, whose `windows` are sorted by series and then by λ."""

    @np.errstate(all="ignore")
    def __init__(self, increments: BoxCoxIncrements, windows: Windows) -> None:
        self._increments, self._windows = increments, windows
        squares = np.empty((NODES, _STRETCHES, len(windows)))
        for node, tile, values in rungs(increments, windows):
            _squares_by_stretch(values, out=squares[node, :, tile].T)
        self.moments = Moments(windows, telescoped_totals(increments, windows), squares.sum(axis=1))
        logs = np.log(squares / _factors(windows)[:, None])
        self._coefficients = polynomial.through(logs.reshape(NODES, -1)).reshape(logs.shape)
        self._errors = polynomial.error_bound(self._coefficients)

    @np.errstate(all="ignore")
    def within(self, wanted: Windows) -> tuple[Ints, Moments]:
        """The places of those windows for which the polynomials will do, and their moments."""
        places, scanned = self._covering(wanted)
        windows, around = wanted[places], self._windows[scanned]
        t = 2 * (windows.nodes - around.left) / (around.right - around.left) - 1
        by_stretch = np.exp(
            polynomial.evaluate(self._coefficients.take(scanned, axis=2), t[:, None])
        )
        by_stretch *= _factors(windows)[:, None]
        squares, total = by_stretch.sum(axis=1), telescoped_totals(self._increments, windows)
        errors = (by_stretch * self._errors[:, scanned]).sum(axis=1)
        around_mean = squares - total**2 / self._increments.count[windows.rows]
        good = np.flatnonzero((errors < _TOLERANCE * around_mean).all(axis=0))
        return places[good], Moments(windows[good], total[:, good], squares[:, good])

    def _covering(self, wanted: Windows) -> tuple[Ints, Ints]:
        """The places of the wanted windows that lie inside a scanned one, and of that one."""
        windows = self._windows
        first = np.searchsorted(windows.rows, wanted.rows)
        width = windows.right[0] - windows.left[0]
        middle = (wanted.left + wanted.right) / 2
        scanned = first + ((middle - windows.left[0]) // width).astype(int)
        scanned = np.clip(scanned, 0, len(windows) - 1)
        around = windows[scanned]
        is_inside = (around.left <= wanted.left) & (wanted.right <= around.right)
        places = np.flatnonzero(is_inside & (around.rows == wanted.rows))
        return places, scanned[places]


def _squares_by_stretch(values: Floats, out: Floats) -> None:
    """Of each row. The last stretch takes what is left over."""
    # BLAS takes sixteen cells at a time, and is slow with a remainder.
    size = round(values.shape[1] / _STRETCHES / 16) * 16
    equal = _STRETCHES - 1
    stretches = values[:, : equal * size].reshape(len(values), equal, size)
    last = values[:, equal * size :]
    np.vecdot(stretches, stretches, out=out[:, :-1])
    np.vecdot(last, last, out=out[:, -1])


def _factors(windows: Windows) -> Floats:
    """The square of a rung's increment over that of the Box-Cox increment, which is smooth at 0."""
    factors = windows.nodes**2
    factors[0, windows.left == 0] = 1.0
    return factors
