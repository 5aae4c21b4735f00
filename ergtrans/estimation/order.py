"""Choose the order. Unit-root tests depend on λ, and λ on the order, so the two alternate."""

import numpy as np

from ergtrans.models.fitting import fit_iid
from ergtrans.models.increments import increments_of
from ergtrans.models.spec import MIN_INCREMENTS
from ergtrans.numerics import unit_root
from ergtrans.numerics.arrays import Bools, Floats, Ints, groups, tiles
from ergtrans.transforms.differences import Lags, complete, difference, lags_of
from ergtrans.transforms.family import Family

MAX_ORDER = 2
_LAG_SCALE = 4
_ROUNDING = 1e-13
_TILE_CELLS = 200_000


def choose_order(
    levels: Floats, family: Family, seasonal: int, bounds: tuple[float, float], exact_jacobian: bool
) -> Ints:
    """0, 1 or 2 for each series. One that the family cannot fit is tested as it stands."""
    present = ~np.isnan(levels)
    enough = complete(present, lags_of(MAX_ORDER, seasonal)).sum(axis=1) >= MIN_INCREMENTS
    order = np.ones(len(levels), dtype=int)
    tried = np.zeros((len(levels), MAX_ORDER + 1), dtype=bool)
    pending = np.flatnonzero(enough)
    while len(pending):
        tried[pending, order[pending]] = True
        found = np.empty(len(pending), dtype=int)
        for current, members in groups(order[pending]):
            series, lags = pending[members], lags_of(current, seasonal)
            values = at_best_power(levels[series], family[series], lags, bounds, exact_jacobian)
            for tile in tiles(len(series), levels.shape[1], _TILE_CELLS):
                found[members[tile]] = _tested_order(values[tile], seasonal)
        recurs = tried[pending, found]
        # Between two orders that point at each other, too many differences do the lesser harm.
        order[pending] = np.where(recurs, np.maximum(found, order[pending]), found)
        pending = pending[~recurs]
    return order


def at_best_power(
    levels: Floats, family: Family, lags: Lags, bounds: tuple[float, float], exact_jacobian: bool
) -> Floats:
    """Each series in units of its own, under the λ that the iid model prefers."""
    family, values = family.unitless(levels)
    series = np.flatnonzero(~family.refuses_to_fit(values).any(axis=1))
    if not len(series):
        return values
    increments = increments_of(values[series], family[series], lags, exact_jacobian)
    if not increments.is_finite.all():
        finite = np.flatnonzero(increments.is_finite)
        series, increments = series[finite], increments[finite]
    values = values.copy()
    if len(series):
        lam = fit_iid(increments, bounds).lam[:, None]
        with np.errstate(all="ignore"):
            powers = family[series].forward(values[series], lam)
        fits = ~np.isinf(powers).any(axis=1)
        values[series[fits]] = powers[fits]
    return values


def _tested_order(values: Floats, seasonal: int) -> Ints:
    """From the top down, after Dickey and Pantula: each test then faces at most one unit root."""
    size = np.maximum(np.nanmax(np.abs(values), axis=1), 1)
    order = np.full(len(values), MAX_ORDER)
    series = np.arange(len(values))
    for lower in range(MAX_ORDER - 1, -1, -1):
        if len(series):
            differences = difference(values[series], lags_of(lower, seasonal))
            series = series[_stationary(differences, size[series], lenient=lower == 0)]
            order[series] = lower
    return order


def _stationary(values: Floats, size: Floats, lenient: bool) -> Bools:
    """ADF rejects a unit root at 1%; or, if `lenient`, at 10% while KPSS has no objection.

    Differences get no lenience, since a λ fitted at too low an order makes them look calmer.
    """
    count = (~np.isnan(values)).sum(axis=1)
    adf = unit_root.adf(values, _LAG_SCALE, bic=True)
    # A smooth trend that flattens fools ADF, and hardly moves from one period to the next.
    smooth = np.nanvar(np.diff(values, axis=1), axis=1) < 0.01 * np.nanvar(values, axis=1)
    flat = np.nanmax(values, axis=1) - np.nanmin(values, axis=1) <= _ROUNDING * size
    stationary = flat | ((adf < unit_root.adf_critical(0.01, count)) & ~smooth)
    unsure = np.flatnonzero(~stationary & (adf < unit_root.adf_critical(0.10, count)))
    if lenient and len(unsure):
        stationary[unsure] = unit_root.kpss(values[unsure]) < unit_root.KPSS_CRITICAL[0.05]
    return stationary
