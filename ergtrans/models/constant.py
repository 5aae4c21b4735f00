"""Find series whose increments, at some λ, vary by rounding only. Their likelihood is unbounded."""

import numpy as np

from ergtrans.models.base import Bounds
from ergtrans.models.increments import Increments
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.profile import Peak

# Shares of the largest x^λ.
_ROUNDING = 1e-14
_SUSPICIOUS = 1e-6


def constant_at(increments: Increments, peak: Peak, bounds: Bounds) -> Floats:
    """The λ at which each series is constant, or NaN. `peak` is that of the iid profile."""
    # The iid log-likelihood gives the sd of the increments relative to the level for free.
    relative_sd = np.exp(-peak.loglik / increments.count - increments.log_unit - increments.centre)
    rows = np.flatnonzero(relative_sd < _SUSPICIOUS)
    found = np.full(len(increments), np.nan)
    if not len(rows):
        return found
    lam = peak.lam[rows]
    # A search stops short of an infinite peak. Gauss-Newton steps land on it.
    for _ in range(4):
        errors = _centred(increments, rows, lam)
        flat = np.vecdot(errors, errors) / increments.count[rows] < _ROUNDING**2
        found[rows[flat]] = lam[flat]
        slope = (_centred(increments, rows, lam + 1e-6) - errors) / 1e-6
        step = np.vecdot(errors, slope) / (np.vecdot(slope, slope) + 1e-300)
        lam = np.where(flat, lam, np.clip(lam - step, *bounds))
    return found


def _centred(increments: Increments, rows: Ints, lam: Floats) -> Floats:
    values, _ = increments.at(rows, lam)
    return (values - (values.sum(axis=1) / increments.count[rows])[:, None]) * increments.mask[rows]
