"""GARCH(1,1): h[t] = ω + α·e[t − 1]² + β·h[t − 1], with α + β < 1.

Both e² and h start at the mean square. In a gap e² is unknown, and its forecast h stands in.
The search runs over √ω, α and β/(1 − α), which makes the constraint a box.
"""

import numpy as np

from ergtrans.models.parts.base import Parameters, Variance
from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.numerics.banded import recurse

_EDGE = 1 - 1e-5
_LEAST_OMEGA = 1e-8
# (ω, α, β), for errors of variance 1. One outlier can make that variance mostly its own.
_STARTS = (
    (0.1, 0.1, 0.8),
    (0.02, 0.05, 0.93),
    (0.4, 0.3, 0.3),
    (0.05, 0.4, 0.58),
    (0.3, 0.85, 0.05),
    (0.9, 0.05, 0.05),
    (0.001, 0.01, 0.988),
)


class Garch(Variance):
    limits = ((0, 10), (0, _EDGE), (0, _EDGE))
    searches = 3
    lags = 2

    def starts(self, y: Floats, mask: Bools, sd: Floats) -> Floats:
        omega, alpha, beta = np.array(_STARTS).T
        starts = np.tile(
            np.column_stack([np.sqrt(omega), alpha, beta / (1 - alpha)]), (len(y), 1, 1)
        )
        starts[..., 0] *= sd[:, None]
        return starts

    def start_of_drift(self, y: Floats, mask: Bools) -> Floats:
        """Halfway between the median and the mean, which is 0."""
        return super().start_of_drift(y, mask) / 2

    def variances(self, squares: Floats, mask: Bools, point: Floats) -> Floats:
        omega, alpha, beta = _coefficients(point)
        mean_square = squares.sum(axis=1, keepdims=True) / mask.sum(axis=1, keepdims=True)
        inputs = np.empty(squares.shape)
        inputs[:, :1] = (alpha + beta) * mean_square
        np.multiply(alpha, squares[:, :-1], out=inputs[:, 1:])
        inputs += omega
        return recurse(inputs, beta if mask.all() else np.where(mask, beta, alpha + beta))

    def named(self, point: Floats, sd: Floats) -> Parameters:
        omega, alpha, beta = _coefficients(point)
        return {"omega": omega[:, 0] * sd**2, "alpha": alpha[:, 0], "beta": beta[:, 0]}

    def future(self, squares: Floats, mask: Bools, point: Floats, draws: Floats) -> Floats:
        omega, alpha, beta = (coefficient.item() for coefficient in _coefficients(point))
        square = squares[:, -1]
        variance = self.variances(squares, mask, point)[:, -1]
        errors = np.empty(draws.shape)
        for step in range(draws.shape[1]):
            variance = omega + alpha * square + beta * variance
            errors[:, step] = np.sqrt(variance) * draws[:, step]
            square = errors[:, step] ** 2
        return errors


def _coefficients(point: Floats) -> tuple[Floats, Floats, Floats]:
    """ω, α and β, each as (problems, 1)."""
    root_omega, alpha, share = point.T[..., None]
    return root_omega**2 + _LEAST_OMEGA, alpha, share * (1 - alpha)
