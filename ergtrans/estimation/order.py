"""Choose the order. Unit-root tests depend on λ, and λ on the order, so the two alternate."""

import numpy as np

from ergtrans.models.fitting import fit_iid
from ergtrans.models.increments import increments_of
from ergtrans.models.parts.base import Bounds
from ergtrans.models.spec import MIN_INCREMENTS
from ergtrans.numerics import unit_root
from ergtrans.numerics.arrays import Bools, Floats, Ints, first_true, groups, pick, tiles
from ergtrans.transforms.boxcox import BoxCox, power_of_logs
from ergtrans.transforms.differences import complete, difference, lags_of

MAX_ORDER = 2
_LAG_SCALE = 4
_ROUNDING = 1e-13


def choose_order(levels: Floats, seasonal: int, bounds: Bounds, exact_jacobian: bool) -> Ints:
    """0, 1 or 2 for each series. One with a value ≤ 0 is tested as it stands."""
    present = ~np.isnan(levels)
    enough = complete(present, lags_of(MAX_ORDER, seasonal)).sum(axis=1) >= MIN_INCREMENTS
    positive = ~(np.fmin.reduce(levels, axis=1) <= 0)
    order = np.ones(len(levels), dtype=int)
    tried = np.zeros((len(levels), MAX_ORDER + 1), dtype=bool)
    pending = np.flatnonzero(enough)
    while len(pending):
        tried[pending, order[pending]] = True
        found = np.empty(len(pending), dtype=int)
        for current, group in groups(order[pending]):
            rows = pending[group]
            values = levels[rows]
            own = positive[rows]
            values[own] = _transformed(
                values[own], lags_of(current, seasonal), bounds, exact_jacobian
            )
            for tile in tiles(len(rows), levels.shape[1], 200_000):
                found[group[tile]] = _tested_order(values[tile], seasonal)
        seen = tried[pending, found]
        # Between two orders that point at each other, too many differences do the lesser harm.
        order[pending] = np.where(seen, np.maximum(found, order[pending]), found)
        pending = pending[~seen]
    return order


def _transformed(levels: Floats, lags: tuple[int, ...], bounds: Bounds, exact: bool) -> Floats:
    if not len(levels):
        return levels
    lam = fit_iid(increments_of(levels, BoxCox.of(levels), lags, exact), bounds).lam[:, None]
    logs = np.log(levels / pick(levels, first_true(~np.isnan(levels)))[:, None])
    pivot = np.where(lam[:, 0] > 0, np.nanmax(logs, axis=1), np.nanmin(logs, axis=1))
    return power_of_logs(logs - pivot[:, None], lam)


def _tested_order(values: Floats, seasonal: int) -> Ints:
    """From the top down, after Dickey and Pantula: each test then faces at most one unit root."""
    size = np.nanmax(np.abs(values), axis=1)
    order = np.full(len(values), MAX_ORDER)
    rows = np.arange(len(values))
    for lower in range(MAX_ORDER - 1, -1, -1):
        if len(rows):
            own = difference(values[rows], lags_of(lower, seasonal))
            rows = rows[_stationary(own, size[rows], lenient=lower == 0)]
            order[rows] = lower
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
