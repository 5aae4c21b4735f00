"""Short gaps, bridged."""

import numpy as np

from ergtrans.numerics.arrays import Floats
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs


def bridged(levels: Floats, power: Floats, longest: int) -> Floats:
    """Levels with interior gaps of up to `longest` periods on a straight line in x^λ."""
    periods = np.arange(levels.shape[1])
    present = ~np.isnan(levels)
    before = np.maximum.accumulate(np.where(present, periods, -1), axis=1)
    after = np.minimum.accumulate(np.where(present, periods, len(periods))[:, ::-1], axis=1)[
        :, ::-1
    ]
    rows, cells = np.nonzero(
        ~present & (before >= 0) & (after < len(periods)) & (after - before <= longest + 1)
    )
    start, stop, lam = before[rows, cells], after[rows, cells], power[rows]
    first, last, share = levels[rows, start], levels[rows, stop], (cells - start) / (stop - start)
    unit = np.maximum(first, last)
    with np.errstate(all="ignore"):
        ends = power_of_logs(np.log(np.array([first, last]) / unit), lam)
        curved = unit * np.exp(logs_of_power(ends[0] + share * (ends[1] - ends[0]), lam))
    takes_both = np.where(lam > 0, np.minimum(first, last) >= 0, np.minimum(first, last) > 0)
    filled = levels.copy()
    filled[rows, cells] = np.where(
        lam == 1, first + share * (last - first), np.where(takes_both, curved, np.nan)
    )
    return filled
