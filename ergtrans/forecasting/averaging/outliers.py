"""Changes far beyond anything in a series' recent past.

The first few have no past to speak of, and are judged from the rest of the series' opening.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.numerics.arrays import Floats, tiles
from ergtrans.numerics.quantiles import quantiles

_WINDOW = 40
_FEWEST_FOR_A_CENTRE, _FEWEST_FOR_A_SIZE = 3, 12
_SEASONS = 3
# The usual size of a surprise is this quantile, so that a few outliers do not move it.
_USUAL = 0.85
_LIMIT = 5  # usual sizes, which is seven standard deviations of a normal series
_TIED = 1e-9


def opening(lag: int) -> int:
    """So many first changes are judged together. Beyond them, no later change alters a verdict."""
    return 2 * (max(lag, _FEWEST_FOR_A_CENTRE) + _FEWEST_FOR_A_SIZE)


def excess(changes: Floats, lag: int) -> Floats:
    """The part of each change (series, periods) to set aside: nearly all of a wild one."""
    found = np.vstack([_beyond_the_past(changes[tile], lag) for tile in tiles(*changes.shape)])
    first = found[:, : opening(lag)]
    backward = _beyond_the_past(changes[:, : opening(lag)][:, ::-1], lag)[:, ::-1]
    first[:] = np.where(np.isnan(first), backward, first)
    return np.nan_to_num(found)


def _beyond_the_past(changes: Floats, lag: int) -> Floats:
    """The excess, or NaN where the past is too short to tell.

    In a seasonal series a change is compared with those of the same season, and with the last
    few too unless they are a much worse guide.
    """
    surprise = changes - _trailing(changes, 0.5, _FEWEST_FOR_A_CENTRE)
    usual = _trailing(np.abs(surprise), _USUAL, _FEWEST_FOR_A_SIZE)
    if lag > 1:
        seasonal = changes - _same_season(changes, lag)
        seasonal_usual = _trailing(np.abs(seasonal), _USUAL, _FEWEST_FOR_A_SIZE)
        is_plain = (usual < 1.5 * seasonal_usual) & (np.abs(surprise) < np.abs(seasonal))
        surprise = np.where(is_plain, surprise, seasonal)
        usual = np.minimum(usual, seasonal_usual)
    with np.errstate(divide="ignore", invalid="ignore"):
        within_limit = _LIMIT * usual / np.abs(surprise)
    # Among changes that are mostly tied, as in sparse counts, none stands out.
    is_outlier = (within_limit > _TIED) & (within_limit < 1)
    found = np.where(is_outlier, surprise * (1 - within_limit**3), 0)
    return np.where(np.isnan(surprise + usual), np.nan, found)


def _trailing(values: Floats, share: float, fewest: int) -> Floats:
    """A quantile of the periods before each one, if they hold at least `fewest` values."""
    padded = np.pad(values[:, :-1], ((0, 0), (_WINDOW, 0)), constant_values=np.nan)
    windows = sliding_window_view(padded, _WINDOW, axis=1)
    (quantile,) = quantiles(windows, [share])
    return np.where((~np.isnan(windows)).sum(axis=2) >= fewest, quantile, np.nan)


def _same_season(changes: Floats, lag: int) -> Floats:
    reach = _SEASONS * lag
    padded = np.pad(changes, ((0, 0), (reach, 0)), constant_values=np.nan)
    (median,) = quantiles(sliding_window_view(padded, reach + 1, axis=1)[..., :-1:lag], [0.5])
    return median
