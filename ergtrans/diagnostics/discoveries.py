"""Which of many p-values count as findings."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats


def rejected(p: Floats, alpha: float, control_fdr: bool = True) -> Bools:
    """By Benjamini and Hochberg over the p-values that exist, or each on its own."""
    from scipy.stats import false_discovery_control  # on use, since --help must not wait for it

    adjusted, known = p.copy(), ~np.isnan(p)
    if control_fdr and known.any():
        adjusted[known] = false_discovery_control(p[known])
    return adjusted < alpha
