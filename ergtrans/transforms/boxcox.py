"""Box-Cox: (x^λ − 1)/λ for positive levels, worked on logs so that λ near 0 keeps its digits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, last_true, pick
from ergtrans.transforms.differences import Lags, difference
from ergtrans.transforms.family import Family

# Below this, λ·log x may be subnormal, and the transform equals the log to the last digit.
_AS_ZERO = 1e-100
# Cumulated rounding may carry a level of exactly zero this far outside the inverse's domain.
_ROUNDING = 1e-11


def power_of_logs(logs: Floats, lam: Floats) -> Floats:
    """(x^λ − 1)/λ, given log x."""
    lam = np.where(np.abs(lam) < _AS_ZERO, _AS_ZERO, lam)
    return np.expm1(lam * logs) / lam


def logs_of_power(powers: Floats, lam: Floats) -> Floats:
    """log x, given (x^λ − 1)/λ. NaN where no level has that value, and −∞ for a level of zero."""
    lam = np.where(np.abs(lam) < _AS_ZERO, _AS_ZERO, lam)
    scaled = lam * powers
    scaled = np.where((lam > 0) & (scaled < -1) & (scaled > -1 - _ROUNDING), -1.0, scaled)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log1p(scaled) / lam


@dataclass(frozen=True)
class BoxCox(Family):
    """(x^λ − origin^λ)/λ. The origin is 1 in the usual formula, and no difference depends on it."""

    origin: Floats

    name = "boxcox"
    simple_powers = (0.0, 1.0)

    @classmethod
    def of(cls, levels: Floats) -> Self:
        return cls(np.ones(len(levels)))

    @classmethod
    def restored(cls, constants: Mapping[str, Floats]) -> Self:
        return cls(np.ones(len(constants["offset"])))

    def forward(self, levels: Floats, lam: Floats) -> Floats:
        origin = self.origin[:, None]
        return origin**lam * power_of_logs(np.log(levels / origin), lam)

    def inverse(self, values: Floats, lam: Floats) -> Floats:
        origin = self.origin[:, None]
        return origin * np.exp(logs_of_power(values / origin**lam, lam))

    def log_derivative(self, levels: Floats, lam: Floats) -> Floats:
        return (lam - 1) * np.log(levels)

    def refuses(self, levels: Floats, lam: Floats) -> Bools:
        return np.where(lam > 0, levels < 0, levels <= 0)

    def differences(self, levels: Floats, lam: Floats, lags: Lags) -> Floats:
        result = difference(np.log(levels), lags)
        curved = np.flatnonzero(lam != 0)
        if lags:
            first = _first_differences(levels[curved], lam[curved], lags[0])
            result[curved] = difference(first, lags[1:])
        else:
            result[curved] = self[curved].forward(levels[curved], lam[curved])
        return result

    def near(self, levels: Floats) -> Self:
        positive = levels > 0
        return type(self)(np.where(positive.any(axis=1), pick(levels, last_true(positive)), 1.0))


def _first_differences(levels: Floats, lam: Floats, lag: int) -> Floats:
    """x^λ − y^λ = y^λ·((x/y)^λ − 1), which loses no digits whatever the units."""
    earlier, later = levels[:, :-lag], levels[:, lag:]
    with np.errstate(all="ignore"):
        by_ratio = earlier**lam * power_of_logs(np.log(later / earlier), lam)
        return np.where(earlier == 0, later**lam / lam, by_ratio)
