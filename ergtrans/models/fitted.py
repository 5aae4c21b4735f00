"""A model with its parameters, for a block of series at one λ each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from ergtrans.models.model import Model
from ergtrans.models.parts.base import Parameters
from ergtrans.models.sample import Sample
from ergtrans.numerics.arrays import Floats, Ints, last_true


@dataclass(frozen=True)
class FittedModel:
    """It describes the differences of F(x; λ), times `factor`."""

    model: Model
    sample: Sample
    lam: Floats
    point: Floats  # the model's search parameters
    factor: Floats | float = 1.0

    def scaled(self, factor: Floats) -> Self:
        """The same model for increments that are `factor` times as large."""
        return replace(self, factor=self.factor * factor)

    @property
    def is_normal(self) -> bool:
        """Whether the residuals are standard normal if the model is right."""
        return self.model.is_normal

    @property
    def arma_lags(self) -> int:
        """The degrees of freedom that a test on the residuals loses."""
        return self.model.mean.lags

    @property
    def garch_lags(self) -> int:
        """The degrees of freedom that a test on their squares loses."""
        return self.model.variance.lags

    @property
    def last(self) -> Ints:
        """The position of each series' last increment."""
        return last_true(self.sample.increments.mask)

    @property
    def residuals(self) -> Floats:
        """The one-step errors over their scale, as (series, increments) with NaN in gaps."""
        terms = self.sample.terms(self.model, self.lam, self.point)
        return np.where(self.sample.increments.mask, terms.residuals, np.nan)

    @property
    @np.errstate(all="ignore")
    def parameters(self) -> Parameters:
        return self.model.named(self._full_point, *self._location_and_sd())

    @np.errstate(all="ignore")
    def simulate(self, steps: int, paths: int, rngs: Sequence[Generator]) -> Floats:
        """The increments that follow each series' `last`, as (series, paths, steps).

        The parameters are taken as known. Each series draws from its own generator alone.
        """
        mask = self.sample.mask
        future = np.empty((len(self.lam), paths, steps))
        for series, (end, rng) in enumerate(zip(last_true(mask) + 1, rngs, strict=True)):
            one = slice(series, series + 1)
            future[series] = self.model.simulate(
                self._y[one, :end], mask[one, :end], self._full_point[one], (paths, steps), rng
            )
        location, sd = self._location_and_sd()
        return location[:, None, None] + sd[:, None, None] * future

    @cached_property
    def _y(self) -> Floats:
        return self.sample.at(np.arange(len(self.lam)), self.lam)[0]

    @cached_property
    def _full_point(self) -> Floats:
        return self.model.completed(self._y, self.sample.mask, self.point)

    def _location_and_sd(self) -> tuple[Floats, Floats]:
        location, sd = self.sample.increments.location_and_sd(self.lam)
        return location * self.factor, sd * self.factor
