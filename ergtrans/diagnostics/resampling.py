"""How λ̂ varies over resampled blocks, over random stretches, or through time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from ergtrans.diagnostics.block_bootstrap import automatic_blocks, block_replicates
from ergtrans.models.inference import Fit
from ergtrans.models.rounding import allowance_for
from ergtrans.numerics.arrays import Floats, Ints, tiles
from ergtrans.numerics.tails import chi2_quantile, t_critical
from ergtrans.numerics.waves import WAVES

Method = Literal["block", "subsample", "rolling"]

_BLOCK_REPLICATES = 999
_WINDOWS, _SLOW_WINDOWS = 200, 40
_WINDOW_CELLS = 500_000
_MOST_CLUSTERING = 3.0
_MOST_FREEDOM = WAVES  # the clustering is measured at so many frequencies

Span = tuple[float, float]


@dataclass(frozen=True)
class Draws:
    """One series' replicates of λ̂: NaN for one that failed, and none if the block does not fit."""

    lam: Floats
    block: int
    central: Span = (np.nan, np.nan)  # the range of the middle replicates
    interval: Span = (np.nan, np.nan)  # a confidence interval, for blocks; else `central`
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
            yield row, Draws(fixed, block or 1, fit.bounds, fit.bounds)
    elif method == "block":
        yield from _blocks(fit, block, replicates or _BLOCK_REPLICATES, level, rngs)
    else:
        wanted = replicates or (_WINDOWS if fit.spec.is_iid else _SLOW_WINDOWS)
        for row, rng in enumerate(rngs):
            yield row, _windows(fit, row, method, block, wanted, level, rng)


def _blocks(
    fit: Fit, block: int | None, replicates: int, level: float, rngs: Sequence[Generator]
) -> Iterator[tuple[int, Draws]]:
    counts = fit.increments.count
    # No block beyond the counts fits, and a huge one would not fit an integer either.
    lengths = np.full(len(counts), min(block, counts.max())) if block else automatic_blocks(fit)
    is_suited = 2 * lengths <= counts
    for row in np.flatnonzero(~is_suited).tolist():
        yield row, Draws(np.empty(0), block or int(lengths[row]))
    suited = np.flatnonzero(is_suited)
    if not len(suited):
        return
    clustering = np.minimum(fit.sandwich.clustering(), _MOST_CLUSTERING)
    allowance = allowance_for(fit, level)
    for place, lam in block_replicates(
        fit.likelihood[suited], lengths[suited], replicates, [rngs[row] for row in suited.tolist()]
    ):
        row = int(suited[place])
        central = _central(lam, level)
        widening = _widening(counts[row] / lengths[row], clustering[row], level)
        radius = widening * np.abs(np.array(central) - fit.lam[row]).max()
        low, high = np.clip([fit.lam[row] - radius, fit.lam[row] + radius], *fit.bounds)
        low, high = allowance[row : row + 1].for_robust(low, high)
        yield row, Draws(lam, int(lengths[row]), central, (low.item(), high.item()))


def _widening(blocks: float, clustering: float, level: float) -> float:
    """By how much the replicates understate the error of λ̂.

    Their spread rests on a few blocks, which calls for t in place of the normal. And λ̂ has absorbed
    any slow swing of the variance that lines up with the level, so no replicate shows that one.
    """
    freedom = min(round(blocks) - 1, _MOST_FREEDOM)
    return t_critical(level, freedom) * math.sqrt(clustering / chi2_quantile(level))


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
    central = _central(lam[places], level)
    return Draws(lam[places], length, central, central, first[places], last[places])


def _central(lam: Floats, level: float) -> Span:
    """The range of the middle share `level` of the replicates."""
    found = lam[~np.isnan(lam)]
    if not len(found):
        return np.nan, np.nan
    low, high = np.quantile(found, [(1 - level) / 2, (1 + level) / 2])
    return low, high
