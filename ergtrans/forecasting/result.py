"""What `forecast` finds, as typed records; its tables are made from these."""

from dataclasses import dataclass

import numpy as np

from ergtrans.data.table import Table
from ergtrans.estimation.results import CONSTANT, EMPTY, FAILED, OK, TOO_SHORT, Results
from ergtrans.numerics.arrays import Array, Bools, Floats
from ergtrans.numerics.columns import Columns, objects
from ergtrans.transforms.recipe import Recipes
from ergtrans.transforms.share import Share

CLIPPED = "clipped"  # part of the distribution lay beyond zero or a ceiling, and was put on it
EXPLODES = "explodes"
OUT_OF_DOMAIN = "out_of_domain"  # the recipe cannot take the level to start from
# Such a row has a sound forecast, so --strict lets it pass.
SOUND = (OK, CONSTANT, CLIPPED)
FAN = (0.05, 0.25, 0.75, 0.95)
_EXPLOSION = 1e4  # times the largest level so far


@dataclass(frozen=True)
class SeriesForecasts(Columns):
    names: Array
    last_stamp: Array
    last_level: Floats
    recipes: Recipes  # `lam` is NaN where the forecast averages over λ
    power_weights: Floats  # (series, powers); NaN where it does not
    has_refused: Bools  # some levels lay outside the recipe's domain, and counted as gaps
    omits_zeros: Bools  # its gaps may stand for zeros
    stamps: Array  # (series, steps), like the median, mean and status
    median: Floats
    mean: Floats
    status: Array
    quantiles: Floats  # (series, steps, shares)
    fan: Floats  # (series, steps, FAN), for charts
    draws: Floats  # (series, steps, paths)


@dataclass(frozen=True)
class Forecast:
    """Of some neighbouring series."""

    series: SeriesForecasts
    results: Results | None  # what decided each λ, unless the forecast averages over it
    powers: Floats  # the λ that `power_weights` are of
    shares: list[float]
    has_mean: bool

    @property
    def table(self) -> Table:
        series = self.series
        table = self._keys(1) | {"forecast": series.median.ravel()}
        for place, share in enumerate(self.shares):
            table[quantile_column(share)] = series.quantiles[..., place].ravel()
        if self.has_mean:
            table["mean"] = series.mean.ravel()
        return table | {"status": series.status.ravel()}

    @property
    def draws(self) -> Table:
        count, steps, paths = self.series.draws.shape
        numbers = np.tile(np.arange(1, paths + 1).repeat(steps), count)
        return self._keys(paths) | {"draw": numbers, "value": self.series.draws.mT.ravel()}

    def _keys(self, paths: int) -> Table:
        count, steps = self.series.stamps.shape
        return {
            "series": self.series.names.repeat(paths * steps),
            "date": self.series.stamps.repeat(paths, axis=0).ravel(),
            "horizon": np.tile(np.arange(1, steps + 1), count * paths),
        }


def quantile_column(share: float) -> str:
    return f"q{share:.12g}"


def statuses(
    outputs: Floats, levels: Floats, recipes: Recipes, refuses_last: Bools, is_short: Bools
) -> Array:
    """(series, steps), of the `outputs` (series, steps, any) that a row will show."""
    lowest, highest = np.fmin.reduce(levels, axis=1), np.fmax.reduce(levels, axis=1)
    largest = np.maximum(np.abs(lowest), np.abs(highest))
    floor = np.where(lowest >= 0, 0, -recipes.shift)
    is_bounded = (lowest >= 0) | (recipes.shift > 0)
    is_clipped = is_bounded[:, None] & (outputs.min(axis=2) <= floor[:, None])
    is_share = recipes.family == Share.name
    is_clipped |= is_share[:, None] & (outputs.max(axis=2) >= recipes.upper[:, None])
    is_missing = np.isnan(outputs).any(axis=2)

    status = objects(OK, is_missing.size).reshape(is_missing.shape)
    status[is_clipped] = CLIPPED
    status[lowest == highest] = CONSTANT
    status[np.abs(outputs).max(axis=2) / _EXPLOSION > largest[:, None]] = EXPLODES
    status[is_missing] = FAILED
    status[is_missing & is_short[:, None]] = TOO_SHORT
    status[is_missing & refuses_last[:, None]] = OUT_OF_DOMAIN
    status[np.isnan(lowest)] = EMPTY
    return status
