"""Run the filter once for all the origins that share a series and a scale."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ergtrans.forecasting.averaging.closures import closed
from ergtrans.forecasting.averaging.history import History, past_the_opening
from ergtrans.forecasting.averaging.kalman import STRETCH, filters_for
from ergtrans.forecasting.averaging.predictive import Anchor, Predictive
from ergtrans.forecasting.averaging.scales import Scales
from ergtrans.forecasting.averaging.volatility import FIRST_ERRORS
from ergtrans.forecasting.averaging.weighing import PARTS, weigh
from ergtrans.forecasting.request import Forecasts, Origins, Request, floors, up_to
from ergtrans.numerics.arrays import Floats, Ints, Rows, first_true, groups, pick, tiles

FEWEST_VALUES = FIRST_ERRORS + 1
# Sizes that keep the memory small, and the work inside the processor's cache.
_CELLS_IN_A_BATCH = 30_000
_CELLS_IN_A_MIXTURE = 10_000
_SERIES_THAT_SHARE, _MOST_CELLS = 32, 500_000


def cells_for(length: int, usual: int) -> int:
    """More than `usual` for long series, which must share the calls that each period costs."""
    return max(usual, min(_SERIES_THAT_SHARE * length, _MOST_CELLS))


@dataclass(frozen=True)
class Averaged:
    forecasts: Forecasts
    power_weights: Floats  # (origins, powers); NaN where no powers were weighed

    @classmethod
    def blank(cls, origins: int, powers: int, request: Request) -> Self:
        return cls(Forecasts.blank(origins, request), np.full((origins, powers), np.nan))

    def __setitem__(self, origins: Rows, found: Self) -> None:
        self.forecasts[origins] = found.forecasts
        self.power_weights[origins] = found.power_weights


# What overflows is infinite or missing in the result, where the caller sees it.
@np.errstate(all="ignore")
def in_passes(
    levels: Floats, lag: int, origins: Origins, scales: Scales, request: Request
) -> Averaged:
    """`levels` is (series, periods), with NaN for gaps; `scales` has a row for each origin."""
    averaged = Averaged.blank(len(origins), scales.powers.shape[1], request)
    floor = floors(levels, origins) + scales.shift
    lasts, pass_of = _passes(levels, lag, origins, scales)
    width = max(levels.shape[1], len(origins) * PARTS // len(lasts))
    for batch in tiles(len(lasts), width, cells_for(width, _CELLS_IN_A_BATCH)):
        inside = np.flatnonzero((batch.start <= pass_of) & (pass_of < batch.stop))
        shared = scales[lasts[batch]]
        known = shared.admitted(up_to(levels, origins[lasts[batch]]))
        in_batch = replace(origins[inside], series=pass_of[inside] - batch.start)
        averaged[inside] = _of_batch(known, lag, in_batch, shared, request, floor[inside])
    forecasts = averaged.forecasts.less(scales.shift)
    return replace(
        averaged, forecasts=forecasts.zero_at(closed(levels, lag, origins, request.steps))
    )


def _passes(levels: Floats, lag: int, origins: Origins, scales: Scales) -> tuple[Ints, Ints]:
    """The last origin of each pass, the shortest pass first; and each origin's pass."""
    lengths = origins.period - first_true(~np.isnan(levels))[origins.series]
    longest_first = np.argsort(-lengths, kind="stable")
    is_settled = past_the_opening(levels, lag)[origins.series, origins.period]
    own_pass = np.where(is_settled, -1, origins.period)
    keys = np.column_stack([origins.series, own_pass, scales.keys])[longest_first]
    _, firsts, key_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(-firsts)
    pass_of = np.empty(len(origins), dtype=np.int64)
    pass_of[longest_first] = np.argsort(order)[key_of.ravel()]
    return longest_first[firsts[order]], pass_of


def _of_batch(
    levels: Floats, lag: int, origins: Origins, scales: Scales, request: Request, floor: Floats
) -> Averaged:
    """An origin gets no forecast if its own level is missing, or if there are too few up to it."""
    averaged = Averaged.blank(len(origins), scales.powers.shape[1], request)
    cell = origins.series, origins.period
    has_enough = np.cumsum(~np.isnan(levels), axis=1)[cell] >= FEWEST_VALUES
    has_enough &= ~np.isnan(levels[cell])
    has_moved = (np.fmin.accumulate(levels, axis=1) < np.fmax.accumulate(levels, axis=1))[cell]

    constant = np.flatnonzero(has_enough & ~has_moved)
    averaged.forecasts[constant] = Forecasts.certain(levels[cell][constant], request)
    moving = np.flatnonzero(has_enough & has_moved)
    if not len(moving):
        return averaged
    needed, series = np.unique(origins.series[moving], return_inverse=True)
    among_needed = replace(origins[moving], series=series)
    for predictive in predictives(levels[needed], lag, among_needed, scales[needed], request.steps):
        done = moving[predictive.sample.origins]
        forecasts = predictive.forecasts(request, origins.seed[done], floor[done])
        averaged[done] = Averaged(forecasts, predictive.sample.power_weights)
    return averaged


def predictives(
    levels: Floats, lag: int, origins: Origins, scales: Scales, steps: Ints
) -> Iterator[Predictive]:
    """Of some origins at a time. Here `scales` has a row for each series."""
    filters = filters_for(lag)
    scales = scales.near(pick(levels, first_true(~np.isnan(levels)))[:, None])
    history = History.of(levels, scales, lag)
    periods = history.period_of[origins.series, origins.period]
    sample = weigh(history, filters, origins.series, periods, scales.log_prior)
    for stretch, rows in groups(periods[sample.origins] // STRETCH):
        outlook = filters.outlook(stretch, steps[-1])
        for tile in tiles(len(rows), PARTS * len(steps), _CELLS_IN_A_MIXTURE):
            part = sample[rows[tile]]
            series = origins.series[part.origins]
            last = levels[series, origins.period[part.origins]]
            anchor = Anchor.of(history, series, periods[part.origins], last, scales[series])
            yield Predictive(part, anchor, filters.systems, outlook, steps)
