import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import ergtrans
from ergtrans.estimation.estimator import Estimator
from ergtrans.factor_models import dfm
from ergtrans.factor_models.components import em_components, marginal_r2
from ergtrans.factor_models.preparation import Standardised
from ergtrans.io.reader import read_source
from ergtrans.options.estimation import Settings
from ergtrans.options.reading import Reading
from ergtrans.workflows.transform import applied
from tests.conftest import MACRO, cli, dated, recipe, saved, walk


def simulated(series=30, periods=200, size=2, seed=0):
    """Values with every kind of hole, the factors, and each series' ρ."""
    rng = np.random.default_rng(seed)
    factors = signal.lfilter([1], [1, -0.7], rng.standard_normal((size, periods)))
    rho = rng.uniform(-0.3, 0.6, series)
    noise = np.array([signal.lfilter([1], [1, -own], rng.standard_normal(periods)) for own in rho])
    values = rng.standard_normal((series, size)) @ factors + noise
    values[rng.random(values.shape) < 0.05] = np.nan
    values[0, :20] = values[1, 30:45] = values[2, -3:] = values[:, 50] = np.nan
    values[3, np.arange(periods) % 3 > 0] = np.nan
    return (
        (values - np.nanmean(values, axis=1, keepdims=True))
        / np.nanstd(values, axis=1, keepdims=True),
        factors.T,
        rho,
    )


def with_long_gaps():
    """Errors so persistent that a value still tells about the one 40 periods later."""
    values = simulated(8, 120)[0]
    values[4:7] += 0.3 * np.random.default_rng(1).standard_normal((3, 120)).cumsum(axis=1)
    values[4, 20:60] = values[4, 62:100] = values[5, 20:70] = values[6, 90:] = np.nan
    return values


def in_statsmodels(values, parameters):
    size = parameters.loadings.shape[1]
    model = DynamicFactorMQ(
        pd.DataFrame(values.T).add_prefix("y"), factor_multiplicities=size, standardize=False
    )
    model.ssm.tolerance = 0
    root = np.linalg.cholesky(parameters.shocks)[np.tril_indices(size)]
    return model, np.concatenate(
        [
            parameters.loadings.ravel(),
            parameters.transition.ravel(),
            root,
            parameters.rho,
            parameters.variance,
        ]
    )


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("long_gaps", [False, True])
def test_loglik_factors_and_forecasts_equal_statsmodels_at_the_same_parameters(free, long_gaps):
    values = with_long_gaps() if long_gaps else simulated(8, 70)[0]
    values[:, -3:] = np.nan
    model = dfm.Model(values)
    parameters, smoothed, _ = model.fit(2, free, most=10)
    peer, packed = in_statsmodels(values, parameters)
    assert smoothed.loglik == pytest.approx(peer.loglike(packed), abs=1e-6)
    result = peer.smooth(packed, cov_type="none")
    np.testing.assert_allclose(smoothed.mean, result.factors.smoothed, atol=1e-7)
    mean, covariance = model.forecast(parameters, values.shape[1] + np.array([-3, -1]))
    np.testing.assert_allclose(mean, result.forecasts[:, [-3, -1]], atol=1e-7)
    variances = np.diagonal(result.forecasts_error_cov[..., [-3, -1]]).T
    np.testing.assert_allclose(np.diagonal(covariance, axis1=1, axis2=2), variances, atol=1e-7)
    design, transition = peer["design"], peer["transition"]
    across = design @ transition @ transition @ result.predicted_state_cov[..., -4] @ design.T
    np.testing.assert_allclose(covariance[:, 0, 1], np.diag(across), atol=1e-7)


@pytest.mark.parametrize("free", [False, True])
def test_links_across_long_gaps_give_the_fit_of_a_band_that_holds_them(free):
    linked, banded = dfm.Model(with_long_gaps()), dfm.Model(with_long_gaps())
    banded.observed.reach = 60
    assert linked.observed.reach < 38
    ours, theirs = linked.fit(2, free, most=10)[2], banded.fit(2, free, most=10)[2]
    assert ours.loglik == pytest.approx(theirs.loglik, abs=1e-6)
    np.testing.assert_allclose(ours.factors, theirs.factors, atol=1e-6)


def test_memory_is_linear_in_the_length_of_a_gap():
    peaks = []
    for gap in (500, 2000):
        values = simulated(6, gap + 100)[0]
        values[4, 60 : 60 + gap] = np.nan
        tracemalloc.start()
        dfm.Model(values).fit(2, False, most=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4 * peaks[0]


def test_without_factors_each_series_is_an_autoregression():
    values = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).standard_normal((3, 400)))
    values[:, -1] = np.nan
    model = dfm.Model(values)
    parameters, _, _ = model.fit(0, True)
    assert parameters.rho == pytest.approx([0.6] * 3, abs=0.1)
    mean, covariance = model.forecast(parameters, np.array([399]))
    mean, variance = mean[:, 0], covariance[:, 0, 0]
    np.testing.assert_allclose(
        [mean, variance], [parameters.rho * values[:, -2], parameters.variance]
    )


@pytest.mark.parametrize(
    ("series", "size"), [(2, 0), (3, 0), (6, 0), (40, 0), (4, 1), (6, 1), (12, 1), (20, 2)]
)
def test_few_series_do_not_pass_for_many_factors(series, size):
    chosen = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        loadings = rng.uniform(0.5, 1.5, (series, size)) * rng.choice([-1, 1], (series, size))
        noise = rng.uniform(0.3, 1.5, (series, 1)) * rng.standard_normal((series, 200))
        values = loadings @ rng.standard_normal((size, 200)) + noise
        chosen.append(em_components(values, min(8, series - 1), choose=True).size)
    assert chosen.count(size) >= 19


def test_fred_qd_loglik_equals_statsmodels(qd):
    panel = read_source(qd, Reading()).whole()
    values = Standardised.of(
        applied(panel, Estimator(Settings())(panel).results.recipes), 2, 10
    ).values
    parameters, smoothed, _ = dfm.Model(values).fit(3, False)
    peer, packed = in_statsmodels(values, parameters)
    assert smoothed.loglik == pytest.approx(peer.loglike(packed), abs=1e-6)


def test_em_recovers_the_factors_and_ends_at_a_maximum():
    values, truth, rho = simulated(60, 400)
    model = dfm.Model(values)
    fixed, (parameters, smoothed, fit) = model.fit(2, False)[2], model.fit(2, True)
    assert fit.converged and fit.loglik > fixed.loglik
    assert marginal_r2(truth.T, fit.factors).sum(axis=1).min() > 0.97
    assert np.corrcoef(parameters.rho, rho)[0, 1] > 0.9
    assert np.linalg.eigvals(parameters.transition).real == pytest.approx([0.7, 0.7], abs=0.1)
    for name in ("rho", "variance", "transition"):
        for factor in (0.95, 1.05):
            assert (
                model.smooth(
                    replace(parameters, **{name: factor * getattr(parameters, name)})
                ).loglik
                < smoothed.loglik
            )


@pytest.mark.parametrize("size", [1, 4])
def test_ic_p2_counts_the_factors(size):
    values, truth, _ = simulated(100, 200, size)
    fit = em_components(values, 8, choose=True)
    assert (
        fit.factors.shape[1] == size and marginal_r2(truth.T, fit.factors).sum(axis=1).min() > 0.95
    )


def test_marginal_r2_is_the_gain_of_each_regression():
    values, factors, _ = simulated()
    seen = ~np.isnan(values[1])
    y, x = values[1, seen], np.column_stack([np.ones(seen.sum()), factors[seen]])
    r2 = [1 - np.linalg.lstsq(x[:, : k + 1], y)[1][0] / (y.var() * len(y)) for k in (1, 2)]
    assert list(marginal_r2(values, factors)[1]) == pytest.approx([r2[0], r2[1] - r2[0]])


def test_the_engines_agree_and_signs_are_aligned():
    path = saved(
        dated(pd.DataFrame(np.exp(simulated(8, 120, 1)[0].T / 5)).add_prefix("s")), tcodes=[4] * 8
    )
    means = []
    for engine in ("native", "statsmodels", "pca"):
        result = cli("factors", path, "--engine", engine, "--factors", 1, "--scores", "f.csv")
        assert (
            list(result.table) == ["spec", "factor", "series", "loading", "mr2"]
            and "the fit" in result.err
        )
        assert (
            pd.read_csv("f.csv")
            .pivot(index="date", columns="spec", values="factor_1")
            .corr()
            .min()
            .min()
            > 0.95
        )
        means.append(result.table.mr2.mean())
    assert means[0] == pytest.approx(means[1], abs=0.005) and means[0] == pytest.approx(
        means[2], abs=0.05
    )


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["--factors", "auto", "--max-factors", 1], 3, "hit its cap"),
        (["--max-iterations", 1], 3, "reached the limit"),
        (["--factors", 20], 1, "too few"),
        (["--spec", "magic"], 2, "--spec"),
    ],
)
def test_a_fit_says_why_it_stopped(options, code, words):
    result = cli("factors", MACRO, "--strict", *options)
    assert result.code == code and words in result.err


def test_specs_can_be_chosen():
    assert list(ergtrans.factors(MACRO, spec=["ergodic", "tcode"]).spec.unique()) == [
        "tcode",
        "ergodic",
    ]


def noise_panel():
    return saved(dated({f"s{seed}": walk(150, seed) for seed in range(8)}), tcodes=[5] * 8)


@pytest.mark.parametrize("engine", ["native", "statsmodels", "pca"])
def test_auto_finds_no_factor_in_noise_and_says_so(engine):
    arguments = ["--factors", "auto", "--engine", engine, "--scores", "f.csv", "--strict"]
    result = cli("factors", noise_panel(), *arguments, "--report", "r.html")
    assert result.code == 0 and "finds no common factor" in result.err
    assert result.out == "spec,factor,series,loading,mr2\n"
    assert list(pd.read_csv("f.csv")) == ["date", "spec"]


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_factors_do_not_depend_on_units(unit):
    panel = ergtrans.read_panel(MACRO)
    panel.attrs["tcodes"] |= {"unemp": 4}
    rescaled = panel.copy()
    rescaled[["realgdp", "unemp", "tbilrate", "infl"]] *= unit
    options = {"factors": 2, "max_iterations": 5}
    pd.testing.assert_frame_equal(
        ergtrans.factors(rescaled, **options), ergtrans.factors(panel, **options), atol=1e-4
    )


def test_a_saved_table_is_one_more_spec(monkeypatch):
    cli("estimate", MACRO, "-o", "t.csv")
    arguments = ["factors", MACRO, "--spec", "ergodic", "--factors", 1]
    loadings = (
        cli(*arguments, "--using", "t.csv", "--report", "r.html").table.groupby("spec").loading
    )
    np.testing.assert_allclose(loadings.get_group("table"), loadings.get_group("ergodic"))

    recipe(["realgdp", "realinv", "cpi"], 1, 0.0).to_csv("few.csv", index=False)
    table = cli(*arguments, "--using", "few.csv", "--unknown", "drop", "--start", 1980).table
    assert list(table.series[table.spec == "table"]) == ["realgdp", "realinv", "cpi"]

    monkeypatch.setenv("ERGTRANS_USING", "t.csv")
    assert set(cli(*arguments).table.spec) == {"ergodic"}
    monkeypatch.setenv("ERGTRANS_FACTORS_USING", "t.csv")
    assert set(cli(*arguments).table.spec) == {"ergodic", "table"}


def test_the_factor_models_backtest_does_not_depend_on_units():
    panel = ergtrans.read_panel(MACRO)
    rescaled = panel.copy()
    rescaled[["realgdp", "tbilrate", "realint"]] *= 1e-300
    options = {"spec": "tcode", "origins": 2, "factors": 1, "max_iterations": 5}
    scores = [
        ergtrans.backtest(data, **options)[["mean_mase", "crps"]] for data in (panel, rescaled)
    ]
    assert scores[0].notna().all(axis=None)
    pd.testing.assert_frame_equal(*scores, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{"auto": True}, {"family": "signed"}, {"spec": "log,guerrero"}]
)
def test_factors_take_the_other_families_and_specs(options):
    plain = ergtrans.factors(MACRO, factors=1, spec="tcode")
    found = ergtrans.factors(MACRO, factors=1, **options)
    for spec, rows in found.groupby("spec"):
        assert np.corrcoef(rows.loading.abs(), plain.loading.abs())[0, 1] > 0.9, spec
    assert found.loading.nunique() == len(found)
