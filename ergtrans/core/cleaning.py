"""Outliers and short gaps, for blocks of series."""

import numpy as np

from ergtrans.core.arrays import Bools, Floats
from ergtrans.core.power import logs_of_power, power_of_logs


def quantiles(values: Floats, shares: list[float]) -> Floats:
    """Like `np.nanquantile` along the last axis, which loops over the rows in Python."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    places = last * np.array(shares)
    below = np.floor(places).astype(int)
    low, high = (
        np.take_along_axis(ordered, at, axis=-1) for at in (below, np.ceil(places).astype(int))
    )
    with np.errstate(invalid="ignore"):
        return np.moveaxis(np.where(low == high, low, low + (high - low) * (places - below)), -1, 0)


def outliers(values: Floats, ranges: float) -> Bools:
    """The values more than `ranges` interquartile ranges from their series' median."""
    low, median, high = quantiles(values, [0.25, 0.5, 0.75])[..., None]
    return np.abs(values - median) > ranges * (high - low)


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
