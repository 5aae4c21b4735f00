"""From paths of a recipe's transformed values to the levels that they lead to."""

import numpy as np

from ergtrans.numerics.arrays import Floats
from ergtrans.transforms.recipe import Recipes


def continued(recipes: Recipes, history: Floats, paths: Floats) -> Floats:
    """The levels after `history` (series, periods) for `paths` (series, paths, steps).

    Below the range of a positive power lies zero. Without the levels to start from, NaN.
    """
    count, each, steps = paths.shape
    reach = int(recipes.reach.max())
    known = np.pad(history, ((0, 0), (reach, steps)), constant_values=np.nan)[:, -reach - steps :]
    transformed = np.full((count, each, reach + steps), np.nan)
    transformed[..., reach:] = paths

    by_path = recipes[np.repeat(np.arange(count), each)]
    inverse = by_path.invert(transformed.reshape(count * each, -1), known.repeat(each, axis=0))
    levels = inverse.levels.reshape(transformed.shape)[..., reach:]

    usable = np.where(recipes.refuses(known), np.nan, known)
    is_anchored = ~recipes.lacks_anchor(transformed[:, 0], usable)[:, None, reach:]
    is_beyond = np.isnan(levels) & ~np.isnan(paths) & is_anchored
    is_bounded_below = ((recipes.power > 0) & ~recipes.is_level)[:, None, None]
    beyond = np.where(is_bounded_below, -recipes.shift[:, None, None], np.inf)
    return np.where(is_beyond, beyond, levels)


def with_gaps_filled(history: Floats, recipes: Recipes, usual: Floats) -> Floats:
    """Each missing level as the series' `usual` transformed value would make it."""
    is_gap = np.isnan(history)
    if not is_gap[:, -int(recipes.reach.max()) - 1 :].any():
        return history
    return recipes.invert(np.where(is_gap, usual[:, None], np.nan), history).levels
