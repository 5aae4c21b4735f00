"""Dates in the forms that people write, judged as a whole column."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import ergtrans
from tests.conftest import cli, dated, walk
from tests.io.samples import PANEL, inspected, lines, read, same


@pytest.mark.parametrize(
    "form", ["{y}Q{q}", "{y}q{q}", "{y}-Q{q}", "Q{q} {y}", "{y} T{q}", "{q}Q{y}", "{y}.{q}"]
)
def test_quarters(form):
    panel = dated({"a": walk(12)})
    same(
        read(panel.set_axis([form.format(y=d.year, q=d.quarter) for d in panel.index]).to_csv()),
        panel,
    )


@pytest.mark.parametrize(
    ("start", "freq", "periods"),
    [("1959-03-01", "3MS", 267), ("1890-01-01", "YS", 130), ("1959-01-01", "MS", 20)],
)
def test_two_digit_years_find_their_century(start, freq, periods):
    panel = dated({"a": walk(periods)}, freq, start)
    same(read(panel.to_csv(date_format="%m/%d/%y")), panel)


def test_a_series_near_2000_is_not_taken_for_years():
    values = (2000 + walk(20) / 10).round()
    assert read(pd.DataFrame({"index level": values, "b": 1.5}).to_csv(index=False)).shape == (
        20,
        2,
    )


def test_a_date_in_the_title_of_an_annual_table():
    assert len(read("March 2021\nYear,a\n2000,1\n2001,2\n2002,3\n2003,4\n2004,5\n2005,6\n")) == 6


def test_event_time_keeps_its_minus_one():
    result = cli("transform", "-", "--spec", "tcode", "--order", 0, stdin="t,a\n-2,5\n-1,6\n0,7\n")
    assert list(result.table["t"]) == [-2, -1, 0]


@pytest.mark.parametrize(
    ("freq", "label"),
    [
        ("YS", lambda d: f"{d.year}/{(d.year + 1) % 100:02}"),
        ("YS", lambda d: f"{d.year}-{d.year + 1}"),
        ("YS", lambda d: f"FY{d.year}-{(d.year + 1) % 100:02}"),
        ("QS", lambda d: f"{d.quarter}. Quartal {d.year}"),
        ("MS", lambda d: f"{d.year}年{d.month}月"),
    ],
)
@pytest.mark.parametrize("start", ["1960", "1995", "2001"])
def test_fiscal_years_and_other_words_for_periods(freq, label, start):
    panel = dated({"a": walk(24)}, freq, start)
    same(read(panel.set_axis(panel.index.map(label)).to_csv()), panel)


@pytest.mark.parametrize("head", [["sasdate,a"], ["date,a", "transform,5"]])
@pytest.mark.parametrize("label", ["{}/1/2001", "1/{}/2001"])
def test_a_short_fred_file_has_months(head, label):
    text = lines(*head, *(f"{label.format(month)},{month}.5" for month in range(1, 7)))
    assert list(read(text).index) == list(pd.date_range("2001", periods=6, freq="MS"))


@pytest.mark.parametrize("names", [[None, None], ["date", "date"]])
@pytest.mark.parametrize(("part", "freq"), [("month", "MS"), ("quarter", "QS")])
def test_an_index_of_years_and_their_parts_needs_no_names(names, part, freq):
    panel = dated({"a": walk(36), "b": walk(36, 1)}, freq)
    grouped = panel.groupby([panel.index.year, getattr(panel.index, part)]).mean()
    grouped = grouped.rename_axis(names)
    same(ergtrans.read_panel(grouped), panel)
    same(read(grouped.to_csv()), panel)
    stored = pa.Schema.from_pandas(grouped).names
    if len(set(stored)) == len(stored):
        same(read(grouped.to_parquet()), panel)
    else:  # an older pyarrow stores both levels under one name
        with pytest.raises(ergtrans.InputError, match="two columns have the same name"):
            read(grouped.to_parquet())
    assert ergtrans.transform(grouped, order=1).index.equals(grouped.index)


def test_an_index_of_years_months_and_days():
    panel = dated({"a": walk(70)}, "D")
    index = panel.index
    same(ergtrans.read_panel(panel.groupby([index.year, index.month, index.day]).sum()), panel)


def test_the_date_of_an_export_is_not_the_time():
    table = PANEL.rename_axis("observed").reset_index()
    table.insert(0, "as of", "2024-05-01")
    same(read(table.to_csv(index=False)))


@pytest.mark.parametrize("year", ["0199", "9999", "1059"])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%m/%d/%Y", "%Y,%m", "%Y"])
def test_a_mistyped_year_is_a_warning_that_names_its_row(year, form):
    panel = dated({"a": walk(60)}, "YS" if form == "%Y" else "QS", "1959")
    rows = [f"{date:{form}},{value}" for date, value in panel["a"].items()]
    head = "year,month,a" if "," in form else "date,a"
    assert cli("estimate", "-", "--strict", "--order", 1, stdin=lines(head, *rows)).code == 0
    rows[30] = rows[30].replace(str(panel.index[30].year), year, 1)
    result = cli("estimate", "-", "--strict", "--order", 1, stdin=lines(head, *rows))
    assert result.code == 3 and "on line 32 lies far from the others" in result.err


def test_two_eras_are_no_typing_error():
    panel = dated({"a": walk(120)}, "YS", "1900").iloc[np.r_[:15, 105:120]]
    assert cli("estimate", "-", "--strict", "--order", 1, stdin=panel.to_csv()).code == 0


def test_one_impossible_month_among_numbers_is_named():
    rows = [f"{date:%Y%m},{value}" for date, value in dated({"a": walk()}, "MS")["a"].items()]
    rows[20] = "200119,5"
    result = inspected(lines("code,a", *rows))
    assert result.code == 1 and "line 22" in result.err and "200119 is no date" in result.err


def test_dates_that_are_numbers_need_not_come_first_or_have_a_name():
    same(read(PANEL.assign(stamp=PANEL.index.strftime("%Y%m%d")).to_csv(index=False)))


def test_a_count_that_wanders_among_the_years_is_a_series():
    steps = np.random.default_rng(0).choice([-1, 1], 200)
    table = pd.DataFrame({"a": walk(200), "count": 2000 + steps.cumsum()})
    assert list(read(table.to_csv(index=False))) == ["a", "count"]


def test_rolling_quarters_are_dated_by_their_last_month():
    labels = (PANEL.index - pd.DateOffset(months=2)).strftime("%b-") + PANEL.index.strftime("%b %Y")
    same(read(PANEL.set_axis(labels).to_csv()))
