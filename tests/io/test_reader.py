"""Real files, damaged files, and codes from elsewhere."""

from pathlib import Path

import pandas as pd
import pytest

import ergtrans
from tests import fuzz
from tests.io.samples import CLEAN, read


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


@pytest.mark.parametrize(
    "text",
    ["series,tcode\nGröße,5\nb c,2\n", "größe;5\nB C;2\n", "id,tcode,fred\n1,5,Größe\n2,2,b c\n"],
)
def test_codes_from_a_file_of_their_own(text):
    Path("codes.csv").write_text(text)
    assert read(CLEAN, tcodes="codes.csv").attrs["tcodes"] == {"Größe": 5, "b c": 2}


def test_damaged_files_end_in_a_panel_or_in_our_own_error():
    assert sum(fuzz.survives(seed) for seed in range(600)) > 50


@pytest.mark.parametrize(
    ("file", "shape", "name", "first", "last"),
    [
        ("long_with_empty_column", (12, 2), "Arcadia", 910.4, 942.3),
        ("rows_with_unit_row", (12, 10), "All goods", 100.1, 104.7),
        ("stacked_frequencies", (21, 1), "WIDGET INDEX 2030=100", 100.4, 106.5),
        ("stacked_frequencies_long", (240, 1), "WIDGET INDEX 2030=100", 100.4, 205.7),
        ("stacked_header", (14, 9), "Q", 5.0, 5.3),
        ("volume_suffix", (12, 2), "Vol.", 9100, 6600),
        ("year_by_month", (144, 1), "value", 40.2, 69.1),
    ],
)
def test_files_in_the_shapes_of_real_ones(reference, file, shape, name, first, last):
    panel = ergtrans.read_panel(reference / "small" / f"{file}.csv")
    assert panel.shape == shape and list(panel[name].dropna().iloc[[0, -1]]) == [first, last]
