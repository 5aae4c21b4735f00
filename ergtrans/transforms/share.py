"""Tukey's folded power (p^λ − (1 − p)^λ)/λ of p = x/upper. λ = 0 is the logit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs
from ergtrans.transforms.family import Family

_MOST_STEPS = 80
# Cumulated rounding may carry a share of exactly 0 or 1 this far beyond the range.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Share(Family):
    upper: Floats

    name = "share"

    @classmethod
    def of(cls, levels: Floats) -> Self:
        """Fractions if the values allow it, and otherwise percent."""
        return cls(np.where((levels > 1).any(axis=1), 100.0, 1.0))

    def forward(self, levels: Floats, lam: Floats) -> Floats:
        log_p, log_rest = self._logs(levels)
        return power_of_logs(log_p, lam) - power_of_logs(log_rest, lam)

    def inverse(self, values: Floats, lam: Floats) -> Floats:
        smaller = _smaller_share(np.abs(values), lam)
        return self.upper[:, None] * np.where(values < 0, smaller, 1 - smaller)

    def log_derivative(self, levels: Floats, lam: Floats) -> Floats:
        log_p, log_rest = self._logs(levels)
        return np.logaddexp((lam - 1) * log_p, (lam - 1) * log_rest) - np.log(self.upper[:, None])

    def refuses(self, levels: Floats, lam: Floats) -> Bools:
        upper = self.upper[:, None]
        on_a_bound = (levels == 0) | (levels == upper)
        return (levels < 0) | (levels > upper) | (on_a_bound & (lam <= 0))

    def saturates(self, values: Floats, lam: Floats) -> Bools:
        return lam * np.abs(values) > 1 + _ROUNDING

    def unitless(self, levels: Floats) -> tuple[Self, Floats]:
        return self, levels

    def _logs(self, levels: Floats) -> tuple[Floats, Floats]:
        p = levels / self.upper[:, None]
        return np.log(p), np.log1p(-p)


def _smaller_share(size: Floats, lam: Floats) -> Floats:
    """The q ≤ ½ with B(1 − q) − B(q) = size, where B is the Box-Cox power.

    Newton's method runs on u = B(q), in which the equation is nearly a straight line.
    """
    at_half = power_of_logs(np.log(np.array(0.5)), lam)
    with np.errstate(all="ignore"):
        at_zero = np.where(lam > 0, -1 / lam, -np.inf)
        beyond = -size <= at_zero
        # B(1 − q) lies between B(½) and 0, which brackets u.
        low, high = np.maximum(at_half - size, at_zero), np.minimum(-size, at_half)
        u = high
        for _ in range(_MOST_STEPS):
            q = np.exp(logs_of_power(u, lam))
            excess = power_of_logs(np.log1p(-q), lam) - u - size
            low, high = np.where(excess > 0, u, low), np.where(excess > 0, high, u)
            newton = u + excess / (1 + (q / (1 - q)) ** (1 - lam))
            u = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
            if not (np.abs(excess) > 1e-14 * (1 + size))[~beyond].any():
                break
        return np.where(beyond, 0.0, np.exp(logs_of_power(u, lam)))
