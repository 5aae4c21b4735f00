"""Is there a unit root? ADF assumes one, and KPSS assumes none."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import kv, ndtr

from ergtrans.numerics import unit_root
from ergtrans.numerics.arrays import Array, Bools, Floats

# MacKinnon (1994), one series with a constant: the p-value is Φ of a polynomial in the statistic.
_LOWEST, _JOINT, _HIGHEST = -18.83, -1.61, 2.74
_BELOW_JOINT = (2.1659, 1.4412, 0.038269)
_ABOVE_JOINT = (1.7339, 0.93202, -0.12745, -0.010368)


def adf(values: Floats) -> tuple[Floats, Array]:
    """The p-value, and whether it is at an edge of MacKinnon's surface."""
    p = adf_tail(unit_root.adf(values))
    return p, _edges(p == 0, p == 1)


def adf_tail(statistic: Floats) -> Floats:
    z = np.where(
        statistic <= _JOINT, polyval(statistic, _BELOW_JOINT), polyval(statistic, _ABOVE_JOINT)
    )
    return np.select([statistic < _LOWEST, statistic > _HIGHEST], [0.0, 1.0], ndtr(z))


def kpss(values: Floats) -> tuple[Floats, Array, Floats]:
    """The p-value from the published table, whether it is at an edge, and one that has no edges.

    The table stops at 0.01, which a false discovery rate over hundreds of series never reaches.
    """
    statistic = unit_root.kpss(values)
    sizes, critical = zip(*unit_root.KPSS_CRITICAL.items(), strict=True)
    p = np.interp(statistic, critical, sizes)
    below, above = statistic > critical[-1], statistic < critical[0]
    return p, _edges(below, above), np.where(below | above, limiting_tail(statistic), p)


def limiting_tail(statistic: Floats) -> Floats:
    """P(∫ bridge² > statistic), by Anderson and Darling's (1952) series."""
    x = np.clip(statistic, 0.01, 5.0)[:, None]
    k = np.arange(12)
    weights = np.cumprod(np.append(1, (2 * k[1:] - 1) / (2 * k[1:])))
    q = (4 * k + 1) ** 2 / (16 * x)
    terms = weights * np.sqrt(4 * k + 1) * np.exp(-q) * kv(0.25, q)
    mass = (terms / (np.pi * np.sqrt(x))).sum(axis=1)
    return np.clip(1 - mass, 0, 1)


def _edges(below: Bools, above: Bools) -> Array:
    """Where the true p-value lies, seen from the one that is given."""
    return np.select([below, above], ["below", "above"], "").astype(object)
