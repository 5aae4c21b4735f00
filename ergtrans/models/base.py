"""What a model is, and what inference needs from one that is bound to data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.profile import Precision
from ergtrans.numerics.tails import LOG_2PI

Bounds = tuple[float, float]
MIN_INCREMENTS = 8


@dataclass(frozen=True)
class Terms:
    """Each increment's log-likelihood and error; both are 0 where it is masked."""

    loglik: Floats
    errors: Floats
    variances: Floats | float = 1.0

    @property
    def residual(self) -> Floats:
        return self.errors / np.sqrt(self.variances)


def normal_terms(errors: Floats, variances: Floats, mask: Bools) -> Terms:
    # In place, since a search spends much of its time here.
    whole = mask.all()
    errors = errors if whole else errors * mask
    loglik = errors * errors
    loglik /= variances
    loglik += np.log(variances)
    loglik += LOG_2PI
    loglik *= -0.5 if whole else -0.5 * mask
    return Terms(loglik, errors, variances)


class Model(ABC):
    """A density for increments `y` (problems, periods), given with mean 0 and variance 1.

    Each row starts with an observed increment, and holds 0 where `mask` is false. `point` has
    one row of search parameters a problem. A subclass needs no optimiser and no derivatives.
    """

    name: str
    limits: tuple[Bounds, ...]  # the box of the search parameters
    size: int  # all parameters, those with a closed form included: BIC counts them
    searches = 3  # how many of the starts, the most likely ones, are searched from
    is_normal = True  # the residuals are standard normal
    arma_lags = 0  # degrees of freedom that a test on the residuals loses
    garch_lags = 0  # and one on their squares

    @property
    def min_increments(self) -> int:
        return max(MIN_INCREMENTS, 4 * self.size)

    @abstractmethod
    def starts(self, y: Floats, mask: Bools) -> Floats:
        """Starts as (series, starts, parameters). Columns beyond `limits` stay fixed."""

    @abstractmethod
    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms: ...

    @abstractmethod
    def describe(self, y: Floats, mask: Bools, point: Floats) -> dict[str, Floats]:
        """The parameters by name. `mean`, `sigma2` and `omega` later get the user's units."""


class Likelihood(ABC):
    """A model bound to a block of increments, with everything but λ maximised out."""

    increments: Increments
    precision: Precision
    model: Model | None  # None for iid

    @abstractmethod
    def __getitem__(self, rows: Ints) -> "Likelihood":
        """The same likelihood for some of its series."""

    @abstractmethod
    def ladder(self, rows: Ints, left: Floats, right: Floats) -> Floats:
        """The log-likelihood (NODES, rows) at equally spaced λ from `left` to `right`."""

    @abstractmethod
    def at(self, rows: Ints, lam: Floats) -> Floats:
        """The log-likelihood at one λ a row."""

    @abstractmethod
    def settle(self, lam: Floats, loglik: Floats) -> tuple[Floats, Bools]:
        """The final log-likelihood at the profile's peak, and whether the fit converged."""

    @abstractmethod
    def terms(self, lam: Floats) -> Terms:
        """Each increment's log-likelihood, with its share of the Jacobian."""

    @abstractmethod
    def parameters(self, lam: Floats) -> dict[str, Floats]:
        """The fitted model, for increments with mean 0 and variance 1."""

    @abstractmethod
    def without(self, dropped: Ints, lam: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
        """λ̂ without some increments, and how far the rest prefer it to `lam` in log-likelihood.

        `dropped` is (series, a few positions), with −1 for none.
        """

    @abstractmethod
    def refit(self, row: int, masks: Bools, bounds: Bounds) -> Floats:
        """λ̂ of one series from each of several subsets of its increments."""

    @abstractmethod
    def scores(self, lam: Floats) -> Iterator[tuple[slice, Floats, Floats]]:
        """For runs of series: each increment's score in λ along the profile, and its residual.

        Both are 0 where masked. A score may be off by a constant, and a residual by a factor.
        """


def mask_without(mask: Bools, dropped: Ints) -> Bools:
    kept = mask.copy()
    rows, columns = np.nonzero(dropped >= 0)
    kept[rows, dropped[rows, columns]] = False
    return kept
