"""The conclusion of `forecast`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ergtrans.errors import counted
from ergtrans.forecasting.result import CLIPPED, EXPLODES, SOUND, Forecast, SeriesForecasts
from ergtrans.numerics.arrays import Floats
from ergtrans.options.estimation import Settings
from ergtrans.options.forecasting import Forecasting
from ergtrans.options.invocation import Invocation
from ergtrans.options.reading import Reading
from ergtrans.report.cells import cell, cells
from ergtrans.report.conclusions.groups import (
    OMITS_ZEROS,
    Group,
    Kind,
    attention_phrase,
    needing_attention,
)
from ergtrans.report.conclusions.prose import Conclusion, Phrase, Step, joined, to_filter, to_series

# fmt: off
RISES = Kind("rise", "rise", "the 90% band ends above the last value", "level",
    "rises", "rise")
FALLS = Kind("fall", "fall", "the 90% band ends below the last value", "power",
    "falls", "fall")
OPEN = Kind("open", "either way", "the 90% band holds the last value", "quiet",
    "could go either way", "could go either way")
_WITHOUT = Kind("no-forecast", "no forecast", "the status says why", "bad",
    "has no forecast", "have no forecast")
_EXPLODING = Kind("explodes", "explodes", "far beyond any level so far", "bad",
    "explodes", "explode")
_REFUSED = Kind("refused", "levels left out", "the recipe cannot take some levels", "doubt",
    "has levels that its recipe cannot take", "have levels that their recipe cannot take")
_CLIPPED = Kind("clipped", "clipped", "the band ends at zero or a ceiling", "quiet")
# fmt: on
_ABOUT_THE_DATA = {"family", "upper", "seasonal", "overrides", "start", "end", "skip"}
_MOST_ORIGINS, _FEWEST_ORIGINS, _TRAINING_PERIODS = 48, 4, 24


@dataclass(frozen=True)
class Outlook:
    """The forecasts of a whole panel. Arrays of one value a series are at the last step."""

    series: SeriesForecasts
    powers: Floats
    options: Forecasting
    periods: int  # of a typical history

    @classmethod
    def of(cls, parts: list[Forecast], options: Forecasting, periods: int) -> Self:
        series = SeriesForecasts.joined([part.series for part in parts])
        return cls(series, parts[0].powers, options, periods)

    def __len__(self) -> int:
        return len(self.series)

    @property
    def band(self) -> tuple[Floats, Floats]:
        """Of 90%."""
        return self.series.fan[:, -1, 0], self.series.fan[:, -1, -1]

    @cached_property
    def lam(self) -> Floats:
        """The λ that is held, or else the weighted mean."""
        averaged = self.series.power_weights @ self.powers
        return np.where(np.isnan(averaged), self.series.recipes.lam, averaged)

    @cached_property
    def directions(self) -> list[Group]:
        (low, high), last = self.band, self.series.last_level
        return [
            Group(RISES, low > last),
            Group(FALLS, high < last),
            Group(OPEN, (low <= last) & (last <= high)),
        ]

    @cached_property
    def concerns(self) -> list[Group]:
        status = self.series.status
        is_missing = np.isin(status, (*SOUND, EXPLODES), invert=True)
        return [
            Group(_WITHOUT, np.any(is_missing, axis=1)),
            Group(_EXPLODING, (status == EXPLODES).any(axis=1)),
            Group(_REFUSED, self.series.has_refused),
            Group(OMITS_ZEROS, self.series.omits_zeros),
        ]

    @property
    def groups(self) -> list[Group]:
        clipped = Group(_CLIPPED, (self.series.status == CLIPPED).any(axis=1))
        others = [group for group in (*self.concerns, clipped) if group.count]
        return [needing_attention(self.concerns), *self.directions, *others]


def without_draws(part: Forecast) -> Forecast:
    """No page shows them, and they are large."""
    return replace(part, series=replace(part.series, draws=part.series.draws[..., :0].copy()))


def forecast_conclusion(outlook: Outlook, invocation: Invocation) -> Conclusion:
    names = outlook.series.names
    if len(outlook) == 1:
        found: Phrase = [to_series(names[0]), f": {series_sentence(outlook, 0)}"]
    else:
        found = _directions(outlook)
    return Conclusion(found, attention_phrase(outlook.concerns, names), _step(outlook, invocation))


def series_sentence(outlook: Outlook, place: int) -> str:
    one = outlook.series[place : place + 1]
    median = float(one.median[0, -1])
    if np.isnan(median):
        return f"There is no forecast for the last step ({one.status[0, -1].replace('_', ' ')})."
    low, high = (cell(float(end[place])) for end in outlook.band)
    return (
        f"From {cell(float(one.last_level[0]))} at {cells(one.last_stamp)[0]}, the forecast for "
        f"{cells(one.stamps[:, -1])[0]} is {cell(median)}, with a 90% band of {low} to {high}."
    )


def _directions(outlook: Outlook) -> Phrase:
    ahead = f"{counted(outlook.options.horizon, 'period', 'periods')} ahead"
    clauses: list[Phrase] = [
        [to_filter(counted(group.count, group.kind.one, group.kind.several), group.kind.key)]
        for group in outlook.directions
        if group.count
    ]
    if not clauses:
        return [f"None of the {len(outlook):,} series has a forecast {ahead}."]
    change = outlook.series.median[:, -1] - outlook.series.last_level
    lead = (
        f"Of {len(outlook):,} series, the forecast {ahead} is above the last value for "
        f"{(change > 0).sum():,} and below it for {(change < 0).sum():,}. Judged by the 90% bands, "
    )
    return [lead, *joined(clauses), ".", _typical_width(outlook)]


def _typical_width(outlook: Outlook) -> str:
    """Of the series that stay positive, since only there does a percentage mean anything."""
    (low, high), median = outlook.band, outlook.series.median[:, -1]
    positive = low > 0
    if 2 * positive.sum() < len(outlook):
        return ""
    width = np.median((high - low)[positive] / median[positive])
    if width > 1:
        factor = float(np.median(high[positive] / low[positive]))
        return f" The typical band then spans a factor of {factor:,.1f}."
    return f" The typical band is then {width:.0%} of the forecast wide."


def averaging(invocation: Invocation, command: str) -> Invocation:
    """The command on the same data, with the options that say what kind of data those are."""
    kept = invocation.followed_by(command, Reading, Settings)
    return kept.without(set(Settings.names()) - _ABOUT_THE_DATA)


def _step(outlook: Outlook, invocation: Invocation) -> Step:
    again, horizon = invocation.rerun(), outlook.options.horizon
    if (outlook.series.status == EXPLODES).any() and not outlook.options.averages:
        return Step("average over many models instead", averaging(again, "forecast"))
    origins = min(
        _MOST_ORIGINS, outlook.periods // 4, outlook.periods - _TRAINING_PERIODS - horizon
    )
    if origins < _FEWEST_ORIGINS:
        return Step("keep the forecasts", again.adding("output", "forecasts.csv"))
    steps = ",".join(map(str, dict.fromkeys([1, min(horizon, origins // 2)])))
    testing = averaging(again, "backtest").adding("forecaster", "average")
    testing = testing.adding("steps", steps).adding("origins", str(origins))
    return Step("see how forecasts by the average would have fared", testing)
