"""The small kernels, each against the library that it stands in for."""

import warnings

import numpy as np
import pytest
from scipy import optimize, signal, stats
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller, kpss

from ergtrans.diagnostics.stationarity import adf_tail
from ergtrans.numerics import banded, unit_root
from ergtrans.numerics import quantiles as cleaning
from ergtrans.numerics import tails as distributions
from ergtrans.numerics.columns import ranked
from ergtrans.numerics.matrices import solve_positive
from ergtrans.numerics.newton import maximise
from ergtrans.numerics.profile import Precision, Profile, Windows


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_quantiles_equal_scipy(level):
    assert distributions.chi2_quantile(level) == pytest.approx(stats.chi2.ppf(level, 1))
    for freedom in (1, 2, 7, 30):
        assert distributions.t_critical(level, freedom) == pytest.approx(
            stats.t.ppf((1 + level) / 2, freedom)
        )


def test_tail_equals_scipy():
    values = np.array([0, 0.1, 4, 300.0])
    np.testing.assert_allclose(
        distributions.chi2_tail(values), stats.chi2.sf(values, 1), rtol=1e-10
    )


def test_newton_finds_what_scipy_finds_within_bounds():
    targets = np.random.default_rng(0).uniform(-1.5, 1.5, 20)

    def objective(problems, points):
        return (
            -((points[:, 0] - targets[problems]) ** 2)
            - 10 * (points[:, 1] - points[:, 0] ** 2) ** 2
        )

    found = maximise(objective, np.zeros((20, 2)), np.array([-1, 0.1]), np.array([1, 0.8]))
    assert found.converged.all()
    for problem in range(20):
        peers = [
            optimize.minimize(
                lambda p, k=problem: -objective([k], p[None])[0],
                [start, 0.1],
                bounds=[(-1, 1), (0.1, 0.8)],
            )
            for start in (-0.5, 0.5)
        ]
        assert found.value[problem] == pytest.approx(-min(peer.fun for peer in peers), abs=1e-6)


def test_newton_admits_when_it_has_not_converged():
    found = maximise(
        lambda _, points: points[:, 0], np.zeros((1, 1)), np.array([-1e9]), np.array([1e9])
    )
    assert not found.converged.any()


def test_profile_takes_the_higher_of_two_peaks_and_spans_both():
    def curve(lam):
        return np.logaddexp(-200 * (lam - 0.2) ** 2, 0.3 - 200 * (lam - 0.8) ** 2)

    profile = Profile(
        curve(Windows.across((0, 1), 1).nodes),
        lambda windows: curve(windows.nodes),
        (0, 1),
        Precision(np.array([1e-4]), np.array([1e-10]), 1e-9),
    )
    assert profile.peak.lam[0] == pytest.approx(0.8, abs=1e-4)
    assert profile.peak.curvature[0] == pytest.approx(400, rel=1e-3)
    low, high = profile.interval(np.array([2.0]))
    assert (low[0], high[0]) == pytest.approx((0.2 - (1.7 / 200) ** 0.5, 0.9), abs=1e-4)


def test_recursion_equals_lfilter_and_keeps_rows_apart():
    inputs = np.random.default_rng(0).standard_normal((3, 50))
    carry = np.array([0.9, -0.5, 0.0])
    expected = [signal.lfilter([1], [1, -c], row) for c, row in zip(carry, inputs, strict=True)]
    np.testing.assert_allclose(
        banded.Recursion(carry[:, None], 50).forward(inputs[None].copy())[0], expected
    )


@pytest.mark.parametrize("width", [2, 3])
def test_one_indefinite_covariance_spoils_only_its_own_series(width):
    band = np.zeros((3, 10, width))
    band[..., 0], band[..., 1] = 1, np.array([0.3, 0.9, 0.3])[:, None]
    errors, variances = banded.innovations(band, np.ones((1, 3, 10)))
    assert np.isnan(variances[1]).all()
    np.testing.assert_allclose(errors[0, 0], errors[0, 2])
    assert variances[2, 1] == pytest.approx(1 - 0.3**2)


@pytest.mark.parametrize("periods", [20, 90, 400])
def test_unit_root_statistics_equal_statsmodels(periods):
    shocks = np.random.default_rng(periods).standard_normal((4, periods))
    rows = np.array(
        [
            shocks[0],
            shocks[1].cumsum(),
            signal.lfilter([1, 0.7], [1, -0.6], shocks[2]),
            1e9 * shocks[3],
        ]
    )
    padded = np.pad(rows, ((0, 0), (7, 3)), constant_values=np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        adf, level = [adfuller(row / row.std())[0] for row in rows], [kpss(row)[0] for row in rows]
    np.testing.assert_allclose(unit_root.adf(padded), adf, rtol=1e-6)
    np.testing.assert_allclose(unit_root.kpss(padded), level, rtol=1e-9)


def test_adf_does_not_see_a_jump_across_a_gap():
    values = np.random.default_rng(1).standard_normal(300)
    values[150] = np.nan
    values[149], values[151] = -40, 40
    joined = np.delete(values, 150)
    assert unit_root.adf(values[None])[0] != pytest.approx(unit_root.adf(joined[None])[0], rel=1e-3)
    swapped = np.concatenate([values[151:], [np.nan], values[:150]])
    assert unit_root.adf(values[None])[0] == pytest.approx(unit_root.adf(swapped[None])[0])


def test_quantiles_equal_numpy():
    values = np.random.default_rng(0).standard_normal((5, 30))
    values[values > 1] = np.nan
    np.testing.assert_allclose(
        cleaning.quantiles(values, [0, 0.3, 1]), np.nanquantile(values, [0, 0.3, 1], axis=1)
    )


@pytest.mark.parametrize("kind", ["int64", "datetime64[s]"])
@pytest.mark.parametrize("distinct", [5, 101, 30_000])
def test_ranking_by_a_sample_gives_what_sorting_gives(kind, distinct):
    stamps = np.append(np.random.default_rng(0).integers(0, distinct, 50_000), [-7, 10**6])
    stamps = stamps.astype(kind)
    for cells in (stamps, np.tile(np.unique(stamps), 3), np.unique(stamps), stamps[:1]):
        expected = np.unique(cells, return_inverse=True)
        for ours, theirs in zip(ranked(cells), expected, strict=True):
            np.testing.assert_array_equal(ours, theirs, strict=True)


def test_the_adf_tail_equals_statsmodels():
    statistics = np.append(np.linspace(-20, 4, 97), -1.61)
    expected = [mackinnonp(statistic) for statistic in statistics]
    np.testing.assert_allclose(adf_tail(statistics), expected, rtol=1e-12)


def test_a_long_series_is_regressed_in_stretches_as_statsmodels_does_it_whole():
    values = signal.lfilter([1], [1, -0.9, 0.2], np.random.default_rng(0).standard_normal(9000))
    assert unit_root.adf(values[None])[0] == pytest.approx(adfuller(values)[0], rel=1e-6)


def test_elimination_solves_and_tells_which_matrices_are_positive():
    rng = np.random.default_rng(0)
    halves, sides = rng.standard_normal((200, 5, 8)), rng.standard_normal((200, 5))
    matrices = halves @ halves.mT - np.eye(5)
    solved, least_pivot = solve_positive(matrices, sides)
    is_positive = np.linalg.eigvalsh(matrices).min(axis=1) > 0
    assert 20 < is_positive.sum() < 180 and ((least_pivot > 0) == is_positive).all()
    expected = np.linalg.solve(matrices, sides[..., None])[..., 0]
    np.testing.assert_allclose(solved[is_positive], expected[is_positive], rtol=1e-8)
