"""What a family of transformations is: a formula in λ, its inverse, its derivative, its domain."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Rows
from ergtrans.transforms.differences import Lags, difference


@dataclass(frozen=True)
class Family(ABC):
    """A rising function F(x; λ) for each series of a block.

    A subclass's fields are its constants, one entry a series. In every method `levels` and
    `values` are (series, periods), and `lam` is (series, 1).
    """

    name: ClassVar[str]
    # The λ that people call log and level, in the order in which they are preferred.
    simple_powers: ClassVar[tuple[float, ...]] = (1.0, 0.0)

    @classmethod
    def of(cls, levels: Floats) -> Self:
        """The family with the constants that suit these levels."""
        return cls()

    @classmethod
    def restored(cls, constants: Mapping[str, Floats]) -> Self:
        """From the constants of saved recipes, which have the names of the fields."""
        return cls(*(constants[field.name] for field in fields(cls)))

    def __getitem__(self, series: Rows) -> Self:
        return type(self)(*(getattr(self, field.name)[series] for field in fields(self)))

    @abstractmethod
    def forward(self, levels: Floats, lam: Floats) -> Floats:
        """F(x; λ)."""

    @abstractmethod
    def inverse(self, values: Floats, lam: Floats) -> Floats:
        """The level with each value of F. Beyond the range of F: NaN, or a bound of the levels."""

    @abstractmethod
    def log_derivative(self, levels: Floats, lam: Floats) -> Floats:
        """log ∂F/∂x, each level's term of the log Jacobian."""

    def refuses(self, levels: Floats, lam: Floats) -> Bools:
        """The levels outside the domain of F. A missing level is not refused."""
        return np.zeros(levels.shape, dtype=bool)

    def refuses_to_fit(self, levels: Floats) -> Bools:
        """The levels at which some λ has no finite likelihood."""
        return self.refuses(levels, np.zeros((len(levels), 1)))

    def saturates(self, values: Floats, lam: Floats) -> Bools:
        """The values beyond the range of F that `inverse` puts on a bound."""
        return np.zeros(values.shape, dtype=bool)

    def differences(self, levels: Floats, lam: Floats, lags: Lags) -> Floats:
        """The differences of F, which are shorter by sum(lags)."""
        return difference(self.forward(levels, lam), lags)

    def near(self, levels: Floats) -> Self:
        """F plus the constant that keeps the most digits around these levels."""
        return self

    def unitless(self, levels: Floats) -> tuple[Self, Floats]:
        """The family and the levels in units in which the typical level is 1."""
        return self, levels / typical_size(levels)[:, None]


def typical_size(levels: Floats) -> Floats:
    """The mean absolute level, or 1 where that is no unit."""
    with np.errstate(invalid="ignore", over="ignore"):
        size = np.nansum(np.abs(levels), axis=1) / (~np.isnan(levels)).sum(axis=1)
    return np.where((size > 0) & (size < np.inf), size, 1.0)


@dataclass(frozen=True)
class Identity(Family):
    """The level itself, whatever λ."""

    name = "identity"

    def forward(self, levels: Floats, lam: Floats) -> Floats:
        return levels

    def inverse(self, values: Floats, lam: Floats) -> Floats:
        return values

    def log_derivative(self, levels: Floats, lam: Floats) -> Floats:
        return np.zeros(levels.shape)
