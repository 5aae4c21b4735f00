"""Short gaps, bridged by a straight line in the power of the levels."""

import numpy as np

from ergtrans.numerics.arrays import Floats
from ergtrans.transforms.recipe import Recipes


def bridged(levels: Floats, recipes: Recipes, longest: int) -> Floats:
    """Levels with their interior gaps of up to `longest` periods filled. Code 7 has no line."""
    length = levels.shape[1]
    periods, present = np.arange(length), ~np.isnan(levels)
    before = np.maximum.accumulate(np.where(present, periods, -1), axis=1)
    backwards = np.where(present, periods, length)[:, ::-1]
    after = np.minimum.accumulate(backwards, axis=1)[:, ::-1]
    is_short = (before >= 0) & (after < length) & (after - before - 1 <= min(longest, length))
    series, gaps = np.nonzero(~present & is_short & ~recipes.is_growth[:, None])
    start, stop = before[series, gaps], after[series, gaps]
    share = ((gaps - start) / (stop - start))[:, None]
    by_gap = recipes[series]
    ends = np.column_stack([levels[series, start], levels[series, stop]]) + by_gap.shift[:, None]
    filled = levels.copy()
    for kind in by_gap.kinds():
        pair = ends[kind.series]
        family = kind.family.near(pair)
        with np.errstate(all="ignore"):
            taken = np.where(family.refuses(pair, kind.lam), np.nan, pair)
            first, last = np.hsplit(family.forward(taken, kind.lam), 2)
            between = family.inverse(first + share[kind.series] * (last - first), kind.lam)
        filled[series[kind.series], gaps[kind.series]] = between[:, 0] - by_gap.shift[kind.series]
    return filled
