"""The Python module, laid out as a wheel holds it, against the command line."""

import doctest
import json
import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import DRIFT, SPIRAL, assert_equations, drift, save_hdf5, save_table, spiral

ROOT = Path(__file__).parent.parent
U, X, T = drift()
GRID = {"x": X, "t": T}
SMALL = {"degree": 2, "derivatives": 2}


def test_same_noise_as_the_command_line(ws, wsindy, tmp_path):
    kinds = {"proportional": 0.1, "outliers": 0.01, "outlier_size": 3}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in kinds.items()]
    for correlation, text in [(0.5, "0.5"), (np.array([0.2, 0.5]), "0.2,0.5")]:
        wsindy("simulate", "kdv", *flags, "--correlation", text, "-o", "a.h5", "--force")
        with h5py.File(tmp_path / "a.h5") as file:
            u = file["fields/u"][...]
        assert np.array_equal(ws.simulate("kdv", correlation=correlation, **kinds)["u"], u)
    with pytest.raises(ws.InputError, match="correlation: expected a number"):
        ws.simulate("kdv", sigma=1, correlation="pink")


def test_same_model_as_the_command_line(ws, wsindy, tmp_path):
    u = U + 0.01 * np.random.default_rng(0).normal(size=U.shape)
    path = save_hdf5(tmp_path / "a.h5", u=u, **GRID)
    options = {"degree": np.int64(3), "support": (0.4, 0.5), "queries": [12, "all"], "sigma": None}
    expected = wsindy.json(
        "fit", path, "--degree", 3, "--support", "0.4,0.5", "--queries", "12,all"
    )
    dataset = xr.Dataset({"u": (("t", "x"), u.T), "mean": ("t", u.mean(axis=0))}, GRID)
    long_form = dataset["u"].transpose().to_dataframe()
    for data in ([{"u": u}, GRID], [u.T, GRID], [{"u": u, **GRID}], [path], [dataset], [long_form]):
        assert json.loads(ws.fit(*data, **options).to_json()) == expected
    assert ws.fit(path).summary() == wsindy("fit", path).stdout.rstrip()


def test_every_option_of_the_command_line(ws, wsindy):
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", wsindy("fit", "-h").stdout, re.M))
    keywords = {*ws._options.FitOptions.__annotations__, *ws.fit.__annotations__}
    printing = {"json", "verbose", "help", "version"}
    assert {flag.replace("-", "_") for flag in flags} - keywords == printing


def test_any_layout_and_dtype(ws):
    whole = np.round(1000 * U)
    expected = ws.weak_system({"u": whole}, GRID, **SMALL).G
    records = np.zeros(U.shape, dtype=[("flag", "u1"), ("u", "f8")])
    records["u"] = whole
    arrays = [whole.astype(dtype) for dtype in ("i2", ">i8", "f4", ">f8", np.longdouble, "c8")]
    arrays += [np.asfortranarray(whole), whole.repeat(2, axis=1)[:, ::2], records["u"]]
    for u in [*arrays, whole.tolist(), whole[::-1].copy()[::-1], np.ma.masked_array(whole)]:
        np.testing.assert_array_equal(ws.weak_system({"u": u}, GRID, **SMALL).G, expected)
    masked = np.ma.masked_array(whole, whole == whole[30, 20])
    holed = [ws.weak_system({"u": u}, GRID, **SMALL).G for u in (masked, masked.filled(np.nan))]
    np.testing.assert_array_equal(*holed)


def test_the_order_of_a_square_array_is_the_dicts(ws):
    u, x, t = drift(50, 50)
    assert_equations(ws.fit({"u": u}, {"x": x, "t": t}, **SMALL).to_dict(), DRIFT)
    assert_equations(ws.fit({"u": u.T}, {"t": t, "x": x}, **SMALL).to_dict(), DRIFT)
    assert_equations(ws.fit({"u": u}, spacing=[x[1], t[1]], **SMALL).to_dict(), DRIFT)


def test_frames_and_trajectories(ws):
    runs = [spiral(), spiral(150, radius=1)]
    frames = [pd.DataFrame({"t": t, "x": x, "y": y}) for t, x, y in runs]
    stamped = frames[0].set_index(pd.to_datetime(frames[0]["t"], unit="s", utc=True).rename(None))
    labelled = pd.concat([frames[0].assign(run="a"), frames[1].assign(run="b")])
    dicts = [[{"x": x, "y": y} for _, x, y in runs], [{"t": t} for t, _, _ in runs]]
    one = [[frames[0]], [frames[0].set_index("t")], [stamped.drop(columns="t")]]
    for data in [*one, [frames], [labelled], dicts]:
        model = ws.fit(*data, degree=2)
        assert_equations(model.to_dict(), SPIRAL)
        assert model.settings["trajectories"] == (1 if any(data is d for d in one) else 2)


def test_model(ws, wsindy, tmp_path):
    t, x, y = spiral()
    x, y = np.array([x, y]) + 0.002 * np.random.default_rng(0).normal(size=(2, len(t)))
    files = {"output": tmp_path / "model.json", "report": tmp_path / "report.html"}
    model = ws.fit({"x": x, "y": y}, {"t": t}, **files)
    assert abs(model.coefficients["x"]["y"] - 2) < 4 * model.std_errors["x"]["y"] < 0.02
    assert [term.name for term in model.terms] == ["x", "y", "x", "y"]
    assert model.equations[0].verdict == "good"
    assert "<html" in files["report"].read_text()
    assert (
        model.export("latex").strip()
        == wsindy("export", "model.json", "--to", "latex").stdout.strip()
    )
    assert re.fullmatch(r"\$\$\\begin\{aligned\}.*&=.*\$\$", model._repr_latex_(), re.S)
    for copy in (ws.load_model(files["output"]), pickle.loads(pickle.dumps(model))):
        assert copy.to_json() == model.to_json()

    table = save_table(tmp_path / "a.csv", t=t, x=x, y=y)
    expected = wsindy.json("predict", "model.json", table)["relative_error"]
    for prediction in (
        model.predict(),
        model.predict(table),
        model.predict({"y": y, "x": x}, {"t": t}),
    ):
        assert prediction.relative_error == pytest.approx(expected, rel=1e-6)
        assert np.abs(prediction["x"] - x).max() < 0.02


def test_an_input_of_time_alone(ws):
    u, x, t = drift(96, 80)
    data = {"u": u + np.sin(3 * t), "f": np.cos(3 * t)}, {"x": x, "t": t}
    model = ws.fit(*data, inputs="f", degree=1, derivatives=2)
    assert_equations(model.to_dict(), {"u": {**DRIFT["u"], "f": 3}})
    assert model.predict(*data).weak_residual < 1e-3


def test_simulate_and_weak_system(ws, wsindy, tmp_path):
    wsindy("simulate", "kdv", "--stride", 4, "--sigma", 0.1, "--seed", 3, "-o", "a.h5")
    wsindy("assemble", "a.h5", "-o", "weak.h5")
    data = ws.simulate("kdv", stride=4, sigma=0.1, seed=3)
    system = ws.weak_system(*data)
    with h5py.File(tmp_path / "a.h5") as file, h5py.File(tmp_path / "weak.h5") as weak:
        np.testing.assert_array_equal(data["u"], file["fields/u"])
        np.testing.assert_array_equal(system.G, weak["G"])
        np.testing.assert_array_equal(system.b, weak["b"])
        assert system.terms == list(weak["terms/name"].asstr())


def test_study(ws, tmp_path):
    (tmp_path / "a.toml").write_text(
        'system = "lorenz"\nstrides = [100]\nsigmas = [0.1, 1.0]\ntrials = 2\nseed = 1\n'
        '[methods.raw]\nmethod = "mstls"\ndegree = 2\nsupport = 0.02\nqueries = 100\n'
    )
    results = ws.study(tmp_path / "a.toml", tmp_path / "out", trials=3)
    assert list(results.summary["trials"]) == [3, 3]
    with h5py.File(tmp_path / "out/results.h5") as file:
        np.testing.assert_array_equal(results.trials["error"], file["trials/error"])
    assert list(pd.DataFrame(ws.load_results(tmp_path / "out").trials)["method"]) == ["raw"] * 6


@pytest.mark.parametrize(
    ("data", "options", "kind", "named"),
    [
        (["absent.csv"], {}, FileNotFoundError, "absent.csv"),
        ([{"u": U}, GRID], {"degre": 2}, TypeError, "degre"),
        ([{"u": U}, GRID], {"degree": -1}, ValueError, "degree"),
        ([{"u": U}, GRID], {"method": "magic"}, ValueError, "method"),
        ([{"u": U}, GRID], {"support": np.nan}, ValueError, "support"),
        ([{"u": U}, GRID], {"threads": 0}, ValueError, "threads"),
        ([{"u": U}, GRID], {"memory": "lots"}, ValueError, "memory"),
        ([{"u": U}, {"x": X[1:], "t": T}], {}, ValueError, r"x \(59\)"),
        ([{"u": U[:, 0]}, {"t": T}], {}, ValueError, r"t \(48\)"),
        ([{"u": U.astype(str)}, GRID], {}, ValueError, "u holds"),
        ([{"u": U, "v": U[1:]}, GRID], {}, ValueError, "v is 59"),
        ([{"u": U[:0]}, GRID], {}, ValueError, "u"),
        ([{"u": U}], {}, ValueError, "spacing"),
        ([{}, GRID], {}, ValueError, "field"),
        ([3], {}, TypeError, "dict"),
    ],
)
def test_errors(ws, data, options, kind, named):
    with pytest.raises(kind, match=named):
        ws.fit(*data, **options)


def test_warnings(ws):
    with pytest.warns(ws.WsindyWarning, match="lowered"):
        ws.fit(dict(zip("txy", spiral(24, step=0.2), strict=True)), keep_all=True)


def test_ctrl_c_reaches_work_that_has_released_the_gil(ws, tmp_path):
    def interrupt():
        # This thread runs only if the GIL is free, and the study would take days.
        while not (tmp_path / "out").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        ws.study("quick", tmp_path / "out", trials=100_000)
    signal.signal(signal.SIGINT, previous)
    assert_equations(ws.fit({"u": U}, GRID, **SMALL).to_dict(), DRIFT)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_works_after_a_fork(ws):
    model = ws.fit({"u": U}, GRID, **SMALL)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(ws.fit, ({"u": U}, GRID), SMALL).get(timeout=60)
    assert forked.to_json() == model.to_json()


def test_examples_run(ws, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(ws) == (0, 4)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S):
        exec(block, names)
    assert names["model"].coefficients["u"].keys() == {"(u^2)_x", "u_xx", "u_xxxx"}


def test_boundary_values_can_be_taken_from_data_that_look_periodic(ws):
    x, t = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.linspace(0, 2, 60)
    u = sum(np.exp(-0.1 * k * k * t) * np.sin(k * (x[:, None] - t) + k) for k in (1, 2, 3))
    model = ws.fit({"u": u}, {"x": x, "t": t})
    assert model.predict().scores["periodic"] is True
    bounded = model.predict(bounded=True)
    assert bounded.scores["periodic"] is False and bounded.relative_error < 1e-3


def test_the_report_names_the_file_and_not_its_folder(ws, tmp_path):
    t = np.linspace(0, 5, 100)
    np.savetxt(tmp_path / "decay.csv", np.c_[t, np.exp(-t)], delimiter=",", header="t,u")
    ws.fit(tmp_path / "decay.csv").report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "decay.csv" in page and str(tmp_path) not in page
