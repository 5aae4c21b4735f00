"""The filter, the weights and the mixture, each against a slow and obvious twin."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from ergtrans.forecasting.averaging import volatility
from ergtrans.forecasting.averaging.candidates import candidates_for
from ergtrans.forecasting.averaging.history import History
from ergtrans.forecasting.averaging.kalman import Filters, filters_for
from ergtrans.forecasting.averaging.passes import predictives
from ergtrans.forecasting.averaging.scales import Scales
from ergtrans.forecasting.averaging.weighing import PARTS, evidence
from ergtrans.forecasting.request import Origins, Request
from ergtrans.transforms.boxcox import BoxCox
from tests.forecasting import dense

POWERS = np.array([0, 0.5, 1])
SCALES = Scales(BoxCox(np.ones(1)), POWERS[None], np.zeros(1))
CASES = [(1, 4), (1, 70), (4, 17), (7, 33), (12, 60), (52, 70)]


def seasonal_walk(lag, periods, sd=0.05):
    rng = np.random.default_rng(periods)
    season = 0.1 * np.sin(2 * np.pi * np.arange(periods) / lag)
    return 50 * np.exp(np.cumsum(rng.uniform(-1.6, 1.8, periods) * sd) + season)


def predictive_of(levels, lag, horizon):
    origins = Origins(np.array([0]), np.array([len(levels) - 1]), np.array([0]))
    (found,) = predictives(levels[None], lag, origins, SCALES, np.arange(1, horizon + 1))
    return found


@pytest.mark.parametrize(("lag", "periods"), CASES)
def test_likelihoods_equal_the_dense_ones(lag, periods):
    levels, candidates = seasonal_walk(lag, periods), candidates_for(lag)
    history = History.of(levels[None], SCALES, lag)
    with np.errstate(all="ignore"):
        (found,) = evidence(history, filters_for(lag), np.array([0]), np.array([periods - 2]))
    constant = (periods - 4) * stats.t.logpdf(0, 8, scale=np.sqrt(6 / 8))
    for number in np.random.default_rng(0).choice(len(candidates), 6):
        for power, lam in enumerate(POWERS):
            loglik, variance = dense.weigh(levels, lam, candidates[number], lag)
            assert found.loglik[0, power, number] + constant == pytest.approx(loglik, abs=1e-8)
            in_units = found.variance[0, power, number] * history.units[0, power] ** 2
            assert in_units == pytest.approx(variance, rel=1e-8)


@pytest.mark.parametrize(("lag", "periods"), CASES)
def test_predictive_moments_equal_the_dense_ones(lag, periods):
    levels, candidates = seasonal_walk(lag, periods), candidates_for(lag)
    found = predictive_of(levels, lag, 20)
    for part in range(0, PARTS, 4):
        lam, candidate = POWERS[found.sample.power[0, part]], found.sample.candidate[0, part]
        mean, covariance = dense.predict(levels, lam, candidates[candidate], lag, 20)
        variance = dense.weigh(levels, lam, candidates[candidate], lag)[1]
        sd = np.sqrt(variance * covariance.diagonal()) * volatility.widening(periods - 1)
        ours = found.mixture.mean[0, part] + dense.box_cox(levels[0], lam)
        np.testing.assert_allclose(ours, mean, rtol=1e-8)
        np.testing.assert_allclose(found.mixture.sd[0, part], sd, rtol=1e-8)


def test_threads_may_share_the_filters():
    shared = Filters(12)
    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(shared.gains, [6] * 4))
    for gains in found:
        np.testing.assert_allclose(gains.step, Filters(12).gains(6).step, rtol=1e-9, atol=1e-12)


def test_the_closed_form_is_the_t_distribution():
    z = np.linspace(-30, 30, 101)
    expected = stats.t.cdf(z, volatility.DOF, scale=np.sqrt(1 - 2 / volatility.DOF))
    np.testing.assert_allclose(volatility.error_cdf(z), expected, atol=1e-14)


def test_quantiles_and_the_mean_are_those_of_the_mixture():
    levels = seasonal_walk(4, 25, sd=0.1)
    found = predictive_of(levels, 4, 6)
    mixture, shares = found.mixture, np.array([0.001, 0.025, 0.3, 0.5, 0.9, 0.999])
    lams = POWERS[mixture.power[0]]
    assert len(set(lams)) == 3

    def cdf(level):
        values = np.array([dense.box_cox(level, x) - dense.box_cox(levels[0], x) for x in lams])
        scale = mixture.sd[0, :, -1] * np.sqrt(6 / 8)
        return stats.t.cdf(values, 8, mixture.mean[0, :, -1], scale).mean()

    request = Request(found.steps, shares, mean=True)
    with np.errstate(all="ignore"):
        ours = found.forecasts(request, np.array([0]), np.zeros(1))
    for share, level in zip(shares, ours.quantiles[0, -1], strict=True):
        if cdf(1e-9) > share:
            assert level < 0.01 * levels[-1]
        else:
            assert stats.norm.ppf(cdf(level)) == pytest.approx(stats.norm.ppf(share), abs=0.01)
    top = optimize.brentq(lambda level: cdf(level) - 0.999, 1, 1e5)
    above = integrate.quad(lambda level: min(1 - cdf(level), 0.999) - 0.001, 1e-9, top)[0]
    assert ours.mean[0, -1] == pytest.approx(above / 0.998, rel=0.003)


@pytest.mark.parametrize(("lag", "periods"), [(1, 40), (4, 33), (12, 60)])
def test_simulated_errors_have_the_dense_covariance(lag, periods):
    levels = seasonal_walk(lag, periods)
    found = predictive_of(levels, lag, 18)
    errors = found._forecast_errors(0, 1200, np.random.default_rng(0))
    whitened = []
    for number, paths in zip(found.sample.candidate[0], errors, strict=True):
        covariance = dense.predict(levels, 1, candidates_for(lag)[number], lag, 18)[1]
        whitened.append(np.linalg.solve(np.linalg.cholesky(covariance), paths.T))
    np.testing.assert_allclose(np.cov(np.hstack(whitened)), np.eye(18), atol=0.03)
