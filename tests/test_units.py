"""Runs and models meet in one unit and by name, or not at all."""

import json
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from samples import DRIFT, SPIRAL, assert_equations, drift, save_table, spiral

U, X, T = drift()
S, P, Q = spiral()
QUICK = ["--degree", 1]


def table(folder, name, headings, *columns):
    return save_table(folder / name, **dict(zip(headings.split(","), columns, strict=True)))


def wave(u=("K", U), x=("m", X), t=("s", T)):
    def labelled(dims, unit, values):
        return dims, values, {"units": unit}

    axes = {"x": labelled("x", *x), "t": labelled("t", *t)}
    return xarray.Dataset({"u": labelled(("x", "t"), *u)}, axes)


OTHER = wave(("degC", U - 273.15), ("mm", 1000 * X), ("min", T / 60))


@pytest.fixture
def model(wsindy, tmp_path):
    table(tmp_path, "m.csv", "t (s),x (m),y (m/s)", S, P, Q)
    wsindy("fit", "m.csv", *QUICK, "-o", "model.json")
    return "model.json"


def error(wsindy, *args):
    return wsindy.json("predict", *args)["relative_error"]


def test_runs_are_pooled_in_the_first_units(wsindy, tmp_path):
    table(tmp_path, "m.csv", "t (s),x (m),y (m/s)", S, P, Q)
    table(tmp_path, "mm.csv", "y [km h-1],t [ms],x [mm]", -3.6 * P, 1000 * S, 1000 * Q)
    table(tmp_path, "bare.csv", "t,x,y", S, -P, -Q)
    for files in (["m.csv", "mm.csv"], ["bare.csv", "m.csv", "mm.csv"]):
        fitted = wsindy.json("fit", *files, *QUICK)
        assert_equations(fitted, SPIRAL)
        assert fitted["settings"]["units"] == {"x": "m", "y": "m/s", "t": "s"}
    assert "x is converted from mm to m" in wsindy("inspect", "m.csv", "mm.csv").stderr

    table(tmp_path, "px.csv", "t (s),x (px),y (m/s)", S, 80 * P, Q)
    assert 'px.csv: x is in "px", but in "m"' in wsindy.refuses("fit", "m.csv", "px.csv")


def test_space_and_temperature_are_converted_on_disk_and_in_python(wsindy, ws, tmp_path):
    wave().to_netcdf(tmp_path / "a.nc")
    OTHER.to_netcdf(tmp_path / "b.nc")
    options = ["--terms", "u^2, u_x", "--support", 0.2, "--queries", 4]
    wsindy("assemble", "a.nc", "b.nc", "--memory", "1K", *options, "-o", "weak.h5")
    held = ws.weak_system([wave(), OTHER], terms="u^2, u_x", support=0.2, queries=4)
    with h5py.File(tmp_path / "weak.h5") as file:
        for matrix in (file["G"][:], file["b"][:], held.G):
            np.testing.assert_allclose(*np.split(matrix, 2), atol=1e-9 * np.abs(matrix).max())

    fitted = ws.fit(wave(), degree=1, derivatives=2)
    assert_equations(fitted.to_dict(), DRIFT)
    np.testing.assert_allclose(fitted.predict(OTHER)["u"], fitted.predict()["u"], atol=1e-4)


def test_scattered_places_are_converted(wsindy, tmp_path):
    x, y, t = np.random.default_rng(0).random((3, 600))
    table(tmp_path, "m.csv", "x (m),y (m),t (s),u", x, y, t, np.sin(x + y - t))
    table(
        tmp_path, "mm.csv", "x (mm),y (cm),t (ms),u", 1000 * x, 100 * y, 1000 * t, np.sin(x + y - t)
    )
    first, second = wsindy.json("inspect", "m.csv", "mm.csv", "--axes", "x,y,t")["trajectories"]
    assert second["end"] == pytest.approx(first["end"]) == [x.max(), y.max(), t.max()]


def test_a_prediction_is_in_the_units_of_the_model(wsindy, tmp_path, model):
    table(tmp_path, "ms.csv", "t (ms),x (cm),y (mm/s)", 1000 * S, 100 * P, 1000 * Q)
    table(tmp_path, "named.csv", "time_ms,x,y", 1000 * S, P, Q)
    assert error(wsindy, model, "named.csv") < 1e-3
    assert "t is converted from ms to s" in wsindy("predict", model, "ms.csv", "-o", "p.h5").stderr
    with xarray.open_dataset(tmp_path / "p.h5", decode_timedelta=False) as predicted:
        assert [predicted[name].units for name in "txy"] == ["s", "m", "m/s"]
        np.testing.assert_allclose(predicted["t"], S)
        np.testing.assert_allclose(predicted["x"], P, atol=2e-3)

    wsindy("fit", "named.csv", *QUICK, "-o", "named.json")
    assert error(wsindy, "named.json", "m.csv") < 1e-3
    table(tmp_path, "volts.csv", "t (s),x (V),y (m/s)", S, P, Q)
    assert 'x is in "V", but in "m" in the model' in wsindy.refuses("predict", model, "volts.csv")


def test_a_stated_model_gets_its_columns_in_its_units(wsindy, tmp_path):
    table(tmp_path, "h.csv", "t (h),c (mg/L)", S, 5 * np.exp(-0.3 * S) + 1e-3 * np.sin(S**3))
    table(tmp_path, "min.csv", "t (min),c (ng/mL)", 60 * S, 5000 * np.exp(-0.3 * S))
    stated = ["--equations", "a_t = -k*a", "--observe", "c = a/2", "--parameters", "k"]
    wsindy("fit", "h.csv", *stated, "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "min.csv")
    assert scores["relative_error"] < 1e-3 and scores["holds_until"] == pytest.approx(S[-1])


def test_a_term_in_time_needs_the_epoch_of_its_fit(wsindy, tmp_path):
    for year in (2000, 2010):
        time = ("time", S, {"units": f"days since {year}-01-01"})
        data = xarray.Dataset({"x": ("time", P), "y": ("time", Q)}, {"time": time})
        data.to_netcdf(tmp_path / f"{year}.nc")
    wsindy("fit", "2000.nc", *QUICK, "-o", "model.json")
    assert error(wsindy, "model.json", "2010.nc") < 1e-3
    forced = json.loads((tmp_path / "model.json").read_text())
    forced["equations"][0]["terms"].append({"expression": "cos(t)", "coefficient": 1e-5})
    (tmp_path / "forced.json").write_text(json.dumps(forced))
    assert error(wsindy, "forced.json", "2000.nc") < 1e-3
    assert "since 2000-01-01" in wsindy.refuses("predict", "forced.json", "2010.nc")


def test_other_names_are_not_matched_by_position(wsindy, tmp_path, model):
    table(tmp_path, "other.csv", "t,flow rate,y", S, P, Q)
    remedy = wsindy.refuses("predict", model, "other.csv").split("as in ")[1]
    assert error(wsindy, model, "other.csv", *shlex.split(remedy.strip(".\n"))) < 1e-3
    table(tmp_path, "swapped.csv", "t,b,a", S, Q, P)
    assert "x=b,y=a" in wsindy.refuses("predict", model, "swapped.csv")
    assert error(wsindy, model, "swapped.csv", "--fields", "x=a,y=b") < 1e-3
    # Without names, only the order can tell.
    np.savetxt(tmp_path / "bare.txt", np.c_[S, P, Q])
    assert error(wsindy, model, "bare.txt") < 1e-3


def test_one_space_axis_may_have_another_name_and_two_may_not(wsindy, tmp_path):
    x, y, t = np.linspace(0, 1, 20), np.linspace(0, 2, 24), np.linspace(0, 1, 30)
    u = np.sin(x[:, None, None] + 3 * y[:, None] - t)
    term = {"expression": "u_x", "coefficient": -1}
    equation = {"field": "u", "time_order": 1, "terms": [term]}
    law = {"format": 2, "fields": ["u"], "axes": ["x", "y", "t"], "equations": [equation]}
    (tmp_path / "model.json").write_text(json.dumps(law))
    for names in ("yr", "sr"):
        grid = dict(zip([*names, "t"], [y, x, t], strict=True))
        xarray.Dataset({"u": (list(grid), u.swapaxes(0, 1))}, grid).to_netcdf(tmp_path / names)
    assert "--axes" in wsindy.refuses("predict", "model.json", "sr")
    for data in (["yr"], ["sr", "--axes", "y=s,x=r,t"]):
        assert wsindy.json("predict", "model.json", *data)["weak_residual"] < 0.01


def test_python_matches_by_name_unless_there_is_none(ws):
    fitted = ws.fit({"h": U}, {"x": X, "t": T}, degree=1, derivatives=2)
    expected = fitted.predict()["h"]
    for data, axes in [(U, {"x": X, "t": T}), (xarray.DataArray(U, {"x": X, "t": T}), None)]:
        np.testing.assert_allclose(fitted.predict(data, axes)["h"], expected)
    with pytest.raises(ws.InputError, match="h=w"):
        fitted.predict({"w": U}, {"x": X, "t": T})


def test_a_remembered_step_gives_way_to_times(wsindy, ws, tmp_path):
    table(tmp_path, "steps.csv", "x,y", P, Q)
    table(tmp_path, "halved.csv", "t,x,y", S[::2], P[::2], Q[::2])
    wsindy("fit", "steps.csv", "--spacing", 0.05, *QUICK, "-o", "model.json")
    assert error(wsindy, "model.json", "halved.csv") < 1e-3
    frame = pd.read_csv(tmp_path / "halved.csv")
    assert ws.load_model(tmp_path / "model.json").predict(frame).relative_error < 1e-3
    # A step that replaced the times of the fit is meant for such files.
    table(tmp_path, "ticks.csv", "t,x,y", np.arange(len(S)), P, Q)
    wsindy("fit", "ticks.csv", "--spacing", 0.05, *QUICK, "-o", "ticks.json")
    assert error(wsindy, "ticks.json", "ticks.csv") < 1e-3
