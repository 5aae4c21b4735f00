"""Independent Student t increments, with the degrees of freedom estimated.

However far out an increment lies, it pulls on λ no harder than ν + 1 ordinary ones. On clean
data ν grows and the fit becomes the iid one. The search runs over μ, log σ and 1/ν.
"""

import numpy as np
from scipy.special import betaln

from ergtrans.models.base import Model, Terms
from ergtrans.numerics.arrays import Bools, Floats

_LEAST_FREEDOM, _MOST_FREEDOM = 2.0, 200.0


class Robust(Model):
    name = "robust"
    limits = ((-10, 10), (-12, 2), (1 / _MOST_FREEDOM, 1 / _LEAST_FREEDOM))
    size = 3
    is_normal = False

    def starts(self, y: Floats, mask: Bools) -> Floats:
        low, middle, high = np.nanquantile(np.where(mask, y, np.nan), [0.16, 0.5, 0.84], axis=1)
        log_scale = np.log(np.maximum((high - low) / 2, 1e-2))
        return np.column_stack([middle, log_scale, np.full(len(y), 0.2)])[:, None]

    def terms(self, y: Floats, mask: Bools, point: Floats) -> Terms:
        mean, log_scale, freedom = point[:, :1], point[:, 1:2], 1 / point[:, 2:]
        residual = (y - mean) * np.exp(-log_scale) * mask
        constant = betaln(freedom / 2, 0.5) + np.log(freedom) / 2 + log_scale
        loglik = -(freedom + 1) / 2 * np.log(1 + residual**2 / freedom) - constant
        return Terms(loglik * mask, residual)

    def describe(self, y: Floats, mask: Bools, point: Floats) -> dict[str, Floats]:
        return {"mean": point[:, 0], "sigma2": np.exp(2 * point[:, 1]), "df": 1 / point[:, 2]}
