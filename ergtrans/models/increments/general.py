"""Increments of any family, from its formula and its derivative alone."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.models.increments.base import Increments
from ergtrans.numerics.arrays import ALL, Bools, Floats, Rows, first_true, pick
from ergtrans.transforms.differences import Lags, complete, difference, levels_used
from ergtrans.transforms.family import Family


@dataclass(frozen=True, kw_only=True)
class GeneralIncrements(Increments):
    filled: Floats  # the levels, with a used one in place of each that no increment uses
    # The paper's Jacobian averages log ∂F/∂x over all levels in use, and the exact one over those
    # that end an increment. These weights of the levels give the first mean less the second.
    offset_weights: Floats

    @classmethod
    def of(cls, levels: Floats, family: Family, lags: Lags, exact_jacobian: bool) -> Self:
        mask = complete(~np.isnan(levels), lags)
        used = levels_used(mask, lags)
        count = mask.sum(axis=1)
        offset_weights = np.zeros(levels.shape)
        if not exact_jacobian:
            offset_weights += used / used.sum(axis=1, keepdims=True)
            offset_weights[:, sum(lags) :] -= mask / count[:, None]
        return cls(
            levels=levels,
            family=family,
            lags=lags,
            exact_jacobian=exact_jacobian,
            mask=mask,
            count=count,
            filled=np.where(used, levels, pick(levels, first_true(used))[:, None]),
            offset_weights=offset_weights,
        )

    def __getitem__(self, rows: Rows) -> Self:
        return replace(
            self,
            levels=self.levels[rows],
            family=self.family[rows],
            mask=self.mask[rows],
            count=self.count[rows],
            filled=self.filled[rows],
            offset_weights=self.offset_weights[rows],
        )

    def only(self, mask: Bools) -> Self:
        return replace(self, mask=mask, count=mask.sum(axis=1))

    @property
    def scale(self) -> Floats:
        at_one = self.log_jacobian(ALL, np.ones(len(self)))
        at_zero = self.log_jacobian(ALL, np.zeros(len(self)))
        return np.exp((at_one - at_zero) / self.count)

    @property
    def log_size(self) -> Floats:
        largest = np.abs(self._largest[:, 0])
        return np.log(np.where(largest > 0, largest, 1.0))

    @np.errstate(all="ignore")
    def at(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        family = self._precise_family[rows]
        values = family.forward(self.filled[rows], lam[:, None])
        # Where F is near zero, its rounding is still that of the levels times its slope.
        slope = np.exp(family.log_derivative(self._largest[rows], lam[:, None]))
        unit = np.maximum(np.abs(values).max(axis=1), np.abs(self._largest[rows] * slope)[:, 0])
        unit[unit == 0] = 1.0
        return difference(values / unit[:, None], self.lags) * self.mask[rows], np.log(unit)

    def log_jacobian(self, rows: Rows, lam: Floats) -> Floats:
        log_slopes = self.family[rows].log_derivative(self.filled[rows], lam[:, None])
        return np.vecdot(log_slopes, self._jacobian_weights[rows])

    def log_jacobian_terms(self, lam: Floats) -> Floats:
        log_slopes = self.family.log_derivative(self.filled, lam[:, None])
        offset = np.vecdot(log_slopes, self.offset_weights)
        return (log_slopes[:, sum(self.lags) :] + offset[:, None]) * self.mask

    @np.errstate(all="ignore")
    def location_and_sd(self, lam: Floats) -> tuple[Floats, Floats]:
        sd = np.exp(self.standardised(ALL, lam)[1])
        if not self.drift:
            return np.zeros(len(self)), sd
        values = self.family.differences(self.filled, lam[:, None], self.lags)
        return np.vecdot(values, self.mask) / self.count, sd

    @cached_property
    def _precise_family(self) -> Family:
        """Only a difference or a free mean lets a constant be added to F."""
        return self.family.near(self.filled) if self.lags or self.drift else self.family

    @cached_property
    def _largest(self) -> Floats:
        """The level farthest from zero, as (series, 1)."""
        return pick(self.filled, np.abs(self.filled).argmax(axis=1))[:, None]

    @cached_property
    def _jacobian_weights(self) -> Floats:
        weights = self.offset_weights * self.count[:, None]
        weights[:, sum(self.lags) :] += self.mask
        return weights
