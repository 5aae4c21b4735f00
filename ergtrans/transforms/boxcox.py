"""The Box-Cox transform (x^λ − 1)/λ and its inverse, on logs so that λ near 0 keeps its digits."""

import numpy as np

from ergtrans.numerics.arrays import Floats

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
