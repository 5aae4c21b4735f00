"""The shortcuts of the search against the long way."""

import numpy as np
import pandas as pd
import pytest

import ergtrans
from ergtrans.models.increments import increments_of
from ergtrans.models.joint import surface
from ergtrans.models.registry import ModelSpec
from ergtrans.models.sample import Sample
from ergtrans.numerics.stencil import Stencil
from ergtrans.transforms.boxcox import BoxCox


def panel_of(noises, paths, length):
    panels = [
        ergtrans.simulate("power", paths=paths, length=length, noise=noise) for noise in noises
    ]
    return pd.concat(panels, axis=1).to_numpy().copy()


@pytest.mark.parametrize("drift", [True, False])
@pytest.mark.parametrize("name", ["garch", "arma(1,1)+garch"])
def test_the_derivatives_of_garch_equal_finite_differences(name, drift, monkeypatch):
    # A cross difference errs in proportion to the step.
    monkeypatch.setattr("ergtrans.numerics.stencil.STEP", 4e-6)
    x = panel_of(["garch"], 3, 120).T.copy()
    x[1, :10] = x[2, [40, 41, 90]] = np.nan
    model = ModelSpec(name, drift=drift).model()
    sample = Sample(increments_of(x, BoxCox.of(x), (1,)))
    problems = np.arange(3)
    objective = surface.Surface(model, sample, (0, 1)).joint_objective(problems)
    low, high = np.array([(0, 1), *model.limits]).T
    points = np.random.default_rng(0).uniform(0.2, 0.7, (3, len(low)))
    points[0, 0] = 0

    stencil = Stencil(points, low, high)
    values = np.column_stack(
        [objective.values(problems, at) for at in stencil.points.swapaxes(0, 1)]
    )
    gradient, hessian = objective.derivatives(
        model.variance, low, high, problems, points, values[:, 0]
    )
    expected_gradient, expected_hessian = stencil.derivatives(values)
    np.testing.assert_allclose(gradient, expected_gradient, atol=1e-3)
    np.testing.assert_allclose(hessian, expected_hessian, rtol=2e-3, atol=0.1)


def test_giving_up_climbs_changes_no_choice(monkeypatch):
    panel = panel_of(["gaussian", "t", "arma", "garch"], 4, 200)
    quick = ergtrans.estimate(panel, order=1, model="auto", brief=True)
    monkeypatch.setattr(surface, "_SAME_PLACE", 0)
    monkeypatch.setattr(surface, "_MARGIN", np.inf)
    thorough = ergtrans.estimate(panel, order=1, model="auto", brief=True)
    assert list(quick.model) == list(thorough.model) and quick.model.nunique() >= 4
    np.testing.assert_allclose(quick.loglik, thorough.loglik, atol=1e-5)


@pytest.mark.parametrize("model", ["iid", "auto"])
def test_not_even_the_last_digit_depends_on_the_neighbours(model):
    panel = panel_of(["gaussian", "t", "arma", "garch"], 2, 150)
    panel[:20, 1] = panel[70, 4] = np.nan
    together = ergtrans.estimate(panel, order=1, model=model).select_dtypes(float)
    some = ergtrans.estimate(panel[:, [7, 0, 5]], order=1, model=model)[together.columns]
    np.testing.assert_array_equal(some.astype(float), together.iloc[[7, 0, 5]])
