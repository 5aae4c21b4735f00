"""Points of a season at which a series is as good as always zero, like a shop on Sundays.

Those zeros have no spread under any λ, yet the Jacobian would reward each for a small one, and so
prove the log whatever the open days say. The fit takes them as gaps.
"""

from dataclasses import replace

import numpy as np

from ergtrans.data.block import Block
from ergtrans.estimation.results import OK, Results
from ergtrans.numerics.arrays import Bools, Floats
from ergtrans.numerics.columns import groups_by
from ergtrans.transforms.signed import Signed

_SHARE_OF_ZEROS = 0.9  # a few Sundays may be open
_FEWEST_ZEROS = 3


def without_closed(block: Block, results: Results) -> tuple[Block, Results]:
    recipes = results.recipes
    series = np.flatnonzero(
        (recipes.family == Signed.name) & (recipes.seasonal > 1) & (results.status == OK)
    )
    if not len(series):
        return block, results
    is_closed = np.zeros(block.values.shape, dtype=bool)
    for members in groups_by(recipes.seasonal[series]):
        alike = series[members]
        is_closed[alike] = _closed(block.values[alike], int(recipes.seasonal[alike[0]]))
    note = "zero at the same points of each season, which the estimate leaves out"
    return (
        replace(block, values=np.where(is_closed, np.nan, block.values)),
        results.noted(np.any(is_closed, axis=1), note),
    )


def _closed(levels: Floats, lag: int) -> Bools:
    length = levels.shape[1]
    padded = np.pad(levels, ((0, 0), (0, -length % lag)), constant_values=np.nan)
    cycles = padded.reshape(len(levels), -1, lag)
    zeros, count = (cycles == 0).sum(axis=1), (~np.isnan(cycles)).sum(axis=1)
    is_closed_point = (zeros >= _SHARE_OF_ZEROS * count) & (zeros >= _FEWEST_ZEROS)
    return is_closed_point[:, np.arange(length) % lag] & (levels == 0)
