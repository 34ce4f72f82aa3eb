"""The files of simulation codes give the data that the code computed."""

import itertools
import json

import h5py
import hdf5storage
import numpy as np
import pandas as pd
import pytest
import scipy.io
from samples import assert_close, drift, fingerprint, save_hdf5, save_table, spiral

U, X, T = drift()
S, P, Q = spiral()


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)


def plane(nx, ny, nt):
    """u[t, x, y], t, x and y of a wave that differs along every axis."""
    t, x, y = np.linspace(0, 1, nt), np.linspace(0, 6, nx), np.linspace(0, 3, ny)
    return np.sin(x[:, None] + 3 * y - 2 * t[:, None, None]) + x[:, None] / 9, t, x, y


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that files read as the plain arrays do, given in the order of their axes."""

    def check(args, *runs, axes="x,t", options=()):
        paths = [save_hdf5(tmp_path / f"plain{i}.h5", **run) for i, run in enumerate(runs)]
        expected = fingerprint(wsindy, *paths, "--axes", axes, *options)
        assert_close(fingerprint(wsindy, *args.split()), expected)
        return wsindy.json("inspect", *args.split())

    return check


WAVE = {"u": U, "x": X, "t": T}
SERIES = {"t": S, "y": np.c_[P, Q]}


def save_dedalus(path, version, tasks, t, first=0, **grids):
    """`tasks` maps a name to its array and the labels after time."""
    steps = first + np.arange(len(t))
    clocks = {"sim_time": t, "wall_time": np.sqrt(1 + steps), "timestep": 0 * t + 1e-3}
    clocks |= {"iteration": 10 * steps, "write_number": steps + 1}
    if version == 2:
        clocks["world_time"] = 1.7e9 + steps
    with h5py.File(path, "w") as file:
        scales = {
            name: file.create_dataset(f"scales/{name}", data=values, maxshape=(None,))
            for name, values in clocks.items()
        }
        for i, (name, values) in enumerate({"constant": [0.0], **grids}.items()):
            pattern = {2: f"{name}/1.0", 3: f"{name}_hash_{i}e7f", 2.9: f"hash_{i}e7f"}[version]
            scales[name] = file.create_dataset(f"scales/{pattern}", data=values)
        for name, scale in scales.items():
            scale.make_scale("" if version == 2.9 else name)
        for name, (values, labels) in tasks.items():
            task = file.create_dataset(f"tasks/{name}", data=values)
            for dimension, label in zip(task.dims, ["t", *labels], strict=True):
                dimension.label = label
                for scale in clocks if label == "t" else filter(None, [label]):
                    dimension.attach_scale(scales[scale])


@pytest.mark.parametrize("version", [2, 2.9, 3])
def test_dedalus(wsindy, same, tmp_path, version):
    u, t, x, z = plane(30, 30, 30)
    tasks = {
        "T": (u, "xz"),
        "modes": (u[:, :15] + 1j, ["kx", "z"]),
        "mean": (u.mean(axis=1, keepdims=True), ["constant", "z"]),
    }
    save_dedalus(tmp_path / "a.h5", version, tasks, t, x=x, z=z, kx=np.arange(15))
    reading = same("a.h5", {"u": u, "t": t, "x": x, "z": z}, axes="t,x,z")
    assert (reading["fields"], reading["axes"]) == (["T"], ["x", "z", "t"])
    kinds = {entry["name"]: entry["kind"] for entry in reading["files"][0]["variables"]}
    assert "spectral" in kinds["tasks/modes"]
    assert wsindy.json("inspect", "a.h5", "--fields", "mean")["axes"] == ["z", "t"]


@pytest.mark.parametrize("ends", [[0, 20, 47, 48], [0, 1, 30, 48], range(49)], ids=str)
def test_dedalus_sets_are_one_run(wsindy, same, tmp_path, ends):
    for number, (first, end) in enumerate(itertools.pairwise(ends), 1):
        tasks = {"u": (U.T[first:end], "x")}
        save_dedalus(tmp_path / f"a_s{number}.h5", 3, tasks, T[first:end], first, x=X)
    sets = " ".join(sorted(path.name for path in tmp_path.glob("a_s*")))
    same(sets, WAVE)
    same(sets + " --memory 1K", WAVE)
    save_dedalus(tmp_path / "b_s2.h5", 3, {"u": (U.T, "x")}, T + 3, 48, x=X)
    assert len(wsindy.json("inspect", *sets.split(), "b_s2.h5")["trajectories"]) == 2


def test_the_well(wsindy, same, tmp_path):
    u, t, x, y = plane(20, 20, 20)
    scalar = np.array([u, u**2])
    vector = np.stack([2 * scalar, scalar**3], axis=-1)
    arrays = {"dimensions/time": t, "dimensions/x": x, "dimensions/y": y, "scalars/nu": 0.1}
    arrays |= {"t0_fields/rho": scalar, "t0_fields/depth": scalar[:, 0], "t1_fields/v": vector}
    with h5py.File(save_hdf5(tmp_path / "a.h5", **arrays), "a") as file:
        file["dimensions"].attrs["spatial_dims"] = ["x", "y"]
    runs = [{"a": a, "b": 2 * a, "c": a**3, "t": t, "x": x, "y": y} for a in scalar]
    reading = same("a.h5", *runs, axes="t,x,y", options=["--fields", "a,b,c"])
    assert reading["fields"] == ["rho", "v1", "v2"]
    same("a.h5 --fields rho", *runs, axes="t,x,y", options=["--fields", "a"])
    assert wsindy.json("inspect", "a.h5", "--inputs", "depth")["inputs"] == ["depth"]
    with h5py.File(tmp_path / "a.h5", "a") as file:
        file["t2_fields/D"] = np.stack([vector + 1, vector], axis=-2)
    same("a.h5 --fields D21,D22", *runs, axes="t,x,y", options=["--fields", "b,c"])
    assert wsindy.json("inspect", "a.h5")["fields"][3:] == ["D11", "D12", "D21", "D22"]


def test_a_scalar_beside_a_vector(same, tmp_path):
    u, t, x, y = plane(20, 20, 30)
    grid = {"t": t, "x": x, "y": y}
    np.savez(tmp_path / "a.npz", p=u, v=np.stack([2 * u, u**3], axis=1), **grid)
    plain = {"a": u, "b": 2 * u, "c": u**3, **grid}
    same("a.npz --axes t,x,y --fields p,v", plain, axes="t,x,y", options=["--fields", "a,b,c"])
    same("a.npz --axes t,x,y --fields v,p", plain, axes="t,x,y", options=["--fields", "b,c,a"])


def test_py_pde(wsindy, same, tmp_path):
    def member(label):
        half = X[1] / 2
        grid = {"bounds": [[-half, X[-1] + half]], "shape": [len(X)], "class": "CartesianGrid"}
        about = {"class": "ScalarField", "grid": grid, "label": label}
        return {key: json.dumps(value) for key, value in about.items()}

    both = {"class": '"FieldCollection"', "fields": json.dumps([member("a"), member("b")])}
    for name, data, about in [("a", U.T, member(None)), ("b", np.stack([U.T, U.T**2], 1), both)]:
        with h5py.File(save_hdf5(tmp_path / name, data=data, times=T), "a") as file:
            file.attrs["field_attributes"] = json.dumps(about)
    assert same("a", WAVE)["trajectories"][0]["end"] == pytest.approx([6, 2])
    assert same("b", {**WAVE, "v": U**2}, options=["--fields", "u,v"])["fields"] == ["a", "b"]


def test_dedalus_coefficients_alone(wsindy, tmp_path):
    save_dedalus(tmp_path / "a.h5", 3, {"u": (U.T, ["kx"])}, T, kx=np.arange(len(X)))
    assert "layout='g'" in wsindy.refuses("fit", "a.h5")


@pytest.mark.parametrize("memory", ["1K", "1G"])
def test_a_virtual_array_needs_its_parts(wsindy, same, tmp_path, memory):
    (tmp_path / "run/parts").mkdir(parents=True)
    whole = h5py.VirtualLayout(U.shape, float)
    for name, rows in {"parts/0.h5": slice(0, 30), "parts/1.h5": slice(30, 60)}.items():
        save_hdf5(tmp_path / "run" / name, u=U[rows])
        whole[rows] = h5py.VirtualSource(name, "u", U[rows].shape)
    with h5py.File(save_hdf5(tmp_path / "run/a.h5", x=X, t=T), "a") as file:
        file.create_virtual_dataset("u", whole)
    same(f"run/a.h5 --memory {memory}", WAVE)
    (tmp_path / "run/parts/1.h5").unlink()
    assert "parts/1.h5, which is not" in wsindy.refuses("inspect", "run/a.h5", "--memory", memory)


def test_dedalus_vectors_and_integrals(same, tmp_path):
    both = np.stack([U.T, U.T**2], axis=1)
    save_dedalus(tmp_path / "a.h5", 3, {"u": (both, ["", "x"])}, T, x=X)
    assert same("a.h5", {**WAVE, "v": U**2}, options=["--fields", "u,v"])["fields"] == ["u1", "u2"]
    tasks = {"a": (P[:, None], ["constant"]), "b": (Q[:, None], ["constant"])}
    save_dedalus(tmp_path / "b.h5", 3, tasks, S)
    assert same("b.h5", SERIES, axes="t")["fields"] == ["a", "b"]


@pytest.mark.parametrize("runs", [1, 3])
@pytest.mark.parametrize("extra", [0, 1])
def test_pdebench(same, tmp_path, runs, extra):
    u, t, x, y = plane(30, 30, 30)
    stack = np.array([u * (1 + run) for run in range(runs)])
    grid = {"t": np.append(t, 2)[: 30 + extra], "x": x, "y": y}
    plain = [{"u": run, "t": t, "x": x, "y": y} for run in stack]
    save_hdf5(tmp_path / "a.h5", tensor=stack, **{f"{k}-coordinate": v for k, v in grid.items()})
    same("a.h5", *plain, axes="t,x,y")
    for tensor in (stack.squeeze(), stack[None], stack[..., None]):
        with h5py.File(tmp_path / "a.h5", "a") as file:
            del file["tensor"]
            file["tensor"] = tensor
        same("a.h5", *plain, axes="t,x,y")

    groups = {f"{i:04}/data": run[..., None] for i, run in enumerate(stack)}
    groups |= {f"{i:04}/grid/{k}": v for i in range(runs) for k, v in grid.items()}
    save_hdf5(tmp_path / "b.h5", **groups)
    same("b.h5", *plain, axes="t,x,y")


def test_many_runs_are_not_taken_for_frames(wsindy, tmp_path):
    arrays = {f"{i:04}/{name}": values for i in range(12) for name, values in WAVE.items()}
    with h5py.File(save_hdf5(tmp_path / "a.h5", **arrays), "a") as file:
        for i, group in enumerate(file.values()):
            group.attrs["time"] = 1.7e9 + i
    save_hdf5(tmp_path / "b.h5", t=S, **{f"run{i}/x": P * i for i in range(1, 13)})
    for name in ("a.h5", "b.h5"):
        assert len(wsindy.json("inspect", name)["trajectories"]) == 12
    save_hdf5(tmp_path / "c.h5", t=S, **{f"x{i}": np.sin(i * S) for i in range(1, 13)})
    assert len(wsindy.json("inspect", "c.h5")["fields"]) == 12
    for x in (P, S**2):
        runs = {f"{i:04}/{name}": i * v for i in range(1, 13) for name, v in (("x", x), ("y", Q))}
        reading = wsindy.json("inspect", save_hdf5(tmp_path / "d.h5", dt=0.05, **runs))
        assert (reading["fields"], len(reading["trajectories"])) == (["x", "y"], 12)


@pytest.mark.parametrize(
    ("field", "time", "place"),
    [
        ("{i:04}/u", "{i:04}/t", "x"),
        ("step_{step}/u", "step_{step}@time", "mesh/x"),
        ("Step#{i}/u", "Step#{i}@Time", "Step#{i}/x"),
        ("u_{i:03}", "u_{i:03}@t", "x"),
        ("u/{i}", "times", "x"),
        ("timeseries/u/{step}", "timeseries/t/{step}", "grid/x"),
        ("snapshots/frame{i}", "t", "x"),
        ("t={t!r}/u", None, "x"),
        ("t={early!r}/u", None, "x"),
        ("data/{step}/u", "data/{step}@physical_time", "x"),
    ],
)
def test_a_frame_at_a_time(same, tmp_path, field, time, place):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for i, t in enumerate(T.tolist()):
            keys = {"i": i, "step": 25 * i, "t": t, "early": t - 1}
            file[field.format(**keys)] = U[:, i]
            file.require_dataset(place.format(**keys), X.shape, float, data=X)
            path, _, attribute = (time or "").format(**keys).partition("@")
            if attribute:
                file[path].attrs[attribute] = t
            elif path and path not in file:
                file[path] = T if path == time else t
    assert same("a.h5", WAVE)["fields"] == ["u"]
    assert same("a.h5 --memory 1K", WAVE)["trajectories"][0]["streamed"]


def test_frames_in_other_formats(same, tmp_path):
    np.savez(tmp_path / "a.npz", *U.T, x=X, t=T)
    cells = np.empty(len(T), dtype=object)
    cells[:] = list(U.T)
    scipy.io.savemat(tmp_path / "cells.mat", {"U": cells, "x": X, "t": T})
    frames = np.array(list(zip(T, U.T, strict=True)), dtype=[("t", "O"), ("u", "O")])
    scipy.io.savemat(tmp_path / "structs.mat", {"out": frames, "x": X})
    for name in ("a.npz", "cells.mat", "structs.mat"):
        same(name, WAVE)


def test_frames_of_several_fields_and_runs(same, tmp_path):
    u, t, x, y = plane(30, 24, 26)
    arrays = {"x": x, "y": y}
    for run in (1, 2):
        for i in range(len(t)):
            frame = {"t": run * t[i], "u1": run * u[i], "u2": u[i] ** 2}
            arrays |= {f"run{run}/step{i}/{name}": values for name, values in frame.items()}
    save_hdf5(tmp_path / "a.h5", **arrays)
    plain = [{"u1": run * u, "u2": u**2, "t": run * t, "x": x, "y": y} for run in (1, 2)]
    same("a.h5 --fields u1,u2", *plain, axes="t,x,y", options=["--fields", "u1,u2"])


def test_frames_that_cannot_be_stacked(wsindy, same, tmp_path):
    frames = {f"step{10 * i}/u": u for i, u in enumerate(U.T)}
    save_hdf5(tmp_path / "a.h5", x=X, dt=T[1] / 10, **frames)
    assert "--spacing DT" in wsindy.refuses("fit", "a.h5")
    same(f"a.h5 --spacing {T[1]}", WAVE)
    del frames["step70/u"]
    save_hdf5(tmp_path / "b.h5", x=X, **frames)
    assert "jump from 60 to 80" in wsindy.refuses("fit", "b.h5", "--spacing", 1)
    moving = [{"u": U[:, i], "x": X + t, "t": t} for i, t in enumerate(T)]
    arrays = {f"{i}/{name}": v for i, frame in enumerate(moving) for name, v in frame.items()}
    assert "grid moves" in wsindy.refuses("fit", save_hdf5(tmp_path / "c.h5", **arrays))


FRAME = pd.DataFrame({"t": S, "θ": P, "y": Q})
DURATIONS = pd.to_timedelta(50 * np.arange(200), "ms")


@pytest.mark.parametrize("layout", ["fixed", "table"])
@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index("t"),
        FRAME.assign(iteration=5 * np.arange(200), note="ok")[["iteration", "θ", "note", "t", "y"]],
        FRAME.drop(columns="t").set_index(DURATIONS),
        FRAME.drop(columns="t").set_index(pd.Timestamp("2024-02-29", tz="UTC") + DURATIONS),
        FRAME.assign(t=pd.Timestamp("2024-02-29") + DURATIONS),
    ],
    ids=["columns", "index", "mixed types", "durations", "dates", "a column of dates"],
)
def test_pandas(same, tmp_path, frame, layout):
    # pandas 3.1 cannot compress a column of dates in the fixed layout.
    is_plain = layout == "fixed" and not frame.select_dtypes("datetime").empty
    frame.to_hdf(tmp_path / "a.h5", key="runs/a", format=layout, complevel=0 if is_plain else 3)
    assert same("a.h5", SERIES, axes="t")["fields"] == ["θ", "y"]


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_pandas_grids_and_keys(wsindy, same, tmp_path, layout):
    index = pd.MultiIndex.from_product([X, T], names=["x", "t"])
    pd.Series(U.ravel(), index, name="u").to_hdf(tmp_path / "a.h5", key="long", format=layout)
    same("a.h5", WAVE)
    wide = pd.DataFrame(U.T, pd.Index(T, name="t"), X)
    wide.to_hdf(tmp_path / "a.h5", key="wide", format=layout)
    assert "--sheet long" in wsindy.json("inspect", "a.h5")["needs"]
    same("a.h5 --sheet wide", WAVE)


def simulink(time, **signals):
    members = [("values", "O"), ("dimensions", "O"), ("label", "O")]
    rows = [(v.reshape(len(v), -1), 1.0, label.strip("_")) for label, v in signals.items()]
    return {"time": time[:, None], "signals": np.array([rows], members), "blockName": "m/Scope"}


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
@pytest.mark.parametrize(
    ("variables", "fields"),
    [
        ({"log": simulink(S, angle=P, rate=Q), "tout": S}, ["angle", "rate"]),
        ({"log": simulink(S, _=P, __=Q)}, ["signal_1", "signal_2"]),
        ({"log": simulink(S, state=np.c_[P, Q])}, ["values1", "values2"]),
        ({"a": simulink(S, _=P), "b": simulink(S, _=Q)}, ["a", "b"]),
    ],
    ids=["labels", "no labels", "a vector", "two blocks"],
)
def test_simulink(same, tmp_path, save, variables, fields):
    save(tmp_path / "a.mat", variables)
    assert same("a.mat", SERIES, axes="t")["fields"] == fields


def test_a_scope_array_beside_the_times(same, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"ScopeData": np.c_[S, P, Q], "tout": S})
    assert "repeats the times" in same("a.mat", SERIES, axes="t")["warnings"][0]


def test_simulink_signals_of_different_widths_and_times(wsindy, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"log": simulink(S, force=S**2, q=np.c_[P, Q])})
    reading = wsindy.json("inspect", "a.mat", "--inputs", "force")
    assert (reading["fields"], reading["inputs"]) == (["q1", "q2"], ["force"])
    scipy.io.savemat(tmp_path / "b.mat", {"a": simulink(S, _=P), "b": simulink(2 * S, _=Q)})
    assert "b has other times" in wsindy("inspect", "b.mat").stderr
    assert wsindy.json("inspect", "b.mat", "--fields", "b")["trajectories"][0]["end"] == [2 * S[-1]]
    assert "one grid" in wsindy.refuses("fit", "b.mat", "--fields", "a,b")


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])
def test_ode_solution(wsindy, same, tmp_path, save):
    inner = {"kvec": np.ones((1, 200)), "dif3d": np.ones((2, 7, 200))}
    solution = {"solver": "ode15s", "x": S[None], "y": np.array([P, Q]), "idata": inner}
    save(tmp_path / "a.mat", {"sol": solution, "tspan": S[[0, -1]], "y0": np.array([0, 2.0])})
    assert same("a.mat", SERIES, axes="t")["axes"] == ["t"]
    save(tmp_path / "members.mat", solution)
    same("members.mat", SERIES, axes="t")
    save(tmp_path / "b.mat", {"sol": {"solver": "bvp4c", "x": S[None], "y": np.array([P, Q])}})
    assert "steady" in wsindy.refuses("fit", "b.mat")


def save_comsol(path, names, rows):
    settings = {"Model": "a.mph", "Version": "COMSOL 6.2.0.290", "Length unit": "mm"}
    cells = [[f"% {key}:", value] for key, value in settings.items()]
    cells += [[f"% {names[0]}", *names[1:]], *[map(repr, row) for row in rows.tolist()]]
    if path.suffix == ".csv":
        lines = [",".join(f'"{c}"' if "," in c else c.rstrip(":") for c in row) for row in cells]
    else:
        lines = ["".join(f"{cell:24} " for cell in row) for row in cells]
    path.write_text("\n".join(lines))


@pytest.mark.parametrize("name", ["a.txt", "a.csv"])
def test_comsol(wsindy, same, tmp_path, name):
    path, times = tmp_path / name, T.tolist()
    names = [f"{field} @ t={t}" for t in times for field in ("T (K)", "c (mol/m^3)")]
    values = np.stack([U, U**2], axis=2).reshape(len(X), -1)
    save_comsol(path, ["x", "y", *names], np.c_[X, 0 * X, values][::-1])
    reading = same(name, {**WAVE, "v": U**2}, options=["--fields", "u,v"])
    assert reading["fields"] == ["T", "c"] and reading["sources"]["x"]["units"] == "mm"

    names = [f"u @ t={t}, k={k}" for k in (1, 2) for t in times]
    save_comsol(path, ["R", *names], np.c_[X, U, 2 * U])
    assert "--sheet 'k=1' for one run, or --inputs k" in wsindy.refuses("fit", name)
    same(f"{name} --sheet k=2.0", {**WAVE, "u": 2 * U})
    same(f"{name} --trajectory k", WAVE, {**WAVE, "u": 2 * U})
    runs = [{**WAVE, "u": k * U, "k": 0 * U + k} for k in (1, 2)]
    same(f"{name} --inputs k", *runs, options=["--inputs", "k"])

    for label in ("h @ t={}", "h (m) @ t={} s", "h @ Time={}"):
        save_comsol(path, ["x", *(label.format(f"{t:.12f}") for t in times)], np.c_[X, U])
        assert same(name, WAVE)["fields"] == ["h"]
    path.write_text(path.read_text().split("\n", 3)[3].replace("Time", "t").replace(",", ";"))
    same(name, WAVE)

    u, t, x, y = plane(30, 24, 26)
    points = np.array(np.meshgrid(x, y, indexing="ij")).reshape(2, -1).T
    names = [f"u (1) @ t={time}" for time in t.tolist()]
    save_comsol(path, ["X", "Y", *names], np.c_[points, u.reshape(len(t), -1).T])
    same(name, {"u": u, "t": t, "x": x, "y": y}, axes="t,x,y")

    for names, fields in [
        (["u (1), Point Probe 1", "v (m/s), Point Probe 2"], ["u", "v"]),
        (
            ["Temperature (K), Point: (0.1, 0)", "Pressure (Pa), Point: 2"],
            ["Temperature", "Pressure"],
        ),
        (["T (K), Point: 1", "T (K), Point: 2"], ["T (K) Point: 1", "T (K) Point: 2"]),
    ]:
        save_comsol(path, ["Time (s)", *names], np.c_[S, P, Q])
        assert same(name, SERIES, axes="t")["fields"] == fields

    for names in (["u @ freq=1", "u @ freq=2"], ["u (1)", "v (1)"]):
        save_comsol(path, ["x", *names], np.c_[X, U[:, :2]])
        assert "time" in wsindy.refuses("fit", name)


def save_probes(path, places, t, values):
    lines = [f"# Probe {i} ({x!r} 0.5 0)" for i, x in enumerate(np.asarray(places).tolist())]
    lines += ["#  Probe " + " ".join(map(str, range(len(places)))), "#   Time"]
    for time, row in zip(t.tolist(), values.tolist(), strict=True):
        cells = (repr(value).replace(",", "").translate({91: 40, 93: 41}) for value in row)
        lines.append(f"   {time!r}    " + "    ".join(cells))
    path.write_text("\n".join(lines))


def test_openfoam_probes(same, tmp_path):
    save_probes(tmp_path / "U", [0.1], S, np.c_[P, Q, 0 * P][:, None])
    assert same("U", SERIES, axes="t")["fields"] == ["ux", "uy"]
    save_probes(tmp_path / "p", [0.1, 9, 0.2], S, np.c_[P, 0 * P - 1e300, Q])
    assert same("p", SERIES, axes="t")["fields"] == ["u1", "u3"]
    save_probes(tmp_path / "line", X, T, U.T)
    assert same("line", WAVE)["axes"] == ["x", "t"]


@pytest.mark.parametrize(
    "header",
    [
        "#  x  0.1\n#  y  0\n#  z  0\n#  Time",
        "# Probe 0 (9 0 0)  # Not Found\n# Probe 1 (0.1 0 0)\n# Time",
    ],
    ids=["old", "a probe left out"],
)
def test_other_headers_of_openfoam(same, tmp_path, header):
    rows = (f"{t} ({p} {q} 0)" for t, p, q in zip(S, P, Q, strict=True))
    (tmp_path / "U").write_text("\n".join([header, *rows]))
    assert same("U", SERIES, axes="t")["fields"] == ["ux", "uy"]


def test_counters_and_wall_clocks_in_a_table(same, tmp_path):
    steps = np.arange(len(S))
    clocks = {"iteration": 10 * steps, "wall_time": 3 + np.sqrt(steps), "flow_time": S}
    save_table(tmp_path / "a.csv", **clocks, dt=0 * S + 0.005, x=P, y=Q)
    assert same("a.csv", SERIES, axes="t")["fields"] == ["x", "y"]
