"""Find series whose increments, at some λ, vary by rounding only. Their likelihood is unbounded."""

import numpy as np

from ergtrans.models.increments import Increments
from ergtrans.models.parts.base import Bounds
from ergtrans.numerics.arrays import Floats
from ergtrans.numerics.profile import Peak

# Shares of the largest transformed level.
_ROUNDING = 1e-14
_SUSPICIOUS = 1e-6
_STEP = 1e-6


@np.errstate(all="ignore")
def constant_at(increments: Increments, peak: Peak, bounds: Bounds) -> Floats:
    """The λ at which each series is constant, or NaN. `peak` is that of the iid profile."""
    # The iid log-likelihood gives the sd of the increments relative to the level for free.
    relative_sd = np.exp(-peak.loglik / increments.count - increments.log_size)
    rows = np.flatnonzero(relative_sd < _SUSPICIOUS)
    found = np.full(len(increments), np.nan)
    if not len(rows):
        return found
    lam = peak.lam[rows]
    # A search stops short of an infinite peak. Gauss-Newton steps land on it.
    for _ in range(4):
        errors, _ = increments.errors(rows, lam)
        is_flat = np.vecdot(errors, errors) / increments.count[rows] < _ROUNDING**2
        found[rows[is_flat]] = lam[is_flat]
        slope = (increments.errors(rows, lam + _STEP)[0] - errors) / _STEP
        step = np.vecdot(errors, slope) / (np.vecdot(slope, slope) + 1e-300)
        lam = np.where(is_flat, lam, np.clip(lam - step, *bounds))
    return found
