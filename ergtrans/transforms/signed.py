"""The signed power sign(x)·((|x| + s)^λ − s^λ)/λ, after John and Draper. It takes any number."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.numerics.quantiles import quantiles
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs
from ergtrans.transforms.family import Family, typical_size

# Anscombe's constant, with which a square root steadies the variance of a Poisson count.
_SHARE_OF_A_STEP = 3 / 8
# Counts occupy at least two of the points 0, 1, 2 and 3 of their lattice.
_FIRST_POINTS, _POINTS_OCCUPIED = 4, 2


@dataclass(frozen=True)
class Signed(Family):
    offset: Floats  # s

    name = "signed"

    @classmethod
    def of(cls, levels: Floats) -> Self:
        """s comes from the data, since the likelihood is unbounded in it."""
        sizes = np.abs(levels)
        (typical,) = quantiles(np.where(sizes > 0, sizes, np.nan), [0.5])
        step = _smallest_step(levels)
        offset = np.where(_are_counts(levels, step), _SHARE_OF_A_STEP * step, typical)
        return cls(np.where(offset > 0, offset, 1.0))

    def forward(self, levels: Floats, lam: Floats) -> Floats:
        s = self.offset[:, None]
        return np.sign(levels) * s**lam * power_of_logs(np.log1p(np.abs(levels) / s), lam)

    def inverse(self, values: Floats, lam: Floats) -> Floats:
        s = self.offset[:, None]
        return np.sign(values) * s * np.expm1(logs_of_power(np.abs(values) / s**lam, lam))

    def log_derivative(self, levels: Floats, lam: Floats) -> Floats:
        return (lam - 1) * np.log(np.abs(levels) + self.offset[:, None])

    def unitless(self, levels: Floats) -> tuple[Self, Floats]:
        size = typical_size(levels)
        return type(self)(self.offset / size), levels / size[:, None]


def _smallest_step(levels: Floats) -> Floats:
    """The smallest distance between two distinct values, zero included; NaN if there is none."""
    ordered = np.sort(np.column_stack([np.zeros(len(levels)), levels]), axis=1)
    steps = np.diff(ordered, axis=1)
    is_step = steps > 1e-9 * np.abs(ordered[:, 1:])
    return np.fmin.reduce(np.where(is_step, steps, np.nan), axis=1)


def _are_counts(levels: Floats, step: Floats) -> Bools:
    with np.errstate(over="ignore", invalid="ignore"):
        points = levels / step[:, None]
        nearest = np.round(points)
        is_stray = (levels < 0) | (np.abs(points - nearest) > 1e-3)
    occupied = np.sum([(nearest == point).any(axis=1) for point in range(_FIRST_POINTS)], axis=0)
    return ~is_stray.any(axis=1) & (occupied >= _POINTS_OCCUPIED)
