import os

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.ar_model import AutoReg

import ergtrans
from ergtrans.forecasting.backtesting import forecasters, scoring
from tests.conftest import MACRO, cli, saved

GROUPS = MACRO.with_name("groups.csv")


def run(path, *options):
    result = cli(
        "backtest",
        path,
        "--origins",
        8,
        "--forecasts",
        "f.csv",
        "--summary",
        "s.csv",
        "--jobs",
        1,
        *options,
    )
    return result.table, pd.read_csv("s.csv"), pd.read_csv("f.csv")


@pytest.mark.parametrize(
    "options", [["--forecaster", "ar"], ["--forecaster", "dfm", "--factors", 1, "--order", "auto"]]
)
def test_changing_the_future_changes_no_earlier_forecast(options):
    panel = ergtrans.read_panel(MACRO)
    codes, changed = list(panel.attrs["tcodes"].values()), panel.copy()
    changed.iloc[-4:] *= np.random.default_rng(0).uniform(-2, 5, (4, 12))
    before, after = (
        run(saved(own, tcodes=codes), *options)[2].set_index(["spec", "series", "date"])
        for own in (panel, changed)
    )
    earlier = before.index[before.index.get_level_values("date") <= "2008-10-01"]
    assert len(earlier) == 3 * 12 * 5
    assert before.loc[earlier, ["forecast", "low", "high"]].equals(
        after.loc[earlier, ["forecast", "low", "high"]]
    )
    assert not before.forecast.equals(after.forecast)


def test_a_realtime_forecast_by_hand():
    table, _, forecasts = run(
        MACRO, "--forecaster", "ar", "--columns", "realinv", "--spec", "ergodic"
    )
    x = ergtrans.read_panel(MACRO)["realinv"].to_numpy()
    lam = ergtrans.estimate(x[:-1], order=1)["lambda"][0]
    y = special.boxcox(x[:-1], lam)
    expected = special.inv_boxcox(y[-1] + AutoReg(np.diff(y), 4).fit().forecast(1)[0], lam)
    assert (
        forecasts.forecast.iloc[-1] == pytest.approx(expected)
        and forecasts.actual.iloc[-1] == x[-1]
    )
    errors = (forecasts.forecast - forecasts.actual).abs() / np.abs(np.diff(x[:-8])).mean()
    assert (table.mean_mase[0], table.median_mase[0]) == pytest.approx(
        (errors.mean(), errors.median())
    )
    assert table.wilcoxon_p[0] == pytest.approx(
        stats.wilcoxon(errors - 1, alternative="less").pvalue
    )


def test_the_papers_protocol_scores_the_transformed_values():
    table, summary, forecasts = run(
        MACRO, "--protocol", "paper", "--factors", 1, "--groups", GROUPS
    )
    actual = forecasts.query("spec == 'ergodic' and series == 'realinv'").actual
    np.testing.assert_allclose(actual, ergtrans.transform(MACRO)["realinv"][-8:])
    codes = table[table.spec == "tcode"]
    assert list(codes.significant) == list(multipletests(codes.wilcoxon_p, method="fdr_bh")[0])
    assert list(summary.group.unique()) == ["All", "Output", "Prices and money", "Rates", "Other"]
    assert (
        summary.mean_mase[0] == pytest.approx(codes.mean_mase.mean())
        and summary.mase_ratio.isna().all()
    )


def test_the_true_power_beats_a_wrong_code_and_its_intervals_cover():
    path = saved(ergtrans.simulate("power", lambda_=0.6, paths=40, length=300), tcodes=[5] * 40)
    table, summary, _ = run(path, "--forecaster", "ar", "--lags", 0, "--origins", 60)
    row, mase = (
        summary.set_index("spec").loc["ergodic"],
        table.pivot(index="series", columns="spec", values="mean_mase"),
    )
    assert row.mase_ratio == pytest.approx(stats.gmean(mase.ergodic / mase.tcode))
    assert (
        row.ratio_low < row.mase_ratio < row.ratio_high < 1
        and row.dm_p < 0.01
        and row.crps_ratio < 1
    )
    assert row.coverage_90 == pytest.approx(0.9, abs=0.025)


def test_crps_equals_the_closed_form_for_a_normal():
    z = np.array([0, 0.7, -2.0])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    np.testing.assert_allclose(
        scoring.crps(stats.norm.ppf(forecasters.SHARES), z), exact, rtol=0.005
    )


def test_diebold_mariano_is_the_t_test_one_step_ahead():
    differences = np.random.default_rng(0).normal(0.3, 1, 40)
    assert scoring.diebold_mariano(differences) == pytest.approx(
        tuple(stats.ttest_1samp(differences, 0))[:2]
    )


def test_too_many_origins():
    result = cli("backtest", MACRO, "--origins", 500)
    assert result.code == 1 and "Lower --origins" in result.err


def test_the_case_study_runs_on_any_panel():
    assert cli("study", "fred", MACRO, "--origins", 2, "-o", "out", "--jobs", 1).code == 0
    assert {"index.html", "beside_paper.csv", "lambda_by_order.png", "factors.png"} <= set(
        os.listdir("out")
    )


def test_the_paper_is_reproduced(qd):
    figures = cli("study", "fred", qd, "--groups", qd.with_name("qd_groups.csv"), "-o", "out").table
    r2, median = (figures[figures.figure.str.startswith(name)] for name in ("marginal", "median"))
    assert len(r2) == 9 and (r2.ours - r2.paper).abs().max() < 0.007
    assert (median.ours - median.paper).abs().max() < 0.04 and list(median.ours.rank()) == list(
        median.paper.rank()
    )
    assert (
        figures[figures.figure.str.startswith("top") & (figures.spec == "ergodic")].ours.min() >= 7
    )
