"""A fitted model's parameters, residuals and simulated futures."""

import numpy as np
import pytest
from scipy import linalg, special, stats
from statsmodels.tsa.arima.model import ARIMA

import ergtrans
from ergtrans.errors import UsageError
from ergtrans.models.fitting import fit_models
from ergtrans.models.increments import increments_of
from ergtrans.models.registry import ModelSpec
from ergtrans.transforms.boxcox import BoxCox
from tests import twins

PATHS = 40_000


def levels(noise, paths=1, **options):
    panel = ergtrans.simulate("power", paths=paths, length=200, noise=noise, x0=50, **options)
    return panel.to_numpy().T.copy()


def fitted_at(x, name, lam=0.4, **options):
    """The model at `lam`, which is not λ̂, and the first series' increments there."""
    increments = increments_of(x, BoxCox.of(x), (1,))
    ((_, fit),) = fit_models(ModelSpec(name, **options), increments, (0, 1)).groups
    return fit.fitted(np.full(len(x), lam)), np.diff(special.boxcox(x[0], lam))


def values_of(model):
    return np.concatenate(list(model.parameters.values()))


def future_of(model, steps):
    return model.simulate(steps, PATHS, [np.random.default_rng(0)])[0]


@pytest.mark.parametrize("drift", [True, False])
def test_iid_is_a_model_like_the_others(drift):
    model, d = fitted_at(levels("gaussian"), "iid", drift=drift)
    mean = d.mean() if drift else 0
    sigma2 = np.mean((d - mean) ** 2)
    assert list(values_of(model)) == pytest.approx([mean, sigma2])
    assert list(values_of(model.scaled(3.0))) == pytest.approx([3 * mean, 9 * sigma2])
    np.testing.assert_allclose(model.residuals[0], (d - mean) / sigma2**0.5, atol=1e-9)
    assert stats.kstest(future_of(model, 1)[:, 0], stats.norm(mean, sigma2**0.5).cdf).pvalue > 0.01


@pytest.mark.parametrize("holes", [[], [0, 1, 90, 196, 199]])
@pytest.mark.parametrize("seasonal", [(0, 0), (1, 1)])
def test_arma_paths_have_the_moments_of_statsmodels_forecast(seasonal, holes):
    x = levels("arma", ma=0.5)
    x[0, holes] = np.nan
    model, d = fitted_at(x, "arma(1,1)({},{})".format(*seasonal), season=4)
    d = d[: model.last[0] + 1]
    peer = ARIMA(d, order=(1, 0, 1), seasonal_order=(seasonal[0], 0, seasonal[1], 4), trend="c")
    peer = peer.filter(values_of(model))
    expected, paths = peer.get_forecast(9), future_of(model, 9)
    assert (np.abs(paths.mean(axis=0) - expected.predicted_mean) < 0.02 * expected.se_mean).all()
    np.testing.assert_allclose(paths.std(axis=0), expected.se_mean, rtol=0.02)
    standardised = np.where(np.isnan(d), np.nan, peer.standardized_forecasts_error[0])
    np.testing.assert_allclose(model.residuals[0, : len(d)], standardised, atol=1e-4)


def test_garch_paths_start_from_the_last_variance_and_revert():
    model, d = fitted_at(levels("garch", seed=2), "garch")
    mean, omega, alpha, beta = values_of(model)
    last_variance = ((d[-1] - mean) / model.residuals[0, -1]) ** 2
    expected = [omega + alpha * (d[-1] - mean) ** 2 + beta * last_variance]
    for _ in range(5):
        expected.append(omega + (alpha + beta) * expected[-1])
    assert alpha > 0.05
    np.testing.assert_allclose(future_of(model, 6).var(axis=0), expected, rtol=0.04)


def test_robust_paths_are_student_t():
    model, _ = fitted_at(levels("t"), "robust")
    mean, sigma2, df = values_of(model)
    assert stats.kstest(future_of(model, 1)[:, 0], stats.t(df, mean, sigma2**0.5).cdf).pvalue > 0.01


def test_gaussian_paths_are_the_conditional_normal():
    model, d = fitted_at(levels("arma"), "gaussian")
    mean, _, band = values_of(model)
    whole = linalg.toeplitz(np.pad(twins.tapered_autocovariances(d, int(band)), (0, 3)))
    weights = np.linalg.solve(whole[:-3, :-3], whole[:-3, -3:]).T
    paths = future_of(model, 3)
    np.testing.assert_allclose(paths.mean(axis=0), mean + weights @ (d - mean), atol=0.02 * d.std())
    expected = whole[-3:, -3:] - weights @ whole[:-3, -3:]
    np.testing.assert_allclose(np.cov(paths.T), expected, atol=0.02 * d.var())


@pytest.mark.parametrize("name", ["iid", "gaussian", "robust", "arma(1,1)+garch"])
def test_draws_do_not_depend_on_neighbours(name):
    x = levels("arma", paths=3)
    x[0, :30] = x[1, -20:] = np.nan
    rngs = [np.random.default_rng(seed) for seed in range(3)]
    together = fitted_at(x, name)[0].simulate(4, 5, rngs)
    alone = fitted_at(x[1:2, :-20], name)[0].simulate(4, 5, [np.random.default_rng(1)])
    np.testing.assert_allclose(together[1], alone[0], atol=1e-5)


@pytest.mark.parametrize("name", ["arma(13,0)", "arma(1,1)(3,0)", "garch(1,1)", "robust+garch", ""])
def test_an_unknown_name_is_a_usage_error(name):
    with pytest.raises(UsageError, match="not a model"):
        ModelSpec(name)


def test_seasonal_terms_need_a_season_and_three_years_are_enough():
    assert ModelSpec("arma(0,1)(0,1)+garch").as_fitted().name == "arma(0,1)+garch"
    assert ModelSpec("arma(1,1)(0,1)", season=4).min_increments == 8
    assert ModelSpec("arma(1,1)(0,1)", season=12).min_increments == 13
    assert ModelSpec("arma(1,1)").min_increments == 16
