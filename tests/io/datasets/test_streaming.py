"""Parquet that streams in parts gives what the same data give in memory."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ergtrans
from ergtrans.io.datasets import choosing, stored
from ergtrans.io.reader import read_source
from ergtrans.options.reading import Reading
from tests.conftest import cli, dated, walk

WIDE = dated({f"s{number:02}": walk(40, number) for number in range(70)}, "B")
WIDE.iloc[:5, 3], WIDE.iloc[17] = np.nan, np.nan
LONG = (
    WIDE.melt(var_name="unique_id", value_name="y", ignore_index=False)
    .rename_axis("ds")
    .reset_index()
)


@pytest.fixture(autouse=True)
def _small_parts(monkeypatch):
    monkeypatch.setattr(choosing, "STREAM_FROM", 100)
    monkeypatch.setattr(stored, "PART_CELLS", 400)


def write_files(frame, count=7):
    Path("data").mkdir()
    for number, rows in enumerate(np.array_split(np.arange(len(frame)), count)):
        frame.iloc[rows].to_parquet(f"data/part-{number}.parquet", index=False, row_group_size=150)


LAYOUTS = {
    "wide": lambda: WIDE.to_parquet("data"),
    "one long file": lambda: LONG.to_parquet("data", row_group_size=333),
    "by series": lambda: write_files(LONG),
    "by date": lambda: write_files(LONG.sort_values("ds", kind="stable")),
    "a folder a series": lambda: LONG.to_parquet("data", partition_cols=["unique_id"]),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_parts_give_the_result_of_the_whole(layout):
    LAYOUTS[layout]()
    sizes = [len(part.load()) for part in read_source("data", Reading()).parts(1)]
    assert sizes == [10] * 7
    for options in ({}, {"columns": "s?3", "exclude": "s13"}):
        pd.testing.assert_frame_equal(
            ergtrans.estimate("data", order=1, **options),
            ergtrans.estimate(WIDE, order=1, **options),
        )
    np.testing.assert_allclose(
        ergtrans.transform("data", order=1).iloc[:, 1:], ergtrans.transform(WIDE, order=1)
    )


def test_numbered_series_with_codes():
    write_files(LONG.assign(unique_id=LONG.unique_id.str[1:].astype(int) + 2**60, tcode=6))
    table = cli("estimate", "data").table
    assert list(table.series) == list(range(2**60, 2**60 + 70)) and set(table.order) == {2}


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda: LONG[5:6].to_parquet("data/part-9.parquet"), "s00 has two rows for 2000-01-10"),
        (
            lambda: Path("data/part-3.parquet").write_bytes(b"PAR1 cut"),
            "part-3.parquet: the Parquet file is truncated",
        ),
        (
            lambda: LONG.drop(columns="y").to_parquet("data/part-9.parquet"),
            "the column y of the other files is missing",
        ),
        (
            lambda: LONG.assign(y=np.inf).to_parquet("data/part-9.parquet"),
            "part-9.parquet, row 1, column y",
        ),
    ],
)
def test_a_fault_in_one_file_is_named(spoil, words):
    write_files(LONG)
    spoil()
    result = cli("estimate", "data", "-o", "out.csv")
    assert result.code == 1 and words in result.err and not Path("out.csv").exists()
