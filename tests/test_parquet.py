"""Parquet tables give what their CSV twins give."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray
from samples import assert_close, drift, fingerprint, save_hdf5, spiral

S, P, Q = spiral()
FRAME = pd.DataFrame({"t": S, "x": P, "y": Q})
STEPS = np.arange(len(S))
DATES = pd.date_range("2024-03-30", periods=len(S), freq="30min")


@pytest.fixture
def same(wsindy, tmp_path):
    def check(frame):
        frame.to_csv(tmp_path / "a.csv", index=False)
        assert_close(fingerprint(wsindy, "a"), fingerprint(wsindy, "a.csv"))

    return check


@pytest.mark.parametrize("compression", [None, "snappy", "gzip", "zstd", "lz4"])
def test_compression_groups_and_nulls(same, tmp_path, compression):
    holed = FRAME.assign(x=FRAME.x.mask(STEPS == 70))
    holed.to_parquet(tmp_path / "a", compression=compression, row_group_size=64)
    same(holed)


def test_number_types(same, tmp_path):
    cents = [Decimal(f"{value:.2f}") for value in P]
    wide = pa.array(cents, pa.decimal128(20, 2))
    for x in (P.astype("f2"), (2**31 + 1000 * Q).astype("u4"), wide, S % 2 < 1):
        table = pa.table({"t": S, "x": x, "lists": [[1, 2]] * len(S)})
        pq.write_table(table, tmp_path / "a", data_page_version="2.0", use_dictionary=False)
        same(table.to_pandas().drop(columns="lists").astype(float))


TIMES = {
    "zoned": (DATES.tz_localize("UTC").tz_convert("Europe/Berlin"), 1800, "seconds"),
    "midnights": (pd.date_range("2024-01-01", periods=len(S)), 1, "days"),
    "dates": (pd.date_range("2024-01-01", periods=len(S)).date, 1, "days"),
    "text": (DATES.astype(str), 1800, "seconds"),
    "durations": (pd.to_timedelta(50 * STEPS, "ms"), 0.05, "seconds"),
    "periods": (pd.period_range("2000Q1", periods=len(S), freq="Q"), 3, "months"),
    "range": (pd.RangeIndex(0, 5 * len(S), 5), 5, ""),
}


@pytest.mark.parametrize(("times", "step", "unit"), TIMES.values(), ids=TIMES)
def test_times_in_the_index(wsindy, tmp_path, times, step, unit):
    FRAME[["x", "y"]].set_axis(pd.Index(times, name="time")).to_parquet(tmp_path / "a")
    reading = wsindy.json("inspect", "a")
    assert reading["fields"] == ["x", "y"]
    assert reading["trajectories"][0]["mean_step"] == [pytest.approx(step)]
    assert (reading["sources"]["time"]["units"] or "").split(" ")[0] == unit


def test_times_without_pandas(wsindy, tmp_path):
    pq.write_table(pa.table({"x": P, "t": (50 * STEPS).astype("m8[ms]")}), tmp_path / "a")
    old = {"use_deprecated_int96_timestamps": True}
    pq.write_table(pa.table({"x": P, "t": (50 * STEPS).astype("M8[ms]")}), tmp_path / "b", **old)
    for name in "ab":
        assert wsindy.json("inspect", name)["trajectories"][0]["mean_step"] == [pytest.approx(0.05)]


def test_runs_and_grids(wsindy, same, tmp_path):
    runs = pd.concat([FRAME.assign(run="a"), (FRAME * [1, 2, 2]).assign(run="b")])
    runs.astype({"run": "category"}).to_parquet(tmp_path / "a")
    same(runs)
    u, x, t = drift()
    xarray.DataArray(u, {"x": x, "t": t}).to_dataframe("u").to_parquet(tmp_path / "b")
    plain = save_hdf5(tmp_path / "plain.h5", u=u, x=x, t=t)
    assert_close(fingerprint(wsindy, "b"), fingerprint(wsindy, plain))


def test_faults_are_named(wsindy, tmp_path):
    (tmp_path / "a").write_bytes(FRAME.to_parquet()[:-50])
    assert "truncated" in wsindy.refuses("fit", "a")
    FRAME.to_parquet(tmp_path / "a", compression="brotli")
    assert "Brotli" in wsindy.refuses("fit", "a")
    FRAME[:0].to_parquet(tmp_path / "a")
    assert "no rows" in wsindy.refuses("fit", "a")
