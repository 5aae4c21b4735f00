"""Weeks by their numbers."""

import pandas as pd
import pytest

from tests.conftest import dated, walk
from tests.io.samples import advice, inspected, lines, read, same

WEEKLY = dated({"a": walk(130).round(2)}, "W-MON", "2019-11-04")
YEAR, WEEK = (
    WEEKLY.index.isocalendar().year.astype(int),
    WEEKLY.index.isocalendar().week.astype(int),
)


def labelled(form, name="week"):
    return WEEKLY.set_axis(WEEKLY.index.strftime(form)).to_csv(index_label=name)


FORMS = {
    "202053": labelled("%G%V"),
    "under another name": labelled("%G%V", "code"),
    "called date": labelled("%G%V", "date"),
    "2020-53": labelled("%G-%V", "year_week"),
    "2020-53 without a name": labelled("%G-%V", ""),
    "2020-W53": labelled("%G-W%V"),
    "2020 KW 53": labelled("%G KW %V", "Zeit"),
    "2020.53": labelled("%G.%V"),
    "2053": labelled("%g%V"),
    "53/2020": labelled("%V/%G", "Zeit"),
    "KW 53/2020": labelled("KW %V/%G"),
    "Week 53 2020": labelled("Week %V %G", ""),
    "2020 U53": labelled("%G U%V", "uke"),
    "2020-S53": labelled("%G-S%V", "période"),
    "2020-W53-1": labelled("%G-W%V-1"),
    "periods of pandas": WEEKLY.to_period("W").to_csv(),
    "W53 beside the year": WEEKLY.assign(year=YEAR, week="W" + WEEK.astype(str)).to_csv(
        index=False
    ),
    "202053 across": WEEKLY.set_axis(WEEKLY.index.strftime("%G%V")).T.to_csv(),
    "two columns": WEEKLY.assign(year=YEAR, week=WEEK).to_csv(index=False),
    "week first": WEEKLY.set_index([WEEK, YEAR]).to_csv(),
    "unnamed levels": WEEKLY.set_index([YEAR, WEEK]).rename_axis([None, None]).to_parquet(),
    "long": WEEKLY.set_index([YEAR, WEEK]).melt(ignore_index=False).to_csv(),
    "across": WEEKLY.set_axis(WEEKLY.index.strftime("%G-%V")).T.to_csv(),
}


@pytest.mark.usefixtures("_both_parsers")
@pytest.mark.parametrize("form", FORMS)
def test_weeks_make_a_weekly_calendar(form):
    found = read(FORMS[form])
    same(found, WEEKLY)
    assert found.attrs["calendar"] == "weekly"


def test_the_weeks_of_the_cdc_have_other_long_years():
    weeks = [(2014, week) for week in range(40, 54)] + [(2015, week) for week in range(1, 20)]
    found = read(lines("YEAR,WEEK,ili", *(f"{year},{week},1.5" for year, week in weeks)))
    assert list(found.index) == list(pd.date_range("2014-09-28", periods=33, freq="W-SUN"))


def test_weeks_counted_from_new_year_name_their_way_out():
    days = pd.date_range("2021-11-01", "2022-03-01")
    text = lines("week,a", *(f"{week},1.5" for week in days.strftime("%Y%W").unique()))
    refused = inspected(text)
    assert refused.code == 1 and "2022 has no week 0" in refused.err
    assert inspected(text, *advice(refused.err, "--calendar")).table["values"][0] == 19


def test_twelve_weeks_are_months_unless_the_option_says_otherwise():
    text = lines("t,a", *(f"2020{number:02},1.5" for number in range(1, 13)))
    assert read(text).attrs["calendar"] == "monthly"
    assert read(text, layout="weeks").attrs["calendar"] == "weekly"


def test_a_week_beside_true_dates_changes_nothing():
    days = dated({"a": walk(40)}, "D")
    found = read(days.assign(year=days.index.year, week=days.index.isocalendar().week).to_csv())
    same(found[["a"]], days)
