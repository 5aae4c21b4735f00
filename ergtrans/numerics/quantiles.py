"""Quantiles of many series at once, and the outliers that they define."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats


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
