"""Forecasts that average over λ and over the candidates. Many origins cost little more than one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ergtrans.forecasting.history import History
from ergtrans.forecasting.kalman import STRETCH, filters_for
from ergtrans.forecasting.predictive import Anchor, Predictive
from ergtrans.forecasting.request import Forecasts, Origins, Request, floors
from ergtrans.forecasting.scales import Scales
from ergtrans.forecasting.volatility import FIRST_ERRORS
from ergtrans.forecasting.weighing import PARTS, weigh
from ergtrans.numerics.arrays import Floats, Ints, first_true, groups, pick, tiles
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.signed import Signed

FEWEST_VALUES = FIRST_ERRORS + 1
# Sizes that keep the memory small, and the work inside the processor's cache.
_CELLS_IN_A_BATCH = 30_000
_CELLS_IN_A_MIXTURE = 5_000


@dataclass(frozen=True)
class Averaged:
    forecasts: Forecasts
    power_weights: Floats  # (origins, powers); NaN for a series that is too short or constant


def average(
    levels: Floats, lag: int, origins: Origins, scales: Scales, request: Request
) -> Averaged:
    """`levels` is (series, periods), with NaN for gaps; `scales` has a row for each origin.

    An origin gets no forecast if its own level is missing, or if there are too few up to it.
    """
    forecasts = Forecasts.blank(len(origins), request)
    weights = np.full(scales.powers.shape, np.nan)
    cell = origins.series, origins.period
    has_enough = np.cumsum(~np.isnan(levels), axis=1)[cell] >= FEWEST_VALUES
    has_enough &= ~np.isnan(levels[cell])
    has_moved = (np.fmin.accumulate(levels, axis=1) < np.fmax.accumulate(levels, axis=1))[cell]

    constant = np.flatnonzero(has_enough & ~has_moved)
    forecasts[constant] = Forecasts.certain(levels[cell][constant], request)
    moving = np.flatnonzero(has_enough & has_moved)
    floor = floors(levels, origins)
    # What overflows is infinite or missing in the result, where the caller sees it.
    with np.errstate(all="ignore"):
        for found, one in predictives(levels, lag, origins[moving], scales[moving], request.steps):
            done = moving[found]
            forecasts[done] = one.forecasts(request, origins.seed[done], floor[done])
            weights[done] = one.sample.power_weights
    return Averaged(forecasts, weights)


def default_scales(
    levels: Floats, origins: Origins, powers: Floats
) -> Iterator[tuple[Ints, Scales]]:
    """Box-Cox for the origins up to which a series is positive, and `signed` for the others."""
    lowest = np.fmin.accumulate(levels, axis=1)[origins.series, origins.period]
    positive, other = np.flatnonzero(lowest > 0), np.flatnonzero(~(lowest > 0))
    yield positive, Scales(BoxCox(np.ones(len(positive))), np.tile(powers, (len(positive), 1)))
    offsets = np.empty(len(other))
    for tile in tiles(len(other), levels.shape[1]):
        offsets[tile] = _rounded_offsets(_up_to(levels, origins[other[tile]]))
    yield other, Scales(Signed(offsets), np.tile(powers, (len(other), 1)))


def predictives(
    levels: Floats, lag: int, origins: Origins, scales: Scales, steps: Ints
) -> Iterator[tuple[Ints, Predictive]]:
    """Some of the origins at a time. Those of one series and scale share a pass of the filter."""
    if not len(origins):
        return
    lasts, pass_of = _passes(levels, origins, scales)
    width = max(levels.shape[1], len(origins) * PARTS // len(lasts))
    for batch in tiles(len(lasts), width, _CELLS_IN_A_BATCH):
        inside = np.flatnonzero((batch.start <= pass_of) & (pass_of < batch.stop))
        known = _up_to(levels, origins[lasts[batch]])
        in_batch = replace(origins[inside], series=pass_of[inside] - batch.start)
        for found, one in _of_batch(known, lag, in_batch, scales[lasts[batch]], steps):
            yield inside[found], one


def _passes(levels: Floats, origins: Origins, scales: Scales) -> tuple[Ints, Ints]:
    """The last origin of each pass, the shortest pass first; and each origin's pass."""
    lengths = origins.period - first_true(~np.isnan(levels))[origins.series]
    longest_first = np.argsort(-lengths, kind="stable")
    keys = np.column_stack([origins.series, scales.keys])[longest_first]
    _, firsts, key_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    order = np.argsort(-firsts)
    pass_of = np.empty(len(origins), dtype=np.int64)
    pass_of[longest_first] = np.argsort(order)[key_of.ravel()]
    return longest_first[firsts[order]], pass_of


def _of_batch(
    levels: Floats, lag: int, origins: Origins, scales: Scales, steps: Ints
) -> Iterator[tuple[Ints, Predictive]]:
    filters = filters_for(lag)
    scales = scales.near(pick(levels, first_true(~np.isnan(levels)))[:, None])
    history = History.of(levels, scales, lag)
    periods = history.period_of[origins.series, origins.period]
    sample = weigh(history, filters, origins.series, periods, scales.log_prior)
    for stretch, rows in groups(periods[sample.origins] // STRETCH):
        outlook = filters.outlook(stretch, steps[-1])
        for tile in tiles(len(rows), PARTS * len(steps), _CELLS_IN_A_MIXTURE):
            part = sample[rows[tile]]
            here = origins[part.origins]
            last = levels[here.series, here.period]
            anchor = Anchor.of(
                history, here.series, periods[part.origins], last, scales[here.series]
            )
            yield part.origins, Predictive(part, anchor, filters.systems, outlook, steps)


def _up_to(levels: Floats, origins: Origins) -> Floats:
    """A row for each origin: its series, blank after it."""
    is_past = np.arange(levels.shape[1]) <= origins.period[:, None]
    return np.where(is_past, levels[origins.series], np.nan)


def _rounded_offsets(levels: Floats) -> Floats:
    """The usual s, as a power of two times the first size, so that most origins share it."""
    first_size = np.abs(pick(levels, first_true(np.abs(levels) > 0)))
    first_size = np.where(first_size > 0, first_size, 1)
    return first_size * 2 ** np.round(np.log2(Signed.of(levels).offset / first_size))
