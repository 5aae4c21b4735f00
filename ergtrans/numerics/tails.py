"""The few quantiles and tail areas that `estimate` needs, without the time to import SciPy."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ergtrans.numerics.arrays import Floats

LOG_2PI = math.log(2 * math.pi)


def chi2_tail(statistics: Floats) -> Floats:
    """P(χ²₁ > statistic)."""
    roots = np.sqrt(np.maximum(statistics, 0) / 2)
    return np.fromiter(map(math.erfc, roots.tolist()), float, len(roots))


@cache
def chi2_quantile(level: float) -> float:
    """The `level` quantile of χ²₁."""
    return 2 * _solve(math.erf, level, 10.0) ** 2


@cache
def t_critical(level: float, freedom: int) -> float:
    """The c with P(|t| < c) = `level`."""
    angle = _solve(lambda angle: _t_mass(angle, freedom), level, math.pi / 2)
    return math.sqrt(freedom) * math.tan(angle)


def _t_mass(angle: float, freedom: int) -> float:
    """P(|t| < √freedom · tan(angle)), by the finite series for whole degrees of freedom."""
    odd = freedom % 2
    term = math.cos(angle) if odd else 1.0
    total = 0.0
    for k in range(odd, freedom - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (k + 1) / (k + 2)
    series = math.sin(angle) * total
    return 2 / math.pi * (angle + series) if odd else series


def _solve(rising: Callable[[float], float], target: float, high: float) -> float:
    low = 0.0
    for _ in range(56):
        middle = (low + high) / 2
        if rising(middle) < target:
            low = middle
        else:
            high = middle
    return high
