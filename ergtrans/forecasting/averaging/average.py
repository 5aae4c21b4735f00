"""The averaged forecast, in terms of recipes. One without a λ is averaged over several."""

from dataclasses import replace

import numpy as np

from ergtrans.data.calendar import Calendar
from ergtrans.errors import UsageError
from ergtrans.forecasting.averaging.passes import Averaged, in_passes
from ergtrans.forecasting.averaging.scales import Scales
from ergtrans.forecasting.request import Origins, Request, lowest_so_far, up_to
from ergtrans.numerics.arrays import Bools, Floats, Ints, first_true, pick, tiles
from ergtrans.numerics.columns import groups_by
from ergtrans.options.estimation import Settings
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Identity
from ergtrans.transforms.recipe import OPEN, Recipes
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed

_POWERS = 5
_LONGEST_SEASON = 400
_CYCLES_FOR_A_LONGER_SEASON = 3


def powers_within(bounds: tuple[float, float]) -> Floats:
    return np.unique(np.linspace(*bounds, _POWERS))


def forecast(
    levels: Floats, origins: Origins, recipes: Recipes, powers: Floats, request: Request
) -> Averaged:
    """`recipes` has a row for each origin, of which the family, λ, shift and season count."""
    averaged = Averaged.blank(len(origins), len(powers), request)
    is_held = ~np.isnan(recipes.lam)
    for members in groups_by(recipes.family, recipes.seasonal, is_held):
        alike, first = recipes[members], members[0]
        lams = alike.lam[:, None] if is_held[first] else np.tile(powers, (len(members), 1))
        scales = Scales(alike.family_named(alike.family[0]), lams, alike.shift)
        found = in_passes(levels, int(alike.seasonal[0]), origins[members], scales, request)
        averaged.forecasts[members] = found.forecasts
        if not is_held[first]:
            averaged.power_weights[members] = found.power_weights
    return averaged


def leaves_power_open(settings: Settings) -> bool:
    """No option settles λ, so the forecast averages over it."""
    return (
        settings.spec == "ergodic" and settings.previous is None and settings.choose == "estimate"
    )


def seeking_seasons(settings: Settings) -> Settings:
    """Unless --seasonal says otherwise, the averaged forecast allows for a season."""
    return replace(settings, seasonal="auto") if settings.is_open("seasonal") else settings


def recipes_for(
    asked: Recipes, decided: Recipes | None, calendar: Calendar, levels: Floats, origins: Origins
) -> Recipes:
    """One for each origin. `decided` are those of an estimate or a table, whose λ is held."""
    if decided is None:
        recipes = with_families(asked, levels, origins)
    else:
        recipes = _held(decided, asked.seasonal)
    return _with_seasons(recipes, calendar, levels, origins)


def _held(decided: Recipes, seasonal: Ints) -> Recipes:
    """Estimated or saved recipes, with the λ that each applies. A lag in `seasonal` wins."""
    is_level = decided.is_level | decided.is_growth
    decided_lag = np.where(decided.seasonal > 0, decided.seasonal, OPEN)
    return replace(
        decided,
        family=np.where(is_level, Identity.name, decided.family),
        lam=np.where(is_level, 1.0, decided.power),
        seasonal=np.where(seasonal == OPEN, decided_lag, seasonal),
    )


def refused(recipes: Recipes, levels: Floats) -> Bools:
    """The levels that count as gaps. Of the powers that may be weighed, the log takes fewest."""
    lam = np.nan_to_num(recipes.lam, nan=0)
    return replace(recipes, lam=lam, order=np.zeros_like(recipes.order)).refuses(levels)


def with_families(asked: Recipes, levels: Floats, origins: Origins) -> Recipes:
    """What was asked for, with the family and the constants that suit each origin's past."""
    is_signed = (asked.family == BoxCox.name) & ~(lowest_so_far(levels, origins) > 0)
    recipes = asked.updated(is_signed, family=Signed.name)
    offset, upper = recipes.offset.copy(), recipes.upper.copy()
    signed = np.flatnonzero(recipes.family == Signed.name)
    for tile in tiles(len(signed), levels.shape[1]):
        offset[signed[tile]] = _rounded_offsets(up_to(levels, origins[signed[tile]]))
    shares = np.flatnonzero((recipes.family == Share.name) & np.isnan(upper))
    for tile in tiles(len(shares), levels.shape[1]):
        upper[shares[tile]] = Share.of(up_to(levels, origins[shares[tile]])).upper
    return replace(recipes, offset=offset, upper=upper)


def _with_seasons(
    recipes: Recipes, calendar: Calendar, levels: Floats, origins: Origins
) -> Recipes:
    """An open season is the calendar's. The weights decide whether a series has it."""
    if recipes.seasonal.max(initial=0) > _LONGEST_SEASON:
        raise UsageError(
            f"the averaged forecast takes a season of at most {_LONGEST_SEASON} periods. Lower "
            "--seasonal, or name another model."
        )
    count = np.cumsum(~np.isnan(levels), axis=1)[origins.series, origins.period]
    lags = [lag for lag in calendar.season_lags if lag <= _LONGEST_SEASON]
    season: Ints = np.full(len(origins), lags[0] if lags else 0)
    for lag in lags[1:]:
        season[count >= _CYCLES_FOR_A_LONGER_SEASON * lag] = lag
    return replace(recipes, seasonal=np.where(recipes.seasonal == OPEN, season, recipes.seasonal))


def _rounded_offsets(levels: Floats) -> Floats:
    """The usual s, as a power of two times the first size, so that most origins share it."""
    first_size = np.abs(pick(levels, first_true(np.abs(levels) > 0)))
    first_size = np.where(first_size > 0, first_size, 1)
    return first_size * 2 ** np.round(np.log2(Signed.of(levels).offset / first_size))
