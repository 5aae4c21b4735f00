"""How λ̂ varies over resampled blocks, over random stretches, or through time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from ergtrans.diagnostics.block_bootstrap import replicators
from ergtrans.models.inference import Fit
from ergtrans.numerics.arrays import Floats, Ints, tiles

Method = Literal["block", "subsample", "rolling"]

_BLOCK_REPLICATES = 999
_WINDOWS, _SLOW_WINDOWS = 200, 40
_WINDOW_CELLS = 500_000


@dataclass(frozen=True)
class Draws:
    """One series' replicates of λ̂: NaN for one that failed, and none if the block does not fit."""

    lam: Floats
    block: int
    low: float = np.nan
    high: float = np.nan
    # For windows: the positions of each one's first and last increment.
    first: Ints | None = None
    last: Ints | None = None


def resample(
    fit: Fit,
    method: Method,
    block: int | None,
    replicates: int | None,
    level: float,
    rngs: Sequence[Generator],
) -> Iterator[tuple[int, Draws]]:
    """Each series' position with its draws, in any order. None stands for a default."""
    lowest, highest = fit.bounds
    if lowest == highest:
        fixed = np.full(replicates or _BLOCK_REPLICATES, lowest)
        for row in range(len(rngs)):
            yield row, Draws(fixed, block or 1, lowest, highest)
    elif method == "block":
        for row, replicator in replicators(fit):
            length = block or replicator.automatic_block()
            if 2 * length > replicator.count:
                yield row, Draws(np.empty(0), length)
            else:
                lam = replicator.draw(length, replicates or _BLOCK_REPLICATES, rngs[row])
                yield row, Draws(lam, length, *_central(lam, level))
    else:
        wanted = replicates or (_WINDOWS if fit.spec.is_iid else _SLOW_WINDOWS)
        for row, rng in enumerate(rngs):
            yield row, _windows(fit, row, method, block, wanted, level, rng)


def _windows(
    fit: Fit, row: int, method: Method, block: int | None, wanted: int, level: float, rng: Generator
) -> Draws:
    mask = fit.increments.mask[row]
    counted = np.flatnonzero(mask)
    needed = fit.spec.min_increments
    length = block or max(len(counted) // 2, needed)
    room = len(counted) - length + 1
    if length < needed or room < 1:
        return Draws(np.empty(0), length)
    if method == "rolling":
        starts = np.unique(np.linspace(room - 1, 0, min(wanted, room)).round().astype(int))
    else:
        starts = rng.integers(room, size=wanted)

    distinct, places = np.unique(starts, return_inverse=True)
    first, last = counted[distinct], counted[distinct + length - 1]
    periods = np.arange(len(mask))
    lam = np.empty(len(distinct))
    for tile in tiles(len(distinct), len(mask), _WINDOW_CELLS):
        inside = (periods >= first[tile, None]) & (periods <= last[tile, None])
        lam[tile] = fit.likelihood.refit(row, mask & inside)
    low, high = _central(lam[places], level)
    return Draws(lam[places], length, low, high, first[places], last[places])


def _central(lam: Floats, level: float) -> tuple[float, float]:
    """The range of the middle share `level` of the replicates."""
    found = lam[~np.isnan(lam)]
    if not len(found):
        return np.nan, np.nan
    low, high = np.quantile(found, [(1 - level) / 2, (1 + level) / 2])
    return low, high
