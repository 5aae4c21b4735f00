import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline

import ergtrans
from ergtrans.sklearn import ErgodicTransformer
from tests.conftest import MACRO, cli, dated, walk

PANEL = dated({"a": walk(), "b": walk(seed=1)})


def test_every_kind_of_input_gives_the_same_estimate():
    expected = ergtrans.estimate(PANEL, order=1, bounds=(-3, 3))["lambda"][0]
    inputs = [
        PANEL["a"],
        PANEL.to_numpy(),
        walk(),
        list(walk()),
        PANEL.reset_index(),
        PANEL.to_period(),
        PANEL.astype("Float64"),
    ]
    for data in (*inputs, pl.DataFrame({"a": walk()})):
        assert ergtrans.estimate(data, order=1, bounds=(-3, 3))["lambda"][0] == pytest.approx(
            expected
        )


def test_the_functions_give_what_the_commands_give():
    assert list(ergtrans.estimate(MACRO)) == list(cli("estimate", MACRO).table)
    assert ergtrans.estimate(ergtrans.read_panel(MACRO)).equals(ergtrans.estimate(MACRO))


def test_a_result_keeps_the_index_and_the_labels_and_the_input_is_untouched():
    panel = PANEL.to_period().set_axis([7, ("x", 1)], axis=1)
    before = panel.copy()
    result = ergtrans.transform(panel, order=1, missing=walk()[3], nonpositive="shift", outliers=1)
    assert result.index.equals(panel.index) and list(result) == list(panel) and panel.equals(before)
    assert list(ergtrans.transform(PANEL.reset_index(), order=1)) == ["date", "a", "b"]


def test_faults_are_exceptions_of_one_family():
    with pytest.raises(ergtrans.InputError, match="row 3, column a: the value is infinite"):
        ergtrans.estimate(pd.DataFrame({"a": [1, 2, np.inf]}))
    with pytest.raises(ergtrans.UsageError, match="--spec"):
        ergtrans.estimate(PANEL, spec="magic")
    with pytest.raises(TypeError, match="oder"):
        ergtrans.estimate(PANEL, oder=1)


def test_the_transformer_learns_on_the_training_window_alone():
    pipeline = make_pipeline(ErgodicTransformer(order=1, bounds=(-3, 3)), SimpleImputer(), Ridge())
    folds = cross_validate(
        pipeline, PANEL, np.arange(80), cv=TimeSeriesSplit(3), return_estimator=True
    )
    for size, fitted in zip((20, 40, 60), folds["estimator"], strict=True):
        np.testing.assert_allclose(
            fitted[0].lambdas_, ergtrans.estimate(PANEL[:size], order=1, bounds=(-3, 3))["lambda"]
        )


def test_the_transformer_continues_its_training_window():
    fitted = clone(ErgodicTransformer(order=2)).set_output(transform="pandas").fit(PANEL[:60])
    later = fitted.transform(PANEL[60:])
    pd.testing.assert_frame_equal(
        later, ergtrans.transform(PANEL, fitted.table_)[60:], check_freq=False
    )
    pd.testing.assert_frame_equal(fitted.inverse_transform(later), PANEL[60:])
    np.testing.assert_allclose(fitted.inverse_transform(later.to_numpy()), PANEL[60:])


@pytest.mark.parametrize("order", [0, 1])
def test_the_transformer_on_arrays(order):
    values, transformer = PANEL.to_numpy(), ErgodicTransformer(order=order)
    np.testing.assert_allclose(
        transformer.inverse_transform(transformer.fit_transform(values)), values
    )
    assert list(transformer.get_feature_names_out()) == ["x0", "x1"]
    with pytest.raises(ValueError, match="features"):
        transformer.transform(values[:, :1])
