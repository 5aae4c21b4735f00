"""A model's log-likelihood as Newton's method takes it: for many problems at once, in tiles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ergtrans.models.model import Model
from ergtrans.models.parts.base import DifferentiableVariance
from ergtrans.numerics.arrays import Bools, Floats, Ints, tiles
from ergtrans.numerics.newton import Futility, Optimum, maximise
from ergtrans.numerics.stencil import Stencil

_TILE_CELLS = 80_000


@dataclass(frozen=True)
class Data:
    """What the model is given at some points of a search."""

    y: Floats
    log_jacobian: Floats
    point: Floats  # the model's own columns


@dataclass(frozen=True)
class Objective:
    model: Model
    mask: Bools  # one row a problem
    data: Callable[[Ints, Floats], Data]  # from problems and their points

    def maximise(
        self, starts: Floats, low: Floats, high: Floats, is_futile: Futility | None = None
    ) -> Optimum:
        variance = self.model.variance
        if isinstance(variance, DifferentiableVariance) and self.model.is_normal:
            derivatives = partial(self.derivatives, variance, low, high)
            return maximise(self.values, starts, low, high, derivatives, is_futile)
        return maximise(self.values, starts, low, high, is_futile=is_futile)

    def values(self, problems: Ints, points: Floats) -> Floats:
        values = np.empty(len(problems))
        for tile in tiles(len(problems), self.mask.shape[1], _TILE_CELLS):
            data = self.data(problems[tile], points[tile])
            loglik = self.model.loglik(data.y, self.mask[problems[tile]], data.point)
            values[tile] = loglik + data.log_jacobian
        return np.where(np.isfinite(values), values, -np.inf)

    def derivatives(
        self,
        variance: DifferentiableVariance,
        low: Floats,
        high: Floats,
        problems: Ints,
        points: Floats,
        values: Floats,
    ) -> tuple[Floats, Floats]:
        """Only the outer parameters, which decide the squares, need finite differences."""
        size = len(low)
        outer = size - len(variance.limits)
        gradient = np.empty((len(problems), size))
        hessian = np.empty((len(problems), size, size))
        around = Stencil.count(outer)
        for tile in tiles(len(problems), around * self.mask.shape[1], 2 * _TILE_CELLS):
            stencil = Stencil(points[tile], low[:outer], high[:outer])
            repeated = np.repeat(problems[tile], around)
            data = self.data(repeated, stencil.points.reshape(-1, size))
            squares, log_determinant = self.model.squares(data.y, self.mask[repeated], data.point)
            squares = squares.reshape(len(stencil.points), around, -1)
            inner = variance.normal_derivatives(
                squares[:, 0],
                stencil.slopes(squares),
                self.mask[problems[tile]],
                points[tile, outer:],
            )
            # To first order in the squares, this is the log-likelihood across the stencil.
            linear = np.vecdot(squares, inner.by_squares[:, None])
            linear += (data.log_jacobian - log_determinant / 2).reshape(linear.shape)
            outer_gradient, outer_hessian = stencil.derivatives(linear)
            gradient[tile] = np.column_stack([outer_gradient, inner.gradient])
            hessian[tile] = inner.hessian
            hessian[tile, :outer, :outer] += outer_hessian
        return gradient, hessian
