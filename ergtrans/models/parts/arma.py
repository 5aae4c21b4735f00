"""ARMA(p, q)(P, Q) with a season of s periods, stationary and invertible.

φ(B)·Φ(Bˢ)·(y − μ) = θ(B)·Θ(Bˢ)·e, with φ(B) = 1 − Σ φ[i]·Bⁱ and θ(B) = 1 + Σ θ[j]·Bʲ.
The search runs over the partial autocorrelations of each of the four polynomials.
"""

from functools import partial
from itertools import product

import numpy as np

from ergtrans.models.parts.base import Filter, Mean, Parameters
from ergtrans.numerics import arma_filter
from ergtrans.numerics.arrays import Bools, Floats

_EDGE = 0.9999
# First partial autocorrelations (AR, MA). The two can nearly cancel at either end of their range,
# and each end has a mode of its own.
_MIXED_STARTS = (
    (0.0, 0.0),
    (0.9, 0.7),
    (0.4, 0.9),
    (0.85, 0.97),
    (0.97, 0.9),
    (0.6, -0.3),
    (-0.8, -0.6),
    (-0.9, -0.97),
    (-0.2, 0.5),
    (0.6, 0.3),
)
_PURE_STARTS = ((-0.5, -0.5), (0.3, 0.3), (0.9, 0.9))
_MIXED_SEASONAL_STARTS = ((0.1, 0.5), (0.5, 0.0), (0.95, 0.7))
_PURE_SEASONAL_STARTS = ((0.3, 0.5),)


class Arma(Mean):
    def __init__(self, p: int, q: int, seasonal: tuple[int, int] = (0, 0), season: int = 0) -> None:
        self.p, self.q = p, q
        self.seasonal_p, self.seasonal_q = seasonal
        self.season = season
        self.lags = p + q + sum(seasonal)
        self.limits = ((-_EDGE, _EDGE),) * self.lags
        if (p and q) or all(seasonal):
            self.searches = 5
        elif q or self.seasonal_q:
            self.searches = 3  # a pure autoregression has one mode, and these may have more

    def starts(self, y: Floats, mask: Bools) -> Floats:
        regular = _starts(self.p, self.q, _MIXED_STARTS, _PURE_STARTS)
        seasonal = _starts(
            self.seasonal_p, self.seasonal_q, _MIXED_SEASONAL_STARTS, _PURE_SEASONAL_STARTS
        )
        starts = np.array([np.concatenate(pair) for pair in product(regular, seasonal)])
        return np.broadcast_to(starts, (len(y), *starts.shape))

    def filter(self, y: Floats, mask: Bools, point: Floats) -> Filter:
        ar, ma, seasonal_ar, seasonal_ma = self._coefficients(point)
        whole_ar = -arma_filter.multiplied(-ar, -seasonal_ar, self.season)
        whole_ma = arma_filter.multiplied(ma, seasonal_ma, self.season)
        return partial(arma_filter.one_step_errors, whole_ar, whole_ma)

    def named(self, point: Floats) -> Parameters:
        polynomials = zip(("ar", "ma", "sar", "sma"), self._coefficients(point), strict=True)
        return {
            f"{name}{lag}": values
            for name, coefficients in polynomials
            for lag, values in enumerate(coefficients.T, start=1)
        }

    def _coefficients(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """φ, θ, Φ and Θ, each as (problems, its order)."""
        regular, seasonal = point[:, : self.p + self.q], point[:, self.p + self.q :]
        return (
            _from_partials(regular[:, : self.p]),
            -_from_partials(regular[:, self.p :]),
            _from_partials(seasonal[:, : self.seasonal_p]),
            -_from_partials(seasonal[:, self.seasonal_p :]),
        )


Pairs = tuple[tuple[float, float], ...]


def _starts(p: int, q: int, mixed: Pairs, pure: Pairs) -> Floats:
    """(starts, p + q), with every partial autocorrelation zero but the first of each side."""
    if not p and not q:
        return np.empty((1, 0))
    first_ar, first_ma = np.array(mixed if p and q else pure).T
    starts = np.zeros((len(first_ar), p + q))
    if p:
        starts[:, 0] = first_ar
    if q:
        starts[:, p] = first_ma
    return starts


def _from_partials(partials: Floats) -> Floats:
    """Durbin and Levinson's map from (−1, 1)^p onto the stationary AR coefficients."""
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients
