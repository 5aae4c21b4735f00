"""The fits of each series so far, along λ. The nearest of them are the best starts for the next."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.newton import Optimum

_SAME_MODE = 0.15  # two fits whose parameters differ by less lie on one path


class Trail:
    """Arrays are (series, fits), and λ is NaN where a series has had fewer fits than others."""

    def __init__(self, lam: Floats, points: Floats) -> None:
        self._lam = lam[:, None].copy()
        self._points = points[:, None].copy()
        self._count = np.ones(len(lam), dtype=int)
        self._highest_unconverged = np.full(len(lam), -np.inf)

    def add(self, rows: Ints, lam: Floats, found: Optimum) -> None:
        order = np.argsort(rows, kind="stable")
        repeats = np.empty(len(rows), dtype=int)
        repeats[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        places = self._count[rows] + repeats
        more = max(places.max(initial=0) + 1 - self._lam.shape[1], 0)
        self._lam = np.pad(self._lam, ((0, 0), (0, more)), constant_values=np.nan)
        self._points = np.pad(self._points, ((0, 0), (0, more), (0, 0)))
        self._lam[rows, places] = lam
        self._points[rows, places] = found.point
        self._count += np.bincount(rows, minlength=len(self._count))
        stopped = ~found.converged
        np.maximum.at(self._highest_unconverged, rows[stopped], found.value[stopped])

    def starts(self, rows: Ints, lam: Floats) -> Floats:
        """(problems, 2, parameters): the fits on either side of λ, or twice a point between."""
        offsets = self._lam[rows] - lam[:, None]
        distance_below = np.where(offsets <= 0, -offsets, np.inf)
        distance_above = np.where(offsets >= 0, offsets, np.inf)
        below, above = distance_below.argmin(axis=1), distance_above.argmin(axis=1)
        below = np.where(np.isfinite(distance_below.min(axis=1)), below, above)
        above = np.where(np.isfinite(distance_above.min(axis=1)), above, below)
        starts = np.stack([self._points[rows, below], self._points[rows, above]], axis=1)

        left, right = self._lam[rows, below], self._lam[rows, above]
        change = starts[:, 1] - starts[:, 0]
        on_one_path = (left < right) & (np.abs(change).max(axis=1, initial=0) < _SAME_MODE)
        share = (lam - left)[on_one_path] / (right - left)[on_one_path]
        between = starts[on_one_path, 0] + share[:, None] * change[on_one_path]
        starts[on_one_path] = between[:, None]
        return starts

    def converged_above(self, floor: Floats) -> Bools:
        """Whether every fit of a series with a log-likelihood above `floor` has converged."""
        return ~(self._highest_unconverged > floor)
