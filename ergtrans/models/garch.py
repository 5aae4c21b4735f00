"""GARCH(1,1) errors, around a constant or around an ARMA mean.

h[t] = ω + α·e[t − 1]² + β·h[t − 1], with α + β < 1. Both e² and h start at the mean squared
residual. In a gap e² is unknown and its forecast h stands in.
The search runs over μ, √ω, α and β/(1 − α), which makes the constraint a box.
"""

import numpy as np

from ergtrans.models.arma import Arma
from ergtrans.models.base import Model, Terms, normal_terms
from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.numerics.banded import recurse

_EDGE = 1 - 1e-5
_LEAST_OMEGA = 1e-8
# (ω, α, β), for increments of variance 1. One outlier can make that variance mostly its own.
_STARTS = (
    (0.1, 0.1, 0.8),
    (0.02, 0.05, 0.93),
    (0.4, 0.3, 0.3),
    (0.05, 0.4, 0.58),
    (0.3, 0.85, 0.05),
    (0.9, 0.05, 0.05),
    (0.001, 0.01, 0.988),
)


class Garch(Model):
    garch_lags = 2

    def __init__(self, mean: Arma | None = None) -> None:
        self._arma = mean
        self.name = f"{mean.name}+garch" if mean else "garch"
        self.limits = ((-10, 10), (0, 10), (0, _EDGE), (0, _EDGE), *(mean.limits if mean else ()))
        self.size = len(self.limits)
        self.arma_lags = self.size - 4

    def starts(self, y: Floats, mask: Bools) -> Floats:
        omega, alpha, beta = np.array(_STARTS).T
        own = np.column_stack([0 * omega, np.sqrt(omega), alpha, beta / (1 - alpha)])
        starts = np.tile(own, (len(y), 1, 1))
        if self._arma is None:
            starts[..., 0] = np.nanmedian(np.where(mask, y, np.nan), axis=1)[:, None] / 2
            return starts
        dynamics, sigma2 = self._best_arma_start(self._arma, y, mask)
        starts[..., 1] *= np.sqrt(sigma2)[:, None]
        return np.concatenate([starts, np.repeat(dynamics[:, None], len(own), axis=1)], axis=2)

    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms:
        mean, omega, alpha, beta = (value[:, None] for value in _natural(point))
        whole = mask.all()
        errors, early = y - mean if whole else (y - mean) * mask, None
        if self._arma:
            (errors,), early = self._arma.one_step_errors(errors[None], mask, point[:, 4:])
        squares = errors**2 if early is None else errors**2 * (mask / early)
        # A NaN would run on into the next series of the recursion.
        squares[np.isnan(squares[:, -1])] = 0
        inputs = np.empty(y.shape)
        inputs[:, :1] = (
            (alpha + beta) * squares.sum(axis=1, keepdims=True) / mask.sum(axis=1, keepdims=True)
        )
        np.multiply(alpha, squares[:, :-1], out=inputs[:, 1:])
        inputs += omega
        variances = recurse(inputs, beta if whole else beta + alpha * ~mask)
        return normal_terms(errors, variances if early is None else variances * early, mask)

    def describe(self, y: Floats, mask: Bools, point: Floats) -> dict[str, Floats]:
        mean, omega, alpha, beta = _natural(point)
        dynamics = self._arma.named(point[:, 4:]) if self._arma else {}
        return {"mean": mean, **dynamics, "omega": omega, "alpha": alpha, "beta": beta}

    @staticmethod
    def _best_arma_start(arma: Arma, y: Floats, mask: Bools) -> tuple[Floats, Floats]:
        candidates = arma.starts(y, mask)
        fits = [
            arma.terms(y, mask, points).loglik.sum(axis=1) for points in candidates.swapaxes(0, 1)
        ]
        best = candidates[np.arange(len(y)), np.argmax(fits, axis=0)]
        return best, arma.describe(y, mask, best)["sigma2"]


def _natural(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    mean, root_omega, alpha, share = point[:, :4].T
    return mean, root_omega**2 + _LEAST_OMEGA, alpha, share * (1 - alpha)
