"""However a table writes its times, they are the times that were meant, or there is a question."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from samples import assert_close, fingerprint, spiral

K = np.arange(120)
_, X, Y = spiral(120, step=0.04)
DAY = 86_400


@pytest.fixture
def reads(wsindy, tmp_path):
    """Checks that the columns of time, beside x and y, are read as `times`."""

    def check(columns, times, *options, rows=K):
        frame = pd.DataFrame(columns).assign(x=X, y=Y)
        frame.iloc[rows].to_csv(tmp_path / "a.csv", index=False)
        pd.DataFrame({"t": times, "x": X, "y": Y}).to_csv(tmp_path / "plain.csv", index=False)
        assert_close(fingerprint(wsindy, "a.csv", *options), fingerprint(wsindy, "plain.csv"), 1e-7)

    return check


@pytest.fixture
def asks(wsindy, tmp_path):
    def check(columns):
        pd.DataFrame(columns).assign(x=X, y=Y).to_csv(tmp_path / "a.csv", index=False)
        return wsindy.refuses("fit", "a.csv")

    return check


def dates(step, start="2024-01-30 08:00", zone=None):
    """Dates, and the seconds since the first, or the days if there is no clock."""
    when = pd.date_range(start, periods=120, freq=step, tz=zone)
    seconds = (when - when[0]).total_seconds()
    return when, seconds / DAY if (when == when.normalize()).all() else seconds


@pytest.mark.parametrize(
    ("heading", "step", "form"),
    [
        ("TIMESTAMP", "30min", "%Y%m%d%H%M"),
        ("obs", "1h", "%Y%m%d%H"),
        ("when", "7s", "%Y%m%d%H%M%S"),
        ("time", "5min", "%Y%m%dT%H%M%SZ"),
        ("time", "250ms", "%Y%m%d_%H%M%S.%f"),
        ("time", "1h", "%Y-%m-%dT%H"),
        ("time", "1min", "%Y-%m-%d_%H-%M-%S"),
        ("time", "1h", "%a %b %d %H:%M:%S %Y"),
        ("time", "1h", "%a, %d %b %Y %H:%M:%S +0000"),
        ("time", "1h", "%b %d %H:%M:%S"),
        ("time", "1h", "%H:%M %d.%m.%Y"),
        ("time", "1h", "%y-%m-%d %H:%M"),
        ("time", "1h", "%Y-%m-%d %H:%M:%S JST"),
        ("time", "20min", "%Y-%m-%d %I:%M:%S"),
        ("time", "20min", "%I:%M:%S"),
        ("time", "5min", "%I:%M"),
        ("time", "20min", "%H:%M"),
        ("time (hh:mm)", "1min", "%H:%M"),
        ("time", "5s", "%H%M%S"),
        ("hhmm", "5min", "%H%M"),
    ],
)
def test_dates_with_a_clock(reads, heading, step, form):
    when, times = dates(step)
    reads({heading: when.strftime(form)}, times)


@pytest.mark.parametrize(
    ("heading", "step", "form"),
    [
        ("time", "D", "%Y%m%d"),
        ("obs", "D", "%Y%m%d"),
        ("obs", "D", "%y%m%d"),
        ("date", "D", "%d%m%Y"),
        ("obs", "D", "%Y%j"),
        ("date", "D", "%y-%m-%d"),
        ("date", "D", "%y/%m/%d"),
        ("date", "D", "%d/%m/%y"),
        ("date", "W-MON", "%G-W%V"),
        ("month", "MS", "%Y%m"),
        ("period", "MS", "%Y.%m"),
        ("month", "MS", "%b-%y"),
        ("month", "MS", "%YM%m"),
        ("month", "MS", "%m/%d/%Y"),
    ],
)
def test_dates_alone(reads, heading, step, form):
    when, times = dates(step, "1962-01-25")
    reads({heading: when.strftime(form)}, times)


def test_quarters_and_named_months(reads):
    when, times = dates("QS", "1990-01-01")
    reads({"quarter": when.to_period("Q")}, times)
    reads({"year": when.year, "quarter": [f"Q{q}" for q in when.quarter]}, times)
    when, times = dates("MS", "1990-01-01")
    reads({"Year": when.year, "Month": when.strftime("%b")}, times)


def test_zones_across_the_end_of_summer_time(reads, asks):
    when, times = dates("20min", "2024-10-26 12:00", "Europe/Berlin")
    for form in ("%Y-%m-%d %H:%M %Z", "%a %b %d %H:%M:%S %Z %Y", "%Y-%m-%d %H:%M Europe/Berlin"):
        reads({"time": when.strftime(form)}, times)
    assert "IDT" in asks({"time": when.tz_convert("Asia/Jerusalem").strftime("%Y-%m-%d %H:%M %Z")})


@pytest.mark.parametrize("step", ["20min", "1h"])
@pytest.mark.parametrize("start", ["2024-03-30 12:00", "2024-10-26 12:00"])
def test_a_local_clock_that_is_set(reads, start, step):
    when, times = dates(step, start, "Europe/Berlin")
    reads({"time": when.strftime("%Y-%m-%d %H:%M")}, times)


def test_a_twelve_hour_clock_at_midnight(reads):
    when, times = dates("20s", "2024-01-01 23:40")
    reads({"time": when.strftime("%Y-%m-%d %I:%M:%S")}, times)


def test_a_month_of_dates_with_the_year_first(wsindy, tmp_path):
    lines = [f"24-01-{day:02},{X[day]}" for day in range(1, 32)]
    (tmp_path / "a.csv").write_text("\n".join(["date,x", *lines, ""]))
    assert "--date-order dmy or --date-order ymd" in wsindy.refuses("fit", "a.csv")
    reading = wsindy.json("inspect", "a.csv", "--date-order", "ymd")
    assert reading["trajectories"][0]["end"] == [30]
    assert reading["sources"]["date"]["units"].startswith("days")


def test_time_over_several_columns(reads):
    when, times = dates("1h")
    calendar = {"year": when.year, "month": when.month, "day": when.day}
    reads(calendar | {"hour": when.hour}, times)
    reads({"date": when.date, "Hour": when.hour + 1}, times)
    reads({"date": when.date, "time": 100 * when.hour}, times)
    reads({"month": when.month, "day": when.day, "hour": when.hour}, times)
    reads({"day": when.day_of_year, "hour": when.hour}, times)
    reads({"date": when.strftime("%Y%m%d"), "time": when.strftime("%H:%M")}, times)
    first = pd.Series(when.date).mask(pd.Series(when.date).duplicated())
    reads({"date": first, "time": when.time}, times)

    when, times = dates("10min", "2023-12-31 16:00")
    parts = {"YY": when.year, "MM": when.month, "DD": when.day, "hh": when.hour, "mm": when.minute}
    reads(parts, times)
    reads({"year": when.year, "doy": when.day_of_year, "hhmm": when.strftime("%H%M")}, times)
    reads({"hour": when.hour, "min": when.minute}, times)

    reads({"sec": 1_700_000_000 + K // 20, "nanosec": K % 20 * 50_000_000}, K / 20)
    reads({"stamp.secs": 1_700_000_000 + K, "stamp.nsecs": K % 3 * 10**7}, K + K % 3 / 100)
    reads({"time_s": K // 10, "time_ms": K % 10 * 100}, K / 10)
    reads({"time": K // 10, "usec": K % 10 * 10**5}, K / 10)
    reads({"minute": K // 60, "second": K}, K)
    when, times = dates("250ms")
    reads({"time": when.strftime("%H:%M:%S:%f").str[:-3]}, times)
    reads({"time": when.strftime("%H:%M:%S"), "ms": when.microsecond // 1000}, times)


def test_fields_with_the_names_of_parts_of_time(wsindy, tmp_path):
    when, _ = dates("D", "2024-01-01")
    sun = (8 + 2 * X).round()
    pd.DataFrame({"date": when, "hours": sun, "min": 20 + Y}).to_csv(tmp_path / "a.csv")
    assert wsindy.json("inspect", "a.csv")["fields"] == ["hours", "min"]
    pd.DataFrame({"time": K, "ns": sun, "us": 2 * sun}).to_csv(tmp_path / "a.csv")
    assert wsindy.json("inspect", "a.csv")["fields"] == ["ns", "us"]


def test_minutes_and_seconds(wsindy, reads, asks):
    colons, points = ([f"{k // 60}{mark}{k % 60:02}" for k in 3 * K] for mark in ":.")
    reads({"time (min:sec)": colons}, 3 * K)
    reads({"time (min.sec)": points}, 3 * K)
    for written in (colons, points):
        assert "--time-format h:m or --time-format m:s" in asks({"time": written})
        reads({"time": written}, 3 * K, "--time-format", "m:s")
        reads({"time": written}, 180 * K, "--time-format", "h:m")
    as_numbers = wsindy.json("inspect", "a.csv", "--time-format", "number")
    assert as_numbers["trajectories"][0]["end"] == [5.57]
    # A spreadsheet has taken them for hours.
    retyped = {"time (min:sec)": [f"{text}:00" for text in colons]}
    assert "--time-format m:s" in asks(retyped)
    reads(retyped, 3 * K, "--time-format", "m:s")
    stopwatch = [
        f"{k // 3600}:{k // 60 % 60:02}:{k % 60:02}".removeprefix("0:") for k in 45 * K.astype(int)
    ]
    reads({"time": stopwatch}, 45 * K)


@pytest.mark.parametrize("start", [0, 100_000, 1_801_011_200, 20_240_000])
@pytest.mark.parametrize("step", [1, 0.5, 100])
def test_plain_numbers_stay_so(wsindy, tmp_path, start, step):
    pd.DataFrame({"time": start + step * K, "x": X}).to_csv(tmp_path / "a.csv", index=False)
    assert wsindy.json("inspect", "a.csv")["trajectories"][0]["end"] == [start + step * 119]


def test_a_counter_that_wraps(reads, asks):
    reads({"millis": (62_000 + 50 * K) % 2**16}, 50 * K)
    reads({"t": (2**32 - 50_000 + 1000 * K) % 2**32 / 1e6}, K / 1000)
    reads({"t": (30_000 + 50 * K + 2**15) % 2**16 - 2**15}, 50 * K)
    reads({"hour": (8 + K) % 24}, K)
    assert "the values run on" in asks({"t": (7000 + 10 * K) % 7777})


def test_rows_in_another_order(reads):
    for times in (K, K / 4, (1.04**K).round(3)):
        reads({"t": times}, times, rows=np.argsort(times.astype(str)))
    reads({"t": K}, K, rows=np.roll(K, 50))
    reads({"t": K}, K, rows=np.r_[K[:65], K[60:]])
    reads({"t": K}, K, rows=np.r_[K[:80], K[30:]])
    when, times = dates("1min", "2024-01-01 23:00")
    reads({"time": when.time}, times, rows=K[::-1])
    when, times = dates("8min", "2024-01-01 01:00")
    clock = when.strftime("%H:%M:%S").str.removeprefix("0")
    for rows in (clock.argsort(), K * 37 % 120):
        reads({"time": clock}, times, rows=rows)
    when, times = dates("D", "2024-01-01")
    reads({"date": when.strftime("%d/%m/%y")}, times, rows=when.strftime("%d/%m").argsort())


def test_rows_before_the_clock_starts(wsindy, tmp_path):
    frame = pd.DataFrame({"t": np.maximum(K - 3, 0), "x": np.where(K < 3, 9 * K, X), "y": Y})
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame[4:].to_csv(tmp_path / "b.csv", index=False)
    assert_close(fingerprint(wsindy, "a.csv"), fingerprint(wsindy, "b.csv"))


def test_row_numbers_are_not_time(wsindy, tmp_path):
    frame = pd.DataFrame({"time": 5 + K / 4, "x": X, "y": Y})
    frame.to_csv(tmp_path / "plain.csv", index=False)
    plain = fingerprint(wsindy, "plain.csv")
    frame.to_csv(tmp_path / "a.csv", header=False)
    assert "--time 2 or --time 1" in wsindy.refuses("fit", "a.csv")
    assert_close(fingerprint(wsindy, "a.csv", "--time", 2), plain)
    frame[["x", "y"]].to_csv(tmp_path / "a.csv")
    assert "only numbers the rows" in wsindy.refuses("fit", "a.csv")
    assert_close(fingerprint(wsindy, "a.csv", "--spacing", 0.25), plain)
    for names, options in [
        (["time", 1, 2], {"quoting": 2}),
        (range(3), {}),
        (range(3), {"index": False}),
    ]:
        frame.set_axis(names, axis=1).to_csv(tmp_path / "a.csv", **options)
        assert_close(fingerprint(wsindy, "a.csv"), plain)


@pytest.mark.parametrize(("first", "start"), [(0, 0), (0, 0.25), (1, 0.25)])
def test_a_first_line_of_0_and_1(wsindy, tmp_path, first, start):
    """It is a sample only where the record goes on from it."""
    t = start + K / 4
    pd.DataFrame(np.c_[t, (7 - 6 * first) * np.exp(-t / 9)]).to_csv(tmp_path / "a.csv", index=False)
    assert wsindy.json("inspect", "a.csv")["trajectories"][0]["shape"] == [120 + first]


def test_a_growing_measurement_is_not_time(asks):
    assert "--time cells" in asks({"cells": 1.05**K})


def test_a_second_clock(wsindy, tmp_path, reads, asks):
    jitter = np.random.default_rng(0).uniform(0, 0.05, 120)
    reads({"t": K / 4, "uptime": 900 + 250 * K}, K / 4)
    reads({"t": K / 4, "logger (min)": K / 240}, K / 4)
    reads({"t": K / 4, "pc": 1.7e9 + K / 4 + jitter}, K / 4)
    assert "--fields x,y to leave it out, or --inputs u" in asks({"t": K / 4, "u": K / 4})
    ramps = {"t": K / 4, "z": K / 4, "supply (V)": K / 4, "load": 0.7 * K}
    pd.DataFrame(ramps).to_csv(tmp_path / "a.csv", index=False)
    assert wsindy.json("inspect", "a.csv")["fields"] == ["z", "supply", "load"]


def test_spreadsheet_times_past_a_day(wsindy, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "x"])
    for k in K:
        book.active.append([0.75 * k, X[k]])
        book.active.cell(k + 2, 1).number_format = "h:mm:ss"
    book.save(tmp_path / "a.xlsx")
    run = wsindy.json("inspect", "a.xlsx")["trajectories"][0]
    assert (run["shape"], run["end"]) == ([120], [0.75 * 119 * DAY])
