"""The dynamic factor model, by EM, for any pattern of missing values.

y[i,t] = Λ[i]·f[t] + e[i,t],   f[t] = A·f[t − 1] + N(0, Q),   e[i,t] = ρ[i]·e[i,t − 1] + N(0, σ²[i])

Given the factors, a value depends only on its own series' previous value, k periods back, with
coefficient ρ^k. So the factors have one banded precision matrix, and no Kalman filter is needed.
"""

from dataclasses import dataclass, replace

import numpy as np

from ergtrans.factor_models.components import FactorFit, leading_components, regress
from ergtrans.factor_models.tridiagonal import Banded
from ergtrans.numerics.arrays import Array, Floats, Ints, last_true, pick
from ergtrans.numerics.newton import maximise
from ergtrans.numerics.tails import LOG_2PI

MAX_ITERATIONS = 500
TOLERANCE = 1e-6  # the relative gain in log-likelihood at which EM stops, as in statsmodels
_EDGE = 0.9999
_LEAST_VARIANCE = 1e-6


@dataclass(frozen=True)
class Parameters:
    loadings: Floats  # (series, factors)
    transition: Floats
    shocks: Floats
    rho: Floats
    variance: Floats


@dataclass(frozen=True)
class Smoothed:
    mean: Floats  # (periods, factors)
    covariance: Banded
    loglik: float


class Model:
    def __init__(self, values: Floats) -> None:
        """`values` are standardised, (series, periods), with NaN where missing."""
        self.present = ~np.isnan(values)
        self.values = np.nan_to_num(values)
        series, periods = values.shape
        steps = np.arange(periods)
        latest = np.maximum.accumulate(np.where(self.present, steps, -1), axis=1)
        before = np.column_stack([np.full(series, -1), latest[:, :-1]])
        # How far back the previous value is; 0 for a first or a missing one.
        lag = np.where(self.present & (before >= 0), steps - before, 0)
        self.lags = np.union1d(lag, [0, 1])
        self._before = (steps - lag + periods * np.arange(series)[:, None]).ravel()
        self._kind = np.searchsorted(self.lags, lag) + len(self.lags) * np.arange(series)[:, None]
        self._far_series, self._far_periods = np.nonzero(lag > 1)
        self._far_lags, self._next = lag[lag > 1], lag == 1
        self._counts = self._by_kind(self.present * 1.0)

    def smooth(self, parameters: Parameters) -> Smoothed:
        """The E-step."""
        loadings = parameters.loadings
        periods, size = self.values.shape[1], loadings.shape[1]
        carry, weight, innovation = self._quasi_differences(parameters)
        outer = _outer(loadings)
        precision = Banded(periods, size, int(self.lags[-1]))
        precision.add(
            0, ((weight + self._moved_back(weight * carry**2)).T @ outer).reshape(-1, size, size)
        )
        pull = weight * carry
        precision.add(1, -((pull * self._next).T @ outer).reshape(-1, size, size))
        for lag in self.lags[2:].tolist():
            rows, cells = (
                index[self._far_lags == lag] for index in (self._far_series, self._far_periods)
            )
            blocks = np.zeros((periods, size * size))
            np.add.at(blocks, cells, -pull[rows, cells, None] * outer[rows])
            precision.add(lag, blocks.reshape(-1, size, size))
        prior_log_determinant = _add_prior(precision, parameters, periods)
        weighted = weight * innovation
        right = (weighted - self._moved_back(weighted * carry)).T @ loadings
        mean, log_determinant = precision.invert(right)
        noise = (
            self._counts * np.log(_spread(parameters.rho, self.lags) * parameters.variance[:, None])
        ).sum()
        squares = np.vdot(weighted, innovation) - np.vdot(right, mean)
        loglik = (
            -(
                self._counts.sum() * LOG_2PI
                + noise
                + squares
                + prior_log_determinant
                + log_determinant
            )
            / 2
        )
        return Smoothed(mean, precision, float(loglik))

    def improve(
        self, parameters: Parameters, smoothed: Smoothed, free_loadings: bool
    ) -> Parameters:
        """The M-step, one group of parameters after the other."""
        mean, steps = smoothed.mean, np.arange(self.values.shape[1])
        own, lagged = smoothed.covariance.get(steps, 0), smoothed.covariance.get(steps, 1)
        far = smoothed.covariance.get(self._far_periods, self._far_lags)
        square = own + mean[:, :, None] * mean[:, None]
        product = lagged + mean[:, :, None] * np.roll(mean, 1, axis=0)[:, None]
        transition, shocks = _var(
            square[:-1].sum(axis=0), product[1:].sum(axis=0), square[1:].sum(axis=0), len(steps) - 1
        )
        loadings = parameters.loadings
        if free_loadings:
            far_product = (
                far
                + mean[self._far_periods, :, None] * mean[self._far_periods - self._far_lags, None]
            )
            loadings = self._gls_loadings(parameters, mean, square, product, far_product)
        outer = _outer(loadings)
        errors = self.values - loadings @ mean.T
        squares = errors**2 + outer @ own.reshape(len(steps), -1).T
        cross = outer @ lagged.reshape(len(steps), -1).T
        cross[self._far_series, self._far_periods] = np.vecdot(
            outer[self._far_series], far.reshape(len(far), outer.shape[1])
        )
        cross += errors * self._previous(errors)
        sums = [
            self._by_kind(values * self.present)
            for values in (squares, cross, self._previous(squares))
        ]
        rho, variance = self._best_idiosyncratic(parameters.rho, *sums)
        return Parameters(loadings, transition, shocks, rho, variance)

    def forecast(self, parameters: Parameters, smoothed: Smoothed) -> tuple[Floats, Floats]:
        """The mean and sd of each series in the last period, which must be empty."""
        end, last = self.values.shape[1] - 1, last_true(self.present)
        loadings, lag = parameters.loadings, end - last
        carry = parameters.rho**lag
        common = loadings @ smoothed.mean.T
        mean = common[:, end] + carry * (pick(self.values, last) - pick(common, last))
        ends, near = np.full(len(lag), end), lag <= max(self.lags[-1], 8)
        covariance = smoothed.covariance
        blocks = covariance.get(ends, 0) + carry[:, None, None] ** 2 * covariance.get(last, 0)
        blocks -= 2 * (carry * near)[:, None, None] * covariance.get(ends, lag * near)
        noise = parameters.variance * (1 - carry**2) / (1 - parameters.rho**2)
        return mean, np.sqrt(np.vecdot(_outer(loadings), blocks.reshape(len(lag), -1)) + noise)

    def start(self, size: int) -> Parameters:
        """As statsmodels starts: one principal component at a time, of the interpolated panel."""
        steps = np.arange(self.values.shape[1])
        rest = np.array(
            [
                np.interp(steps, steps[seen], own[seen])
                for own, seen in zip(self.values, self.present, strict=True)
            ]
        )
        factors = np.empty((len(steps), size))
        for column in range(size):
            rest -= rest.mean(axis=1, keepdims=True)
            factor = leading_components(rest / (rest.std(axis=1, keepdims=True) + 1e-12), 1)[0][
                :, 0
            ]
            rest -= np.outer(rest @ factor / (factor @ factor), factor)
            factors[:, column] = factor
        loadings = regress(self.values, self.present, factors)
        errors = (self.values - loadings @ factors.T) * self.present
        squares = np.vecdot(errors, errors) + _LEAST_VARIANCE
        rho = np.clip(
            np.vecdot(errors, self._previous(errors) * (self._kind % len(self.lags) > 0)) / squares,
            -0.99,
            0.99,
        )
        variance = np.maximum(squares / self.present.sum(axis=1) * (1 - rho**2), _LEAST_VARIANCE)
        past, future = factors[:-1], factors[1:]
        return Parameters(
            loadings,
            *_var(past.T @ past, future.T @ past, future.T @ future, len(past)),
            rho,
            variance,
        )

    def fit(
        self, size: int, free_loadings: bool, most: int = MAX_ITERATIONS
    ) -> tuple[Parameters, Smoothed, FactorFit]:
        parameters = self.start(size)
        smoothed = self.smooth(parameters)
        stopped, converged = f"reached the limit of {most} iterations", False
        for iteration in range(1, most + 1):
            proposal = self.improve(parameters, smoothed, free_loadings)
            better = self.smooth(proposal)
            if not better.loglik >= smoothed.loglik:
                # The step for A and Q leaves out the first period, so it alone can go downhill.
                proposal = replace(
                    proposal, transition=parameters.transition, shocks=parameters.shocks
                )
                better = self.smooth(proposal)
            gain = (better.loglik - smoothed.loglik) / abs(smoothed.loglik)
            if gain >= 0:
                parameters, smoothed = proposal, better
            if not gain >= TOLERANCE:
                converged = gain > -TOLERANCE
                stopped = (
                    f"converged after {iteration} iterations"
                    if converged
                    else f"the likelihood fell at iteration {iteration}"
                )
                break
        return (
            parameters,
            smoothed,
            FactorFit(smoothed.mean, parameters.loadings, stopped, converged, smoothed.loglik),
        )

    def _quasi_differences(self, parameters: Parameters) -> tuple[Floats, Floats, Floats]:
        """For each cell: ρ^k, the inverse variance of its innovation, and y[t] − ρ^k·y[t − k]."""
        carry = _carry(parameters.rho, self.lags).ravel()[self._kind]
        weight = (1 / (_spread(parameters.rho, self.lags) * parameters.variance[:, None])).ravel()[
            self._kind
        ]
        return carry, weight * self.present, self.values - carry * self._previous(self.values)

    def _gls_loadings(
        self, parameters: Parameters, mean: Floats, square: Floats, product: Floats, far: Floats
    ) -> Floats:
        carry, weight, innovation = self._quasi_differences(parameters)
        size, pull, weighted = mean.shape[1], weight * carry, weight * innovation
        gram = ((weight + self._moved_back(pull * carry)) @ square.reshape(len(mean), -1)).reshape(
            -1, size, size
        )
        cross = ((pull * self._next) @ product.reshape(len(mean), -1)).reshape(-1, size, size)
        np.add.at(
            cross, self._far_series, pull[self._far_series, self._far_periods, None, None] * far
        )
        right = (weighted - self._moved_back(weighted * carry)) @ mean
        return np.linalg.solve(gram - cross - cross.transpose(0, 2, 1), right[..., None])[..., 0]

    def _best_idiosyncratic(
        self, rho: Floats, squares: Floats, cross: Floats, earlier: Floats
    ) -> tuple[Floats, Floats]:
        counts = self._counts

        def variance_of(rows: Ints, rho: Floats) -> Floats:
            carry = _carry(rho, self.lags)
            errors = squares[rows] - 2 * carry * cross[rows] + carry**2 * earlier[rows]
            return (errors / _spread(rho, self.lags)).sum(axis=1) / counts[rows].sum(
                axis=1
            ) + _LEAST_VARIANCE

        def expected_loglik(rows: Ints, points: Floats) -> Floats:
            rho = points[:, 0]
            return (
                -(
                    counts[rows] * np.log(_spread(rho, self.lags) * variance_of(rows, rho)[:, None])
                ).sum(axis=1)
                / 2
            )

        rho = maximise(expected_loglik, rho[:, None], np.array([-_EDGE]), np.array([_EDGE])).point[
            :, 0
        ]
        return rho, variance_of(np.arange(len(rho)), rho)

    def _previous(self, values: Floats) -> Floats:
        return values.ravel()[self._before].reshape(values.shape)

    def _moved_back(self, values: Floats) -> Floats:
        """Each cell's value, put at the previous observation of its series."""
        sums: Array = np.bincount(self._before, values.ravel(), values.size)
        return sums.reshape(values.shape)

    def _by_kind(self, values: Floats) -> Floats:
        """Sums by series and lag."""
        sums: Array = np.bincount(self._kind.ravel(), values.ravel(), len(values) * len(self.lags))
        return sums.reshape(len(values), -1)


def _carry(rho: Floats, lags: Ints) -> Floats:
    return rho[:, None] ** lags * (lags > 0)


def _spread(rho: Floats, lags: Ints) -> Floats:
    """The variance of an innovation over k periods, in units of σ²."""
    return (1 - _carry(rho, lags) ** 2) / (1 - rho[:, None] ** 2)


def _outer(loadings: Floats) -> Floats:
    return (loadings[:, :, None] * loadings[:, None]).reshape(len(loadings), -1)


def _var(past: Floats, product: Floats, future: Floats, count: int) -> tuple[Floats, Floats]:
    """A stationary A, and its Q, from sums of products."""
    transition = np.linalg.solve(past, product.T).T
    transition /= max(1, np.abs(np.linalg.eigvals(transition)).max() / _EDGE)
    explained = transition @ product.T
    shocks = (future - explained - explained.T + transition @ past @ transition.T) / count
    return transition, (shocks + shocks.T) / 2 + 1e-12 * np.eye(len(shocks))


def _add_prior(precision: Banded, parameters: Parameters, periods: int) -> float:
    """Add the stationary VAR's precision. Returns the log determinant of its covariance."""
    transition, shocks = parameters.transition, parameters.shocks
    size, inverse = len(shocks), np.linalg.inv(shocks)
    first = np.linalg.solve(
        np.eye(size * size) - np.kron(transition, transition), shocks.ravel()
    ).reshape(size, size)
    diagonal = np.tile(inverse, (periods, 1, 1))
    diagonal[0] = np.linalg.inv(first)
    diagonal[:-1] += transition.T @ inverse @ transition
    precision.add(0, diagonal)
    precision.add(1, np.tile(-inverse @ transition, (periods, 1, 1)))
    return float(np.linalg.slogdet(first)[1] + (periods - 1) * np.linalg.slogdet(shocks)[1])
