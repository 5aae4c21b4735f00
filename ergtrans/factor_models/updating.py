"""The parameters of the dynamic factor model: where EM starts, and its M-step."""

from dataclasses import dataclass

import numpy as np

from ergtrans.factor_models.components import (
    leading_components,
    outer_products,
    regress,
    weighted_sums,
)
from ergtrans.factor_models.observed import Observed
from ergtrans.factor_models.smoothing import (
    Parameters,
    Smoothed,
    carry_over,
    quasi_differences,
    spread_over,
)
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.newton import maximise

_LARGEST_ROOT = 0.9999
_LARGEST_STARTING_ROOT = 0.99
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class _Moments:
    """Second moments of the factors, each (n, factors, factors)."""

    same_period: Floats  # of f[t] and f[t], for each period
    one_back: Floats  # of f[t] and f[t − 1]; the first is not used
    across_gaps: Floats  # of f[t] and f[t − k], for each gap


def start(observed: Observed, size: int) -> Parameters:
    """As statsmodels starts: one principal component at a time, of the interpolated panel."""
    factors = _components_in_turn(_interpolated(observed), size)
    loadings = regress(observed.values, observed.present, factors)
    errors = (observed.values - loadings @ factors.T) * observed.present
    squares = np.vecdot(errors, errors) + _LEAST_VARIANCE
    products = np.vecdot(errors, observed.previous(errors) * observed.has_previous)
    rho = np.clip(products / squares, -_LARGEST_STARTING_ROOT, _LARGEST_STARTING_ROOT)
    variance = squares / observed.present.sum(axis=1) * (1 - rho**2)
    past, future = factors[:-1], factors[1:]
    transition, shocks = _var(past.T @ past, future.T @ past, future.T @ future, len(past))
    return Parameters(loadings, transition, shocks, rho, np.maximum(variance, _LEAST_VARIANCE))


def improve(
    observed: Observed, parameters: Parameters, smoothed: Smoothed, free_loadings: bool
) -> Parameters:
    """The M-step, one group of parameters after the other."""
    mean, gaps = smoothed.mean, observed.gaps
    periods = np.arange(observed.periods)
    covariances = _Moments(
        smoothed.covariance.between(periods, 0),
        smoothed.covariance.between(periods, 1),
        smoothed.covariance.between(gaps.period, gaps.lag),
    )
    moments = _Moments(
        covariances.same_period + outer_products(mean),
        covariances.one_back + outer_products(mean, mean[periods - 1]),
        covariances.across_gaps + outer_products(mean[gaps.period], mean[gaps.period - gaps.lag]),
    )
    transition, shocks = _var(
        moments.same_period[:-1].sum(axis=0),
        moments.one_back[1:].sum(axis=0),
        moments.same_period[1:].sum(axis=0),
        observed.periods - 1,
    )
    loadings = parameters.loadings
    if free_loadings:
        loadings = _gls_loadings(observed, parameters, mean, moments)
    rho, variance = _best_errors(observed, parameters.rho, loadings, mean, covariances)
    return Parameters(loadings, transition, shocks, rho, variance)


def _interpolated(observed: Observed) -> Floats:
    periods = np.arange(observed.periods)
    filled = np.empty(observed.values.shape)
    for series, present in enumerate(observed.present):
        filled[series] = np.interp(periods, periods[present], observed.values[series, present])
    return filled


def _components_in_turn(rest: Floats, size: int) -> Floats:
    """Each is the first component of what the earlier ones leave, standardised again."""
    factors = np.empty((rest.shape[1], size))
    for column in range(size):
        rest = rest - rest.mean(axis=1, keepdims=True)
        leading, _ = leading_components(rest / (rest.std(axis=1, keepdims=True) + 1e-12), 1)
        factor = leading[:, 0]
        rest -= np.outer(rest @ factor / (factor @ factor), factor)
        factors[:, column] = factor
    return factors


def _var(past: Floats, product: Floats, future: Floats, count: int) -> tuple[Floats, Floats]:
    """A stationary A, and its Q, from sums of products."""
    A = np.linalg.solve(past, product.T).T
    largest_root = np.abs(np.linalg.eigvals(A)).max(initial=0)
    if largest_root > _LARGEST_ROOT:
        A *= _LARGEST_ROOT / largest_root
    explained = A @ product.T
    Q = (future - explained - explained.T + A @ past @ A.T) / count
    return A, (Q + Q.T) / 2 + 1e-12 * np.eye(len(Q))


def _gls_loadings(
    observed: Observed, parameters: Parameters, mean: Floats, moments: _Moments
) -> Floats:
    """Each series' quasi-differences, regressed on those of the factors."""
    quasi, gaps = quasi_differences(observed, parameters), observed.gaps
    coupling = quasi.weight * quasi.carry
    on_squares = quasi.weight + observed.moved_back(coupling * quasi.carry)
    cross = weighted_sums(coupling * observed.follows_directly, moments.one_back)
    across_gaps = coupling[gaps.series, gaps.period, None, None] * moments.across_gaps
    np.add.at(cross, gaps.series, across_gaps)
    gram = weighted_sums(on_squares, moments.same_period) - cross - cross.transpose(0, 2, 1)
    weighted = quasi.weight * quasi.values
    right = (weighted - observed.moved_back(weighted * quasi.carry)) @ mean
    return np.linalg.solve(gram, right[..., None])[..., 0]


def _best_errors(
    observed: Observed, rho: Floats, loadings: Floats, mean: Floats, covariances: _Moments
) -> tuple[Floats, Floats]:
    """The ρ and σ² of each series that maximise the expected likelihood."""
    lags, counts = observed.lags, observed.counts
    squares, cross, earlier_squares = _error_moments(observed, loadings, mean, covariances)

    def variance_at(series: Ints, rho: Floats) -> Floats:
        carry = carry_over(rho, lags)
        sums = squares[series] - 2 * carry * cross[series] + carry**2 * earlier_squares[series]
        scaled = (sums / spread_over(rho, lags)).sum(axis=1)
        return scaled / counts[series].sum(axis=1) + _LEAST_VARIANCE

    def expected_loglik(series: Ints, points: Floats) -> Floats:
        rho = points[:, 0]
        variances = spread_over(rho, lags) * variance_at(series, rho)[:, None]
        return -(counts[series] * np.log(variances)).sum(axis=1) / 2

    bound = np.array([_LARGEST_ROOT])
    best = maximise(expected_loglik, rho[:, None], -bound, bound).point[:, 0]
    return best, variance_at(np.arange(len(best)), best)


def _error_moments(
    observed: Observed, loadings: Floats, mean: Floats, covariances: _Moments
) -> tuple[Floats, Floats, Floats]:
    """The expected sums of e[t]², e[t]·e[t − k] and e[t − k]², each (series, lags)."""
    gaps, outer = observed.gaps, outer_products(loadings)
    errors = observed.values - loadings @ mean.T
    squares = errors**2 + np.tensordot(outer, covariances.same_period, axes=([1, 2], [1, 2]))
    cross = np.tensordot(outer, covariances.one_back, axes=([1, 2], [1, 2]))
    cross[gaps.series, gaps.period] = (outer[gaps.series] * covariances.across_gaps).sum(
        axis=(1, 2)
    )
    cross += errors * observed.previous(errors)
    return (
        observed.sum_by_lag(squares),
        observed.sum_by_lag(cross),
        observed.sum_by_lag(observed.previous(squares)),
    )
