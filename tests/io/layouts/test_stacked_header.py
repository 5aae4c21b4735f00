"""Names over several rows."""

import pandas as pd
import pytest

import ergtrans
from tests.conftest import dated, walk
from tests.io.samples import BODY, lines, read, same


def test_several_header_rows_are_joined_only_to_tell_series_apart():
    body = [f"{row},{row.partition(',')[2]}" for row in BODY]
    for top in ("Ticker,X,X,Y,Y", ",X,,Y,"):
        assert list(read(lines(top, "Price,Open,Close,Open,Close", "Date,,,,", *body))) == [
            "X Open",
            "X Close",
            "Y Open",
            "Y Close",
        ]


WRAPPED = [
    "A title,,,,",
    ",,,Real,",
    ",Board,,Total,Monthly",
    ",Comp.,Real,Return,Real",
    "Date,Q,Price,Price,Gains",
]
FOUR = [f"{row},{row.partition(',')[2]}" for row in BODY]


def test_words_that_wrap_are_not_taken_for_merged_cells():
    head = [*WRAPPED[:3], ",Comp.,Real,Real,Real", WRAPPED[4]]
    assert list(read(lines(*head, *FOUR))) == ["Q", "Real Price", "Real Total Real Price", "Gains"]


def test_the_option_joins_every_row():
    assert list(read(lines(*WRAPPED, *FOUR), layout="stacked-header")) == [
        "Board Comp. Q",
        "Real Price",
        "Real Total Return Price",
        "Monthly Real Gains",
    ]


@pytest.mark.parametrize("levels", [3, 4])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_the_column_levels_of_pandas(levels, form):
    columns = pd.MultiIndex.from_product(list(map(list, ["ab", "cd", "ef", "gh"][:levels])))
    panel = dated({label: walk(20, seed).round(3) for seed, label in enumerate(columns)})
    getattr(panel, "to_csv" if form == "csv" else "to_excel")(f"p.{form}")
    same(ergtrans.read_panel(f"p.{form}"), ergtrans.read_panel(panel))
