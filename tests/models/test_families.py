"""Any family fits through its formulas alone, and Box-Cox's fast path agrees with that."""

from dataclasses import astuple, dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import ergtrans
from ergtrans.diagnostics.resampling import resample
from ergtrans.models.fitting import fit_models
from ergtrans.models.increments import increments_of
from ergtrans.models.increments.general import GeneralIncrements
from ergtrans.models.registry import ModelSpec
from ergtrans.transforms.boxcox import BoxCox
from ergtrans.transforms.family import Family
from ergtrans.transforms.share import Share
from ergtrans.transforms.signed import Signed
from tests import twins
from tests.conftest import dated, walk


@dataclass(frozen=True)
class Exponential(Family):
    """Manly's (e^λx − 1)/λ, which the package has never heard of."""

    name = "exponential"

    def forward(self, levels, lam):
        return levels * special.exprel(lam * levels)

    def inverse(self, values, lam):
        return np.log1p(lam * values) / lam

    def log_derivative(self, levels, lam):
        return lam * levels


# Each with the range that F covers at λ = 0.4.
FAMILIES = {
    "signed": (lambda series: Signed(np.ones(series)), (-6, 30)),
    "share": (lambda series: Share(np.ones(series)), (-2.2, 1)),
    "exponential": (lambda series: Exponential(), (0, 30)),
}


def simulated(name, series=1, periods=200):
    build, (start, end) = FAMILIES[name]
    shocks = np.random.default_rng(0).standard_normal((series, periods))
    values = np.linspace(start, end, periods) + (end - start) / 500 * shocks.cumsum(axis=1)
    return build(series).inverse(values, np.full((series, 1), 0.4)), build(series)


def fit_of(increments, name="iid", bounds=(0, 1), **options):
    ((_, fit),) = fit_models(ModelSpec(name, **options), increments, bounds).groups
    return fit


@given(
    seed=st.integers(0, 10**6),
    lags=st.sampled_from([(), (1,), (1, 1), (1, 4)]),
    exact=st.booleans(),
    drift=st.booleans(),
    holes=st.lists(st.integers(0, 59), max_size=2),
)
def test_the_fast_path_of_box_cox_equals_the_general_one(seed, lags, exact, drift, holes):
    x = walk(60, seed, drift=0.03)[None]
    x[0, holes] = np.nan
    fast, general = (
        fit_of(build(x, BoxCox.of(x), lags, exact), bounds=(-1, 2), drift=drift)
        for build in (increments_of, GeneralIncrements.of)
    )
    assert general.loglik == pytest.approx(fast.loglik, abs=1e-4)
    assert general.increments.scale == pytest.approx(fast.increments.scale)
    for ours, theirs in zip(astuple(general.robust(0.9)), astuple(fast.robust(0.9)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=3e-3)
    lam = np.array([0.3])
    for name, value in fast.fitted(lam).parameters.items():
        assert general.fitted(lam).parameters[name] == pytest.approx(value)


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_iid_fit_equals_a_twin_with_a_numerical_jacobian(name, drift, exact):
    x, family = simulated(name)
    x[0, 50] = np.nan

    def loglik(lam):
        lam = np.array([[lam]])
        steps = np.diff(family.forward(x, lam))[0]
        counted = ~np.isnan(steps)
        slopes = (family.forward(x + 1e-7, lam) - family.forward(x - 1e-7, lam))[0] / 2e-7
        log_slope = np.nanmean(np.log(slopes[1:][counted] if exact else slopes))
        variance = np.nanvar(steps) if drift else np.nanmean(steps**2)
        return counted.sum() * (log_slope - (np.log(2 * np.pi * variance) + 1) / 2)

    fit = fit_of(increments_of(x, family, (1,), exact), drift=drift)
    classical = fit.classical(0.95)
    found = np.concatenate([fit.lam, classical.low, classical.high])
    assert list(found) == pytest.approx(twins.search(loglik), abs=2e-4)
    assert fit.loglik[0] == pytest.approx(loglik(fit.lam[0]), abs=1e-3)


@pytest.mark.parametrize("model", ["iid", "gaussian", "robust", "arma(0,1)", "garch"])
@pytest.mark.parametrize("name", FAMILIES)
def test_every_model_finds_the_true_power_and_resamples(name, model):
    x, family = simulated(name, series=4)
    x[1, :9] = x[2, 70] = np.nan
    fit = fit_of(increments_of(x, family, (1,)), model)
    robust = fit.robust(0.999)
    assert ((robust.low < 0.4) & (robust.high > 0.4)).all()
    assert (robust.high - robust.low < 0.8).all()
    assert robust.lam_trimmed == pytest.approx(fit.lam, abs=0.15)
    for method in ("block", "rolling"):
        rngs = [np.random.default_rng(row) for row in range(4)]
        draws = dict(resample(fit, method, 20 if method == "block" else 180, 9, 0.9, rngs))
        assert [np.median(draws[row].lam) for row in range(4)] == pytest.approx(fit.lam, abs=0.15)


@pytest.mark.parametrize("name", FAMILIES)
def test_a_straight_line_at_some_power_is_constant(name):
    x, family = simulated(name, series=3)
    line = np.linspace(*FAMILIES[name][1], x.shape[1])
    x[0] = family[:1].inverse(line[None], np.array([[0.4]]))
    x[1] = 0.5
    fits = fit_models(ModelSpec(), increments_of(x, family, (1,)), (0, 1))
    assert fits.constant_at[0] == pytest.approx(0.4)
    assert list(np.isnan(fits.constant_at)) == [False, False, True]
    assert list(fits.groups[0][0]) == [2]


def test_an_outlier_makes_a_share_fragile():
    x, family = simulated("share")
    x[0, 0] = 0.05
    robust = fit_of(increments_of(x, family, (1,))).robust(0.95)
    assert robust.fragile[0] and 0 in robust.influential[0]
    assert robust.lam_trimmed[0] == pytest.approx(0.4, abs=0.1)


@pytest.mark.parametrize(
    "model", ["iid", "gaussian", "robust", "arma(1,0)(0,1)", "garch", "arma(1,0)+garch", "auto"]
)
@pytest.mark.parametrize("family", ["signed", "share"])
def test_the_commands_take_every_model_in_the_new_families(family, model):
    x, _ = simulated(family)
    panel = dated({"x": x[0]})
    options = {"family": family, "model": model, "order": 1, "jobs": 1}
    row = ergtrans.estimate(panel, **options).iloc[0]
    assert row.status == "ok" and row.family == family and not row.fragile
    assert row.robust_low <= row.ci_low <= row["lambda"] <= row.ci_high <= row.robust_high
    assert row.lambda_trimmed == pytest.approx(row["lambda"], abs=0.15)
    resampled = ergtrans.bootstrap(panel, replicates=99, **options).iloc[0]
    assert resampled.boot_mean == pytest.approx(row["lambda"], abs=0.1)
    assert resampled.boot_low <= row["lambda"] <= resampled.boot_high
    assert resampled.boot_high - resampled.boot_low < 1
