"""A normal forecast of the next transformed values, and the levels that follow from it."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from ergtrans.forecasting.continuing import continued
from ergtrans.numerics.arrays import Floats, Ints
from ergtrans.numerics.columns import Columns
from ergtrans.transforms.recipe import Recipes


@dataclass(frozen=True)
class Normal(Columns):
    """NaN for a series without a forecast."""

    mean: Floats  # (series, periods)
    covariance: Floats  # (series, periods, periods), in squared `unit`s so that none underflows
    unit: Floats

    @classmethod
    def blank(cls, series: int, periods: int) -> Self:
        mean = np.full((series, periods), np.nan)
        return cls(mean, np.full((series, periods, periods), np.nan), np.ones(series))

    def quantiles(self, steps: Ints, shares: Floats) -> Floats:
        """(series, steps, shares), of the transformed values themselves."""
        sd = self.unit[:, None] * np.sqrt(self.covariance[:, steps - 1, steps - 1])
        return self.mean[:, steps - 1, None] + sd[..., None] * _scores_at(shares)

    def levels(self, recipes: Recipes, history: Floats, steps: Ints, shares: Floats) -> Floats:
        """(series, steps, shares), of the levels after `history`.

        A level depends on its path only through a weighted sum, which is normal too. So its
        quantile is the end of the likeliest path on which that sum is at its own quantile.
        """
        weights = _cumulating_weights(recipes, steps[-1])
        quantiles = []
        for step in steps:
            weight, covariance = weights[:, step - 1, :step], self.covariance[:, :step, :step]
            with_sum = np.vecdot(covariance, weight[:, None])
            sd = np.sqrt(np.vecdot(with_sum, weight))[:, None]
            direction = self.unit[:, None] * with_sum / np.where(sd > 0, sd, 1)
            paths = self.mean[:, None, :step] + _scores_at(shares)[:, None] * direction[:, None]
            quantiles.append(continued(recipes, history, paths)[..., -1])
        return np.stack(quantiles, axis=1)


def _scores_at(shares: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(share) for share in shares])


def _cumulating_weights(recipes: Recipes, periods: int) -> Floats:
    """(series, periods, periods): how F at each period depends on each difference up to it."""
    weights = np.empty((len(recipes), periods, periods))
    for kind in recipes.kinds():
        cumulating = np.eye(periods)
        for lag in kind.lags:
            for period in range(lag, periods):
                cumulating[period] += cumulating[period - lag]
        weights[kind.series] = cumulating
    return weights
