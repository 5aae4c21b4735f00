"""First and second derivatives by finite differences, for many points at once."""

from functools import cache

import numpy as np

from ergtrans.numerics.arrays import Floats, Ints

STEP = 1e-4


class Stencil:
    """Points around each row of `centre`, along its first len(low) columns and within their box.

    `points` is (problems, points, columns): the centre, a step ahead on each axis, another step
    on each axis, and a step ahead on each pair. Next to a bound, both steps go inwards.
    """

    def __init__(self, centre: Floats, low: Floats, high: Floats) -> None:
        size = self.size = len(low)
        here = centre[:, :size]
        self._ahead = np.where(here + STEP > high, -STEP, STEP)
        is_cramped = (here - self._ahead < low) | (here - self._ahead > high)
        self._other = np.where(is_cramped, 2 * self._ahead, -self._ahead)
        takes_ahead, takes_other = _pattern(size)
        self.points = np.repeat(centre[:, None], len(takes_ahead), axis=1)
        self.points[..., :size] += (
            takes_ahead * self._ahead[:, None] + takes_other * self._other[:, None]
        )

    @staticmethod
    def count(size: int) -> int:
        return (size + 1) * (size + 2) // 2

    def derivatives(self, values: Floats) -> tuple[Floats, Floats]:
        """The gradient and Hessian, from values (problems, points). NaN if one is not finite."""
        size, ahead, other = self.size, self._ahead, self._other
        rise = values[:, 1:] - values[:, :1]
        rise[~np.isfinite(rise)] = np.nan
        slope_ahead = rise[:, :size] / ahead
        bend = 2 * (slope_ahead - rise[:, size : 2 * size] / other) / (ahead - other)
        i, j = _pairs(size)
        cross = (rise[:, 2 * size :] - rise[:, i] - rise[:, j]) / (ahead[:, i] * ahead[:, j])
        hessian = np.empty((len(values), size, size))
        hessian[:, np.arange(size), np.arange(size)] = bend
        hessian[:, i, j] = hessian[:, j, i] = cross
        return slope_ahead - bend * ahead / 2, hessian

    def slopes(self, values: Floats) -> Floats:
        """The first derivatives (problems, axes, cells) of values (problems, points, cells)."""
        size, ahead, other = self.size, self._ahead[..., None], self._other[..., None]
        rise = values[:, 1 : 1 + 2 * size] - values[:, :1]
        rise[:, :size] *= other / ahead / (other - ahead)
        rise[:, size:] *= ahead / other / (other - ahead)
        return rise[:, :size] - rise[:, size:]


@cache
def _pairs(size: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(size, 1)
    return first, second


@cache
def _pattern(size: int) -> tuple[Floats, Floats]:
    """Which points (rows) take the step ahead on which axes; and which the other step."""
    axes = np.eye(size)
    first, second = _pairs(size)
    takes_ahead = np.vstack(
        [np.zeros(size), axes, np.zeros((size, size)), axes[first] + axes[second]]
    )
    return takes_ahead, np.eye(len(takes_ahead), size, -1 - size)
