"""Rounded data and counts: ties are found, and no interval is falsely narrow."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ergtrans
from ergtrans.models.increments import increments_of
from ergtrans.models.ties import ties_of
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.differences import difference
from tests.conftest import MACRO, cli, dated, saved, walk


def ties(x, lags=(1,)):
    return ties_of(increments_of(x[None], BoxCox.of(x[None]), lags))


def rounded_walks(step, paths, periods=250):
    """Geometric walks, so the true λ is 0. A step of 3.6 leaves 30% of the increments zero."""
    walks = [walk(periods, seed, sd=0.01) for seed in range(paths)]
    return step * np.round(np.column_stack(walks) / step)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ergtrans.ErgtransWarning)
        return function(*arguments, order=1, jobs=1, **options)


@given(
    seed=st.integers(0, 10**6),
    unit=st.sampled_from([1, 0.1, 0.0269, 1e-9, 1e12]),
    lags=st.sampled_from([(1,), (1, 1), (4,)]),
    drift=st.sampled_from([0, 3]),
    holes=st.lists(st.integers(0, 119), max_size=9),
)
def test_ties_are_those_of_the_whole_numbers_in_any_unit(seed, unit, lags, drift, holes):
    whole = np.round(100 + np.cumsum(drift + 0.6 * np.random.default_rng(seed).normal(size=120)))
    whole[holes] = np.nan
    expected = pd.Series(difference(whole, lags)).value_counts(normalize=True).max()
    found = ties(whole * unit, lags)
    assert found.share[0] == pytest.approx(expected)
    assert found.step[0] == pytest.approx(unit)


@pytest.mark.parametrize("x", [walk(9), walk(300), walk(300).round(2), walk(300, drift=0.5)])
def test_a_fine_series_has_no_ties(x):
    assert ties(x).share[0] == 0


@pytest.mark.parametrize("model", ["iid", "robust", "garch", "arma(1,1)", "auto"])
def test_rounded_unemployment_gets_an_honest_interval_and_a_warning(model):
    panel = saved(ergtrans.read_panel(MACRO)[["unemp"]].round())
    result = cli("estimate", panel, "--order", 1, "--model", model, "--strict")
    row = result.table.iloc[0]
    assert row.robust_low == row.ci_low == 0 and row.robust_high > 0.8
    assert row.blurred and "ties" in row.note
    assert result.code == 3 and "ties" in result.err
    assert row.model != "robust" and "garch" not in row.model


def test_a_model_that_would_collapse_gives_way_only_for_the_tied_series():
    panel = dated({"fine": walk(200), "coarse": 20 * np.round(walk(200) / 20)})
    table = quietly(ergtrans.estimate, panel, model="arma(1,0)+garch")
    assert list(table.model) == ["arma(1,0)+garch", "arma(1,0)"]
    assert table.note[0] == "" and "collapse" in table.note[1]


@pytest.mark.parametrize("model", ["iid", "robust", "arma(0,1)"])
def test_moderate_rounding_biases_the_estimate_but_not_the_interval(model):
    panel = rounded_walks(3.6, paths=60)
    assert 0.25 < (np.diff(panel, axis=0) == 0).mean() < 0.35
    table = quietly(ergtrans.estimate, panel, model=model)
    assert table["lambda"].mean() > 0.1
    assert (table.robust_low == 0).mean() >= 0.9 and (table.ci_low == 0).mean() >= 0.9
    assert (table.robust_high < 0.7).all() and not table.blurred.any()
    assert not (table.p_log[table.ci_low == 0] < 0.05).any()


def test_the_bootstrap_allows_for_rounding():
    table = quietly(ergtrans.bootstrap, rounded_walks(3.6, paths=60), replicates=99)
    assert (table.boot_low == 0).mean() >= 0.9 > (table.percentile_low == 0).mean()


def test_a_smooth_series_whose_second_differences_are_only_rounding_is_blurred():
    smooth = np.round(np.exp(np.linspace(5, 7, 200)))
    with pytest.warns(ergtrans.ErgtransWarning, match="ties"):
        row = ergtrans.estimate(smooth, order=2).iloc[0]
    assert row.blurred and row.verdict == "weak"


def test_a_rounded_series_gives_what_it_gives_alone():
    panel = rounded_walks(3.6, paths=3)
    panel[:40, 1] = panel[100, 1] = np.nan
    columns = ["ci_low", "ci_high", "robust_low", "robust_high"]
    among = quietly(ergtrans.estimate, panel, bounds=(-1, 2)).loc[1, columns]
    alone = quietly(ergtrans.estimate, panel[40:, 1], bounds=(-1, 2)).loc[0, columns]
    assert list(among) == pytest.approx(list(alone), abs=1e-9)
