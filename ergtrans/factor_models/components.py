"""Principal components with missing values, after McCracken and Ng, and what all engines share."""

from dataclasses import dataclass

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats

MAX_ITERATIONS = 200
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class FactorFit:
    factors: Floats  # (periods, factors)
    loadings: Floats  # (series, factors)
    stopped: str  # completes the sentence "the fit …"
    converged: bool
    loglik: float = np.nan

    @property
    def size(self) -> int:
        return self.factors.shape[1]


def converged_after(iterations: int) -> str:
    return f"converged at iteration {iterations}"


def reached(limit: int) -> str:
    return f"reached the limit of --max-iterations {limit}"


def outer_products(left: Floats, right: Floats | None = None) -> Floats:
    """Row by row, of `left` (n, k) with `right` or with itself: (n, k, k)."""
    return left[:, :, None] * (left if right is None else right)[:, None, :]


def weighted_sums(weights: Floats, matrices: Floats) -> Floats:
    """For `weights` (m, n) and `matrices` (n, k, k): (m, k, k)."""
    return np.tensordot(weights, matrices, axes=1)


def leading_components(values: Floats, size: int) -> tuple[Floats, Floats]:
    """Factors (periods, size) of variance 1, and the sum of squares that each explains."""
    series, periods = values.shape
    if series < periods:
        eigenvalues, vectors = np.linalg.eigh(values @ values.T)
        factors = values.T @ vectors[:, ::-1][:, :size]
    else:
        eigenvalues, vectors = np.linalg.eigh(values.T @ values)
        factors = vectors[:, ::-1][:, :size]
    return factors / np.sqrt((factors**2).mean(axis=0) + 1e-300), eigenvalues[::-1][:size]


def regress(values: Floats, present: Bools, regressors: Floats) -> Floats:
    """Each series on `regressors` (periods, k), over the periods that it has: (series, k)."""
    gram = weighted_sums(present.astype(float), outer_products(regressors))
    ridge = 1e-10 * np.eye(regressors.shape[1])
    right = np.where(present, values, 0) @ regressors
    return np.linalg.solve(gram + ridge, right[..., None])[..., 0]


def marginal_r2(values: Floats, factors: Floats) -> Floats:
    """What each factor adds to the R² of each series, after the factors before it."""
    present = ~np.isnan(values)
    unexplained = []
    for count in range(factors.shape[1] + 1):
        regressors = np.column_stack([np.ones(len(factors)), factors[:, :count]])
        residuals = values - regress(values, present, regressors) @ regressors.T
        unexplained.append(np.nansum(residuals**2, axis=1))
    return -np.diff(np.column_stack(unexplained), axis=1) / unexplained[0][:, None]


def em_components(
    values: Floats, size: int, choose: bool = False, most: int = MAX_ITERATIONS
) -> FactorFit:
    """Fill the gaps from the factors until nothing moves. `choose` allows fewer, or none."""
    missing = np.isnan(values)
    filled = np.nan_to_num(values)
    before = np.zeros(values.shape)
    for iteration in range(1, most + 1):
        mean = filled.mean(axis=1, keepdims=True)
        sd = filled.std(axis=1, keepdims=True)
        standard = (filled - mean) / sd
        factors, explained = leading_components(standard, size)
        if choose:
            factors = factors[:, : _number_of_factors(explained / standard.size, *standard.shape)]
        loadings = standard @ factors / len(factors)
        fitted = loadings @ factors.T
        if not missing.any() or ((fitted - before) ** 2).sum() <= _TOLERANCE * (before**2).sum():
            return FactorFit(factors, loadings, converged_after(iteration), converged=True)
        filled = np.where(missing, fitted * sd + mean, filled)
        before = fitted
    return FactorFit(factors, loadings, reached(most), converged=False)


def _number_of_factors(shares: Floats, series: int, periods: int) -> int:
    """Bai and Ng's (2002) IC_p2, from the share of the variance that each component explains.

    With few series the criterion keeps falling as the components use them up. So a candidate must
    explain more than noise can (Marchenko and Pastur's edge), or else as much as two series.
    """
    noise_edge = (1 + np.sqrt(series / periods)) ** 2
    candidates = shares[shares * series > min(noise_edge, 2)]
    unexplained = np.maximum(1 - np.cumsum([0, *candidates]), 1e-12)
    penalty = (series + periods) / (series * periods) * np.log(min(series, periods))
    return int(np.argmin(np.log(unexplained) + penalty * np.arange(len(unexplained))))
