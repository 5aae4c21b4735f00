"""Files as people save them give the panel that a clean one gives."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import ergtrans
from ergtrans.io.formats import delimited as cells
from ergtrans.io.text import framing as delimited
from tests.conftest import cli, dated, walk

PANEL = dated(
    {"Größe": (30 * walk(30)).round(2), "b c": (walk(30, 1) - 110).round(1)}, "MS", "1959-01-01"
)
PANEL.iloc[3, 1] = np.nan
CLEAN = PANEL.to_csv(lineterminator="\n")
HEAD, *BODY = CLEAN.splitlines()


def read(content, **options):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    return ergtrans.read_panel("file", **options)


def same(found, expected=PANEL):
    assert list(found.columns) == list(expected.columns)
    assert list(found.index) == list(expected.index)
    np.testing.assert_array_equal(found, expected)


def lines(*rows):
    return "\n".join(rows) + "\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def numbers_as(write, **options):
    return PANEL.map(lambda value: "" if np.isnan(value) else write(value)).to_csv(**options)


def long_form(names=("ds", "unique_id", "y")):
    return PANEL.melt(ignore_index=False).reset_index().set_axis(names, axis=1)


GERMAN = str.maketrans(",.", ".,")
FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{f"delimiter {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ")},
    **{
        f"missing {code}": PANEL.to_csv(na_rep=code)
        for code in (".", "..", "NA", "n/a", "#N/A", "NaN", "-", ":", " ")
    },
    "no last newline": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"Metadata_x.csv": "a", "data.csv": CLEAN}),
    "all quoted": PANEL.to_csv(quoting=csv.QUOTE_ALL),
    "sep hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles and notes": lines(
        "Table 3, monthly",
        "Updated:,2021-03-04",
        "",
        HEAD,
        *BODY,
        "",
        "Source: us, 2021",
        "1) provisional,,",
    ),
    "comments": lines("# made on 2020-01-01", HEAD, *BODY[:9], "# a break", *BODY[9:]),
    "long preamble": lines(*(f"note {n}" for n in range(70)), HEAD, *BODY),
    "metadata below the names": lines(HEAD, "Unit,EUR,%", "Id,0107,0108", *BODY),
    "repeated header": lines(HEAD, *BODY[:9], HEAD, *BODY[9:]),
    "total row": lines(HEAD, *BODY, "Total,1.5,2.5"),
    "second table": lines(HEAD, *BODY, "", "Annual", HEAD, "1959,1,2"),
    "rows of commas": lines(HEAD, *BODY[:5], ",,", *BODY[5:], ",,", ",,", ",,"),
    "blank columns": lines(*(f",{row.replace(',', ',,', 1)}," for row in (HEAD, *BODY))),
    "row numbers": PANEL.reset_index().to_csv(),
    "named row numbers": PANEL.reset_index().to_csv(index_label="Index"),
    "no corner": PANEL.to_csv(index_label=False),
    "date last": PANEL.reset_index().iloc[:, [1, 2, 0]].to_csv(index=False),
    "text column": PANEL.assign(flag="p").to_csv(),
    "newest first": PANEL[::-1].to_csv(),
    "unsorted": PANEL.sample(frac=1, random_state=0).to_csv(),
    "decimal commas": PANEL.to_csv(sep=";", decimal=","),
    "quoted decimal commas": PANEL.to_csv(decimal=","),
    "thousands": numbers_as("{:,}".format),
    "german thousands": numbers_as(lambda v: f"{v:,}".translate(GERMAN), sep=";"),
    "french thousands": numbers_as(
        lambda v: f"{v:,}".replace(",", "\u202f").replace(".", ","), sep=";"
    ),
    "signs": numbers_as(lambda v: f"${v}" if v > 100 else f"{v} %".replace("-", "\u2212")),
    "trailing minus": numbers_as(lambda v: f"{-v}-" if v < 0 else v),
    "accounting": numbers_as(lambda v: f"({-v})" if v < 0 else f"+{v} €"),
    "long": long_form().to_csv(index=False),
    "long by date": long_form(("TIME", "GEO", "Value"))
    .sort_values("TIME", kind="stable")
    .assign(UNIT="x")
    .to_csv(),
    "long without blanks": long_form(("when", "what", "amount")).dropna().to_csv(index=False),
    "series in rows": PANEL.T.to_csv(),
    "series in rows with labels": lines("A title", "")
    + PANEL.T.reset_index().assign(unit="x").to_csv(index=False),
    "json": PANEL.reset_index().astype({"date": str}).to_json(orient="records"),
    "year and month": PANEL.assign(Year=PANEL.index.year, Month=PANEL.index.month).to_csv(
        index=False
    ),
    "year and month name": PANEL.set_index([PANEL.index.year, PANEL.index.month_name()]).to_csv(
        index_label=["", ""]
    ),
    "excel serials": PANEL.set_axis((PANEL.index - pd.Timestamp("1899-12-30")).days).to_csv(),
    "decimal years": PANEL.set_axis((1959 + np.arange(30) / 12).round(3)).to_csv(),
    **{
        f"dates {form}": PANEL.to_csv(date_format=form)
        for form in (
            "%m/%d/%Y",
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%y",
            "%Y/%m/%d",
            "%Y%m",
            "%Y%m%d",
            "%Y-%m",
            "%Y-M%m",
            "%Ym%m",
            "%b-%y",
            "%B %Y",
            "%d%b%Y",
            "%b %d, %Y",
            "%Y-%m-%dT00:00:00Z",
            "%m/%d/%Y 12:00 AM",
            "%Y-%m-%d 00:00:00-05:00",
            "%Y:%m",
            "%Y.%m",
        )
    },
}


@pytest.fixture(params=["in Python", "by Arrow"])
def _both_parsers(request, monkeypatch):
    if request.param == "by Arrow":
        monkeypatch.setattr(delimited, "_ARROW_FROM", 0)
        monkeypatch.setattr(delimited, "_HEAD_LINES", (12, 400))
        monkeypatch.setattr(delimited, "_TAIL_BYTES", 60)
        monkeypatch.setattr(cells, "CHUNK_BYTES", 150)


@pytest.mark.usefixtures("_both_parsers")
@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(form):
    same(read(FORMS[form]))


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


def test_hours_and_daylight_saving():
    panel = dated({"a": walk(48)}, "h", "2021-10-30")
    same(
        read(panel.assign(Date=panel.index.date, Time=panel.index.time).to_csv(index=False)), panel
    )
    berlin = panel.tz_localize("UTC").tz_convert("Europe/Berlin")
    same(read(berlin.to_csv()), panel)
    same(ergtrans.read_panel(berlin), panel)


@pytest.mark.parametrize(
    "text", ["a,b\n1.5,2\n,\n3,4\n", "0,1\n1.5,2\n,\n3,4\n", "1.5,2\n,\n3,4\n"]
)
def test_without_a_time_column_a_blank_row_is_a_period(text):
    np.testing.assert_array_equal(read(text), [[1.5, 2], [np.nan, np.nan], [3, 4]])


@pytest.mark.parametrize(
    ("text", "values"), [("x\n1.5\n\n3\n", [1.5, np.nan, 3]), ("x\n1,5\n2,25\n", [1.5, 2.25])]
)
def test_a_single_column(text, values):
    np.testing.assert_array_equal(read(text)["x"], values)


def test_a_series_near_2000_is_not_taken_for_years():
    values = (2000 + walk(20) / 10).round()
    assert read(pd.DataFrame({"index level": values, "b": 1.5}).to_csv(index=False)).shape == (
        20,
        2,
    )


def test_several_header_rows_are_joined_only_to_tell_series_apart():
    body = [f"{row},{row.partition(',')[2]}" for row in BODY]
    for top in ("Ticker,X,X,Y,Y", ",X,,Y,"):
        assert list(read(lines(top, "Price,Open,Close,Open,Close", "Date,,,,", *body))) == [
            "X Open",
            "X Close",
            "Y Open",
            "Y Close",
        ]


@pytest.mark.parametrize(
    "rows", [["factors,0,1", "transform,5,2"], ["Transform:,5,2"], [" TCODE ,5.0,2", "Factors,1,1"]]
)
@pytest.mark.parametrize("commas", [0, 1, 3])
def test_code_rows_are_found_by_label_and_a_partly_filled_last_row_stays(rows, commas):
    text = lines(HEAD, *rows, *BODY, "1961-07-01,,4", *[",,"] * commas)
    Path("codes.csv").write_text(text)
    numbered = read(pd.read_csv("codes.csv").to_csv())
    for source in (
        read(text),
        numbered,
        ergtrans.read_panel(pd.read_csv("codes.csv")),
        ergtrans.read_panel(pd.read_csv("codes.csv", index_col=0)),
    ):
        assert source.attrs["tcodes"] == {"Größe": 5, "b c": 2}
        assert len(source) == 31 and source.iloc[-1, 1] == 4


@pytest.mark.parametrize(
    "text",
    ["series,tcode\nGröße,5\nb c,2\n", "größe;5\nB C;2\n", "id,tcode,fred\n1,5,Größe\n2,2,b c\n"],
)
def test_codes_from_a_file_of_their_own(text):
    Path("codes.csv").write_text(text)
    assert read(CLEAN, tcodes="codes.csv").attrs["tcodes"] == {"Größe": 5, "b c": 2}


def test_missing_codes():
    same(read(PANEL.fillna(-99.99).to_csv(float_format="%.3f"), missing="-99.99"))
    same(read(PANEL.to_csv(na_rep="secret"), missing=["secret"]))


def test_workbooks():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"read me": ["text"]}).to_excel(book, sheet_name="Notes", index=False)
        PANEL.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    same(ergtrans.read_panel("book.xlsx"))
    with pd.ExcelWriter("two.xlsx") as book:
        for name, factor in (("A", 1), ("B", 2)):
            (factor * PANEL).to_excel(book, sheet_name=name)
    with pytest.raises(ergtrans.InputError, match="--sheet"):
        ergtrans.read_panel("two.xlsx")
    same(ergtrans.read_panel("two.xlsx", sheet="B"), 2 * PANEL)
    old = xlwt.Workbook()
    sheet, as_date = old.add_sheet("s"), xlwt.easyxf(num_format_str="YYYY-MM-DD")
    for column, name in enumerate(["date", *PANEL]):
        sheet.write(0, column, name)
    for row, (date, *values) in enumerate(PANEL.itertuples(), start=1):
        sheet.write(row, 0, date.to_pydatetime(), as_date)
        for column, value in enumerate(values, start=1):
            sheet.write(row, column, value if value == value else "#N/A")
    old.save("old.xls")
    same(ergtrans.read_panel("old.xls"))


PARQUETS = {
    "index": lambda: PANEL.to_parquet("p"),
    "unnamed index": lambda: PANEL.rename_axis(None).to_parquet("p"),
    "periods": lambda: PANEL.to_period("M").to_parquet("p"),
    "time zone": lambda: PANEL.tz_localize("Asia/Tokyo").to_parquet("p"),
    "text": lambda: pd.read_csv(io.StringIO(CLEAN), dtype=str).to_parquet("p"),
    "polars": lambda: pl.read_csv(CLEAN.encode(), try_parse_dates=True).write_parquet("p"),
    "long": lambda: long_form().astype({"unique_id": "category"}).to_parquet("p"),
    "long index": lambda: long_form().set_index(["unique_id", "ds"]).to_parquet("p"),
}


@pytest.mark.parametrize("form", PARQUETS)
def test_parquet(form):
    PARQUETS[form]()
    same(ergtrans.read_panel("p"))
    assert cli("inspect", "-", "--series", stdin=Path("p").read_bytes()).table[
        "values"
    ].tolist() == [30, 29]


@given(
    values=st.lists(
        st.lists(st.floats(-1e12, 1e12) | st.just(np.nan), min_size=3, max_size=3),
        min_size=14,
        max_size=70,
    ),
    names=st.lists(
        st.text("abÄé ,;'\"=&%[]", min_size=1, max_size=6).map("x{}z".format),
        min_size=3,
        max_size=3,
        unique=True,
    ),
    calendar=st.sampled_from(["MS", "QS", "ME", "B", "D", "W"]),
    dates=st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y", "%d %b %Y"]),
    dialect=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("|", "."), (",", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    missing=st.sampled_from(["", ".", "NA"]),
    layout=st.sampled_from(["wide", "newest first", "long", "rows"]),
)
def test_any_panel_in_any_dialect_reads_back_equal(
    values, names, calendar, dates, dialect, encoding, end, missing, layout
):
    panel = dated(pd.DataFrame([[0.5] * 3, *values], columns=names), calendar, "1999-11-01")
    table = panel.set_axis(panel.index.strftime(dates))
    table = {
        "newest first": table[::-1],
        "long": table.melt(ignore_index=False),
        "rows": table.T,
    }.get(layout, table)
    text = table.to_csv(sep=dialect[0], decimal=dialect[1], lineterminator=end, na_rep=missing)
    same(read(text.encode(encoding)), panel)


def test_a_large_wide_file_reads_exactly():
    panel = dated(
        pd.DataFrame(np.random.default_rng(0).lognormal(size=(500, 300))).add_prefix("s"), "B"
    )
    panel[panel > 5] = np.nan
    same(read(panel.to_csv(lineterminator="\r\n") + "Source: us\r\n"), panel)


def test_the_wild_files(reference):
    for row in pd.read_csv(reference / "wild" / "expected.csv").itertuples():
        panel = ergtrans.read_panel(reference / "wild" / row.file)
        assert panel.shape == (row.n_periods, row.n_series), row.file
        assert list(panel.index[[0, -1]]) == [
            pd.Timestamp(row.first_period),
            pd.Timestamp(row.last_period),
        ], row.file
        ends = panel[row.one_series].dropna().iloc[[0, -1]]
        assert list(ends) == pytest.approx([row.its_first_value, row.its_last_value], rel=1e-12), (
            row.file
        )


@pytest.mark.parametrize("name", ["HR", "ID", "NO", "origin", "y", "date"])
def test_a_series_may_have_a_name_that_means_something_elsewhere(name):
    result = cli(
        "transform", "-", "--spec", "tcode", "--order", 0, stdin=lines(f",{name},b", *BODY)
    )
    np.testing.assert_array_equal(result.table[name], PANEL.iloc[:, 0])
    assert result.table.iloc[1, 0] == "1959-02-01"


def test_a_date_in_the_title_of_an_annual_table():
    assert len(read("March 2021\nYear,a\n2000,1\n2001,2\n2002,3\n2003,4\n2004,5\n2005,6\n")) == 6


def test_event_time_keeps_its_minus_one():
    result = cli("transform", "-", "--spec", "tcode", "--order", 0, stdin="t,a\n-2,5\n-1,6\n0,7\n")
    assert list(result.table["t"]) == [-2, -1, 0]
