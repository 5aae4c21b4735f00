"""The usual case, several times as fast: one path, with a cell for each period of a stretch."""

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.calendar import period_keys
from ergtrans.data.placing import Cells
from ergtrans.inversion.chains import Chains, HistoryUse, Outcomes, inverted
from ergtrans.numerics.arrays import Array, Floats, Ints
from ergtrans.transforms.recipe import Recipes

_WITHOUT_FIXED_PERIODS = ("trading", "business", "rows")
_MOST_PADDING = 4


def inverted_if_consecutive(
    cells: Cells, stamps: Array, block: Block, recipes: Recipes, use: HistoryUse
) -> Outcomes | None:
    """`block` is the history of the series of `cells`, whose rows are places in `stamps`."""
    starts, sizes = _first_periods(cells, stamps, block), cells.runs.sizes
    if starts is None or sizes.max() > _MOST_PADDING * sizes.mean():
        return None
    reach = int(recipes.reach.max())
    periods = np.arange(-reach, sizes.max())
    is_asked = (periods >= 0) & (periods < sizes[:, None])
    values = np.full(is_asked.shape, np.nan)
    values[is_asked] = cells.values
    starts -= reach
    first, last = block.extent
    known = _stretches(block.values, starts, len(periods))
    chains = Chains(values, known, is_asked, recipes, first - starts, last - starts)
    return inverted(chains, use)[is_asked]


def _first_periods(cells: Cells, stamps: Array, block: Block) -> Ints | None:
    """The period of the block at which each series' cells start, if dates can simply be counted."""
    calendar, runs = block.calendar, cells.runs
    if calendar.name in _WITHOUT_FIXED_PERIODS or calendar.name != block.timeline.calendar:
        return None
    keys = period_keys(stamps, calendar.name)[cells.rows]
    if (runs.steps(keys) != calendar.every).any():
        return None
    members, (first, last) = np.arange(len(block)), block.extent
    if (block.rows_at(members, first) < 0).any() or (block.rows_at(members, last) < 0).any():
        return None
    first_key, last_key = (
        period_keys(block.stamps_at(members, end), calendar.name) for end in (first, last)
    )
    # A very long gap takes less room in a block than on the calendar.
    is_to_scale = last_key - first_key == (last - first) * calendar.every
    ahead, out_of_step = np.divmod(runs.first(keys) - last_key, calendar.every)
    return last + ahead if is_to_scale.all() and not out_of_step.any() else None


def _stretches(levels: Floats, starts: Ints, length: int) -> Floats:
    """`length` periods of each row from its start on, with NaN beyond either end."""
    if (starts == starts[0]).all():
        stretches, start = np.full((len(levels), length), np.nan), int(starts[0])
        inside = levels[:, max(start, 0) : max(start + length, 0)]
        stretches[:, max(-start, 0) :][:, : inside.shape[1]] = inside
        return stretches
    periods = starts[:, None] + np.arange(length)
    is_inside = (periods >= 0) & (periods < levels.shape[1])
    return np.where(
        is_inside, np.take_along_axis(levels, periods.clip(0, levels.shape[1] - 1), axis=1), np.nan
    )
