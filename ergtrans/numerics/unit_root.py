"""The ADF and KPSS statistics for a block of series at once, with a constant and with gaps.

On series without gaps they equal statsmodels' `adfuller` and `kpss`. Values are NaN in a gap,
and no regression row or autocovariance reaches across one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.numerics.arrays import Floats, Ints, groups, tiles
from ergtrans.numerics.matrices import gram

# MacKinnon (2010), one series with a constant: Σ c[k] / n^k.
_ADF_CRITICAL = {
    0.01: (-3.43035, -6.5393, -16.786, -79.433),
    0.05: (-2.86154, -2.8903, -4.234, -40.040),
    0.10: (-2.56677, -1.5384, -2.809, 0.0),
}
# Kwiatkowski, Phillips, Schmidt and Shin (1992), table 1, level stationarity.
KPSS_CRITICAL = {0.10: 0.347, 0.05: 0.463, 0.025: 0.574, 0.01: 0.739}
_DESIGN_CELLS = 200_000


def adf_critical(size: float, count: Ints) -> Floats:
    return np.polyval(_ADF_CRITICAL[size][::-1], 1 / np.maximum(count, 1.0))


def standardise(values: Floats) -> tuple[Floats, Ints]:
    """Each row with mean 0 and variance 1, or NaN if it is constant; and the counts."""
    present = ~np.isnan(values)
    count = present.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(present, values, 0).sum(axis=1) / count
        centred = np.where(present, values - mean[:, None], 0)
        centred /= np.abs(centred).max(axis=1, initial=0)[:, None]
        centred /= np.sqrt(np.vecdot(centred, centred) / count)[:, None]
    return np.where(present, centred, np.nan), count


def autocovariances(centred: Floats, lags: int) -> Floats:
    """Σ x[t] · x[t + k] for k = 0 … lags, as (series, lags + 1). Gaps must hold zero."""
    padded = np.concatenate([centred, np.zeros((len(centred), lags))], axis=1)
    return np.vecdot(sliding_window_view(padded, centred.shape[1], axis=1), centred[:, None])


def adf(values: Floats, lag_scale: float = 12, bic: bool = False) -> Floats:
    """The t statistic, with up to lag_scale · (n/100)^¼ lags chosen by AIC or BIC."""
    values, count = standardise(values)
    most_lags = np.minimum(np.ceil(lag_scale * (count / 100) ** 0.25), count // 2 - 2).astype(int)
    statistic = np.full(len(values), np.nan)
    pending = np.flatnonzero(most_lags >= 0)
    while len(pending):
        for lags, members in groups(most_lags[pending]):
            for tile in tiles(len(members), values.shape[1] * (lags + 3), _DESIGN_CELLS):
                series = pending[members[tile]]
                statistic[series] = _adf(values[series], int(lags), bic)
        # Between frequent gaps no long run of lags fits, so try fewer.
        pending = pending[np.isnan(statistic[pending]) & (most_lags[pending] > 0)]
        most_lags[pending] //= 2
    return statistic


def _adf(values: Floats, most_lags: int, bic: bool) -> Floats:
    """Regress each change on a constant, the level before it and some changes before it."""
    changes = np.diff(values, axis=1)
    periods = np.arange(changes.shape[1])
    last_gap = np.maximum.accumulate(np.where(np.isnan(changes), periods, -1), axis=1)
    lags_at_hand = periods - last_gap - 1

    padded = np.zeros((len(values), most_lags + len(periods)))
    padded[:, most_lags:] = np.nan_to_num(changes)
    by_lag = sliding_window_view(padded, len(periods), axis=1)[:, ::-1]
    response, earlier_changes = by_lag[:, :1], by_lag[:, 1:]
    constant, level = np.ones(response.shape), np.nan_to_num(values[:, None, :-1])

    # Every number of lags is judged on the same periods.
    products = gram([constant, level, earlier_changes, response], lags_at_hand >= most_lags)
    compared = products[:, 0, 0]
    lags = _best_lags(products, bic)

    # Fit again on all periods that those lags allow. The last regressor's t is easy to read off.
    products = gram([constant, earlier_changes, level, response], lags_at_hand >= lags[:, None])
    is_kept = np.ones(products.shape[:2], dtype=bool)
    is_kept[:, 1:-2] = np.arange(most_lags) < lags[:, None]
    factor = _cholesky(products * is_kept[:, :, None] * is_kept[:, None, :])
    freedom = np.maximum(products[:, 0, 0] - lags - 2, 1)
    statistic = factor[:, -1, -2] / factor[:, -1, -1] * np.sqrt(freedom)
    return np.where(compared > most_lags + 2, statistic, np.nan)


def _best_lags(products: Floats, bic: bool) -> Ints:
    """From X′X of a constant, the level, the lags in their order, and the response."""
    count, total_squares = products[:, 0, :1], products[:, -1, -1:]
    # The factor's last row holds what each regressor adds to those before it.
    explained = np.cumsum(_cholesky(products)[:, -1, :-1] ** 2, axis=1)[:, 1:]
    residual = np.maximum(total_squares - explained, 1e-300)
    penalty = np.log(np.maximum(count, 1)) if bic else 2.0
    return (count * np.log(residual) + penalty * np.arange(residual.shape[1])).argmin(axis=1)


def _cholesky(products: Floats) -> Floats:
    # The ridge is far below the digits that matter, and lets collinear regressors through.
    ridge = 1e-11 * np.diagonal(products, axis1=1, axis2=2) + 1e-30
    return np.linalg.cholesky(products + ridge[:, None] * np.eye(products.shape[1]))


def autocorrelation(values: Floats, lag: int = 1) -> Floats:
    """The sample autocorrelation at one lag. NaN for a constant series."""
    values, count = standardise(values)
    products = values[:, lag:] * values[:, :-lag]
    known = ~np.isnan(products).all(axis=1)
    return np.where(known, np.nansum(products, axis=1) / np.maximum(count, 1), np.nan)


def kpss(values: Floats, width: Ints | None = None) -> Floats:
    """The statistic with `width` lags. The default is Hobijn, Franses and Ooms' automatic one."""
    values, count = standardise(values)
    present = ~np.isnan(values)
    centred = np.where(present, values, 0)
    n = np.maximum(count, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        width = _automatic_width(centred, n) if width is None else width
        partial_sums = np.cumsum(centred, axis=1)
        long_run_variance = _bartlett_sum(partial_sums, width) / n
        return np.vecdot(partial_sums * present, partial_sums) / n**2 / long_run_variance


def _bartlett_sum(partial_sums: Floats, width: Ints) -> Floats:
    """Σ (1 − |k|/(width + 1)) · Σ x[t]·x[t + k], from moving sums, whatever the width."""
    last = partial_sums.shape[1] - 1
    ends = np.arange(last + 1 + width.max())
    before_starts = ends - width[:, None] - 1
    earlier = np.take_along_axis(partial_sums, np.clip(before_starts, 0, last), axis=1)
    moving = partial_sums[:, np.minimum(ends, last)] - np.where(before_starts >= 0, earlier, 0)
    return np.vecdot(moving, moving) / (width + 1)


def _automatic_width(centred: Floats, n: Ints) -> Ints:
    pilot = (n ** (2 / 9)).astype(int)
    lags = np.arange(pilot.max() + 1)
    terms = np.where(lags <= pilot[:, None], autocovariances(centred, lags[-1]), 0)
    terms[:, 1:] *= 2
    ratio = np.nan_to_num((terms * lags).sum(axis=1) / terms.sum(axis=1), posinf=0, neginf=0)
    return np.minimum(1.1447 * np.abs(ratio) ** (2 / 3) * n ** (1 / 3), n - 1).astype(int)
