"""ARMA(p, q)(P, Q) with a season of s periods, stationary and invertible.

φ(B)·Φ(Bˢ)·(y − μ) = θ(B)·Θ(Bˢ)·e, with φ(B) = 1 − Σ φ[i]·Bⁱ and θ(B) = 1 + Σ θ[j]·Bʲ.
The search runs over the partial autocorrelations of each of the four polynomials.
"""

from functools import partial
from itertools import product

import numpy as np

from ergtrans.models.parts.base import Filter, Mean, Parameters
from ergtrans.numerics import arma_filter, arma_gram
from ergtrans.numerics.arma_gram import Polynomials
from ergtrans.numerics.arrays import Bools, Floats, groups, last_true, resumes

_EDGE = 0.9999
_LOW_RANK, _FEW_GAPS = 2, 5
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
        regular, seasonal = self._polynomials(point)
        ar = -arma_filter.multiplied(-regular.ar, -seasonal.ar, self.season)
        ma = arma_filter.multiplied(regular.ma, seasonal.ma, self.season)
        return partial(arma_filter.one_step_errors, ar, ma)

    def gram(
        self, y: Floats, mask: Bools, point: Floats, with_constant: bool
    ) -> tuple[Floats, Floats]:
        """By a correction of low rank where that is quicker than the filter's band."""
        rank = max(self.p, self.q)
        reach = self.season * max(self.seasonal_p, self.seasonal_q)
        if rank > max(_LOW_RANK, reach // 4):
            return super().gram(y, mask, point, with_constant)
        regular, seasonal = self._polynomials(point)
        no_gaps = np.empty((len(y), 0), dtype=int)
        if not resumes(mask).any():
            return arma_gram.gram(regular, seasonal, self.season, y, mask, no_gaps, with_constant)

        span = np.arange(mask.shape[1]) <= last_true(mask)[:, None]
        is_gap = span & ~mask
        columns = 2 if with_constant else 1
        products = np.empty((len(y), columns, columns))
        log_determinant = np.empty(len(y))
        for count, rows in groups(is_gap.sum(axis=1)):
            if count > _FEW_GAPS + reach // 2:
                found = super().gram(y[rows], mask[rows], point[rows], with_constant)
            else:
                gaps = np.flatnonzero(is_gap[rows]).reshape(len(rows), count) % mask.shape[1]
                found = arma_gram.gram(
                    regular[rows],
                    seasonal[rows],
                    self.season,
                    y[rows],
                    span[rows],
                    gaps,
                    with_constant,
                )
            products[rows], log_determinant[rows] = found
        return products, log_determinant

    def named(self, point: Floats) -> Parameters:
        regular, seasonal = self._polynomials(point)
        sides = {"ar": regular.ar, "ma": regular.ma, "sar": seasonal.ar, "sma": seasonal.ma}
        return {
            f"{name}{lag}": values
            for name, coefficients in sides.items()
            for lag, values in enumerate(coefficients.T, start=1)
        }

    def _polynomials(self, point: Floats) -> tuple[Polynomials, Polynomials]:
        """φ with θ, and Φ with Θ."""
        regular, seasonal = point[:, : self.p + self.q], point[:, self.p + self.q :]
        return _polynomials(regular, self.p), _polynomials(seasonal, self.seasonal_p)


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


def _polynomials(partials: Floats, p: int) -> Polynomials:
    return Polynomials(_from_partials(partials[:, :p]), -_from_partials(partials[:, p:]))


def _from_partials(partials: Floats) -> Floats:
    """Durbin and Levinson's map from (−1, 1)^p onto the stationary AR coefficients."""
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients
