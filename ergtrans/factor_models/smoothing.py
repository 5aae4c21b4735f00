"""The E-step of the dynamic factor model: the factors' distribution, given the parameters.

Given the factors, a value depends only on its own series' previous value, k periods back, with
coefficient ρ^k. So the factors have one sparse precision matrix, and no Kalman filter is needed.
"""

from dataclasses import dataclass

import numpy as np

from ergtrans.factor_models.components import outer_products, weighted_sums
from ergtrans.factor_models.covariance import Covariance
from ergtrans.factor_models.observed import Gaps, Observed
from ergtrans.factor_models.tridiagonal import Banded
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.tails import LOG_2PI


@dataclass(frozen=True)
class Parameters:
    loadings: Floats  # Λ: (series, factors)
    transition: Floats  # A
    shocks: Floats  # Q
    rho: Floats  # (series,)
    variance: Floats  # σ²: (series,)


@dataclass(frozen=True)
class Smoothed:
    mean: Floats  # (periods, factors)
    covariance: Covariance
    loglik: float


@dataclass(frozen=True)
class QuasiDifferences:
    """The panel without the memory of its errors. Each array is (series, periods)."""

    carry: Floats  # ρ^k
    weight: Floats  # the inverse variance of the cell's innovation; 0 where missing
    values: Floats  # y[t] − ρ^k·y[t − k]


def carry_over(rho: Floats, lags: Ints) -> Floats:
    """ρ^k, (series, lags). A first value carries nothing over."""
    return np.where(lags > 0, rho[:, None] ** lags, 0.0)


def spread_over(rho: Floats, lags: Ints) -> Floats:
    """The variance of an innovation over k periods in units of σ², (series, lags)."""
    return (1 - carry_over(rho, lags) ** 2) / (1 - rho[:, None] ** 2)


def quasi_differences(observed: Observed, parameters: Parameters) -> QuasiDifferences:
    carry = observed.at_cells(carry_over(parameters.rho, observed.lags))
    weight = observed.at_cells(1 / _innovation_variances(observed, parameters)) * observed.present
    values = observed.values - carry * observed.previous(observed.values)
    return QuasiDifferences(carry, weight, values)


def smooth(observed: Observed, parameters: Parameters) -> Smoothed:
    loadings = parameters.loadings
    quasi = quasi_differences(observed, parameters)
    long_gaps = observed.gaps[observed.gaps.lag > observed.reach]
    precision = _precision_of_values(observed, loadings, quasi, long_gaps)
    prior_log_determinant = _add_prior(precision, parameters)
    covariance = Covariance(precision, _links(observed, loadings, quasi, long_gaps))

    weighted = quasi.weight * quasi.values
    information = (weighted - observed.moved_back(weighted * quasi.carry)).T @ loadings
    mean = covariance.times(information)

    squares = np.vdot(weighted, quasi.values) - np.vdot(information, mean)
    log_determinant = (
        np.vdot(observed.counts, np.log(_innovation_variances(observed, parameters)))
        + prior_log_determinant
        + covariance.precision_log_determinant
    )
    loglik = -(observed.counts.sum() * LOG_2PI + log_determinant + squares) / 2
    return Smoothed(mean, covariance, float(loglik))


def _innovation_variances(observed: Observed, parameters: Parameters) -> Floats:
    return spread_over(parameters.rho, observed.lags) * parameters.variance[:, None]


def _precision_of_values(
    observed: Observed, loadings: Floats, quasi: QuasiDifferences, long_gaps: Gaps
) -> Banded:
    """What the values tell about the factors, but for those that follow a long gap."""
    weight = quasi.weight.copy()
    weight[long_gaps.series, long_gaps.period] = 0
    coupling = weight * quasi.carry
    outer = outer_products(loadings)
    precision = Banded(observed.periods, loadings.shape[1], observed.reach)
    precision.add(0, weighted_sums((weight + observed.moved_back(coupling * quasi.carry)).T, outer))
    precision.add(1, -weighted_sums((coupling * observed.follows_directly).T, outer))
    for lag in observed.lags[(observed.lags > 1) & (observed.lags <= observed.reach)].tolist():
        gaps = observed.gaps[observed.gaps.lag == lag]
        terms = coupling[gaps.series, gaps.period, None, None] * outer[gaps.series]
        entries = np.zeros((observed.periods, *outer.shape[1:]))
        np.add.at(entries, gaps.period, -terms)
        precision.add(lag, entries)
    return precision


def _links(observed: Observed, loadings: Floats, quasi: QuasiDifferences, gaps: Gaps) -> Floats:
    """For each gap, the u with u·f = √weight · Λ·(f[t] − ρ^k·f[t − k]): (periods · size, gaps)."""
    count, size = len(gaps.lag), loadings.shape[1]
    scaled = np.sqrt(quasi.weight[gaps.series, gaps.period, None]) * loadings[gaps.series]
    carry = quasi.carry[gaps.series, gaps.period, None]
    links = np.zeros((observed.periods, size, count))
    links[gaps.period, :, np.arange(count)] = scaled
    links[gaps.period - gaps.lag, :, np.arange(count)] = -carry * scaled
    return links.reshape(observed.periods * size, count)


def _add_prior(precision: Banded, parameters: Parameters) -> float:
    """Add the stationary VAR's precision. Returns the log determinant of its covariance."""
    A, Q = parameters.transition, parameters.shocks
    periods, size = precision.periods, precision.size
    stationary = np.linalg.solve(np.eye(size * size) - np.kron(A, A), Q.ravel()).reshape(Q.shape)
    Q_inverse = np.linalg.inv(Q)
    diagonal = np.tile(Q_inverse, (periods, 1, 1))
    diagonal[0] = np.linalg.inv(stationary)
    diagonal[:-1] += A.T @ Q_inverse @ A
    precision.add(0, diagonal)
    precision.add(1, np.tile(-Q_inverse @ A, (periods, 1, 1)))
    return float(np.linalg.slogdet(stationary)[1] + (periods - 1) * np.linalg.slogdet(Q)[1])
