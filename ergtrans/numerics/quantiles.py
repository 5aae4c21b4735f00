"""Quantiles of many series at once, and the outliers that they define."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints


def quantiles(values: Floats, shares: list[float]) -> Floats:
    """Like `np.nanquantile` along the last axis, which loops over the rows in Python."""
    return _interpolated(values, (_counts(values) - 1) * np.array(shares))


def hazen_quantiles(values: Floats, shares: list[float]) -> Floats:
    """The same with `method="hazen"`, which is MATLAB's."""
    return _interpolated(values, _counts(values) * np.array(shares) - 0.5)


def outliers(values: Floats, ranges: float) -> Bools:
    """McCracken and Ng's rule: more than `ranges` interquartile ranges from the series' median."""
    low, median, high = hazen_quantiles(values, [0.25, 0.5, 0.75])[..., None]
    return np.abs(values - median) > ranges * (high - low)


def _counts(values: Floats) -> Ints:
    return (~np.isnan(values)).sum(axis=-1, keepdims=True)


def _interpolated(values: Floats, ranks: Floats) -> Floats:
    """The values (..., n) at fractional ranks (..., shares), counted from 0: (shares, ...)."""
    ordered = np.sort(values, axis=-1)
    ranks = np.clip(ranks, 0, np.maximum(_counts(values) - 1, 0))
    low = np.take_along_axis(ordered, np.floor(ranks).astype(int), axis=-1)
    high = np.take_along_axis(ordered, np.ceil(ranks).astype(int), axis=-1)
    with np.errstate(invalid="ignore"):
        between = np.where(low == high, low, low + (high - low) * (ranks % 1))
    return np.moveaxis(between, -1, 0)
