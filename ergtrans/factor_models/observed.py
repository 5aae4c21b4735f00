"""A standardised panel, and for each of its values the one before it in its series."""

from dataclasses import dataclass

import numpy as np

from ergtrans.factor_models.tridiagonal import LEAST_REACH
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints


@dataclass(frozen=True)
class Gaps:
    """The values that follow a gap, an entry each."""

    series: Ints
    period: Ints
    lag: Ints  # how far back the previous value is

    def __getitem__(self, chosen: Bools) -> "Gaps":
        return Gaps(self.series[chosen], self.period[chosen], self.lag[chosen])


class Observed:
    """Arrays over cells are (series, periods); those over lags are (series, len(lags))."""

    def __init__(self, values: Floats) -> None:
        """`values` have NaN where missing."""
        self.series, self.periods = values.shape
        self.present = ~np.isnan(values)
        self.values = np.nan_to_num(values)
        lag = _lags_to_previous(self.present)
        self.has_previous = lag > 0
        self.follows_directly = lag == 1
        gap_series, gap_periods = np.nonzero(lag > 1)
        self.gaps = Gaps(gap_series, gap_periods, lag[lag > 1])
        # Each lag that occurs. 0 stands for a first value.
        self.lags = np.union1d(self.gaps.lag, [0, 1])
        self.reach = _cheapest_reach(self.gaps.lag, self.periods)
        # For each cell, positions in the flattened arrays.
        self._previous_cell = np.arange(values.size) - lag.ravel()
        self._lag_slot = np.ravel_multi_index(
            (np.arange(self.series)[:, None], np.searchsorted(self.lags, lag)),
            (self.series, len(self.lags)),
        )
        self.counts = self.sum_by_lag(np.ones(values.shape))

    def previous(self, cells: Floats) -> Floats:
        """Each cell's entry at its series' previous value. A cell without one keeps its own."""
        return cells.ravel()[self._previous_cell].reshape(cells.shape)

    def moved_back(self, cells: Floats) -> Floats:
        """Each cell's entry, put at its series' previous value."""
        sums: Array = np.bincount(self._previous_cell, cells.ravel(), cells.size)
        return sums.reshape(cells.shape)

    def at_cells(self, by_lag: Floats) -> Floats:
        """For each cell, the entry of its series and lag."""
        return by_lag.ravel()[self._lag_slot]

    def sum_by_lag(self, cells: Floats) -> Floats:
        """Sums over the cells that have a value."""
        slots = self.series * len(self.lags)
        sums: Array = np.bincount(self._lag_slot.ravel(), (cells * self.present).ravel(), slots)
        return sums.reshape(self.series, len(self.lags))


def _lags_to_previous(present: Bools) -> Ints:
    """How far back each value's predecessor is; 0 for a first value or a missing one."""
    periods = np.arange(present.shape[1])
    latest = np.maximum.accumulate(np.where(present, periods, -1), axis=1)
    previous = np.column_stack([np.full(len(present), -1), latest[:, :-1]])
    return np.where(present & (previous >= 0), periods - previous, 0)


def _cheapest_reach(gap_lags: Ints, periods: int) -> int:
    """The width of the band. Longer gaps become links, so it trades one cost against the other."""
    reaches = np.union1d(gap_lags[gap_lags > LEAST_REACH], [LEAST_REACH]).astype(float)
    links = len(gap_lags) - np.searchsorted(np.sort(gap_lags), reaches, side="right")
    operations = periods * (reaches + links.astype(float)) ** 2 + links.astype(float) ** 3
    return int(reaches[np.argmin(operations)])
