"""Ladders from the stretches of a steep series equal those from the series itself."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ergtrans.models.fitting import fit_iid
from ergtrans.models.iid.ladder import moments_of
from ergtrans.models.iid.steep import SteepScan
from ergtrans.models.increments import increments_of
from ergtrans.numerics.profile import Windows
from ergtrans.transforms.boxcox import BoxCox
from tests import twins
from tests.conftest import walk


def increments(x, lags=(1,)):
    return increments_of(x, BoxCox.of(x), lags, exact_jacobian=False)


@given(
    seed=st.integers(0, 10**6),
    periods=st.integers(500, 1300),
    drift=st.sampled_from([-0.01, 0.01, 0.08]),
    lags=st.sampled_from([(1,), (1, 1), (1, 12), (4,)]),
    bounds=st.sampled_from([(0, 1), (-1, 1), (-1, 2)]),
    left=st.sampled_from([0, 0.05, 0.4, 0.75]),
)
def test_a_ladder_is_the_likelihood_at_its_nodes(seed, periods, drift, lags, bounds, left):
    holed = walk(periods, seed + 1, drift)
    holed[99] = np.nan
    x = np.stack([walk(periods, seed, 0), walk(periods, seed, drift), holed])
    likelihood = fit_iid(increments(x, lags), bounds).likelihood
    windows = Windows(np.arange(3), np.full(3, left), np.full(3, left + 0.25))
    expected = [likelihood.at(windows.rows, lam) for lam in windows.nodes]
    np.testing.assert_allclose(likelihood.ladder(windows), expected, atol=1e-4, rtol=0)


def test_the_stretches_serve_unless_the_level_leaps_within_one():
    x = np.stack([walk(1000, sd=0.01), walk(1000, drift=0.08)])
    narrow = Windows(np.arange(2), np.zeros(2), np.full(2, 0.25))
    places, found = SteepScan(increments(x), Windows.across((0, 1), 2)).within(narrow)
    assert list(places) == [0]
    expected = moments_of(increments(x), narrow[places])
    np.testing.assert_allclose(found.squares, expected.squares, rtol=1e-8)
    np.testing.assert_allclose(found.total, expected.total, rtol=1e-12)


def test_a_steep_series_has_the_estimate_and_interval_of_a_plain_search():
    x = (1 + 0.2 * np.cumsum(0.03 + 0.02 * np.random.default_rng(0).normal(size=1000))) ** 5
    fit = fit_iid(increments(x[None]), (0, 1))
    classical = fit.classical(0.95)
    expected = twins.search(lambda lam: -999 / 2 * np.log(twins.normalised(x, lam, 1).var()))
    assert [*fit.lam, *classical.low, *classical.high] == pytest.approx(expected, abs=1e-4)
