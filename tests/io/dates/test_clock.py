"""Times of day."""

import numpy as np
import pandas as pd
import pytest

import ergtrans
from tests.conftest import cli, dated, walk
from tests.io.samples import advice, inspected, read, same


def test_hours_and_daylight_saving():
    panel = dated({"a": walk(48)}, "h", "2021-10-30")
    same(
        read(panel.assign(Date=panel.index.date, Time=panel.index.time).to_csv(index=False)), panel
    )
    berlin = panel.tz_localize("UTC").tz_convert("Europe/Berlin")
    same(read(berlin.to_csv()), panel)
    same(ergtrans.read_panel(berlin), panel)


def local_hours(zone, freq="h", start="2021-09-25", end="2022-04-10"):
    times = pd.date_range(start, end, freq=freq, tz=zone, name="time")
    return pd.DataFrame({"load": walk(len(times), drift=0)}, times.tz_localize(None))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Chicago", "Australia/Adelaide"])
@pytest.mark.parametrize("direction", [1, -1])
def test_local_hours_across_a_clock_change_are_all_kept(zone, direction):
    table = local_hours(zone)
    panel = read(table[::direction].to_csv())
    np.testing.assert_array_equal(panel, table)
    assert set(panel.index.diff()[1:]) == {pd.Timedelta("1h")}


def test_a_clock_change_in_long_form_and_in_quarter_hours():
    table = local_hours("Europe/London", "15min", "2021-10-30", "2021-11-01")
    both = pd.concat([table.assign(unique_id="a"), (2 * table).assign(unique_id="b")])
    result = cli("estimate", "-", "--order", 1, stdin=both.to_csv())
    assert list(result.table.n_obs) == [len(table) - 1] * 2 and "standard time" in result.err


def test_an_hour_that_repeats_on_another_day_is_an_error_with_a_way_out():
    table = dated({"a": walk(48)}, "h", "2021-06-10").iloc[np.r_[:20, 19:48]]
    refused = inspected(table.to_csv())
    assert refused.code == 1 and "repeats line 21" in refused.err
    assert inspected(table.to_csv(), *advice(refused.err, "--time-column")).table["values"][0] == 49


@pytest.mark.parametrize("freq", ["100ms", "1500ms", "250us"])
@pytest.mark.parametrize("form", ["csv", "json", "parquet"])
def test_fractions_of_a_second_survive_reading_and_writing(freq, form):
    panel = dated({"a": walk(40)}, freq)
    same(ergtrans.read_panel(panel), panel)
    same(read(panel.to_parquet()), panel)
    assert ergtrans.estimate(panel.drop(panel.index[9]), order=1).n_obs[0] == 37
    cli("transform", "-", "--spec", "tcode", "--order", 0, "-o", f"z.{form}", stdin=panel.to_csv())
    same(ergtrans.read_panel(f"z.{form}"), panel)


def test_unix_milliseconds():
    panel = dated({"a": walk(40)}, "100ms", "2020")
    same(read(panel.set_axis(panel.index.as_unit("ms").astype("int64")).to_csv()), panel)


def test_jitter_in_hourly_stamps_is_dropped():
    panel = dated({"a": walk(40)}, "h")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(0, 900, 40), "ms")
    same(read(panel.set_axis(panel.index + jitter).to_csv()), panel)
