"""A row a year, with its months or quarters across."""

import pandas as pd
import pytest

import ergtrans
from tests.conftest import cli, dated, walk
from tests.io.samples import advice, inspected, read, same

SERIES = dated({"value": walk(68).round(2)}, "MS", "2001-03-01")
MONTHS = SERIES["value"].groupby([SERIES.index.year, SERIES.index.month]).sum().unstack()
MONTHS = MONTHS.rename_axis(index="Year", columns=None)
NAMES = pd.date_range("2000", periods=12, freq="MS")
BY_NAME = MONTHS.set_axis(NAMES.strftime("%b"), axis=1)
GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
ROMAN = "I II III IV V VI VII VIII IX X XI XII"
SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ"

FORMS = {
    "short names": BY_NAME.to_csv(),
    "german": MONTHS.set_axis(GERMAN.split(), axis=1).to_csv(sep=";", decimal=","),
    "numbers": MONTHS.to_csv(),
    "codes": MONTHS.set_axis(NAMES.strftime("M%m"), axis=1).to_csv(),
    "totals": "A title\n\n" + BY_NAME.assign(Annual=1.5, HALF1=2, HALF2=3).to_csv(),
    "quarters too": BY_NAME.assign(Q1=1, Q2=2, Q3=3, Q4=4.5).to_csv(),
    "no name for the year": BY_NAME.rename_axis(None).to_csv(),
    "row numbers": BY_NAME.reset_index().to_csv(),
    "newest first": BY_NAME[::-1].to_csv(),
    "alphabetical": BY_NAME.sort_index(axis=1).to_csv(),
    "months down, years across": BY_NAME.T.to_csv(),
    "numbered months down": MONTHS.rename_axis(columns="Month").T.to_csv(),
    "initials": MONTHS.set_axis(list("JFMAMJJASOND"), axis=1).to_csv(),
    "roman": MONTHS.set_axis(ROMAN.split(), axis=1).to_csv(),
    "seasons": MONTHS.set_axis(SEASONS.split(), axis=1).to_csv(),
    "japanese": MONTHS.add_suffix("月", axis=1).add_suffix("年", axis=0).to_csv(),
    "a provisional year": BY_NAME.rename(index={2006: "2006 (p)"}).to_csv(),
    "a year with a star": BY_NAME.rename(index={2006: "2006*"}).to_csv(),
    "years of two digits": BY_NAME.set_axis(BY_NAME.index - 2000).to_csv(),
    "parquet": BY_NAME.to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_years_is_one_series(form):
    same(read(FORMS[form]), SERIES)


@pytest.mark.parametrize("names", ["Q1,Q2,Q3,Q4", "I,II,III,IV", "Qtr1,Qtr2,Qtr3,Qtr4", "1,2,3,4"])
def test_quarters_across(names):
    series = dated({"value": walk(24)})
    table = pd.DataFrame(series.to_numpy().reshape(6, 4), range(2000, 2006), names.split(","))
    same(read(table.assign(Total=table.sum(axis=1)).to_csv(index_label="Year")), series)


def test_several_series_keep_their_names():
    table = pd.concat({"north": BY_NAME, "south": 2 * BY_NAME}, names=["Region"])
    expected = pd.DataFrame({"north": SERIES["value"], "south": 2 * SERIES["value"]})
    same(read(table.to_csv()), expected)
    same(ergtrans.read_panel(table), expected)


def test_a_fiscal_year_runs_on_into_the_next():
    series = dated({"value": walk(36)}, "MS", "2001-07")
    table = pd.DataFrame(series.to_numpy().reshape(3, 12), columns=series.index[:12].strftime("%b"))
    same(read(table.set_axis(["2001/02", "2002/03", "2003/04"]).to_csv()), series)


def test_some_months_are_found_on_a_second_look():
    found = read(BY_NAME[["Jun", "Jul", "Aug"]].to_csv())
    same(found, SERIES[SERIES.index.month.isin([6, 7, 8])])


def test_the_option_reads_a_table_without_names():
    same(read(MONTHS.to_csv(header=False), layout="years"), SERIES)


def test_the_note_says_how_to_keep_the_columns_apart():
    said = cli("estimate", "-", stdin=BY_NAME.to_csv()).err
    assert list(inspected(BY_NAME.to_csv(), *advice(said, "--layout")).table.series) == list(
        BY_NAME
    )


@pytest.mark.parametrize(
    "names",
    [
        "M1,M2,M3",
        "Q1,Q2,Q3,Q4,Q5",
        "0,1,2,3,4",
        "MAR,FRA,DEU,JAN",
        "S1,S2",
        "1,2",
        ",".join(f"firm {n}" for n in range(1, 13)),
    ],
)
def test_annual_series_with_such_names_stay_apart(names):
    panel = dated({name: walk(20, seed) for seed, name in enumerate(names.split(","))}, "YS")
    same(read(panel.to_csv(date_format="%Y")), panel)


@pytest.mark.parametrize(
    ("names", "freq"), [("Jan-Mar,Apr-Jun,Jul-Sep,Oct-Dec", "QS"), ("H1,H2", "6MS")]
)
def test_parts_that_span_some_months(names, freq):
    series = dated({"value": walk(24)}, freq)
    values = series.to_numpy().reshape(-1, len(names.split(",")))
    table = pd.DataFrame(values, series.index.year.unique(), names.split(","))
    same(read(table.to_csv(index_label="Year")), series)


def test_weeks_across():
    series = dated({"value": walk(150)}, "W-MON", "2019-03-04")
    year, week, _ = (part for _, part in series.index.isocalendar().items())
    same(
        read(series["value"].groupby([year, week]).sum().unstack().add_prefix("W").to_csv()), series
    )


def test_a_region_that_is_named_on_its_first_row_only():
    table = pd.concat({"north": BY_NAME, "south": 2 * BY_NAME}, names=["Region"])
    table.to_excel("merged.xlsx")
    expected = pd.DataFrame({"north": SERIES["value"], "south": 2 * SERIES["value"]})
    same(ergtrans.read_panel("merged.xlsx"), expected)


def test_a_pivot_table_of_two_series():
    panel = SERIES.assign(twice=2 * SERIES["value"])
    table = panel.assign(year=panel.index.year, month=panel.index.month)
    same(read(table.pivot(index="year", columns="month").to_csv()), panel)
