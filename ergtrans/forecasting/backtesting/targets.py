"""The cells that a backtest forecasts, and what came of its forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ergtrans.data.block import Block
from ergtrans.data.wide import WidePanel
from ergtrans.errors import InputError
from ergtrans.forecasting.backtesting.scoring import SLICES, crps
from ergtrans.numerics.arrays import Floats, Ints

_FEWEST_PERIODS = 20
# What each forecaster is asked for: the median, and the quantiles of the CRPS.
SHARES = np.append(0.5, SLICES)
_LOW, _HIGH = (int(np.isclose(SHARES, share).argmax()) for share in (0.05, 0.95))


@dataclass(frozen=True)
class Targets:
    """Each origin lies just before one of the last rows. A step is one of a series' own periods."""

    firsts: Ints  # (origins,): the row after each origin
    steps: Ints
    rows: Ints  # (series, origins, steps); −1 beyond the data

    @classmethod
    def of(cls, panel: WidePanel, origins: int, horizons: list[int]) -> Self:
        firsts, steps = _last_rows(panel, origins), np.array(horizons)
        rows = np.full((len(panel), origins, len(steps)), -1)
        for block in panel.blocks:
            members, periods, origin = periods_among(block, firsts)
            padded = np.pad(block.rows, ((0, 0), (0, steps[-1])), constant_values=-1)
            block_rows = np.broadcast_to(padded, (len(block), padded.shape[1]))
            ahead = periods[:, None] + steps - 1
            rows[block.series[members], origin] = block_rows[members[:, None], ahead]
        rows[:, :, steps == 1] = firsts[:, None]
        return cls(firsts, steps, rows)

    def values_in(self, panel: WidePanel) -> Floats:
        values = panel.values[np.arange(len(panel))[:, None, None], self.rows]
        return np.where(self.rows >= 0, values, np.nan)


def periods_among(block: Block, rows: Ints) -> tuple[Ints, Ints, Ints]:
    """The block's cells that lie on some rising rows: their series, period and place in `rows`."""
    is_among = np.broadcast_to(np.isin(block.rows, rows), block.values.shape)
    members, periods = np.nonzero(is_among)
    return members, periods, rows.searchsorted(block.rows_at(members, periods))


def _last_rows(panel: WidePanel, origins: int) -> Ints:
    rows = np.flatnonzero((panel.timeline.slots >= 0) & ~np.isnan(panel.values).all(axis=0))
    if len(rows) - origins < _FEWEST_PERIODS:
        most = len(rows) - _FEWEST_PERIODS
        remedy = f"Lower --origins to {most}." if most > 0 else "A backtest needs a longer history."
        raise InputError(
            f"{panel.origin.label}: {origins} origins leave {max(len(rows) - origins, 0)} of its "
            f"{len(rows)} periods to train on, and the minimum is {_FEWEST_PERIODS}. {remedy}"
        )
    return rows[-origins:]


@dataclass(frozen=True)
class Bands:
    """All that is kept of each forecast. Arrays are (series, origins, steps)."""

    median: Floats
    low: Floats  # of the 90% band
    high: Floats
    crps: Floats

    @classmethod
    def of(cls, quantiles: Floats, actual: Floats) -> Self:
        """`quantiles` has SHARES as a further axis. One that overflowed counts as missing."""
        quantiles = np.where(np.isinf(quantiles), np.nan, quantiles)
        median, low, high = (quantiles[..., place].copy() for place in (0, _LOW, _HIGH))
        return cls(median, low, high, crps(quantiles[..., 1:], actual))

    @classmethod
    def joined(cls, parts: Sequence[Self], axis: int) -> Self:
        by_field = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(arrays, axis=axis) for arrays in by_field))
