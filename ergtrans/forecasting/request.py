"""What every forecaster is asked for, and what it gives back."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ergtrans.data.names import generator_for
from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, Rows

# A mean leaves out this share at each end, since a log with t errors has none.
TRIMMED = 0.001


@dataclass(frozen=True)
class Request:
    steps: Ints  # rising, from 1
    shares: Floats  # of the quantiles
    mean: bool = False
    draws: int = 0


@dataclass(frozen=True)
class Origins:
    """The cells of (series, periods) from which to forecast. Nothing after a cell counts for it."""

    series: Ints
    period: Ints
    seed: Ints  # of its draws

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, origins: Rows) -> Self:
        return type(self)(self.series[origins], self.period[origins], self.seed[origins])


@dataclass(frozen=True)
class Forecasts:
    """In levels; NaN where there is no forecast."""

    quantiles: Floats  # (origins, steps, shares)
    mean: Floats  # (origins, steps); NaN unless it was asked for
    draws: Floats  # (origins, steps, draws)

    @classmethod
    def blank(cls, origins: int, request: Request) -> Self:
        shape = (origins, len(request.steps))
        return cls(
            np.full((*shape, len(request.shares)), np.nan),
            np.full(shape, np.nan),
            np.full((*shape, request.draws), np.nan),
        )

    @classmethod
    def certain(cls, levels: Floats, request: Request) -> Self:
        """Each origin's level, for ever."""
        forecasts = cls.blank(len(levels), request)
        forecasts.quantiles[:] = levels[:, None, None]
        forecasts.draws[:] = levels[:, None, None]
        if request.mean:
            forecasts.mean[:] = levels[:, None]
        return forecasts

    def less(self, shift: Floats) -> Self:
        by_step = shift[:, None]
        return type(self)(
            self.quantiles - by_step[..., None],
            self.mean - by_step,
            self.draws - by_step[..., None],
        )

    def zero_at(self, cells: Bools) -> Self:
        """`cells` is (origins, steps). What is missing stays so."""

        def zeroed(values: Floats, where: Bools) -> Floats:
            return np.where(where & ~np.isnan(values), 0, values)

        each = cells[..., None]
        return type(self)(
            zeroed(self.quantiles, each), zeroed(self.mean, cells), zeroed(self.draws, each)
        )

    def __setitem__(self, origins: Rows, forecasts: Self) -> None:
        for field in fields(self):
            getattr(self, field.name)[origins] = getattr(forecasts, field.name)


def seeds_of(names: Array, seed: int) -> Ints:
    return np.array([generator_for(name, seed).integers(2**63) for name in names])


def up_to(levels: Floats, origins: Origins) -> Floats:
    """A row for each origin: its series, blank after it."""
    is_past = np.arange(levels.shape[1]) <= origins.period[:, None]
    return np.where(is_past, levels[origins.series], np.nan)


def lowest_so_far(levels: Floats, origins: Origins) -> Floats:
    return np.fmin.accumulate(levels, axis=1)[origins.series, origins.period]


def floors(levels: Floats, origins: Origins) -> Floats:
    """The lowest forecast from each origin: zero for a series that has never been negative."""
    return np.where(lowest_so_far(levels, origins) >= 0, 0, -np.inf)
