"""Time is what the file says it is, in one unit, and is never guessed in silence."""

import re
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from samples import DRIFT, SPIRAL, assert_equations, drift, save_hdf5, save_table, spiral

U, X, T = drift()
S, P, Q = spiral()


def end(wsindy, *args):
    return [run["end"][-1] for run in wsindy.json("inspect", *args)["trajectories"]]


@pytest.mark.parametrize(
    ("dtype", "last"),
    [("m8[25ms]", 4.975), ("M8[10s]", 1990), ("m8[2D]", 398), ("m8[ps]", 199e-12)],
)
def test_ticks_of_numpy(wsindy, tmp_path, dtype, last):
    np.savez(tmp_path / "a.npz", t=np.arange(200).astype(dtype), x=P, y=Q)
    assert end(wsindy, "a.npz") == [pytest.approx(last, rel=1e-12, abs=0)]


def test_files_get_the_first_unit(wsindy, tmp_path):
    save_table(tmp_path / "s.csv", **{"t (s)": S, "x": P, "y": Q})
    save_table(tmp_path / "ms.csv", **{"time [ms]": 1000 * S, "x": Q, "y": -P})
    save_table(tmp_path / "min.csv", time_min=S / 60, x=-P, y=-Q)
    assert_equations(wsindy.json("fit", "s.csv", "ms.csv", "min.csv"), SPIRAL)
    assert "from ms to s" in wsindy("inspect", "s.csv", "ms.csv").stderr
    save_table(tmp_path / "years.csv", year=S, x=P, y=Q)
    assert "one unit" in wsindy.refuses("fit", "s.csv", "years.csv")
    save_table(tmp_path / "bare.csv", t=S, x=P, y=Q)
    assert "no unit in another" in wsindy("inspect", "bare.csv", "s.csv").stderr

    for name, step in (("daily.csv", "24h"), ("twice.csv", "12h")):
        dates = pd.date_range("2020-01-01", periods=200, freq=step, name="date")
        pd.DataFrame({"x": P}, dates).to_csv(tmp_path / name)
    assert end(wsindy, "daily.csv", "twice.csv") == pytest.approx([199, 99.5])


def test_streamed_files_get_the_first_unit(wsindy, tmp_path):
    for unit, times in (("days", T), ("hours", 24 * T)):
        time = ("time", times, {"units": f"{unit} since 2000-01-01"})
        data = xarray.Dataset({"u": (("x", "time"), U)}, {"x": X, "time": time})
        data.to_netcdf(tmp_path / f"{unit}.nc")
    assert_equations(wsindy.json("fit", "days.nc", "hours.nc", "--memory", "1K"), DRIFT)


def test_the_physical_scale_among_several(wsindy, tmp_path):
    steps = np.arange(len(T))
    clocks = {"cpu_time": np.sqrt(steps), "cycle": 5 * steps, "model_time": T}
    save_hdf5(tmp_path / "loose.h5", u=U.T, x=X, **clocks)
    with h5py.File(save_hdf5(tmp_path / "a.h5", u=U.T, x=X, **clocks), "a") as file:
        for name in clocks:
            file[name].make_scale()
            file["u"].dims[0].attach_scale(file[name])
    for name in ("a.h5", "loose.h5"):
        assert_equations(wsindy.json("fit", name), DRIFT)


def test_a_place_is_not_made_time(wsindy, tmp_path):
    save_hdf5(tmp_path / "a.h5", u=U.T, age=T, x=X)
    assert "age is taken to be it" in wsindy("inspect", "a.h5").stderr
    assert_equations(wsindy.json("fit", "a.h5"), DRIFT)
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["u"].dims[0].label = "time"
    assert wsindy.json("inspect", "a.h5")["warnings"] == []


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"voltage": S, "x": P}, "column voltage is taken to be it"),
        ({"wall_time": S, "x": P}, "the computer's clock"),
        ({"n": np.arange(200), "t": S, "x": P, "b": 2 * S}, "read as a field in column b"),
    ],
)
def test_a_guess_at_time_is_told(wsindy, tmp_path, columns, doubt):
    save_table(tmp_path / "a.csv", **columns)
    assert doubt in wsindy("inspect", "a.csv").stderr
    time = wsindy.json("inspect", "a.csv")["axes"][-1]
    assert wsindy.json("inspect", "a.csv", "--time", time)["warnings"] == []


def test_a_counter_yields_to_an_axis_of_any_name(wsindy, tmp_path):
    save_hdf5(tmp_path / "a.h5", u=U, x=X, tau=T, iteration=10 * np.arange(len(T)))
    assert_equations(wsindy.json("fit", "a.h5"), DRIFT)


def square_frames(path):
    frames = {f"u{i:02}": np.outer(u, u) for i, u in enumerate(U.T)}
    save_hdf5(path, x=X, y=2 * X, t=T, **frames)


def noisy_wide_table(path):
    noisy = U + np.random.default_rng(0).normal(0, 0.7 * U.std(), U.shape)
    save_table(path, t=T, **{f"p{i}": u for i, u in enumerate(noisy)}, pressure=1000 + T**2)


def wide_table(path, **first):
    save_table(path, **first, **{f"p{i}": u for i, u in enumerate(U)})


def external_link(path):
    save_hdf5(path.with_name("other.h5"), height=U)
    save_hdf5(path, x=X, t=T, u=h5py.ExternalLink("other.h5", "/height"))


def two_times(path):
    hours = ("lead", T, {"axis": "T"})
    data = xarray.Dataset({"u": (("time", "lead"), U)}, {"time": X, "lead": hours})
    data.to_netcdf(path)


QUESTIONS = {
    "two times": two_times,
    "a column that is a place": lambda path: save_table(path, depth=S, a=P, b=Q),
    "vectors along a place": lambda path: save_hdf5(path, z=S, a=P, b=Q),
    "a square": lambda path: save_hdf5(path, u=U[:48], x=X[:48], t=T),
    "two fields": lambda path: save_hdf5(path, u=U, v=U**2, x=X, t=T),
    "no times": lambda path: save_hdf5(path, u=U, x=X),
    "no places": lambda path: save_hdf5(path, u=U.T, t=T),
    "a bare matrix": lambda path: np.savetxt(path, U),
    "a wide table": lambda path: wide_table(path, t=T),
    "a wide table with no times": wide_table,
    "a noisy wide table": noisy_wide_table,
    "a wide table of places": lambda path: wide_table(path, z=T),
    "square frames": square_frames,
    "a square with no places": lambda path: save_hdf5(path, u=U[:48], t=T),
    "columns with no time": lambda path: save_table(path, a=P, b=Q),
    "separate clocks": lambda path: save_table(path, t1=S, a=P, t2=2 * S, b=Q),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_option_in_a_remedy_works(wsindy, tmp_path, name):
    QUESTIONS[name](tmp_path / "a")
    remedy = wsindy.json("inspect", "a")["needs"].split(". ", 1)[1]
    remedy = remedy.replace("DX", "0.1").replace("DT", "0.04")
    # Capitals and `names` stand for what only the user knows.
    offers = re.findall(r"(?: ?--[a-z]+ (?!names|N\b|NAME)(?:'[^']+'|[\w=.,]*\w))+", remedy)
    assert offers
    for offer in offers:
        assert wsindy.json("inspect", "a", *shlex.split(offer))["fields"], offer


def test_a_wide_table_is_a_grid_on_request(wsindy, tmp_path):
    wide_table(tmp_path / "a.csv", index=np.arange(len(T)), time=T)
    assert "--axes time,x --spacing DX" in wsindy.refuses("fit", "a.csv")
    assert_equations(wsindy.json("fit", "a.csv", "--axes", "time,x", "--spacing", X[1]), DRIFT)
    assert len(wsindy.json("inspect", "a.csv", "--axes", "time")["fields"]) == len(X)
    save_table(tmp_path / "b.csv", t=S, **{f"x{i}": np.sin(i * S + i * i) for i in range(1, 41)})
    assert len(wsindy.json("inspect", "b.csv")["fields"]) == 40


def test_a_link_to_another_file(wsindy, tmp_path):
    external_link(tmp_path / "a.h5")
    listed = wsindy.json("inspect", "a.h5")
    assert "/height in other.h5" in listed["files"][0]["variables"][-1]["kind"]
    assert "--fields 'u=/height'" in listed["needs"]
    assert_equations(wsindy.json("fit", "a.h5", "other.h5", "--fields", "u=/height"), DRIFT)
