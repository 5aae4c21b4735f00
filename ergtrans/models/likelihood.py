"""What inference needs from a model that is bound to data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ergtrans.models.increments import Increments
from ergtrans.models.model import Model, Terms
from ergtrans.models.parts.base import Bounds
from ergtrans.models.sample import Sample
from ergtrans.numerics.arrays import Bools, Floats, Ints
from ergtrans.numerics.newton import Optimum
from ergtrans.numerics.profile import Peak, Precision, Windows

# Stands for a likelihood that cannot be evaluated, since a polynomial cannot pass through −∞.
HOPELESS = -1e12


@dataclass(frozen=True)
class Scores:
    """For a run of series: each increment's score in λ along the profile, and its residual.

    Both are 0 where masked. A score may be off by a constant, and a residual by a factor.
    """

    rows: slice
    scores: Floats
    residuals: Floats


@dataclass(frozen=True)
class Trimmed:
    """λ̂ without a few increments."""

    lam: Floats
    preference: Floats  # by how much log-likelihood the rest prefer it to the first λ̂


class Likelihood(ABC):
    """The log-likelihood of a block as a function of λ, with everything else maximised out.

    A `point` holds the model's search parameters, one row a series.
    """

    model: Model
    increments: Increments
    bounds: Bounds
    precision: Precision

    @cached_property
    def sample(self) -> Sample:
        return Sample(self.increments)

    @abstractmethod
    def __getitem__(self, rows: Ints) -> "Likelihood":
        """The same likelihood for some of its series."""

    @abstractmethod
    def at(self, rows: Ints, lam: Floats) -> Floats:
        """The log-likelihood at one λ a row."""

    @abstractmethod
    def ladder(self, windows: Windows) -> Floats:
        """The log-likelihood at the nodes of the windows, as (NODES, windows)."""

    def scan(self) -> Floats:
        """The first `ladder`, on the windows that cover the bounds."""
        return self.ladder(Windows.across(self.bounds, len(self.increments)))

    @abstractmethod
    def settle(self, peak: Peak) -> Optimum:
        """The final fit at the profile's peak."""

    @abstractmethod
    def point_at(self, lam: Floats) -> Floats:
        """The best point for any λ."""

    def terms(self, lam: Floats, point: Floats) -> Terms:
        """Each increment's log-likelihood, with its share of the Jacobian."""
        return self.sample.terms(self.model, lam, point)

    @abstractmethod
    def scores(self, lam: Floats, point: Floats) -> Iterator[Scores]: ...

    @abstractmethod
    def without(self, dropped: Ints, lam: Floats, point: Floats) -> Trimmed:
        """`dropped` is (series, a few positions), with −1 for none."""

    @abstractmethod
    def refit(self, row: int, masks: Bools) -> Floats:
        """λ̂ of one series from each of several subsets of its increments."""
