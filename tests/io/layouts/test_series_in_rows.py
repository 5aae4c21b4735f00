"""A row a series."""

import pytest

from tests.conftest import dated, walk
from tests.io.samples import PANEL, lines, read, same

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
