"""A model of standardised increments: a mean, a variance and a distribution plugged together.

`parts/base.py` has the equations and the shapes. No part needs an optimiser.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ergtrans.models.parts.base import (
    ConstantMean,
    ConstantVariance,
    Distribution,
    Mean,
    Normal,
    Parameters,
    Variance,
    sum_of_logs,
)
from ergtrans.numerics.arrays import Bools, Floats, Ints, count_true, pick
from ergtrans.numerics.tails import LOG_2PI

_DRIFT_LIMITS = (-10, 10)


@dataclass(frozen=True)
class Terms:
    """Each increment's log-likelihood and standardised residual; both are 0 where it is masked."""

    loglik: Floats
    residuals: Floats


@dataclass(frozen=True)
class Split:
    """The columns of a full point."""

    drift: Floats  # μ, as (problems, 1)
    mean: Floats
    variance: Floats
    distribution: Floats


class Model:
    """A search runs over μ, if there is a drift, and the parameters of all three parts."""

    def __init__(
        self, mean: Mean, variance: Variance, distribution: Distribution, drift: bool
    ) -> None:
        self.mean, self.variance, self.distribution = mean, variance, distribution
        self.drift = drift
        self.limits = mean.limits + variance.limits + distribution.limits
        if drift:
            self.limits = (_DRIFT_LIMITS, *self.limits)
        self.size = len(self.limits)  # BIC counts all parameters, searched or not
        self.searches = variance.searches

    @property
    def is_normal(self) -> bool:
        return isinstance(self.distribution, Normal)

    def starts(self, y: Floats, mask: Bools) -> Floats:
        """(series, starts, search parameters): each start of the variance, with the mean's best."""
        mean_start, sd = NormalModel(self.mean, self.drift).best_start(y, mask)
        is_constant = isinstance(self.mean, ConstantMean)
        drift = self.variance.start_of_drift(y, mask) if is_constant else np.zeros(len(y))
        starts = []
        for variance_start in self.variance.starts(y, mask, sd).swapaxes(0, 1):
            distribution_start = np.tile(self.distribution.start, (len(y), 1))
            columns = [mean_start, variance_start, distribution_start]
            starts.append(np.column_stack([drift, *columns] if self.drift else columns))
        return np.stack(starts, axis=1)

    def completed(self, y: Floats, mask: Bools, point: Floats) -> Floats:
        """The full point: the search parameters, with those that have a closed form."""
        return point

    def split(self, full_point: Floats) -> Split:
        if self.drift:
            drift, rest = full_point[:, :1], full_point[:, 1:]
        else:
            drift, rest = np.zeros((len(full_point), 1)), full_point
        second = rest.shape[1] - len(self.distribution.limits)
        first = second - len(self.variance.limits)
        return Split(drift, rest[:, :first], rest[:, first:second], rest[:, second:])

    def loglik(self, y: Floats, mask: Bools, point: Floats) -> Floats:
        """The sum of the `terms`, by a shorter way."""
        parts = self.split(point)
        squares, log_determinant = self.squares(y, mask, point)
        variances = self.variance.variances(squares, mask, parts.variance)
        log_density = self.distribution.log_density(squares / variances, parts.distribution)
        return np.vecdot(log_density, mask) - (log_determinant + sum_of_logs(variances, mask)) / 2

    def squares(self, y: Floats, mask: Bools, full_point: Floats) -> tuple[Floats, Floats]:
        """All that the variance and the distribution see of the mean: e²/r, and Σ log r."""
        errors, relative = self._errors(y, mask, self.split(full_point))
        errors *= errors
        errors /= relative
        return errors, sum_of_logs(relative, mask)

    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms:
        parts = self.split(self.completed(y, mask, point))
        errors, relative = self._errors(y, mask, parts)
        variances = relative * self.variance.variances(errors**2 / relative, mask, parts.variance)
        residuals = errors / np.sqrt(variances)
        log_density = self.distribution.log_density(residuals**2, parts.distribution)
        return Terms((log_density - np.log(variances) / 2) * mask, residuals)

    def named(self, full_point: Floats, location: Floats, sd: Floats) -> Parameters:
        """The parameters for the increments location + sd · y."""
        parts = self.split(full_point)
        return {
            "mean": location + sd * parts.drift[:, 0],
            **self.mean.named(parts.mean),
            **self.variance.named(parts.variance, sd),
            **self.distribution.named(parts.distribution),
        }

    def simulate(
        self, y: Floats, mask: Bools, full_point: Floats, shape: tuple[int, int], rng: Generator
    ) -> Floats:
        """(paths, steps) that continue one series, which ends with an observed increment."""
        parts = self.split(full_point)
        errors, relative = self._errors(y, mask, parts)
        draws = self.distribution.draw(rng, shape, parts.distribution)
        shocks = self.variance.future(errors**2 / relative, mask, parts.variance, draws)
        past = (y - parts.drift) * mask
        return parts.drift + self.mean.future(y, mask, parts.mean, past, shocks)

    def _errors(self, y: Floats, mask: Bools, parts: Split) -> tuple[Floats, Floats]:
        """e and r."""
        has_gaps = not mask.all()
        centred = y - parts.drift
        if has_gaps:
            centred *= mask
        (errors,), relative = self.mean.filter(y, mask, parts.mean)(centred[None], mask)
        if has_gaps:
            errors *= mask
        return errors, relative


class NormalModel(Model):
    """With normal errors of one variance, μ and σ have closed forms. Only the mean is searched."""

    fits_variance = True

    def __init__(self, mean: Mean, drift: bool) -> None:
        super().__init__(mean, ConstantVariance(), Normal(), drift)
        self.limits = mean.limits
        self.searches = mean.searches

    def starts(self, y: Floats, mask: Bools) -> Floats:
        return self.mean.starts(y, mask)

    def best_start(self, y: Floats, mask: Bools) -> tuple[Floats, Floats]:
        """The most likely start of each series, and the sd of its errors."""
        starts = self.starts(y, mask)
        values = np.column_stack([self.loglik(y, mask, start) for start in starts.swapaxes(0, 1)])
        best = pick(starts, values.argmax(axis=1))
        _, squares, _ = self._least_squares(y, mask, best)
        return best, np.sqrt(self._variance(squares, count_true(mask)))

    def completed(self, y: Floats, mask: Bools, point: Floats) -> Floats:
        drift, squares, _ = self._least_squares(y, mask, point)
        log_sd = np.log(self._variance(squares, count_true(mask))) / 2
        return np.column_stack([drift, point, log_sd] if self.drift else [point, log_sd])

    def loglik(self, y: Floats, mask: Bools, point: Floats) -> Floats:
        _, squares, log_determinant = self._least_squares(y, mask, point)
        count = count_true(mask)
        sigma2 = self._variance(squares, count)
        return -(count * (LOG_2PI + np.log(sigma2)) + log_determinant + squares / sigma2) / 2

    def _variance(self, squares: Floats, count: Ints) -> Floats:
        return squares / count if self.fits_variance else np.ones(len(squares))

    def _least_squares(
        self, y: Floats, mask: Bools, point: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The GLS estimate of μ, Σ e²/r around it, and Σ log r."""
        gram, log_determinant = self.mean.gram(y, mask, point, with_constant=self.drift)
        if not self.drift:
            return np.zeros(len(y)), gram[:, 0, 0], log_determinant
        drift = gram[:, 0, 1] / gram[:, 1, 1]
        return drift, gram[:, 0, 0] - drift * gram[:, 0, 1], log_determinant
