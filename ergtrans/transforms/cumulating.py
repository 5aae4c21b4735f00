"""Undo differences: from steps and the levels before them, to the levels that follow."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ergtrans.numerics.arrays import Floats
from ergtrans.transforms.differences import Lags, difference

# (the last sum(lags) values, the steps that follow, lags) → the values that follow
Continuation = Callable[[Floats, Floats, Lags], Floats]


def cumulated(earlier: Floats, steps: Floats, lags: Lags) -> Floats:
    """The values after `earlier` whose differences are `steps`."""
    for undone in reversed(range(len(lags))):
        lag = lags[undone]
        start = difference(earlier, lags[:undone])[:, -lag:]
        length = steps.shape[1]
        cycles = np.zeros((len(steps), 1 + -(-length // lag), lag))
        flat = cycles.reshape(len(steps), -1)
        flat[:, :lag], flat[:, lag : lag + length] = start, steps
        np.cumsum(cycles, axis=1, out=cycles)
        steps = flat[:, lag : lag + length]
    return steps


def compounded(earlier: Floats, steps: Floats, lags: Lags) -> Floats:
    """The levels after `earlier` whose growth rates have the differences `steps`."""
    rates = cumulated(earlier[:, 1:] / earlier[:, :-1] - 1, steps, lags[1:])
    return earlier[:, -1:] * np.cumprod(1 + rates, axis=1)


def followed(continuation: Continuation, steps: Floats, known: Floats, lags: Lags) -> Floats:
    """`known`, with each cell that has a step worked out from the cells before it."""
    reach = sum(lags)
    values = np.concatenate([np.full((len(known), reach), np.nan), known], axis=1)
    has_step = ~np.isnan(steps)
    # One call serves each stretch of time over which the same series have steps.
    changes = np.flatnonzero((has_step[:, 1:] != has_step[:, :-1]).any(axis=0)) + 1
    for start, stop in pairwise([0, *changes.tolist(), steps.shape[1]]):
        series = np.flatnonzero(has_step[:, start])
        if len(series):
            earlier = values[series, start : start + reach]
            later = continuation(earlier, steps[series, start:stop], lags)
            values[series, start + reach : stop + reach] = later
    return values[:, reach:]
