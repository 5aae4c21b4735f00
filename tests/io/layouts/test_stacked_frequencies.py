"""Years, quarters and months in one column."""

import pandas as pd
import pytest

from tests.conftest import cli, dated, walk
from tests.io.samples import CLEAN, inspected, lines, read, same

MONTHLY = dated({"a": walk(72).round(2)}, "MS")
QUARTERLY = MONTHLY.resample("QS").mean().round(2)
ANNUAL = MONTHLY.resample("YS").mean().round(2)


def labelled(month="%Y %b", quarter="{} Q{}"):
    return [
        ANNUAL.set_axis(ANNUAL.index.strftime("%Y")),
        QUARTERLY.set_axis([quarter.format(date.year, date.quarter) for date in QUARTERLY.index]),
        MONTHLY.set_axis(MONTHLY.index.strftime(month)),
    ]


def as_the_bls_does():
    months = MONTHLY.assign(year=MONTHLY.index.year, period=MONTHLY.index.strftime("M%m"))
    years = ANNUAL.assign(year=ANNUAL.index.year, period="M13")
    table = pd.concat([months, years]).sort_values(["year", "period"]).assign(series_id="a")
    return table[["series_id", "year", "period", "a"]].rename(columns={"a": "value"})


def under_their_years():
    """2000, then Jan to Dec without it."""
    rows = []
    for year, months in MONTHLY.groupby(MONTHLY.index.strftime("%Y")):
        rows += [labelled()[0].loc[[year]], months.set_axis(months.index.strftime("%b"))]
    return pd.concat(rows)


def beside_a_year_written_once():
    table = as_the_bls_does().drop(columns="series_id").rename(columns={"value": "a"})
    return table.assign(year=table.year.astype(str).where(table.period == "M01", ""))


STACKED = pd.concat(labelled())
FORMS = {
    "years first": STACKED.to_csv(),
    "months first": pd.concat(labelled()[::-1]).to_csv(index_label="Period"),
    "by year": pd.concat(labelled("%YM%m", "{}Q{}")).sort_index().to_csv(),
    "newest first": STACKED[::-1].to_csv(),
    "days for months": pd.concat(labelled("%Y-%m-%d")).to_csv(),
    "across": STACKED.T.to_csv(),
    "parquet": STACKED.to_parquet(),
    "under their years": under_their_years().to_csv(index_label="Period"),
    "beside a year written once": beside_a_year_written_once().to_csv(index=False),
    "dutch": pd.concat(labelled("%YMM%m", "{}KW0{}"))
    .rename(index=lambda label: label if len(label) > 4 else f"{label}JJ00")
    .to_csv(),
    "bls": as_the_bls_does().to_csv(index=False),
    "annual beside months": as_the_bls_does().replace("M13", "Annual").to_csv(index=False),
}


@pytest.mark.usefixtures("_both_parsers")
@pytest.mark.parametrize("form", FORMS)
def test_the_finest_frequency_is_read(form):
    same(read(FORMS[form]), MONTHLY)
    same(read(FORMS[form], calendar="annual"), ANNUAL)


def test_the_note_counts_the_rest_and_its_option_reads_them():
    result = cli("estimate", "-", "--order", 1, "--strict", stdin=STACKED.to_csv())
    assert result.code == 0 and "left out 24 quarterly and 6 annual ones; --calendar" in result.err
    same(read(STACKED.to_csv(), calendar="quarterly"), QUARTERLY)
    same(read(STACKED.to_csv(), layout="stacked-frequencies"), MONTHLY)


def test_many_years_before_the_first_month():
    years = pd.DataFrame({"a": 1.5}, [str(year) for year in range(1900, 2000)])
    same(
        read('"Title","a"\n"Unit","Index"\n' + pd.concat([years, STACKED]).to_csv(header=False)),
        MONTHLY,
    )


@pytest.mark.parametrize("long", [False, True])
def test_each_series_keeps_its_own_finest(long):
    table = STACKED.assign(q=STACKED["a"][:30], y=STACKED["a"][:6]).rename_axis("period")
    table = table.rename(columns={"y": "annual"})
    found = inspected((table.melt(ignore_index=False) if long else table).to_csv()).table
    assert list(found["values"]) == [72, 24, 6] and not found["gaps"].any()


def test_two_spellings_of_a_month_are_one_calendar():
    same(read(CLEAN.replace("1960-03-01", "Mar 1960")))


def test_two_months_of_a_new_year_do_not_displace_the_years():
    same(read(labelled()[0].to_csv() + lines("2006 Jan,1", "2006 Feb,2")), ANNUAL)


def test_a_year_that_is_written_with_its_first_quarter_only():
    labels = [
        f"{d.year}: I" if d.month == 1 else ["II", "III", "IV"][d.quarter - 2]
        for d in QUARTERLY.index
    ]
    same(read(QUARTERLY.set_axis(labels).to_csv()), QUARTERLY)


def test_a_month_without_its_year_must_be_in_order():
    text = lines("Period,a", "2000 Oct,1", "Nov,2", "Dec,3", "Jan,4", "Feb,5")
    assert "line 5, column Period: 'Jan' is out of order in 2000" in inspected(text).err


def test_dutch_quarters_are_no_weeks():
    same(read(labelled(quarter="{}KW0{}")[1].to_csv()), QUARTERLY)


def test_a_column_that_names_the_frequency_keeps_them_all():
    tables = [table.assign(FREQ=freq) for table, freq in zip(labelled("%Y-%m"), "AQM", strict=True)]
    table = pd.concat(tables).rename(columns={"a": "OBS_VALUE"})
    text = pd.concat([table.assign(AREA=area) for area in "xy"]).to_csv(index_label="TIME_PERIOD")
    found = inspected(text).table
    assert list(found.series) == ["A x", "Q x", "M x", "A y", "Q y", "M y"]
    assert list(found["values"]) == [6, 24, 72] * 2
