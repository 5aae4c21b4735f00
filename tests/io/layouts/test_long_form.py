"""A row a value."""

import numpy as np
import pandas as pd
import pytest

import ergtrans
from tests.conftest import cli
from tests.io.samples import PANEL, lines, long_form, read, same

TABLE = long_form(("date", "shop", "sales"))


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_an_empty_column_makes_no_series(form):
    table = TABLE.assign(code=TABLE.shop.str[:1], annotations=np.nan)
    same(read(table.to_csv(index=False) if form == "csv" else table.to_parquet()))


@pytest.mark.usefixtures("_both_parsers")
@pytest.mark.parametrize("total", [",Total,99", "Total,,99", ",Grand Total,99", "Sum,all,99"])
@pytest.mark.parametrize("place", [31, 61])
def test_a_row_of_totals_is_left_out_with_a_note(total, place):
    rows = TABLE.to_csv(index=False).splitlines()
    rows.insert(place, total)
    same(read(lines(*rows)))
    same(ergtrans.read_panel(pd.read_csv("file")))
    assert f"left out totals: line {place + 1}" in cli("estimate", "file").err


def test_a_total_without_a_date_in_typed_columns():
    total = pd.DataFrame({"shop": ["Total"], "sales": [99.0]})
    same(read(pd.concat([TABLE, total], ignore_index=True).to_parquet()))


def test_a_series_called_total_stays():
    assert list(read(TABLE.replace("b c", "Total").to_csv(index=False))) == ["Größe", "Total"]


def test_without_a_time_each_id_counts_its_own_periods():
    found = read(TABLE[["shop", "sales"]].to_csv(index=False), id_column="shop")
    np.testing.assert_array_equal(found, PANEL)


def test_ids_that_are_numbers():
    table = TABLE.assign(shop=TABLE.shop.map({"Größe": 7, "b c": 9}))
    same(read(table.to_csv(index=False)), PANEL.set_axis(["7", "9"], axis=1))


def test_an_id_that_is_written_on_its_first_row_only():
    table = TABLE.assign(shop=TABLE.shop.mask(TABLE.shop.duplicated()))
    same(read(table.to_csv(index=False)))


def test_one_lost_id_is_not_taken_from_the_row_above():
    table = TABLE.assign(shop=TABLE.shop.mask(TABLE.index == 30))
    with pytest.raises(ergtrans.errors.InputError, match="line 32, column shop: the name of the"):
        read(table.to_csv(index=False))


@pytest.mark.parametrize("twin", ["GRÖSSE", "Größe.", "Gro\u0308ße"])
def test_two_spellings_of_a_name_get_a_note(twin):
    table = TABLE.assign(shop=TABLE.shop.mask(TABLE.index == 0, twin))
    said = cli("estimate", "-", stdin=table.to_csv(index=False)).err
    assert f"their names look alike: {twin} and Größe" in said
