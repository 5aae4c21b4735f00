"""The points of a season at which a series is always zero, as a shop's sales are on Sundays."""

import numpy as np

from ergtrans.forecasting.request import Origins
from ergtrans.numerics.arrays import Bools, Floats, Ints

_SEASONS = 8
_CHANCE = 0.001


def closed(levels: Floats, lag: int, origins: Origins, steps: Ints) -> Bools:
    """(origins, steps): zero in each of the last seasons, and too often to be chance."""
    if lag <= 1 or not (levels == 0).any():
        return np.zeros((len(origins), len(steps)), dtype=bool)
    a_season_back = origins.period[:, None] - (-steps) % lag
    visits = a_season_back[..., None] - lag * np.arange(_SEASONS)
    values = np.where(visits >= 0, levels[origins.series[:, None, None], visits.clip(0)], np.nan)
    zeros, known = (values == 0).sum(axis=2), (~np.isnan(values)).sum(axis=2)

    def in_those_seasons(cells: Bools) -> Ints:
        before = np.pad(np.cumsum(cells, axis=1), ((0, 0), (1, 0)))
        start = np.maximum(origins.period + 1 - _SEASONS * lag, 0)
        return before[origins.series, origins.period + 1] - before[origins.series, start]

    usual = in_those_seasons(levels == 0) / np.maximum(in_those_seasons(~np.isnan(levels)), 1)
    return (zeros == known) & (usual[:, None] ** zeros < _CHANCE)
