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
    stopped: str  # why, in words
    converged: bool
    loglik: float = np.nan


def leading_components(values: Floats, size: int) -> tuple[Floats, Floats]:
    """Factors (periods, size) of variance 1, and the variation that each explains."""
    by_series = values.shape[0] < values.shape[1]
    eigenvalues, vectors = np.linalg.eigh(values @ values.T if by_series else values.T @ values)
    vectors = vectors[:, ::-1][:, :size]
    factors = values.T @ vectors if by_series else vectors
    return factors / np.sqrt((factors**2).mean(axis=0) + 1e-300), eigenvalues[::-1][:size]


def regress(values: Floats, present: Bools, regressors: Floats) -> Floats:
    """Each series on `regressors` (periods, k), over the periods that it has."""
    size = regressors.shape[1]
    gram = (
        present @ (regressors[:, :, None] * regressors[:, None]).reshape(-1, size * size)
    ).reshape(-1, size, size)
    right = np.where(present, values, 0) @ regressors
    return np.linalg.solve(gram + 1e-10 * np.eye(size), right[..., None])[..., 0]


def marginal_r2(values: Floats, factors: Floats) -> Floats:
    """What each factor adds to the R² of each series, after the factors before it."""
    present = ~np.isnan(values)
    regressors = np.column_stack([np.ones(len(factors)), factors])
    left = []
    for size in range(1, regressors.shape[1] + 1):
        own = regressors[:, :size]
        left.append(np.nansum((values - regress(values, present, own) @ own.T) ** 2, axis=1))
    return -np.diff(np.column_stack(left), axis=1) / left[0][:, None]


def em_components(
    values: Floats, size: int, choose: bool = False, most: int = MAX_ITERATIONS
) -> FactorFit:
    """Fill the gaps from the factors until nothing moves. `choose` lets IC_p2 pick fewer."""
    missing = np.isnan(values)
    filled, fitted = np.nan_to_num(values), np.zeros(values.shape)
    stopped, converged = f"reached the limit of {most} iterations", False
    for iteration in range(1, most + 1):
        mean, sd = filled.mean(axis=1, keepdims=True), filled.std(axis=1, keepdims=True)
        standard = (filled - mean) / sd
        factors, explained = leading_components(standard, size)
        if choose:
            factors = factors[:, : _ic_p2(standard, explained)]
        loadings = standard @ factors / len(factors)
        fitted, before = loadings @ factors.T, fitted
        if not missing.any() or ((fitted - before) ** 2).sum() <= _TOLERANCE * (before**2).sum():
            stopped, converged = f"converged after {iteration} iterations", True
            break
        filled = np.where(missing, fitted * sd + mean, filled)
    return FactorFit(factors, loadings, stopped, converged)


def _ic_p2(standard: Floats, explained: Floats) -> int:
    """Bai and Ng (2002)."""
    series, periods = standard.shape
    left = np.maximum(1 - np.cumsum(explained) / standard.size, 1e-12)
    penalty = (series + periods) / standard.size * np.log(min(series, periods))
    return int(np.argmin(np.log(left) + penalty * np.arange(1, len(left) + 1))) + 1
