"""ARMA(p, q) with the exact normal likelihood, stationary and invertible.

y[t] − μ = Σ φ[i]·(y[t − i] − μ) + e[t] + Σ θ[j]·e[t − j]. After Ansley (1979), filtering by the
AR side leaves a banded covariance, so the cost is linear in the length. The search runs over
partial autocorrelations; μ and σ² have closed forms.
"""

from itertools import product

import numpy as np

from ergtrans.models.base import Model, Terms, normal_terms
from ergtrans.numerics.arrays import Bools, Floats, last_true
from ergtrans.numerics.banded import innovations

_EDGE = 0.9999
# A missing increment is an observation with this much noise. Two such variances extrapolate
# to infinite noise, which is the exact likelihood; a single huge one would drown the digits.
_GAP_NOISE = 1e5


class Arma(Model):
    def __init__(self, p: int, q: int) -> None:
        self.p, self.q = p, q
        self.name = f"arma({p},{q})"
        self.limits = ((-_EDGE, _EDGE),) * (p + q)
        # A pure autoregression has one mode.
        self.searches = 5 if p and q else 3 if q else 1
        self.arma_lags, self.size = p + q, p + q + 2

    def starts(self, y: Floats, mask: Bools) -> Floats:
        # The first AR and MA terms can nearly cancel at either end, and each end has its own mode.
        if self.p and self.q:
            firsts = [(0.0, 0.0), (0.9, 0.7), (0.4, 0.9), (0.85, 0.97), (0.97, 0.9), (0.6, -0.3)]
            firsts += [(-0.8, -0.6), (-0.9, -0.97), (-0.2, 0.5), (0.6, 0.3)]
        else:
            firsts = [(-0.5, -0.5), (0.3, 0.3), (0.9, 0.9)]
        starts = np.zeros((len(firsts), self.p + self.q))
        if self.p:
            starts[:, 0] = [first[0] for first in firsts]
        if self.q:
            starts[:, self.p] = [first[-1] for first in firsts]
        return np.broadcast_to(starts, (len(y), *starts.shape))

    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms:
        errors, variances, _, sigma2 = self._solve(y, mask, point)
        return normal_terms(errors, variances * sigma2[:, None], mask)

    def describe(self, y: Floats, mask: Bools, point: Floats) -> dict[str, Floats]:
        _, _, mean, sigma2 = self._solve(y, mask, point)
        return {"mean": mean, **self.named(point), "sigma2": sigma2}

    def named(self, point: Floats) -> dict[str, Floats]:
        ar, ma = self._coefficients(point)
        return {f"ar{i + 1}": ar[:, i] for i in range(self.p)} | {
            f"ma{j + 1}": ma[:, j] for j in range(self.q)
        }

    def one_step_errors(self, columns: Floats, mask: Bools, point: Floats) -> tuple[Floats, Floats]:
        """The errors of `columns` (any, problems, periods), with variances in units of σ²."""
        ar, ma = self._coefficients(point)
        filtered = columns.copy()
        for lag in range(1, self.p + 1):
            filtered[..., self.p :] -= ar[:, lag - 1, None] * columns[..., self.p - lag : -lag]
        band = _filtered_covariance(ar, ma, mask.shape[1])
        rows = np.flatnonzero(mask.sum(axis=1) <= last_true(mask))
        if not len(rows):
            return innovations(band, filtered)
        noise = _gap_covariance(ar[rows], ~mask[rows], band.shape[2])
        louder = innovations(band[rows] + 2 * noise, filtered[:, rows].copy())
        band[rows] += noise
        errors, variances = innovations(band, filtered)
        errors[:, rows] = 2 * louder[0] - errors[:, rows]
        variances[rows] = 2 * louder[1] - variances[rows]
        return errors, variances

    def _solve(
        self, y: Floats, mask: Bools, point: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        (data, constant), variances = self.one_step_errors(np.stack([y, mask]), mask, point)
        weights = mask / variances
        mean, errors = gls_mean(data, constant, weights)
        return errors, variances, mean, np.vecdot(errors * weights, errors) / mask.sum(axis=1)

    def _coefficients(self, point: Floats) -> tuple[Floats, Floats]:
        return _from_partials(point[:, : self.p]), -_from_partials(
            point[:, self.p : self.arma_lags]
        )


def gls_mean(data: Floats, constant: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The GLS mean from the one-step errors of the data and of a constant; and what it leaves."""
    weighted = constant * weights
    mean = np.vecdot(weighted, data) / np.vecdot(weighted, constant)
    return mean, data - mean[:, None] * constant


def _from_partials(partials: Floats) -> Floats:
    """Durbin and Levinson's map from (−1, 1)^p onto the stationary AR coefficients."""
    coefficients = partials.copy()
    for k in range(1, partials.shape[1]):
        coefficients[:, :k] -= partials[:, k, None] * coefficients[:, k - 1 :: -1]
    return coefficients


def _filtered_covariance(ar: Floats, ma: Floats, periods: int) -> Floats:
    """The band of w, where w[t] is y[t] for t < p and the MA side from then on."""
    count, p, q = len(ar), ar.shape[1], ma.shape[1]
    width = max(p, q) + 1
    theta = np.zeros((count, 2 * width))
    theta[:, 0], theta[:, 1 : q + 1] = 1, ma
    psi = theta[:, :width].copy()
    for j in range(1, width):
        for i in range(1, min(j, p) + 1):
            psi[:, j] += ar[:, i - 1] * psi[:, j - i]
    shifted = np.stack([theta[:, k : k + width] for k in range(width)], axis=1)
    cross = (shifted * psi[:, None]).sum(axis=2)  # Cov(y[t], w[t + k])
    band = np.empty((count, periods, width))
    for k, covariance in enumerate((shifted * theta[:, None, :width]).sum(axis=2).T):
        band[..., k] = covariance[:, None]
    if p:
        equations = np.tile(np.eye(p + 1), (count, 1, 1))
        for k, i in product(range(p + 1), range(1, p + 1)):
            equations[:, k, abs(k - i)] -= ar[:, i - 1]
        singular = np.linalg.det(equations) == 0
        equations[singular] = -np.eye(p + 1)
        gamma = np.linalg.solve(equations, cross[:, : p + 1, None])[..., 0]
        for t in range(p):
            band[:, t] = cross
            band[:, t, : p - t] = gamma[:, : p - t]
    return band


def _gap_covariance(ar: Floats, missing: Bools, width: int) -> Floats:
    """The band that noise on the missing increments adds, after the AR filter."""
    count, periods = missing.shape
    p = ar.shape[1]
    # loading[j][:, t]: how the noise at t reaches w[t + j]
    loading = [np.ones((count, periods))]
    loading += [-ar[:, j - 1, None] * (np.arange(periods) + j >= p) for j in range(1, p + 1)]
    band = np.zeros((count, periods, width))
    for i in range(p + 1):
        for j in range(i, p + 1):
            band[:, i:, j - i] += (_GAP_NOISE * missing * loading[i] * loading[j])[:, : periods - i]
    return band
