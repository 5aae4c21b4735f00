"""A candidate as one dense covariance matrix, with no state, no stretches and no shortcuts."""

import numpy as np
from scipy import stats
from scipy.linalg import toeplitz

from ergtrans.forecasting.averaging.candidates import CYCLE_PERSISTENCE


def covariance(candidate, lag, periods):
    """Of y[1], ..., y[periods], each less y[0]."""
    trend, scatter, season = candidate
    times = np.arange(periods + 1)
    changes = np.eye(periods) + trend.drift + trend.slope * toeplitz(trend.damping ** times[:-1])
    passing = scatter.noise * np.eye(periods + 1)
    passing += scatter.cycle / (1 - CYCLE_PERSISTENCE**2) * toeplitz(CYCLE_PERSISTENCE**times)
    if lag > 1:
        harmonics = np.arange(1.0, lag // 2 + 1)
        shares = harmonics**-season.smoothness / (harmonics**-season.smoothness).sum()
        shape = toeplitz(np.cos(2 * np.pi * np.outer(times, harmonics) / lag) @ shares)
        size = season.size + season.wander * np.minimum.outer(times, times) / lag
        passing += (1 + scatter.noise + scatter.cycle) * shape * size
    less_first = np.column_stack([-np.ones(periods), np.eye(periods)])
    return changes.cumsum(axis=0).cumsum(axis=1) + less_first @ passing @ less_first.T


def box_cox(levels, lam):
    return np.log(levels) if lam == 0 else (levels**lam - 1) / lam


def next_variance(errors):
    ages = np.arange(len(errors))[::-1]
    return np.mean([np.average(errors**2, weights=memory**ages) for memory in (0.8, 0.98)])


def weigh(levels, lam, candidate, lag):
    """The log-likelihood of the levels, and the variance of the next innovation."""
    values = box_cox(levels[1:], lam) - box_cox(levels[0], lam)
    factor = np.linalg.cholesky(covariance(candidate, lag, len(values)))
    errors = np.linalg.solve(factor, values)
    loglik = -1.5 * np.log(np.sum(errors[:3] ** 2))
    for period in range(3, len(errors)):
        scale = np.sqrt(next_variance(errors[:period]) * 6 / 8)
        loglik += stats.t.logpdf(errors[period], 8, scale=scale)
    jacobian = (lam - 1) * np.log(levels[1:]).sum()
    return loglik - np.log(factor.diagonal()).sum() + jacobian, next_variance(errors)


def predict(levels, lam, candidate, lag, horizon):
    """The mean of the next values of F, and their covariance for innovations of unit variance."""
    values = box_cox(levels[1:], lam) - box_cox(levels[0], lam)
    known = len(values)
    joint = covariance(candidate, lag, known + horizon)
    slopes = np.linalg.solve(joint[:known, :known], joint[:known, known:]).T
    mean = box_cox(levels[0], lam) + slopes @ values
    return mean, joint[known:, known:] - slopes @ joint[:known, known:]
