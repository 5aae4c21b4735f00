"""The models with parameters of their own, against statsmodels, arch and dense twins."""

import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import special, stats
from statsmodels.tsa.arima.model import ARIMA

import ergtrans
from ergtrans.models.model import NormalModel
from ergtrans.numerics import newton
from tests import twins
from tests.conftest import MACRO, cli, walk

MODELS = ["gaussian", "robust", "arma(1,1)", "garch", "arma(1,0)+garch", "auto"]


def path(noise, seed=0, length=250, **options):
    return (
        ergtrans.simulate("power", paths=1, length=length, noise=noise, seed=seed, x0=50, **options)
        .to_numpy()[:, 0]
        .copy()
    )


def fitted(x, model, lam=0.4, order=1):
    """At a fixed λ: the log-likelihood, the parameters, and the increments that they are for."""
    options = {"model": model, "order": order, "bounds": (lam, lam), "normalize": True}
    parameters = ergtrans.parameters(x, **options).set_index("name")["value"]
    row = ergtrans.estimate(x, **options).iloc[0]
    return (
        row["loglik"],
        parameters,
        twins.differences(special.boxcox(x, lam), order) * row["scale"] ** (1 - lam),
    )


def arima(d, p, q):
    return ARIMA(d, order=(p, 0, q), trend="c")


@pytest.mark.parametrize("holes", [[], [0, 1, 2, 100, 249], [1, 3, 40, 41, 42, 43, 200]])
@pytest.mark.parametrize(("p", "q"), [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1), (1, 3), (3, 0)])
def test_arma_loglik_equals_statsmodels_at_the_same_parameters(p, q, holes):
    x = path("arma", ma=0.3)
    x[holes] = np.nan
    loglik, parameters, d = fitted(x, f"arma({p},{q})")
    model = arima(d, p, q)
    model.ssm.tolerance = 0
    assert loglik == pytest.approx(model.loglike(parameters.to_numpy()), abs=1e-6)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_arma_maximum_is_no_lower_than_statsmodels(order):
    loglik, _, d = fitted(path("arma", order=order, ma=0.3), "arma(1,1)", order=order)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer = arima(d / d.std(), 1, 1).fit().llf - len(d) * np.log(d.std())
    assert peer - 1e-5 <= loglik <= peer + 0.01


def test_garch_equals_arch_at_the_same_parameters_and_at_its_maximum():
    loglik, parameters, d = fitted(path("garch", length=600), "garch")
    model, errors = arch_model(d, rescale=False), d - parameters["mean"]
    backcast, variances = np.mean(errors**2), np.empty(len(d))
    bounds = np.tile([0, np.inf], (len(d), 1))
    model.volatility.compute_variance(
        parameters[1:].to_numpy().copy(), errors, variances, backcast, bounds
    )
    assert loglik == pytest.approx(
        model.distribution.loglikelihood([], errors, variances), abs=1e-6
    )
    assert loglik == pytest.approx(model.fit(disp="off", backcast=backcast).loglikelihood, abs=0.01)


def test_garch_forecasts_its_variance_through_a_gap():
    x = path("garch")
    x[[0, 90, 91]] = np.nan
    loglik, parameters, d = fitted(x, "garch")
    assert loglik == pytest.approx(
        twins.garch_loglik(d[1:] - parameters["mean"], *parameters[1:]), abs=1e-6
    )


def test_arma_garch_equals_a_kalman_filter_feeding_a_loop():
    x = path("garch", length=400)
    x[200] = np.nan
    loglik, p, d = fitted(x, "arma(1,1)+garch")
    filtered = arima(d, 1, 1).filter([p["mean"], p["ar1"], p["ma1"], 1.0])
    errors, relative = filtered.forecasts_error[0], filtered.forecasts_error_cov[0, 0]
    assert loglik == pytest.approx(
        twins.garch_loglik(errors, p["omega"], p["alpha"], p["beta"], relative), abs=1e-5
    )


@pytest.mark.parametrize("size", [1e-4, 1e4])
def test_garch_does_not_depend_on_the_size_of_the_increments(size):
    plain, scaled = (fitted(factor * path("garch"), "garch", lam=1)[1] for factor in (1, size))
    assert list(scaled[["alpha", "beta"]]) == pytest.approx(
        list(plain[["alpha", "beta"]]), abs=1e-5
    )


@pytest.mark.parametrize("holes", [[], [0, 70, 71]])
@pytest.mark.parametrize("ar", [0.0, 0.5, 0.9])
def test_gaussian_equals_the_dense_twin(ar, holes):
    x = path("arma", ar=ar)
    x[holes] = np.nan
    loglik, parameters, d = fitted(x, "gaussian")
    assert (parameters["band"] > 0) == (ar > 0)
    assert loglik == pytest.approx(twins.gaussian_loglik(d, int(parameters["band"])), abs=1e-6)


def test_robust_is_the_student_t_maximum():
    loglik, p, d = fitted(path("t"), "robust")
    assert loglik == pytest.approx(
        stats.t.logpdf(d, p["df"], p["mean"], p["sigma2"] ** 0.5).sum(), abs=1e-6
    )
    assert loglik == pytest.approx(stats.t.logpdf(d, *stats.t.fit(d)).sum(), abs=1e-3)


def test_outliers_steer_iid_and_not_robust():
    shocks = np.random.default_rng(0).standard_normal((400, 40))
    rng = np.random.default_rng(1)
    shocks[rng.integers(400, size=(4, 40)), np.arange(40)] = 15 * rng.choice([-1, 1], (4, 40))
    panel = (1 + 0.5 * (30 + np.cumsum(0.5 + 0.5 * shocks, axis=0))) ** 2
    robust, iid = (
        ergtrans.estimate(panel, order=1, model=m, brief=True)["lambda"] - 0.5
        for m in ("robust", "iid")
    )
    assert (robust**2).mean() ** 0.5 < 0.5 * (iid**2).mean() ** 0.5


@pytest.mark.parametrize(
    ("model", "noise"), [("arma(1,1)", "arma"), ("garch", "garch"), ("robust", "t")]
)
def test_the_interval_is_that_of_a_true_profile(model, noise):
    x = path(noise, seed=4)
    row = ergtrans.estimate(x, order=1, model=model).iloc[0]
    expected = twins.search(
        lambda lam: ergtrans.estimate(x, order=1, model=model, bounds=(lam, lam))["loglik"][0],
        points=6,
    )
    assert list(row[["lambda", "ci_low", "ci_high"]]) == pytest.approx(expected, abs=1e-4)


def test_auto_names_the_model_that_made_the_data():
    panel = pd.DataFrame(
        {noise: path(noise, 1, 900) for noise in ("gaussian", "t", "arma", "garch")}
    )
    assert list(ergtrans.estimate(panel, order=1, model="auto")["model"]) == [
        "iid",
        "robust",
        "arma(1,0)",
        "garch",
    ]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_takes_late_starts_gaps_and_bad_neighbours(model):
    x = path("arma", length=120)
    panel = pd.DataFrame(
        {"plain": x, "late": np.r_[[np.nan] * 20, x[:100]], "early": np.r_[x[:100], [np.nan] * 20]}
    )
    panel = panel.assign(
        gap=np.where(np.arange(120) == 50, np.nan, x), flat=1.0, short=np.r_[x[:6], [np.nan] * 114]
    )
    table = ergtrans.estimate(panel, order=1, model=model).set_index("series")
    assert list(table.status) == ["ok"] * 4 + ["constant", "too_short"]
    numbers = table[["lambda", "ci_low", "robust_high", "loglik", "lambda_trimmed"]]
    assert numbers[:4].notna().all().all()
    np.testing.assert_allclose(numbers.loc["late"], numbers.loc["early"], atol=1e-4)
    alone = ergtrans.estimate(panel["plain"], order=1, model=model)[numbers.columns]
    np.testing.assert_allclose(alone.iloc[0], numbers.loc["plain"], atol=1e-8, rtol=0)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(newton, "MAX_ITERATIONS", 1)
    result = cli("estimate", MACRO, "--model", "garch", "--columns", "realgdp", "--strict")
    assert result.code == 3 and "did not converge" in result.table["note"][0]


def test_a_fit_that_fails_keeps_its_row(monkeypatch):
    loglik = NormalModel.loglik
    monkeypatch.setattr(
        NormalModel,
        "loglik",
        lambda self, y, mask, point: loglik(self, y, mask & mask[:, -1:], point),
    )
    table = ergtrans.estimate(
        pd.DataFrame({"good": walk(), "bad": np.r_[walk(79), np.nan]}), order=1, model="arma(1,0)"
    )
    assert list(table.status) == ["ok", "failed"] and np.isnan(table["lambda"][1])


@pytest.mark.parametrize("model", MODELS[:4])
def test_no_fred_qd_series_fails(qd, model):
    table = ergtrans.estimate(qd, model=model, brief=True, jobs=1)
    assert table.status.value_counts().to_dict() == {"ok": 234, "nonpositive": 11}
    if model != "gaussian":
        # These nest the iid model, or come within a constant of it.
        slack = 1.0 if model == "robust" else 1e-4
        assert (
            table.loglik.dropna() >= ergtrans.estimate(qd, brief=True).loglik.dropna() - slack
        ).all()
