"""Series as the filter takes them: aligned at their start, without outliers and long gaps.

Nothing here looks ahead but within a series' opening, so one history serves all later origins.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ergtrans.forecasting.averaging import outliers
from ergtrans.forecasting.averaging.scales import Scales
from ergtrans.forecasting.averaging.volatility import FIRST_ERRORS
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, Rows, first_true, pick

_LONGEST_GAP = 12
# An outlier within so many periods of one in the other direction is its rebound.
_REBOUND = 4


@dataclass(frozen=True)
class History:
    """Its periods follow each series' first value. Arrays are (series, periods) unless noted."""

    period_of: Ints  # (series, columns of the levels): where each level went, or −1
    values: Floats  # (series, powers, periods): the cumulated changes of F, in `units`
    units: Floats  # (series, powers)
    log_jacobian: Floats  # (series, powers, periods), cumulated
    observed: Bools
    gap_before: Ints
    shock: Floats  # (series, powers, periods): the excess of an outlier that may yet be undone

    @classmethod
    def of(cls, levels: Floats, scales: Scales, lag: int) -> Self:
        """Each series needs two different values."""
        position, is_spliced = _positions(levels, lag)
        packed = _scattered(levels, position, np.nan)
        observed = ~np.isnan(packed[:, 1:])
        places = np.arange(observed.shape[1])
        last_seen = np.maximum.accumulate(np.where(np.isnan(packed[:, :-1]), 0, places), axis=1)
        before = np.take_along_axis(packed, last_seen, axis=1)
        after = np.where(observed, packed[:, 1:], before)
        gap_before = np.where(observed, places - last_seen, 0)

        is_judged = observed & (gap_before == 0)
        before, tamed, is_fresh = _tamed(before, after, is_judged, scales.middle, lag)
        series, periods = np.nonzero(_scattered(is_spliced, position, False)[:, 1:])
        a_season_ago = packed[series, np.maximum(periods + 1 - max(lag, 1), 0)]
        tamed[series, periods] = np.where(
            np.isnan(a_season_ago), before[series, periods], a_season_ago
        )
        transformed = scales.forward(tamed)
        changes = transformed - scales.forward(before)
        is_first = np.cumsum(observed, axis=1) <= FIRST_ERRORS
        units = np.where(is_first[:, None], np.abs(changes), 0).max(axis=2, keepdims=True)
        terms = np.where(observed[:, None], scales.log_derivative(tamed) - np.log(units), 0)
        return cls(
            period_of=np.maximum(position - 1, -1),
            values=np.cumsum(changes / units, axis=2),
            units=units[..., 0],
            log_jacobian=np.cumsum(terms, axis=2),
            observed=observed,
            gap_before=gap_before,
            shock=np.where(is_fresh[:, None], scales.forward(after) - transformed, 0),
        )

    def __getitem__(self, series: Rows) -> Self:
        return type(self)(*(getattr(self, field.name)[series] for field in fields(self)))


def past_the_opening(levels: Floats, lag: int) -> Bools:
    """The cells (series, periods) whose history no later level changes."""
    has_moved = np.fmin.accumulate(levels, axis=1) < np.fmax.accumulate(levels, axis=1)
    return np.cumsum(has_moved & ~np.isnan(levels), axis=1) >= outliers.opening(lag)


def _positions(levels: Floats, lag: int) -> tuple[Ints, Bools]:
    """Each level's place after packing, or −1; and which levels follow a gap that was cut.

    Of a constant start only the end is kept, since it says nothing about the scale. A long gap
    loses whole seasons, and the level is taken to resume where it was a season earlier.
    """
    columns = np.arange(levels.shape[1])
    is_known = ~np.isnan(levels)
    rank = np.cumsum(is_known, axis=1)
    first_change = first_true(is_known & (levels != pick(levels, first_true(is_known))[:, None]))
    is_kept = is_known & (rank >= pick(rank, first_change)[:, None] - FIRST_ERRORS)

    last_kept = np.maximum.accumulate(np.where(is_kept, columns, -1), axis=1)
    previous = np.pad(last_kept[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    gap = np.where(is_kept & (previous >= 0), columns - previous - 1, 0)
    is_long = gap > max(_LONGEST_GAP, lag)
    gap = np.where(is_long, gap % max(lag, 1), gap)
    position = np.cumsum(is_kept + gap, axis=1) - 1
    # The first change sets the scale, so it must count.
    return np.where(is_kept, position, -1), is_long & (columns > first_change[:, None])


def _scattered(cells: Array, position: Ints, blank: float) -> Array:
    packed = np.full((len(cells), position.max() + 1), blank, dtype=cells.dtype)
    series, columns = np.nonzero(position >= 0)
    packed[series, position[series, columns]] = cells[series, columns]
    return packed


def _tamed(
    before: Floats, after: Floats, is_judged: Bools, scale: Scales, lag: int
) -> tuple[Floats, Floats, Bools]:
    """Both ends of each change, without its excess; and which outliers are no rebound.

    The end that moves is the unusual one: where an outlier arrives, or where a rebound starts.
    """
    start, end = scale.forward(before), scale.forward(after)
    excess = outliers.excess(np.where(is_judged, (end - start)[:, 0], np.nan), lag)
    is_rebound = np.zeros(excess.shape, dtype=bool)
    for back in range(1, _REBOUND + 1):
        is_rebound[:, back:] |= np.sign(excess[:, back:]) * np.sign(excess[:, :-back]) < 0
    moved = np.where(is_rebound[:, None], start + excess[:, None], end - excess[:, None])
    moved = scale.inverse(moved)[:, 0]
    is_outlier = (excess != 0) & np.isfinite(moved) & scale.can_fit(moved)
    # The first changes set the scale, so none may vanish.
    is_outlier &= moved != np.where(is_rebound, after, before)
    is_fresh = is_outlier & ~is_rebound
    return (
        np.where(is_outlier & is_rebound, moved, before),
        np.where(is_fresh, moved, after),
        is_fresh,
    )
