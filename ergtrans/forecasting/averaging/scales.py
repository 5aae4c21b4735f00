"""The transformations over which a forecast averages: a family, and a few λ for each series."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Rows
from ergtrans.transforms.family import Family


@dataclass(frozen=True)
class Scales:
    """Levels are (series, periods), and transformed values (series, powers, periods)."""

    family: Family
    powers: Floats  # (series, powers), rising
    shift: Floats  # (series,). Only `admitted` adds it: the other methods take shifted levels.

    def __getitem__(self, series: Rows) -> Self:
        return type(self)(self.family[series], self.powers[series], self.shift[series])

    @property
    def middle(self) -> Self:
        return replace(self, powers=self.powers[:, [self.powers.shape[1] // 2]])

    @property
    def log_prior(self) -> Floats:
        """Binomial, since a power in the middle of the range is never far wrong."""
        last = self.powers.shape[1] - 1
        weights = np.array([math.comb(last, place) for place in range(last + 1)])
        return np.log(weights / weights.sum())

    @property
    def keys(self) -> Floats:
        """A row of numbers for each series, equal where the scales are."""
        constants = [getattr(self.family, field.name) for field in fields(self.family)]
        return np.column_stack([*constants, self.shift, self.powers])

    def near(self, levels: Floats) -> Self:
        return replace(self, family=self.family.near(levels))

    def admitted(self, levels: Floats) -> Floats:
        """The shifted levels, with gaps for those that some power cannot take or weigh."""
        levels = levels + self.shift[:, None]
        if self.powers.shape[1] == 1:
            return np.where(self.family.refuses(levels, self.powers), np.nan, levels)
        return np.where(self.can_fit(levels), levels, np.nan)

    def can_fit(self, levels: Floats) -> Bools:
        return ~self.family.refuses_to_fit(levels)

    def forward(self, levels: Floats) -> Floats:
        return np.stack([self.family.forward(levels, lam) for lam in self._each_power()], axis=1)

    def log_derivative(self, levels: Floats) -> Floats:
        """Zero for a lone λ, which is compared with no other and may be infinite at a bound."""
        if self.powers.shape[1] == 1:
            return np.zeros((len(levels), 1, levels.shape[1]))
        terms = [self.family.log_derivative(levels, lam) for lam in self._each_power()]
        return np.stack(terms, axis=1)

    def inverse(self, values: Floats) -> Floats:
        levels = [
            to_levels(self.family, values[:, power], lam)
            for power, lam in enumerate(self._each_power())
        ]
        return np.stack(levels, axis=1)

    def _each_power(self) -> Floats:
        return self.powers.T[:, :, None]


def to_levels(family: Family, values: Floats, lam: Floats) -> Floats:
    """The inverse, which is zero below the range of a positive power and infinite beyond others."""
    levels = family.inverse(values, lam)
    is_beyond = np.isnan(levels) & ~np.isnan(values)
    return np.where(is_beyond, np.where(lam > 0, 0, np.copysign(np.inf, values)), levels)
