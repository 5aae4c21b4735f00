"""A row a series."""

import pytest

from tests.conftest import cli, dated, walk
from tests.io.samples import PANEL, advice, inspected, lines, read, same

TURNED = PANEL.set_axis(PANEL.index.strftime("%B %Y")).T.to_csv(index_label="Goods").splitlines()
UNITS = ",2020=100" + "," * 29
NOTES = [
    "",
    "",
    "Footnotes:",
    *(f'{n},"A remark, at length."' for n in range(1, 12)),
    "",
    "Cite us",
]
YEARS = ",".join(["", *(str(date.year) if date.month == 1 else "" for date in PANEL.index)])
MONTHS = ",".join(["", *PANEL.index.strftime("%b")])

FORMS = {
    "a unit": [TURNED[0], UNITS, *TURNED[1:]],
    "a unit in every column": [TURNED[0], "Unit" + ",EUR" * 30, *TURNED[1:]],
    "a unit for each series": [TURNED[0], UNITS, TURNED[1], ",Percent" + "," * 29, TURNED[2]],
    "titles and footnotes": [
        "A title",
        "",
        "Geography,Freedonia",
        TURNED[0],
        UNITS,
        *TURNED[1:],
        *NOTES,
    ],
    "years over months": [YEARS, MONTHS, *TURNED[1:]],
    "a year over each month": [",".join(["", *PANEL.index.strftime("%Y")]), MONTHS, *TURNED[1:]],
    "years over the numbers of months": [
        YEARS,
        ",".join(["", *PANEL.index.month.astype(str)]),
        *TURNED[1:],
    ],
    "remarks beside numbered footnotes": [
        f"{TURNED[0]},Remarks",
        *(f"{row},checked" for row in TURNED[1:]),
        "",
        *(f"{number},A remark,checked" for number in range(9)),
    ],
    "a row of dashes": [TURNED[0], ",-" * 30, *TURNED[1:]],
    "a heading": [
        TURNED[0],
        "GEO (Labels)" + "," * 30,
        TURNED[1],
        "Addenda:" + "," * 30,
        TURNED[2],
    ],
    "a change on the right": [
        f"{TURNED[0]},% change 1960-61",
        *(f"{row},1.5" for row in TURNED[1:]),
    ],
    "flags on the last period": [TURNED[0], *(f"{row} p" for row in TURNED[1:])],
    "periods in no order": PANEL.set_axis(PANEL.index.strftime("%b %Y"))
    .sort_index()
    .T.to_csv()
    .splitlines(),
}


@pytest.mark.usefixtures("_both_parsers")
@pytest.mark.parametrize("form", FORMS)
def test_series_in_rows(form):
    same(read(lines(*FORMS[form])))
    same(read(lines(*FORMS[form]), layout="rows"))


def test_a_column_of_codes():
    found = read(PANEL.T.assign(tcode=[5, 2]).to_csv())
    assert found.attrs["tcodes"] == {"Größe": 5, "b c": 2}


def test_vintages_over_dated_rows_are_series():
    panel = dated({f"2020-0{month}-15": walk(20, month) for month in range(1, 6)})
    same(read(panel.to_csv()), panel)


ANNUAL = dated({"a": walk(12).round(1), "b": walk(12, 1).round(1)}, "YS")
BY_YEAR = ANNUAL.set_axis(ANNUAL.index.strftime("%Y")).T


def test_a_provisional_year():
    same(read(BY_YEAR.rename(columns={"2011": "2011 (p)"}).to_csv()), ANNUAL)


def test_a_column_of_flags_beside_each_year():
    table = BY_YEAR.add_prefix("Y").assign(**{f"Y{year}F": "A" for year in BY_YEAR})
    same(read(table.sort_index(axis=1).to_csv(index_label="Area")), ANNUAL)


def test_numbered_quarters_under_their_years_are_no_months():
    panel = dated({"a": walk(12), "b": walk(12, 1)})
    same(read(panel.set_index([panel.index.year, panel.index.quarter]).T.to_csv()), panel)


def test_a_period_of_words_is_not_lost():
    text = BY_YEAR.assign(**{"2012": "withheld"}).to_csv()
    assert "line 2, column 2012: 'withheld' is not a number" in inspected(text).err
    assert list(inspected(text, "--missing", "withheld").table["values"]) == [12, 12]


def test_a_value_under_no_period_is_refused():
    assert "no period above it" in inspected(BY_YEAR.rename(columns={"2005": ""}).to_csv()).err


def test_the_number_of_the_line_tells_apart_two_rows_of_one_name():
    table = BY_YEAR.set_axis(["Goods", "Goods"]).rename_axis("Item").reset_index()
    assert list(read(table.set_axis([7, 9]).to_csv(index_label="Line"))) == ["7 Goods", "9 Goods"]


def test_periods_that_are_only_counted_are_a_warning_with_a_way_out():
    text = PANEL.set_axis([f"d_{day}" for day in range(1, 31)]).T.to_csv(index_label="id")
    warned = cli("estimate", "-", "--strict", stdin=text)
    assert warned.code == 3 and "numbered like periods (d_1, d_2, d_3)" in warned.err
    _, layout = advice(warned.err, "--layout")
    same(read(text, layout=layout), PANEL.set_axis(range(1, 31)))
