"""The ADF and KPSS statistics for a block of series at once, with a constant and with gaps.

On series without gaps they equal statsmodels' `adfuller` and `kpss`. Values are NaN in a gap,
and no regression row or autocovariance reaches across one.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ergtrans.numerics.arrays import Bools, Floats, Ints, groups, tiles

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
    most = np.minimum(np.ceil(lag_scale * (count / 100) ** 0.25), count // 2 - 2).astype(int)
    statistic = np.full(len(values), np.nan)
    pending = np.flatnonzero(most >= 0)
    while len(pending):
        for lags, group in groups(most[pending]):
            for tile in tiles(len(group), values.shape[1] * (lags + 3), _DESIGN_CELLS):
                rows = pending[group[tile]]
                statistic[rows] = _adf(values[rows], int(lags), bic)
        # Between frequent gaps no long run of lags fits, so try fewer.
        pending = pending[np.isnan(statistic[pending]) & (most[pending] > 0)]
        most[pending] //= 2
    return statistic


def _adf(values: Floats, most: int, bic: bool) -> Floats:
    series, periods = values.shape
    changes = np.concatenate([np.full((series, most), np.nan), np.diff(values, axis=1)], axis=1)
    # Regressors by row: constant, level, lagged changes. The response comes last.
    design = np.empty((series, most + 3, periods - 1))
    design[:, 0] = 1
    design[:, 1] = values[:, :-1]
    design[:, -1] = changes[:, most:]
    for lag in range(1, most + 1):
        design[:, lag + 1] = changes[:, most - lag : -lag]
    steps = np.arange(changes.shape[1])
    last_gap = np.maximum.accumulate(np.where(np.isnan(changes), steps, -1), axis=1)
    run = (steps - last_gap)[:, most:]  # the changes in a row that end at each one
    design[np.isnan(design)] = 0

    gram = _gram(design, run > most)
    rows = gram[:, 0, :1]
    explained = np.cumsum(_cholesky(gram)[:, -1, :-1] ** 2, axis=1)[:, 1:]
    residual = np.maximum(gram[:, -1, -1:] - explained, 1e-300)
    penalty = np.log(np.maximum(rows, 1)) if bic else 2.0
    chosen = (rows * np.log(residual) + penalty * np.arange(most + 1)).argmin(axis=1)

    # Refit on all rows that the chosen lags allow, with the level as the last regressor.
    gram = _gram(design, run > chosen[:, None])
    kept = np.ones((series, most + 3))
    kept[:, 2:-1] = np.arange(most) < chosen[:, None]
    order = [0, *range(2, most + 2), 1, most + 2]
    factor = _cholesky((gram * kept[:, :, None] * kept[:, None, :])[:, order][:, :, order])
    freedom = np.maximum(gram[:, 0, 0] - chosen - 2, 1)
    statistic = factor[:, -1, -2] / factor[:, -1, -1] * np.sqrt(freedom)
    return np.where(rows[:, 0] > most + 2, statistic, np.nan)


def _gram(design: Floats, usable: Bools) -> Floats:
    masked = design * usable[:, None]
    return masked @ masked.transpose(0, 2, 1)


def _cholesky(gram: Floats) -> Floats:
    # The ridge is far below the digits that matter, and lets collinear rows through.
    diagonal = np.diagonal(gram, axis1=1, axis2=2)
    return np.linalg.cholesky(gram + (1e-11 * diagonal + 1e-30)[:, None] * np.eye(gram.shape[1]))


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
        # Bartlett's estimate is the mean square of moving sums, which costs the same at any width.
        partial = np.cumsum(centred, axis=1)
        periods = values.shape[1]
        ends = np.arange(periods + width.max())
        starts = ends - width[:, None] - 1
        earlier = np.take_along_axis(partial, np.clip(starts, 0, periods - 1), axis=1)
        moving = partial[:, np.minimum(ends, periods - 1)] - np.where(starts >= 0, earlier, 0)
        long_run = np.vecdot(moving, moving) / (width + 1) / n
        return np.vecdot(partial * present, partial) / n**2 / long_run


def _automatic_width(centred: Floats, n: Ints) -> Ints:
    pilot = (n ** (2 / 9)).astype(int)
    lags = np.arange(pilot.max() + 1)
    terms = np.where(lags <= pilot[:, None], autocovariances(centred, lags[-1]), 0)
    terms[:, 1:] *= 2
    ratio = np.nan_to_num((terms * lags).sum(axis=1) / terms.sum(axis=1), posinf=0, neginf=0)
    return np.minimum(1.1447 * np.abs(ratio) ** (2 / 3) * n ** (1 / 3), n - 1).astype(int)
