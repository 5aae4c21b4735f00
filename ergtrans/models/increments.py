"""The increments of a block of series as a function of λ, with their mask and Jacobian."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows, first_true, pick, tiles
from ergtrans.transforms.boxcox import power_of_logs
from ergtrans.transforms.differences import Lags, complete, difference, levels_used

# Keeps the log finite for increments that do not vary at all.
TINY_VARIANCE = 1e-40


@dataclass(frozen=True)
class Increments:
    """Each series is held in units of one of its levels, so nothing depends on the user's units."""

    logs: Floats  # (series, periods): log(x / unit), and 0 for a level that is not used
    mask: Bools  # (series, periods − sum(lags)): the increments that count
    lags: Lags
    count: Ints
    log_unit: Floats
    centre: Floats  # log(θ / unit), with θ the geometric mean in the Jacobian
    levels: Floats | None = None  # as given, for a kernel that can do without logs

    @classmethod
    def of(cls, levels: Floats, lags: Lags, exact_jacobian: bool = False) -> Self:
        """From positive levels with NaN for gaps. Every series needs at least one increment."""
        series, periods = levels.shape
        reach = sum(lags)
        logs, mask = np.empty((series, periods)), np.ones((series, periods - reach), dtype=bool)
        count, unit = np.full(series, periods - reach), levels[:, 0].copy()
        centre = np.empty(series)
        start = reach if exact_jacobian else 0
        equal_shares = np.full(periods - start, 1 / (periods - start))
        for tile in tiles(series, periods):
            out = np.multiply(levels[tile], 1 / unit[tile, None], out=logs[tile])
            centre[tile] = np.vecdot(np.log(out, out=out)[:, start:], equal_shares)
        holed = np.flatnonzero(np.isnan(centre + logs[:, :start].sum(axis=1)))
        for tile in tiles(len(holed), periods):
            rows = holed[tile]
            counted = complete(~np.isnan(levels[rows]), lags)
            used = levels_used(counted, lags)
            unit[rows] = pick(levels[rows], first_true(used))
            own = np.log(np.where(used, levels[rows] / unit[rows, None], 1.0))
            weights = counted if exact_jacobian else used
            centre[rows] = (own[:, start:] * weights).sum(axis=1) / weights.sum(axis=1)
            logs[rows], mask[rows], count[rows] = own, counted, counted.sum(axis=1)
        return cls(logs, mask, lags, count, np.log(unit), centre, levels)

    def __len__(self) -> int:
        return len(self.logs)

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(
            self.logs[rows],
            self.mask[rows],
            self.lags,
            self.count[rows],
            self.log_unit[rows],
            self.centre[rows],
        )

    @property
    def scale(self) -> Floats:
        """θ, in the user's units."""
        return np.exp(self.centre + self.log_unit)

    @property
    def end_logs(self) -> Floats:
        """The log of the level that ends each increment."""
        return self.logs[:, sum(self.lags) :]

    @cached_property
    def end_offset(self) -> Floats:
        """Added to `end_logs`, it gives each increment its share of the Jacobian."""
        return self.centre - np.einsum("st,st->s", self.end_logs, self.mask) / self.count

    def only(self, mask: Bools) -> Self:
        """The same series with fewer increments, each of which keeps its share of the Jacobian."""
        count = mask.sum(axis=1)
        centre = (self.end_logs * mask).sum(axis=1) / count + self.end_offset
        return replace(self, mask=mask, count=count, centre=centre)

    def log_jacobian(self, rows: Rows, lam: Floats) -> Floats:
        """What turns a log-likelihood of the increments into one of the data in their own units."""
        return self.count[rows] * ((lam - 1) * self.centre[rows] - self.log_unit[rows])

    def log_jacobian_terms(self, lam: Floats) -> Floats:
        """Each increment's share of `log_jacobian`."""
        shares = self.end_logs + self.end_offset[:, None]
        return ((lam[:, None] - 1) * shares - self.log_unit[:, None]) * self.mask

    def at(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """The increments at one λ a row, in units of their largest x^λ; and the log of that unit.

        This is the careful way: it neither overflows nor cancels, for any λ.
        """
        logs = self.logs[rows]
        pivot = np.where(lam > 0, logs.max(axis=1), logs.min(axis=1))
        values = difference(power_of_logs(logs - pivot[:, None], lam[:, None]), self.lags)
        return values * self.mask[rows], lam * pivot

    def standardised(self, rows: Rows, lam: Floats) -> tuple[Floats, Floats]:
        """The increments with mean 0 and variance 1, zero where masked; and the log of their sd."""
        values, log_size = self.at(rows, lam)
        count = self.count[rows]
        values -= (values.sum(axis=1) / count)[:, None]
        values *= self.mask[rows]
        sd = np.sqrt(np.vecdot(values, values) / count + TINY_VARIANCE)
        return values / sd[:, None], np.log(sd) + log_size

    def in_user_units(self, lam: Floats) -> tuple[Floats, Floats]:
        """The mean and the sd of the differences of (x^λ − 1)/λ."""
        everything = slice(None)
        values, log_size = self.at(everything, lam)
        mean = values.sum(axis=1) / self.count * np.exp(log_size + lam * self.log_unit)
        if not self.lags:
            levels = power_of_logs(self.logs + self.log_unit[:, None], lam[:, None])
            mean = (levels * self.mask).sum(axis=1) / self.count
        return mean, np.exp(self.standardised(everything, lam)[1] + lam * self.log_unit)
