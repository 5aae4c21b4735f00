"""Any panel, in any layout and dialect, reads back as it was."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.conftest import dated
from tests.io.samples import read, same


def years_down(panel):
    table = panel.set_index([panel.index.year, panel.index.strftime("%b")]).rename_axis(
        ["Year", None]
    )
    parts = {name: table[name].unstack()[table.index.unique(1)[:12]] for name in panel}
    table = pd.concat(parts, names=["Region"])
    return table.assign(Annual=table.mean(axis=1))


def stacked_frequencies(panel):
    years = panel.groupby(panel.index.strftime("%Y")).mean()
    return pd.concat([years, panel.set_axis(panel.index.strftime("%Y %b"))]).rename_axis("Period")


def rows_under_units(panel):
    table = panel.set_axis(panel.index.strftime("%B %Y")).T
    return pd.concat([pd.DataFrame("2015=100", [""], table.columns), table.astype(object)])


def stacked_header(panel):
    return panel.set_axis(pd.MultiIndex.from_tuples(tuple(name.split()) for name in panel), axis=1)


def week_numbers(panel):
    return panel.set_axis(panel.index.strftime("%G%V"))


def unrepeated_dates(panel):
    table = panel.melt(var_name="unique_id", value_name="sales", ignore_index=False)
    return table.dropna()


def years_written_once(panel):
    is_first = panel.index.month == 1
    labels = np.where(is_first, panel.index.strftime("%Y %b"), panel.index.strftime("%b"))
    return panel.set_axis(labels).rename_axis("Period")


def numbered_months_under_years(panel):
    return panel.set_index([panel.index.year.rename("year"), panel.index.month.rename("month")]).T


def ids_written_once(panel):
    table = panel.melt(var_name="Region", value_name="sales", ignore_index=False).reset_index()
    return table.set_index(table.pop("Region").mask(lambda names: names.duplicated()))


def weeks_across(panel):
    calendar = panel.index.isocalendar()
    table = panel.set_index([calendar.year, calendar.week])
    parts = {name: table[name].unstack().reindex(columns=range(1, 54)) for name in panel}
    return pd.concat(parts, names=["Region"]).add_prefix("W")


LAYOUTS = [
    years_written_once,
    numbered_months_under_years,
    ids_written_once,
    weeks_across,
    years_down,
    stacked_frequencies,
    rows_under_units,
    stacked_header,
    week_numbers,
    unrepeated_dates,
]


def sample(layout, periods=36, seed=0, year=2001):
    names = ["north real price", "north real wage", "south real price", "south nominal price"]
    values = np.random.default_rng(seed).normal(50, 40, (periods, 4)).round(2)
    freq = "W-MON" if layout in (week_numbers, weeks_across) else "MS"
    panel = dated(pd.DataFrame(values, columns=names), freq, str(year))
    if layout is unrepeated_dates:
        panel = panel.where((4 * np.arange(periods) // periods)[:, None] == np.arange(4))
    return panel


@pytest.mark.parametrize("layout", LAYOUTS)
@given(
    periods=st.integers(16, 70),
    seed=st.integers(0, 99),
    year=st.integers(1900, 2040),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ".")]),
    title=st.sampled_from(["", "A title\n\n"]),
    footer=st.sampled_from(["", "\nSource: made up\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_a_layout_reads_back_equal(layout, periods, seed, year, dialect, title, footer, encoding):
    panel = sample(layout, periods, seed, year)
    text = title + layout(panel).to_csv(sep=dialect[0], decimal=dialect[1]) + footer
    same(read(text.encode(encoding)), panel)
