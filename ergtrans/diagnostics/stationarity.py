"""Is there a unit root? ADF assumes one, and KPSS assumes none."""

import numpy as np
from scipy.special import kv
from statsmodels.tsa.adfvalues import mackinnonp

from ergtrans.numerics import unit_root
from ergtrans.numerics.arrays import Array, Floats


def adf(values: Floats) -> tuple[Floats, Array]:
    """The p-value, and whether it is at an edge of MacKinnon's surface."""
    p = np.array(
        [np.nan if t != t else mackinnonp(t) for t in unit_root.adf(values).tolist()], dtype=float
    )
    return p, _edges(p == 0, p == 1)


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
    mass = (weights * np.sqrt(4 * k + 1) * np.exp(-q) * kv(0.25, q)).sum(axis=1) / (
        np.pi * np.sqrt(x[:, 0])
    )
    return np.clip(1 - mass, 0, 1)


def _edges(below: Array, above: Array) -> Array:
    """Where the true p-value lies, seen from the one that is given."""
    return np.select([below, above], ["below", "above"], "").astype(object)
