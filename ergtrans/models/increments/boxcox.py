"""Box-Cox increments, held as logs. The log Jacobian is then a straight line in λ."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.models.increments.base import Increments
from ergtrans.models.increments.general import GeneralIncrements
from ergtrans.numerics.arrays import ALL, Bools, Floats, Rows, first_true, pick, tiles
from ergtrans.transforms.boxcox import BoxCox, power_of_logs
from ergtrans.transforms.differences import Lags, complete, difference, levels_used


@dataclass(frozen=True, kw_only=True)
class BoxCoxIncrements(Increments):
    """Each series is held in units of one of its levels, so nothing depends on the user's units."""

    logs: Floats  # (series, periods): log(x / unit), and 0 for a level that is not used
    log_unit: Floats
    centre: Floats  # log(θ / unit)

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, levels: Floats, lags: Lags, exact_jacobian: bool) -> Self:
        series, periods = levels.shape
        length = periods - sum(lags)
        mask = np.ones((series, length), dtype=bool)
        count = np.full(series, length)
        unit = levels[:, 0].copy()
        logs = np.empty((series, periods))
        centre = np.empty(series)

        # First as if no series had a gap, which most have not.
        start = sum(lags) if exact_jacobian else 0
        equal_shares = np.full(periods - start, 1 / (periods - start))
        for tile in tiles(series, periods):
            np.multiply(levels[tile], 1 / unit[tile, None], out=logs[tile])
            np.log(logs[tile], out=logs[tile])
            centre[tile] = np.vecdot(logs[tile, start:], equal_shares)

        holed = np.flatnonzero(np.isnan(centre + logs[:, :start].sum(axis=1)))
        for tile in tiles(len(holed), periods):
            rows = holed[tile]
            mask[rows] = complete(~np.isnan(levels[rows]), lags)
            count[rows] = mask[rows].sum(axis=1)
            used = levels_used(mask[rows], lags)
            unit[rows] = pick(levels[rows], first_true(used))
            logs[rows] = np.log(np.where(used, levels[rows] / unit[rows, None], 1.0))
            weights = mask[rows] if exact_jacobian else used
            centre[rows] = (logs[rows, start:] * weights).sum(axis=1) / weights.sum(axis=1)

        return cls(
            levels=levels,
            family=BoxCox.of(levels),
            lags=lags,
            exact_jacobian=exact_jacobian,
            mask=mask,
            count=count,
            logs=logs,
            log_unit=np.log(unit),
            centre=centre,
        )

    def __getitem__(self, rows: Rows) -> Self:
        return replace(
            self,
            levels=self.levels[rows],
            family=self.family[rows],
            mask=self.mask[rows],
            count=self.count[rows],
            logs=self.logs[rows],
            log_unit=self.log_unit[rows],
            centre=self.centre[rows],
        )

    def only(self, mask: Bools) -> Self:
        count = mask.sum(axis=1)
        centre = (self.end_logs * mask).sum(axis=1) / count + self.end_offset
        return replace(self, mask=mask, count=count, centre=centre)

    def without_drift(self) -> Increments:
        if self.lags:
            return super().without_drift()
        # That (x^λ − 1)/λ itself has mean zero is a claim about x in the user's units.
        general = GeneralIncrements.of(self.levels, self.family, self.lags, self.exact_jacobian)
        return general.only(self.mask).without_drift()

    @property
    def scale(self) -> Floats:
        return np.exp(self.log_size)

    @property
    def log_size(self) -> Floats:
        return self.centre + self.log_unit

    @property
    def end_logs(self) -> Floats:
        """The log of the level that ends each increment."""
        return self.logs[:, sum(self.lags) :]

    @cached_property
    def end_offset(self) -> Floats:
        """Added to `end_logs`, it gives each increment its share of the Jacobian."""
        return self.centre - np.einsum("st,st->s", self.end_logs, self.mask) / self.count

    def at(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """In units of the largest x^λ, this neither overflows nor cancels, for any λ."""
        logs = self.logs[rows]
        pivot = logs.max(axis=1)
        falling = np.flatnonzero(lam <= 0)
        pivot[falling] = logs[falling].min(axis=1)
        values = difference(power_of_logs(logs - pivot[:, None], lam[:, None]), self.lags)
        return values * self.mask[rows], lam * pivot

    def log_jacobian(self, rows: Rows, lam: Floats) -> Floats:
        return self.count[rows] * ((lam - 1) * self.centre[rows] - self.log_unit[rows])

    def log_jacobian_terms(self, lam: Floats) -> Floats:
        shares = self.end_logs + self.end_offset[:, None]
        return ((lam[:, None] - 1) * shares - self.log_unit[:, None]) * self.mask

    @np.errstate(over="ignore", invalid="ignore")
    def location_and_sd(self, lam: Floats) -> tuple[Floats, Floats]:
        sd = np.exp(self.standardised(ALL, lam)[1] + lam * self.log_unit)
        if not self.drift:
            return np.zeros(len(self)), sd
        if not self.lags:
            values = power_of_logs(self.logs + self.log_unit[:, None], lam[:, None])
            return (values * self.mask).sum(axis=1) / self.count, sd
        values, log_largest = self.at(ALL, lam)
        return values.sum(axis=1) / self.count * np.exp(log_largest + lam * self.log_unit), sd
