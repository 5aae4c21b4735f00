"""What is applied to a series. A recipe carries its own inverse."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ergtrans.numerics.arrays import Array, Bools, Floats, Ints, last_true, take_rows
from ergtrans.numerics.columns import Columns, groups_by, objects
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.cumulating import compounded, cumulated, followed
from ergtrans.transforms.differences import Lags, complete, difference, lags_of
from ergtrans.transforms.family import Family, Identity
from ergtrans.transforms.registry import FAMILIES
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

OPEN = -1  # an order or a seasonal lag that is still to be chosen


class Kind(NamedTuple):
    """Series whose recipes differ only in their numbers."""

    series: Ints
    family: Family
    lam: Floats  # (series, 1)
    lags: Lags
    is_growth: bool


class Inverse(NamedTuple):
    levels: Floats
    saturated: Bools  # beyond the family's range, and put on its bound


@dataclass(frozen=True)
class Recipes(Columns):
    """One recipe a series: shift, take the family's power, difference, and perhaps normalise."""

    family: Array
    lam: Floats  # NaN: the tcode chooses log or level
    tcode: Ints  # 0 without a code
    order: Ints
    seasonal: Ints
    differenced: Bools  # False: the differences served to estimate λ, and are not taken
    shift: Floats
    offset: Floats
    upper: Floats
    scale: Floats
    normalize: Bools

    @classmethod
    def blank(cls, count: int) -> Self:
        unknown = np.full(count, np.nan)
        return cls(
            family=objects(BoxCox.name, count),
            lam=unknown,
            tcode=np.zeros(count, dtype=np.int64),
            order=np.full(count, OPEN),
            seasonal=np.zeros(count, dtype=np.int64),
            differenced=np.ones(count, dtype=bool),
            shift=np.zeros(count),
            offset=unknown,
            upper=unknown,
            scale=unknown,
            normalize=np.zeros(count, dtype=bool),
        )

    @property
    def follows_code(self) -> Bools:
        """Without a λ, Box-Cox takes the code's. The other families stay in levels."""
        return np.isnan(self.lam) & (self.family == BoxCox.name)

    @property
    def power(self) -> Floats:
        is_log = self.follows_code & (tcodes.lambda_of(self.tcode) == 0)
        # Code 7 is for series that change sign, which no log can take.
        is_log &= self.differenced | (self.tcode != tcodes.GROWTH_CODE)
        return np.where(np.isnan(self.lam), np.where(is_log, 0.0, 1.0), self.lam)

    @property
    def is_growth(self) -> Bools:
        """FRED's code 7, which is no power transform."""
        coded = self.follows_code & (self.tcode == tcodes.GROWTH_CODE)
        return coded & (self.order == 2) & self.differenced

    @property
    def is_level(self) -> Bools:
        """The recipe takes no power, and so takes any number."""
        straight = (self.power == 1) & (self.family != Share.name)
        return straight | (np.isnan(self.lam) & ~self.follows_code) | (self.family == Identity.name)

    @property
    def reach(self) -> Ints:
        """How many earlier levels a transformed value needs."""
        return np.where(self.differenced, self.order + self.seasonal, 0)

    @property
    def fitted_family(self) -> Array:
        """The family in which λ is estimated. Under `identity`, the constants still show it."""
        shown = np.where(self.upper > 0, Share.name, BoxCox.name).astype(object)
        shown[self.offset > 0] = Signed.name
        return np.where(self.family == Identity.name, shown, self.family)

    def family_named(self, name: str) -> Family:
        return FAMILIES[name].restored({"offset": self.offset, "upper": self.upper})

    def kinds(self) -> Iterator[Kind]:
        growth, power = self.is_growth, self.power
        names = np.where(self.is_level | growth, Identity.name, self.family)
        for series in groups_by(names, self.order, self.seasonal, self.differenced, growth):
            first = series[0]
            lags = lags_of(int(self.order[first]), int(self.seasonal[first]))
            yield Kind(
                series,
                self.family_named(names[first])[series],
                power[series, None],
                lags if self.differenced[first] else (),
                bool(growth[first]),
            )

    def refuses(self, levels: Floats) -> Bools:
        """The levels that the recipe cannot take."""
        refused = np.zeros(levels.shape, dtype=bool)
        for kind in self.kinds():
            shifted = self._shifted(levels, kind.series)
            refused[kind.series] = (
                shifted == 0 if kind.is_growth else kind.family.refuses(shifted, kind.lam)
            )
        return refused

    def has_levels(self, usable: Bools) -> Bools:
        """The cells for whose transformed value every level is `usable`."""
        result = np.zeros(usable.shape, dtype=bool)
        for kind in self.kinds():
            result[kind.series, sum(kind.lags) :] = complete(usable[kind.series], kind.lags)
        return result

    def apply(self, levels: Floats) -> Floats:
        """Transform levels (series, periods). NaN where there is no difference, or no float."""
        result = np.full(levels.shape, np.nan)
        with np.errstate(all="ignore"):
            for kind in self.kinds():
                values = _differences(self._shifted(levels, kind.series), kind)
                result[kind.series, sum(kind.lags) :] = values
            result -= self._constant()
            result *= self.factor()[:, None]
        result[np.isinf(result)] = np.nan
        return result

    def apply_unitless(self, levels: Floats) -> Floats:
        """As `apply` would give if each series' typical level were 1."""
        result = np.full(levels.shape, np.nan)
        with np.errstate(all="ignore"):
            for kind in self.kinds():
                family, scaled = kind.family.unitless(self._shifted(levels, kind.series))
                values = _differences(scaled, kind._replace(family=family))
                result[kind.series, sum(kind.lags) :] = values
        result -= self._constant()
        result[np.isinf(result)] = np.nan
        return result

    def invert(self, transformed: Floats, history: Floats) -> Inverse:
        """Levels for `transformed`, taken from `history`, of the same shape, where it is NaN."""
        levels, saturated = np.empty(history.shape), np.zeros(history.shape, dtype=bool)
        with np.errstate(all="ignore"):
            steps = transformed / self.factor()[:, None] + self._constant()
            for kind in self.kinds():
                known = self._shifted(history, kind.series)
                inverse = _levels(take_rows(steps, kind.series), known, kind)
                levels[kind.series], saturated[kind.series] = inverse
        levels[np.isinf(levels)] = np.nan
        is_given = ~np.isnan(transformed)
        levels = np.where(is_given, levels - self.shift[:, None], history)
        return Inverse(levels, saturated & is_given)

    def lacks_anchor(self, transformed: Floats, history: Floats) -> Bools:
        """The transformed cells that no chain of steps connects to a known level."""
        lost = np.zeros(history.shape, dtype=bool)
        steps, known = (np.where(np.isnan(cells), np.nan, 0.0) for cells in (transformed, history))
        for kind in self.kinds():
            reached = followed(cumulated, steps[kind.series], known[kind.series], kind.lags)
            lost[kind.series] = np.isnan(reached)
        return lost & ~np.isnan(transformed)

    def factor(self) -> Floats:
        """What `normalize` multiplies by."""
        scaled = self.normalize & ~self.is_growth & (self.scale > 0)
        return np.where(scaled, self.scale, 1.0) ** (1 - self.power)

    def in_units_of(self, unit: Floats) -> Self:
        """The recipes for levels that are divided by `unit`, up to a factor and a constant."""
        constants = {name: getattr(self, name) / unit for name in ("shift", "offset", "upper")}
        return replace(self, normalize=np.zeros(len(self), dtype=bool), **constants)

    def with_differences(self) -> Self:
        return replace(self, differenced=np.ones(len(self), dtype=bool))

    def _shifted(self, levels: Floats, series: Ints) -> Floats:
        levels, shift = take_rows(levels, series), self.shift[series, None]
        return levels + shift if shift.any() else levels

    def _constant(self) -> Floats:
        """Undifferenced, Box-Cox at λ = 1 gives x − 1, while code 1 and `identity` give x."""
        lowered = (self.lam == 1) & (self.reach == 0) & (self.family == BoxCox.name)
        return np.where(lowered, 1.0, 0.0)[:, None]


def _differences(levels: Floats, kind: Kind) -> Floats:
    if kind.is_growth:
        return difference(levels[:, 1:] / levels[:, :-1] - 1, kind.lags[1:])
    refused = kind.family.refuses(levels, kind.lam)
    if refused.any():
        levels = np.where(refused, np.nan, levels)
    return kind.family.differences(levels, kind.lam, kind.lags)


def _levels(steps: Floats, known: Floats, kind: Kind) -> Inverse:
    family, values = kind.family, steps
    if kind.lags:
        family = family.near(known)
        # Under forecasts, few periods hold a known level.
        held = slice(last_true(~np.all(np.isnan(known), axis=0)) + 1)
        start = np.full(known.shape, np.nan)
        start[:, held] = family.forward(known[:, held], kind.lam)
        start[np.isinf(start)] = np.nan
        values = followed(compounded if kind.is_growth else cumulated, steps, start, kind.lags)
    return Inverse(family.inverse(values, kind.lam), family.saturates(values, kind.lam))
