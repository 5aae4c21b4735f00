"""The three parts of a model, each with its plainest form.

    y[t] − μ = (its forecast from the past) + e[t]      the mean
    e[t] = √(r[t] · h[t]) · z[t]                        the variance h
    z[t] ~ iid                                          the distribution

r is the mean's own: it is 1 once the past is long enough, and more at the start or after a gap.

Arrays are (problems, periods). Each row of `y` starts with an observed increment, has a mean square
of 1, and holds 0 where `mask` is false. `point` is (problems, the part's search parameters).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ergtrans.numerics.arrays import Bools, Floats, count_true, tiles
from ergtrans.numerics.quantiles import quantiles
from ergtrans.numerics.tails import LOG_2PI

Bounds = tuple[float, float]
Parameters = dict[str, Floats]
# (columns (any, problems, periods), mask) → their one-step errors, and r. It is linear and causal.
Filter = Callable[[Floats, Bools], tuple[Floats, Floats]]


def sum_of_logs(values: Floats, mask: Bools) -> Floats:
    """Over the observed periods, of values that are (problems, periods) or (problems, 1)."""
    if values.shape[1] == 1:
        return np.log(values[:, 0]) * count_true(mask)
    # A log costs several products, and sixteen variances together stay within a float's range.
    observed = values if mask.all() else np.where(mask, values, 1.0)
    products = np.multiply.reduceat(observed, np.arange(0, values.shape[1], 16), axis=1)
    return np.log(products).sum(axis=1)


class Part:
    limits: tuple[Bounds, ...] = ()  # the box of the search parameters
    searches = 1  # from how many starts, the most likely ones, a search climbs
    lags = 0  # the degrees of freedom that a test on the residuals, or their squares, loses


class Mean(Part, ABC):
    @abstractmethod
    def starts(self, y: Floats, mask: Bools) -> Floats:
        """(series, starts, parameters). Columns beyond `limits` stay as they start."""

    @abstractmethod
    def filter(self, y: Floats, mask: Bools, point: Floats) -> Filter: ...

    @abstractmethod
    def named(self, point: Floats) -> Parameters: ...

    def gram(
        self, y: Floats, mask: Bools, point: Floats, with_constant: bool
    ) -> tuple[Floats, Floats]:
        """Σ e·e′/r over the errors of y and perhaps a constant, a matrix a problem; and Σ log r."""
        columns = np.stack([y, mask] if with_constant else [y])
        errors, relative = self.filter(y, mask, point)(columns, mask)
        by_problem = errors.swapaxes(0, 1)
        weighted = by_problem * (mask / relative)[:, None]
        return np.vecdot(weighted[:, None], by_problem[:, :, None]), sum_of_logs(relative, mask)

    def future(self, y: Floats, mask: Bools, point: Floats, past: Floats, shocks: Floats) -> Floats:
        """The paths that continue one series' `past`, y − μ, under shocks √h·z (paths, steps).

        The future errors are linear in the future values, so it is enough to undo the filter.
        """
        from scipy.linalg import solve_triangular

        one_step_errors = self.filter(y, mask, point)
        periods, steps = y.shape[1], shocks.shape[1]
        longer = np.pad(mask, ((0, 0), (0, steps)), constant_values=True)
        errors, relative = one_step_errors(np.pad(past, ((0, 0), (0, steps)))[None], longer)
        wanted = shocks * np.sqrt(relative[:, periods:]) - errors[0, :, periods:]
        responses = np.empty((steps, steps))
        for tile in tiles(steps, periods + steps, 2_000_000):
            impulses = np.eye(tile.stop - tile.start, periods + steps, periods + tile.start)
            responses[tile] = one_step_errors(impulses[:, None], longer)[0][:, 0, periods:]
        return solve_triangular(responses.T, wanted.T, lower=True, check_finite=False).T


class Variance(Part, ABC):
    """`squares` are e²/r, and 0 where masked."""

    @abstractmethod
    def starts(self, y: Floats, mask: Bools, sd: Floats) -> Floats:
        """(series, starts, parameters), where the mean leaves errors of this `sd`."""

    def start_of_drift(self, y: Floats, mask: Bools) -> Floats:
        """Where the search for μ starts if the mean is a constant."""
        return quantiles(np.where(mask, y, np.nan), [0.5])[0]

    @abstractmethod
    def variances(self, squares: Floats, mask: Bools, point: Floats) -> Floats:
        """h, as (problems, periods) or (problems, 1)."""

    @abstractmethod
    def named(self, point: Floats, sd: Floats) -> Parameters:
        """The parameters for y times `sd`."""

    @abstractmethod
    def future(self, squares: Floats, mask: Bools, point: Floats, draws: Floats) -> Floats:
        """√h·z for the draws z (paths, steps) that follow one series."""


@dataclass(frozen=True)
class Derivatives:
    """Of a normal log-likelihood, in some outer parameters and then the variance's own."""

    by_squares: Floats  # (problems, periods): the slope in each square
    gradient: Floats  # in the variance's parameters alone
    hessian: Floats  # in all, as if the squares were linear in the outer ones


class DifferentiableVariance(Variance):
    """A variance that spares the search most of its finite differences."""

    @abstractmethod
    def normal_derivatives(
        self, squares: Floats, slopes: Floats, mask: Bools, point: Floats
    ) -> Derivatives:
        """`slopes` (problems, outer parameters, periods) are those of the squares."""


class Distribution(Part, ABC):
    """Symmetric around zero."""

    start: tuple[float, ...] = ()

    @abstractmethod
    def log_density(self, squares: Floats, point: Floats) -> Floats:
        """At z, given z²."""

    @abstractmethod
    def named(self, point: Floats) -> Parameters: ...

    @abstractmethod
    def draw(self, rng: Generator, shape: tuple[int, int], point: Floats) -> Floats:
        """For one series."""


class ConstantMean(Mean):
    def starts(self, y: Floats, mask: Bools) -> Floats:
        return np.empty((len(y), 1, 0))

    def filter(self, y: Floats, mask: Bools, point: Floats) -> Filter:
        return lambda columns, mask: (columns, np.ones((len(mask), 1)))

    def named(self, point: Floats) -> Parameters:
        return {}

    def future(self, y: Floats, mask: Bools, point: Floats, past: Floats, shocks: Floats) -> Floats:
        return shocks


class ConstantVariance(Variance):
    """The search runs over log σ."""

    limits = ((-12, 2),)

    def starts(self, y: Floats, mask: Bools, sd: Floats) -> Floats:
        low, high = quantiles(np.where(mask, y, np.nan), [0.16, 0.84])
        return np.log(sd * np.maximum((high - low) / 2, 1e-2))[:, None, None]

    def variances(self, squares: Floats, mask: Bools, point: Floats) -> Floats:
        return np.exp(2 * point)

    def named(self, point: Floats, sd: Floats) -> Parameters:
        return {"sigma2": np.exp(2 * point[:, 0]) * sd**2}

    def future(self, squares: Floats, mask: Bools, point: Floats, draws: Floats) -> Floats:
        return np.exp(point) * draws


class Normal(Distribution):
    def log_density(self, squares: Floats, point: Floats) -> Floats:
        return -0.5 * (squares + LOG_2PI)

    def named(self, point: Floats) -> Parameters:
        return {}

    def draw(self, rng: Generator, shape: tuple[int, int], point: Floats) -> Floats:
        return rng.standard_normal(shape)
