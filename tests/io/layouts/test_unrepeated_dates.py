"""Long form in which no date repeats."""

import numpy as np
import pandas as pd
import pytest

import ergtrans
from tests.conftest import dated, recipe, walk
from tests.io.samples import PANEL, advice, inspected, read, same


def two_series(name="unique_id", starts=("2000-01-01", "2003-01-01"), ids=("north", "south")):
    parts = [
        dated({name: label, "sales": walk(36, seed)}, "MS").set_axis(
            pd.Index([pd.Timestamp(start) + pd.DateOffset(months=n) for n in range(36)], name="ds")
        )
        for seed, (label, start) in enumerate(zip(ids, starts, strict=True))
    ]
    return pd.concat(parts).reset_index()[[name, "ds", "sales"]]


FORMS = {
    "one after the other": two_series(),
    "ticker": two_series("ticker"),
    "numbers for ids": two_series("id", ids=(7, 9)),
    "time starts afresh": two_series("store", ("2010-01-01", "2000-01-01")),
    "a few dates in common": two_series("store", ("2000-01-01", "2002-10-01")),
    "the 1st and the 15th": two_series("store", ("2000-01-01", "2000-01-15")).sort_values("ds"),
}


@pytest.mark.parametrize("form", FORMS)
def test_two_series_stay_two(form):
    table = FORMS[form]
    for data in (table.to_csv(index=False), table.to_parquet()):
        found = inspected(data).table
        assert list(found.series) == list(table.iloc[:, 0].unique())
        assert list(found["values"]) == [36, 36]


def test_one_id_names_its_series():
    assert list(read(two_series()[:36].to_csv(index=False))) == ["north"]


def test_forecasts_that_each_follow_their_own_history():
    history = two_series()
    forecasts = pd.DataFrame(
        {"unique_id": ["north", "south"], "ds": ["2003-01-01", "2006-01-01"], "sales": [1.0, 2.0]}
    )
    levels = ergtrans.invert(forecasts, recipe(["north", "south"], 1, 1.0), history)
    assert [levels.north[0], levels.south[1]] == pytest.approx(
        history.sales[[35, 71]].to_numpy() + np.array([1, 2])
    )


@pytest.mark.parametrize(
    "table",
    [
        two_series("store"),
        two_series("the shop"),
        two_series("store", ids=(7, 9)),
        two_series("product").assign(product=["tea", "rice"] * 36),
    ],
)
def test_runs_that_could_be_either_are_refused_and_both_ways_out_work(table):
    name, text = table.columns[0], table.to_csv(index=False)
    refused = inspected(text)
    assert refused.code == 1 and f"the column {name} splits the rows into 2 groups" in refused.err
    assert list(inspected(text, *advice(refused.err, "--id-column")).table["values"]) == [36, 36]
    assert list(inspected(text, *advice(refused.err, "--layout")).table["values"])[-1] == 72
    assert list(inspected(text, "--layout", "long").table["values"]) == [36, 36]


REMARKS = {
    "status": ["old"] * 20 + ["new"] * 10,
    "kind": ["Actual"] * 20 + ["Forecast"] * 10,
    "mark": ["A"] * 27 + ["P"] * 3,
    "memo": [""] * 20 + ["break"] * 10,
    "when": PANEL.index.strftime("%YQ1"),
    "season": PANEL.index.quarter.map({1: "winter", 2: "spring", 3: "summer", 4: "autumn"}),
    "Symbol": "ACME",
}


@pytest.mark.parametrize("name", REMARKS)
def test_remarks_are_no_ids(name):
    same(read(PANEL.assign(**{name: REMARKS[name]}).to_csv()))


def test_the_days_of_the_week_are_no_ids():
    days = dated({"a": walk(100)}, "B")
    same(read(days.assign(wd=days.index.day_name()).to_csv()), days)
