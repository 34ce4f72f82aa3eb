"""Array formats, written by other programs, give the data that was put in."""

import h5py
import hdf5plugin
import hdf5storage
import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xarray
from samples import (
    DRIFT,
    SPIRAL,
    assert_close,
    assert_equations,
    drift,
    fingerprint,
    save_hdf5,
    spiral,
)

U, X, T = drift()
CLUTTER = {"note": "run 7", "params": {"nu": 0.1, "grid": U + 1}, "nothing": np.zeros((0, 0))}


def cell(*arrays):
    cells = np.empty((1, len(arrays)), dtype=object)
    for i, array in enumerate(arrays):
        cells[0, i] = array
    return cells


def save_v73(path, variables):
    hdf5storage.savemat(str(path), variables, format="7.3", store_python_metadata=False)


def save_v5(path, variables):
    scipy.io.savemat(path, variables, do_compression=True)


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that files read as the plain file of `u` does."""

    def check(*args, u=U, within=1e-9):
        plain = save_hdf5(tmp_path / "plain.h5", u=u, x=X, t=T)
        assert_close(fingerprint(wsindy, *args), fingerprint(wsindy, plain), within)

    return check


@pytest.mark.parametrize("save", [scipy.io.savemat, save_v5, save_v73])
@pytest.mark.parametrize(
    "variables",
    [
        {"uu": U, "x": X, "tt": T[:, None], "u0": U[:, 0], **CLUTTER},
        {"usol": U.T + 1e-9j, "x": X, "time": T},
        {"U": cell(U), "xs": cell(X, T), "polys": np.arange(7, dtype=np.uint8)},
        {"data": {"u": U, "x": X, "t": T}},
        {"u": U.T, "X": np.meshgrid(X, T)[0], "T": np.meshgrid(X, T)[1]},
        {"u": U[::-1], "x": X[::-1], "dt": T[1]},
    ],
    ids=["clutter", "time first", "cells", "struct", "meshgrid", "falling x and dt"],
)
def test_matlab(wsindy, same, tmp_path, save, variables):
    save(tmp_path / "a.mat", variables)
    same("a.mat")
    reading = wsindy.json("inspect", "a.mat")
    assert (reading["fields"], reading["axes"][0]) == (["u"], "x")


def test_matlab_lists_what_it_skips(wsindy, tmp_path):
    save_v5(tmp_path / "a.mat", {"u": U, "x": X, "t": T, "D": scipy.sparse.eye(60), **CLUTTER})
    variables = wsindy.json("inspect", "a.mat")["files"][0]["variables"]
    skipped = {entry["name"]: entry["kind"] for entry in variables if entry["shape"] is None}
    assert skipped == {"D": "sparse matrix", "note": "text", "nothing": "empty"}


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f8", "i1", ">i2", "u4", "i8", "c8", ">c8", "c16"])
def test_number_types(same, tmp_path, dtype):
    u = (20 * U + 60).astype(dtype)
    np.savez_compressed(tmp_path / "a.npz", u=np.asfortranarray(u), x=X, t=T, note=np.array([{}]))
    save_hdf5(tmp_path / "a.h5", u=u, x=X, t=T, note="text")
    for name in ("a.npz", "a.h5"):
        same(name, u=u.real.astype(float))


@pytest.mark.parametrize("libver", ["earliest", "latest"])
@pytest.mark.parametrize(
    "storage",
    [
        {"chunks": (7, 11), "compression": "gzip", "shuffle": True, "fletcher32": True},
        {"chunks": (1, 60), "compression": "lzf", "maxshape": (None, 60)},
        {"chunks": (7, 11), **hdf5plugin.Zstd()},
    ],
)
def test_hdf5_groups_and_compression(same, tmp_path, libver, storage):
    with h5py.File(tmp_path / "a.h5", "w", libver=libver) as file:
        file.create_dataset("results/height", data=U.T, **storage)
        file["grid/x-coordinate"], file["grid/t-coordinate"] = X, T
        file["results/energy"] = (U**2).sum(axis=0)
    same("a.h5")
    same("a.h5", "--fields", "/results/height", "--time", "t-coordinate")
    same("a.h5", "--axes", "x", "--time", "t")


def test_an_unknown_filter_is_not_called_damage(wsindy, tmp_path):
    with h5py.File(save_hdf5(tmp_path / "a.h5", x=X, t=T), "a") as file:
        zfp = {"chunks": U.shape, "compression": 32013, "allow_unknown_filter": True}
        file.create_dataset("u", U.shape, "f8", **zfp).id.write_direct_chunk((0, 0), b"packed")
    assert "h5repack" in wsindy.refuses("fit", "a.h5")


@pytest.mark.parametrize("names", [["v", "u"], np.array([b"v", b"u"]), "v,u"])
def test_data_layout_from_h5py(wsindy, tmp_path, names):
    u, x, t = drift(40, 40)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"fields/u": u, "fields/v": u**2, "axes/s": x, "axes/age": t})
        file.attrs.update(fields=names, axes=["s", "age"], format_version=1)
    reading = wsindy.json("inspect", "a.h5")
    assert (reading["fields"], reading["axes"]) == (["v", "u"], ["s", "age"])
    assert reading["trajectories"][0]["end"] == [6, 2]

    with h5py.File(tmp_path / "a.h5", "a") as file:
        file.attrs["format_version"] = 2
    assert "Upgrade" in wsindy.refuses("fit", "a.h5")


def test_netcdf_unpacks_and_masks(same, tmp_path):
    holed = np.ma.masked_array(U, np.arange(U.size).reshape(U.shape) == 1234)
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, values in {"valid": T, "level": [5.0], "lon": X}.items():
            file.createDimension(name, None if name == "valid" else len(values))
            file.createVariable(name, "f8", name)[:] = values
        file["valid"].units = "hours since 2020-01-01"
        packed = file.createVariable("sst", "i2", ("valid", "level", "lon"), fill_value=-999)
        packed.scale_factor, packed.add_offset = 1e-4, 0.25
        packed[:] = holed.T[:, None]
        unpacked = packed[:, 0].T.filled(np.nan)
    same("a.nc", u=unpacked)


def test_netcdf_dimensions_that_are_not_named_as_their_coordinates(wsindy, tmp_path):
    (u, x, t), (s, p, q) = drift(50, 50), spiral()
    square = {"u": (("nt", "nx"), u.T), "x": ("nx", x), "t": ("nt", t)}
    xarray.Dataset(square).to_netcdf(tmp_path / "a.nc")
    assert_equations(wsindy.json("fit", "a.nc"), DRIFT)
    xarray.Dataset({"t": ("n", s), "x": ("n", p), "y": ("n", q)}).to_netcdf(tmp_path / "b.nc")
    assert_equations(wsindy.json("fit", "b.nc"), SPIRAL)


def test_coordinates_in_other_files(same, tmp_path):
    np.save(tmp_path / "wave.npy", U.T)
    np.save(tmp_path / "wave-t.npy", T)
    np.savetxt(tmp_path / "x.txt", X)
    np.savetxt(tmp_path / "row.csv", X[None], delimiter=",")
    np.savetxt(tmp_path / "wave.csv", U, delimiter=",")
    np.savez(tmp_path / "grid.npz", x=X, t=T)
    same("wave.npy", "wave-t.npy", "x.txt")
    same("grid.npz", "wave.csv")
    same("wave.csv", "row.csv", "--time", "wave-t.npy")
    same("wave.npy", "--axes", "wave-t.npy,x.txt")
    same("wave.npy", "--axes", "t,x", "--spacing", f"{T[1]},{X[1]}")
    same("wave.csv", "--spacing", f"{X[1]},{T[1]}", "--fields", "h")


def test_series_in_every_arrangement(wsindy, tmp_path):
    t, x, y = spiral()
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", t=t, x=x, y=y))
    records = np.rec.fromarrays([t, x, y], names="t,x,y")
    start = np.array([-8, 7])
    save_v5(tmp_path / "ode45.mat", {"t": t, "y": np.c_[x, y], "y0": start})
    save_v5(tmp_path / "cells.mat", {"xs": cell(t), "U": cell(x, y)})
    save_v73(tmp_path / "rows.mat", {"data": np.array([t, x, y])})
    save_hdf5(tmp_path / "records.h5", log=records)
    save_hdf5(tmp_path / "complex.h5", t=t, z=x + 1j * y)
    repeat = [*range(100), *range(99, 200)]
    save_hdf5(tmp_path / "joined.h5", t=t[repeat], state=np.c_[x, y][repeat])
    np.save(tmp_path / "records.npy", records)
    np.save(tmp_path / "columns.npy", np.c_[t, x, y])
    np.savez(
        tmp_path / "dates.npz",
        time=np.datetime64("1970-01-01") + 50 * np.arange(200).astype("m8[ms]"),
        x=x,
        y=y,
    )
    for path in [*tmp_path.glob("*.mat"), *tmp_path.glob("*.np?"), *tmp_path.glob("[rcj]*.h5")]:
        assert_close(fingerprint(wsindy, path), expected)
    for name, values in {"x": x, "y": y, "t": t}.items():
        np.save(tmp_path / f"{name}.npy", values)
    assert_close(fingerprint(wsindy, "x.npy", "y.npy", "t.npy", "--fields", "x,y"), expected)
    assert wsindy.json("inspect", "complex.h5")["fields"] == ["z_re", "z_im"]
    assert wsindy.json("inspect", "ode45.mat", "--fields", "b=y[2],y1")["fields"] == ["b", "y1"]
    assert wsindy.json("inspect", "columns.npy", "--fields", "a", "--inputs", "f")["inputs"] == [
        "f"
    ]


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_trajectories_in_every_arrangement(wsindy, tmp_path, save):
    runs = [spiral(200), spiral(150, radius=1)]
    times, states = [t for t, _, _ in runs], [np.array([x, y]) for _, x, y in runs]
    files = [save_hdf5(tmp_path / f"{i}.h5", t=times[i], y=states[i]) for i in (0, 1)]
    expected = fingerprint(wsindy, *files)
    save(tmp_path / "cells.mat", {"T": cell(*times), "Y": cell(*states)})
    save(tmp_path / "step.mat", {"dt": 0.05, "Y": cell(*states)})
    save(tmp_path / "pairs.mat", {"t1": times[0], "y1": states[0], "t2": times[1], "y2": states[1]})
    structs = np.array([list(zip(times, states, strict=True))], dtype=[("t", "O"), ("y", "O")])
    save(tmp_path / "structs.mat", {"runs": structs})
    groups = {"run9/t": times[0], "run9/y": states[0], "run10/t": times[1], "run10/y": states[1]}
    for path in [*tmp_path.glob("*.mat"), save_hdf5(tmp_path / "groups.h5", **groups)]:
        assert_close(fingerprint(wsindy, path), expected)
    for i, name in enumerate("ab"):
        np.save(tmp_path / f"{name}.npy", states[i].T)
        np.save(tmp_path / f"{name}-t.npy", times[i])
    assert_close(fingerprint(wsindy, "a.npy", "b.npy", "b-t.npy", "a-t.npy"), expected)


def test_trajectories_along_a_dimension(wsindy, tmp_path):
    stack = np.array([U, drift(phase=1)[0], drift(phase=2)[0]])
    files = [save_hdf5(tmp_path / f"{i}.h5", u=u, x=X, t=T) for i, u in enumerate(stack)]
    with h5py.File(save_hdf5(tmp_path / "a.h5", u=stack, x=X, t=T), "a") as file:
        assert_close(fingerprint(wsindy, "a.h5", "--trajectory", 1), fingerprint(wsindy, *files))
        file["u"].dims[0].label = "run"
    assert_close(fingerprint(wsindy, "a.h5"), fingerprint(wsindy, *files))


def test_an_input_is_spread_over_the_axes_that_it_lacks(wsindy, tmp_path):
    save_hdf5(tmp_path / "a.h5", u=U, x=X, t=T, f=np.cos(T))
    save_hdf5(tmp_path / "b.h5", u=U, x=X, t=T, f=(np.cos(T) + 0 * U).T)
    assert_close(*(fingerprint(wsindy, name, "--inputs", "f") for name in ("a.h5", "b.h5")))
    assert "f (48) is left out" in wsindy("inspect", "a.h5").stderr


def test_nanoseconds_keep_their_digits(wsindy, tmp_path):
    _, x, y = spiral()
    dates = np.datetime64("2024-01-01T08:00", "ns") + 100 * np.arange(len(x))
    frame = pd.DataFrame({"t": dates, "x": x, "y": y})
    counts = frame.assign(t=dates.astype("i8"))
    for stem, table in {"dates": frame, "counts": counts}.items():
        np.savez(tmp_path / f"{stem}.npz", **table)
        np.save(tmp_path / f"{stem}.npy", table.to_records(index=False))
        table.to_parquet(tmp_path / f"{stem}.parquet")
    frame.to_hdf(tmp_path / "dates.h5", key="run")
    frame.set_index("t").to_hdf(tmp_path / "dates-table.h5", key="run", format="table")
    save_hdf5(tmp_path / "counts.h5", **counts)
    counts.to_json(tmp_path / "counts.json", orient="records")
    for path in list(tmp_path.iterdir()):
        [grid] = wsindy.json("inspect", path)["trajectories"]
        step = 1e-7 if path.name.startswith("dates") else 100
        assert (grid["shape"], grid["mean_step"]) == ([200], [pytest.approx(step, 1e-12)]), path


def test_truth_values_from_pandas(wsindy, tmp_path):
    t, x, _ = spiral()
    frame = pd.DataFrame({"t": t, "x": x, "on": t % 2 < 1})
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "a.h5", **frame.astype(float)))
    for layout in ("fixed", "table"):
        frame.to_hdf(tmp_path / "b.h5", key="run", format=layout, mode="w")
        assert_close(fingerprint(wsindy, "b.h5", "--fields", "on,x"), expected)


def test_two_axes_that_may_be_time_are_a_question(wsindy, same, tmp_path):
    np.savez(tmp_path / "a.npz", u=U.T, tau=T, xi=X)
    assert "--time tau or --time xi" in wsindy.refuses("fit", "a.npz")
    same("a.npz", "--time", "tau")


def test_a_velocity_names_the_fields(wsindy, tmp_path):
    x, t = np.linspace(0, 6, 24), np.linspace(0, 1, 20)
    a, b, decay = np.meshgrid(x, x, np.exp(-0.2 * t), indexing="ij")
    u, v = np.sin(a) * np.cos(b) * decay, -np.cos(a) * np.sin(b) * decay
    np.savez(tmp_path / "a.npz", u=u, v=v, p=u * v, x=x, y=x, t=t)
    flow = ("--incompressible", "u,v", "--terms", "u_xx + u_yy")
    model = wsindy.json("fit", "a.npz", *flow)
    assert model["fields"] == ["u", "v"]
    assert model["equations"][0]["terms"][0]["coefficient"] == pytest.approx(0.1, 0.01)
