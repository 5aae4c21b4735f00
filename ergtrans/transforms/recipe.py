"""What is applied to a series. A recipe carries its own inverse."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ergtrans.numerics.arrays import Bools, Floats, Ints, Rows, groups, last_true, pick
from ergtrans.transforms import tcodes
from ergtrans.transforms.boxcox import logs_of_power, power_of_logs
from ergtrans.transforms.differences import Lags, difference, lag_weights, lags_of

_LAG_KEY = 1 << 32


@dataclass(frozen=True)
class Recipes:
    """One recipe a series: shift, take the power, difference, and perhaps normalise."""

    lam: Floats  # NaN: the tcode chooses log or level
    tcode: Ints
    order: Ints
    seasonal: Ints
    shift: Floats
    scale: Floats
    normalize: Bools

    def __getitem__(self, rows: Rows) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def power(self) -> Floats:
        return np.where(np.isnan(self.lam), tcodes.lambda_of(self.tcode), self.lam)

    @property
    def is_growth(self) -> Bools:
        """FRED's code 7, which is no power transform."""
        return np.isnan(self.lam) & (self.tcode == tcodes.GROWTH_CODE) & (self.order == 2)

    @property
    def reach(self) -> Ints:
        """How many earlier levels a transformed value needs."""
        return self.order + self.seasonal

    def refuses(self, levels: Floats) -> Bools:
        """The levels that the recipe cannot take."""
        power, shifted = self.power[:, None], levels + self.shift[:, None]
        outside = np.where(power > 0, shifted < 0, shifted <= 0) & (power != 1)
        return np.where(self.is_growth[:, None], shifted == 0, outside)

    def apply(self, levels: Floats) -> Floats:
        """Transform levels (series, periods). NaN where no difference exists."""
        shifted = np.where(self.refuses(levels) & ~self.is_growth[:, None], np.nan, levels)
        shifted += self.shift[:, None]
        result = np.full(levels.shape, np.nan)
        with np.errstate(all="ignore"):
            for lags, growth, rows in self._kinds():
                kind = _growth_differences if growth else _power_differences
                result[rows, sum(lags) :] = kind(shifted[rows], self.power[rows, None], lags)
            result = (result - self._offset()) * self._factor()
        result[np.isinf(result)] = np.nan
        return result

    def invert(self, transformed: Floats, history: Floats) -> Floats:
        """Levels for `transformed`, taken from `history`, of the same shape, where it is NaN."""
        result = np.empty(history.shape)
        with np.errstate(all="ignore"):
            steps = transformed / self._factor() + self._offset()
            known = history + self.shift[:, None]
            for lags, growth, rows in self._kinds():
                kind = _undo_growth if growth else _undo_power
                result[rows] = kind(steps[rows], known[rows], self.power[rows, None], lags)
        result[np.isinf(result)] = np.nan
        return np.where(np.isnan(transformed), history, result - self.shift[:, None])

    def lacks_anchor(self, transformed: Floats, history: Floats) -> Bools:
        """The transformed cells that no chain of steps connects to a known level."""
        lost = np.zeros(history.shape, dtype=bool)
        known = np.where(np.isnan(history), np.nan, 0.0)
        for lags, _, rows in self._kinds():
            lost[rows] = np.isnan(_cumulate(0 * transformed[rows], known[rows], lags))
        return lost & ~np.isnan(transformed)

    def _kinds(self) -> list[tuple[Lags, bool, Ints]]:
        keys = (self.seasonal * _LAG_KEY + self.order) * 2 + self.is_growth
        return [
            (lags_of(int(key // 2 % _LAG_KEY), int(key // 2 // _LAG_KEY)), bool(key % 2), rows)
            for key, rows in groups(keys)
        ]

    def _offset(self) -> Floats:
        """Undifferenced, λ = 1 gives x − 1 while code 1 gives x."""
        return ((self.lam == 1) & (self.reach == 0))[:, None] * 1.0

    def _factor(self) -> Floats:
        scaled = self.normalize & ~self.is_growth & (self.scale > 0)
        return np.where(scaled, self.scale, 1.0)[:, None] ** (1 - self.power[:, None])


def _power_differences(levels: Floats, lam: Floats, lags: Lags) -> Floats:
    plain = np.where(lam == 1, levels, np.log(levels))
    result = np.array(difference(plain, lags))
    rows = np.flatnonzero((lam != 0) & (lam != 1))
    levels, logs, lam = levels[rows], plain[rows], lam[rows]
    if not lags:
        result[rows] = power_of_logs(logs, lam)
        return result
    # x^λ − y^λ = y^λ·((x/y)^λ − 1) loses no digits, whatever the units.
    earlier, later = levels[:, : -lags[0]], levels[:, lags[0] :]
    base = earlier**lam
    first = np.where(
        earlier == 0, later**lam / lam, base * power_of_logs(np.log(later / earlier), lam)
    )
    result[rows] = difference(first, lags[1:])
    return result


def _growth_differences(levels: Floats, _: Floats, lags: Lags) -> Floats:
    return difference(levels[:, 1:] / levels[:, :-1] - 1, lags[1:])


def _undo_power(steps: Floats, history: Floats, lam: Floats, lags: Lags) -> Floats:
    linear = lam == 1
    if not lags:
        return np.where(linear, steps, np.exp(logs_of_power(steps, lam)))
    # Cumulate in units of a level of the series, so that the digits do not depend on its units.
    positive = history > 0
    unit = np.where(positive.any(axis=1), pick(history, last_true(positive)), 1.0)[:, None]
    unit = np.where(linear, 1.0, unit)
    known = np.where(linear, history, power_of_logs(np.log(history / unit), lam))
    known[np.isinf(known)] = np.nan
    total = _cumulate(steps / unit**lam, known, lags)
    return np.where(linear, total, unit * np.exp(logs_of_power(total, lam)))


def _undo_growth(steps: Floats, history: Floats, _: Floats, lags: Lags) -> Floats:
    weights = lag_weights(lags[1:])

    def predict(earlier: Floats, step: Floats) -> Floats:
        growth = earlier[:-1] / earlier[1:] - 1
        rate = step - sum(weights[k] * growth[k - 1] for k in np.flatnonzero(weights)[1:])
        return earlier[0] * (1 + rate)

    return _run(predict, steps, history, sum(lags))


def _cumulate(steps: Floats, known: Floats, lags: Lags) -> Floats:
    weights = lag_weights(lags)
    terms = [(k - 1, weights[k]) for k in np.flatnonzero(weights)[1:]]

    def predict(earlier: Floats, step: Floats) -> Floats:
        return step - sum(weight * earlier[back] for back, weight in terms)

    return _run(predict, steps, known, sum(lags))


def _run(
    predict: Callable[[Floats, Floats], Floats], steps: Floats, known: Floats, reach: int
) -> Floats:
    """Walk through time. `predict` sees the last `reach` values of all series, newest first."""
    values = np.concatenate([np.full((reach, len(known)), np.nan), known.T])
    by_time = np.ascontiguousarray(steps.T)
    given = ~np.isnan(by_time)
    for t in np.flatnonzero(given.any(axis=1)):
        np.copyto(
            values[t + reach], predict(values[t : t + reach][::-1], by_time[t]), where=given[t]
        )
    return values[reach:].T
