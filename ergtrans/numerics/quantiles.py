"""Quantiles of many series at once, and the outliers that they define."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats


def quantiles(values: Floats, shares: list[float]) -> Floats:
    """Like `np.nanquantile` along the last axis, which loops over the rows in Python."""
    ordered = np.sort(values, axis=-1)
    last = np.maximum((~np.isnan(values)).sum(axis=-1, keepdims=True) - 1, 0)
    places = last * np.array(shares)
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    low = np.take_along_axis(ordered, below, axis=-1)
    high = np.take_along_axis(ordered, above, axis=-1)
    with np.errstate(invalid="ignore"):
        between = np.where(low == high, low, low + (high - low) * (places - below))
    return np.moveaxis(between, -1, 0)


def outliers(values: Floats, ranges: float) -> Bools:
    """The values more than `ranges` interquartile ranges from their series' median."""
    low, median, high = quantiles(values, [0.25, 0.5, 0.75])[..., None]
    return np.abs(values - median) > ranges * (high - low)
