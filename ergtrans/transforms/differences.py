"""Differences at a list of lags: (1, 1) is Δ², and (1, 12) is Δ Δ₁₂."""

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats

Lags = tuple[int, ...]


def lags_of(order: int, seasonal: int = 0) -> Lags:
    return (1,) * order + ((seasonal,) if seasonal else ())


def difference(values: Floats, lags: Lags) -> Floats:
    """The differences along the last axis, which gets shorter by sum(lags)."""
    for lag in lags:
        values = values[..., lag:] - values[..., :-lag]
    return values


def complete(present: Bools, lags: Lags) -> Bools:
    """Which differences have all their levels."""
    for lag in lags:
        present = present[..., lag:] & present[..., :-lag]
    return present


def levels_used(counted: Bools, lags: Lags) -> Bools:
    """Which levels enter at least one counted difference."""
    for lag in lags:
        wider = np.zeros((*counted.shape[:-1], counted.shape[-1] + lag), dtype=bool)
        wider[..., lag:] = counted
        wider[..., :-lag] |= counted
        counted = wider
    return counted


def lag_weights(lags: Lags) -> Floats:
    """The weights w of a difference written as Σ w[k] · y[t − k]."""
    weights = np.ones(1)
    for lag in lags:
        weights = np.append(weights, np.zeros(lag)) - np.append(np.zeros(lag), weights)
    return weights
