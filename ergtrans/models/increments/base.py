"""What the likelihoods need to know of increments, whatever their family."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows
from ergtrans.transforms.differences import Lags
from ergtrans.transforms.family import Family

# Keeps the log finite for increments that do not vary at all.
TINY_VARIANCE = 1e-40


@dataclass(frozen=True, kw_only=True)
class Increments(ABC):
    """The differences of F(x; λ). Methods that take `rows` take one λ for each of them.

    A subclass may work in a unit of its own for each series and λ. Its `log_jacobian` then starts
    from that unit, so that a log-likelihood is always that of the levels as given.
    """

    levels: Floats  # (series, periods), as given
    family: Family
    lags: Lags
    exact_jacobian: bool
    mask: Bools  # (series, periods − sum(lags)): the increments that count
    count: Ints
    drift: bool = True  # the increments have a free mean, and not mean zero

    def __len__(self) -> int:
        return len(self.levels)

    @abstractmethod
    def __getitem__(self, rows: Rows) -> Self: ...

    @abstractmethod
    def only(self, mask: Bools) -> Self:
        """The same series with fewer increments, each of which keeps its share of the Jacobian."""

    def without(self, dropped: Ints) -> Self:
        """`only` the others. `dropped` is (series, a few positions), with −1 for none."""
        kept = self.mask.copy()
        series, ranks = np.nonzero(dropped >= 0)
        kept[series, dropped[series, ranks]] = False
        return self.only(kept)

    def without_drift(self) -> "Increments":
        return replace(self, drift=False)

    @property
    @abstractmethod
    def scale(self) -> Floats:
        """θ: ∂F/∂x at λ = 1 over that at λ = 0, as a geometric mean. For Box-Cox, that of x."""

    @property
    @abstractmethod
    def log_size(self) -> Floats:
        """The log of a size of the levels, against which an increment may be mere rounding."""

    @property
    def is_finite(self) -> Bools:
        """False for a series that spans more orders of magnitude than a float holds."""
        return np.isfinite(self.log_size)

    @abstractmethod
    def at(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """The increments in units of the largest F, 0 where masked; and the log of that unit."""

    @abstractmethod
    def log_jacobian(self, rows: Rows, lam: Floats) -> Floats:
        """What turns a log-likelihood of the increments into one of the levels."""

    @abstractmethod
    def log_jacobian_terms(self, lam: Floats) -> Floats:
        """Each increment's share of `log_jacobian`."""

    @abstractmethod
    def location_and_sd(self, lam: Floats) -> tuple[Floats, Floats]:
        """The m and s with which m + s · `standardised` gives the differences of F itself."""

    def errors(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """As `at`, less the mean if there is a drift."""
        values, log_unit = self.at(rows, lam)
        if self.drift:
            values -= (values.sum(axis=1) / self.count[rows])[:, None]
            values *= self.mask[rows]
        return values, log_unit

    def standardised(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """The `errors` with a mean square of 1, and the log of their sd."""
        errors, log_unit = self.errors(rows, lam)
        sd = np.sqrt(np.vecdot(errors, errors) / self.count[rows] + TINY_VARIANCE)
        errors /= sd[:, None]
        return errors, np.log(sd) + log_unit
