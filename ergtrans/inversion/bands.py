"""Columns such as AutoETS-lo-90. A rising function carries a quantile, and a sum does not."""

from dataclasses import replace

import numpy as np

from ergtrans.data.panel import Paths
from ergtrans.errors import counted, some
from ergtrans.execution.notices import Notices
from ergtrans.inversion.paths import Inverted
from ergtrans.transforms.recipe import Recipes


def invertible(paths: Paths, recipes: Recipes, notices: Notices) -> Paths:
    """Without the bands of the series that are differenced."""
    if paths.is_band is None:
        return paths
    cells = paths.panel.as_cells()
    lost = paths.is_band[cells.rows] & cells.runs.spread(recipes.reach > 0)
    lost &= ~np.isnan(cells.values)
    if lost.any():
        names, models = paths.marks["model"]
        columns = names[np.unique(models[cells.rows[lost]])].tolist()
        series = paths.panel.names[cells.runs.count(lost) > 0].tolist()
        notices.warn(
            f"{some(columns)} {'stays' if len(columns) == 1 else 'stay'} empty for "
            f"{len(series):,} differenced series ({some(series)}), "
            "since the bands of the steps do not add up to a band of the level. Estimate with "
            "--power-only and let the model take the differences, or invert simulated paths with "
            "a draw column and --quantiles."
        )
    return replace(paths, panel=paths.panel.with_cells(np.where(lost, np.nan, cells.values)))


def settled(cells: Inverted, paths: Paths, recipes: Recipes, notices: Notices) -> Inverted:
    """No level of the history is a band, and a band below the lowest level ends there."""
    if paths.is_band is None:
        return cells
    is_band = paths.is_band[cells.line]
    level = np.where(is_band & ~cells.is_given, np.nan, cells.level)
    is_below = is_band & cells.outside & (recipes.power > 0)[cells.series]
    is_below &= paths.panel.as_cells().values < 0
    if is_below.any():
        level[is_below] = 0 - recipes.shift[cells.series[is_below]]
        series = paths.panel.names[np.unique(cells.series[is_below])].tolist()
        notices.note(
            f"{counted(len(series), 'series has', 'series have')} a band that reaches the lowest "
            f"level that the recipe takes, and ends there: {some(series)}"
        )
    return replace(cells, level=level, is_filled=cells.is_filled & ~is_band)
