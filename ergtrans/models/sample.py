"""Increments as a model takes them: standardised, and each series moved left to its first one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.models.increments import Increments
from ergtrans.models.model import Model, Terms
from ergtrans.numerics.arrays import Array, Floats, Ints, first_true, pick


class Sample:
    def __init__(self, increments: Increments) -> None:
        self.increments = increments
        self.first = first_true(increments.mask)
        self.mask = _rolled(increments.mask.copy(), -self.first)

    def at(self, rows: Ints, lam: Floats) -> tuple[Floats, Floats]:
        """y at one λ a row, and what turns its log-likelihood into that of the levels."""
        increments = self.increments
        y, log_sd = increments.standardised(rows, lam)
        log_jacobian = increments.log_jacobian(rows, lam) - increments.count[rows] * log_sd
        return _rolled(y, -self.first[rows]), log_jacobian

    @np.errstate(all="ignore")
    def terms(self, model: Model, lam: Floats, point: Floats) -> Terms:
        """Back in the increments' own positions, and with their shares of the Jacobian."""
        increments = self.increments
        y, log_sd = increments.standardised(np.arange(len(lam)), lam)
        terms = model.terms(_rolled(y, -self.first), self.mask, point)
        log_jacobian = increments.log_jacobian_terms(lam) - log_sd[:, None] * increments.mask
        loglik = _rolled(terms.loglik, self.first) + log_jacobian
        return Terms(loglik, _rolled(terms.residuals, self.first))


def _rolled(values: Array, shifts: Ints) -> Array:
    """Roll each row to the right by its shift, in place."""
    moved = np.flatnonzero(shifts)
    if len(moved):
        periods = values.shape[1]
        twice = np.tile(values[moved], 2)
        windows = sliding_window_view(twice, periods, axis=1)
        values[moved] = pick(windows, -shifts[moved] % periods)
    return values
