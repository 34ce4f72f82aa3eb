"""netCDF files give what netCDF's own library reads from them."""

import gzip

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import xarray
from samples import assert_close, drift, fingerprint, save_hdf5

U, X, T = drift()
HOLE = np.arange(U.size).reshape(U.shape) == 1234
CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that a file reads as the plain file of `u` does."""

    def check(name, u, *options):
        plain = save_hdf5(tmp_path / "plain.h5", u=u, x=X, t=T[: u.shape[1]])
        assert_close(fingerprint(wsindy, name, *options), fingerprint(wsindy, plain))

    return check


def save(path, stored, layout="NETCDF4", **attributes):
    """Writes u[t, x] as it is given, on an unlimited dimension."""
    with netCDF4.Dataset(path, "w", format=layout) as file:
        for name, values in {"t": T, "x": X}.items():
            file.createDimension(name, None if name == "t" else len(values))
            file.createVariable(name, "f8", name)[:] = values
        file.createDimension("letters", 5)
        file.createVariable("note", "S1", ("t", "letters"))[0] = list("hello")
        file.createVariable("level", "i2")[:] = 3
        u = file.createVariable("u", stored.dtype, ("t", "x"))
        u.set_auto_maskandscale(False)
        u.setncatts(attributes)
        u[: len(stored)] = stored


def forget_version(path):
    with h5py.File(path, "a") as file:
        del file.attrs["_NCProperties"]
        del file["u"].attrs["_Netcdf4Coordinates"]


@pytest.mark.parametrize("layout", ["NETCDF4", "old", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("dtype", ["i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"])
def test_default_fill(same, tmp_path, layout, dtype):
    stored = (20 * U + 60).astype(dtype)
    stored[HOLE] = netCDF4.default_fillvals[dtype]
    save(tmp_path / "a.nc", stored.T, layout.replace("old", "NETCDF4"))
    if layout == "old":
        forget_version(tmp_path / "a.nc")
    same("a.nc", np.where(HOLE, np.nan, stored))


@pytest.mark.parametrize("layout", ["NETCDF4", *CLASSIC])
def test_packing(same, tmp_path, layout):
    counts = (10_000 * U + 32_000).astype("u2")
    for mark in ("true", "True", "TRUE"):
        save(tmp_path / "a.nc", counts.view("i2").T, layout, _Unsigned=mark, scale_factor=0.5)
        same("a.nc", np.where(counts == 32_769, np.nan, counts / 2))

    stored = np.where(HOLE, 30_000, 1000 * U).astype("i2")
    packing = {"scale_factor": 0.001, "add_offset": 280.0}
    expected = np.where(HOLE, np.nan, stored * 0.001 + 280)
    for valid in (
        {"valid_range": np.array([-4000, 4000], "i2")},
        {"valid_range": [275.5, 284.5]},
        {"valid_min": 275.0, "valid_max": 285.0},
    ):
        save(tmp_path / "a.nc", stored.T, layout, **packing, **valid)
        same("a.nc", expected)


@pytest.mark.parametrize("old", [False, True])
def test_a_variable_one_record_short(wsindy, same, tmp_path, old):
    save(tmp_path / "a.nc", U.T[:-1])
    if old:
        forget_version(tmp_path / "a.nc")
    same("a.nc", U[:, :-1])
    same("a.nc", U[:, :-1], "--memory", "1K")
    assert "47 of the 48 records" in wsindy("inspect", "a.nc").stderr


@pytest.mark.parametrize("layout", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_times_one_record_short(same, tmp_path, layout):
    save(tmp_path / "a.nc", np.r_[U.T, U.T[:1]], layout)
    same("a.nc", U)


def test_classic_files_from_another_writer(wsindy, same, tmp_path):
    # A lone variable's records have no padding, which 59 shorts would otherwise need.
    stored = (1000 * U).astype("i2")
    with scipy.io.netcdf_file(tmp_path / "lone.nc", "w") as file:
        file.createDimension("t", None)
        file.createDimension("x", 59)
        file.createVariable("u", "i2", ("t", "x"))[:] = stored[:59].T
    steps = ["--spacing", f"{T[1]},{X[1]}"]
    plain = save_hdf5(tmp_path / "short.h5", u=stored[:59], x=X[:59], t=T)
    assert_close(fingerprint(wsindy, "lone.nc", *steps), fingerprint(wsindy, plain))

    data = xarray.Dataset({"u": (("x", "t"), U)}, {"x": X, "t": T})
    data.to_netcdf(tmp_path / "a.nc", engine="scipy")
    whole = (tmp_path / "a.nc").read_bytes()
    (tmp_path / "a.nc.gz").write_bytes(gzip.compress(whole))
    same("a.nc.gz", U)
    for length in (3, 40, 200, len(whole) - 8):
        (tmp_path / "cut.nc").write_bytes(whole[:length])
        assert "cut.nc" in wsindy.refuses("fit", "cut.nc")


@pytest.mark.parametrize("layout", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize(
    "attributes",
    [{"axis": "T"}, {"standard_name": "forecast_period"}, {"units": "hours"}],
    ids=["axis", "standard name", "units"],
)
def test_attributes_say_which_axis_is_time(wsindy, same, tmp_path, layout, attributes):
    coordinates = {"step": ("step", T, attributes), "s": X}
    data = xarray.Dataset({"u": (("step", "s"), U.T)}, coordinates)
    data.to_netcdf(tmp_path / "a.nc", format=layout)
    same("a.nc", U)
    assert wsindy.json("inspect", "a.nc")["warnings"] == []


def test_a_counter_yields_to_the_time_on_its_dimension(same, tmp_path):
    coordinates = {"step": 10 * np.arange(len(T)), "x": X, "time": ("step", T)}
    xarray.Dataset({"u": (("step", "x"), U.T)}, coordinates).to_netcdf(tmp_path / "a.nc")
    same("a.nc", U)


def test_realizations_are_trajectories(wsindy, tmp_path):
    number = ("number", np.arange(6), {"standard_name": "realization"})
    data = xarray.Dataset(
        {"u": (("number", "x", "t"), [U] * 6)}, {"number": number, "x": X, "t": T}
    )
    data.to_netcdf(tmp_path / "a.nc")
    assert len(wsindy.json("inspect", "a.nc")["trajectories"]) == 6


@pytest.mark.parametrize("layout", ["NETCDF4", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("dtype", ["i1", "u1"])
def test_bytes_use_their_whole_range(same, tmp_path, layout, dtype):
    stored = np.where(HOLE, netCDF4.default_fillvals[dtype], 20 * U + 60).astype(dtype)
    save(tmp_path / "a.nc", stored.T, layout)
    same("a.nc", stored.astype(float))
    save(tmp_path / "a.nc", stored.T[:-5], layout)
    same("a.nc", stored[:, :-5].astype(float))


INDEX = np.arange(len(X))
BESIDE_AN_INDEX = {
    "axis": ("i", {"i": INDEX, "s": ("i", X, {"axis": "X"})}),
    "name": ("i", {"i": 2 * INDEX + 7, "x": ("i", X)}),
    "listed": ("cell", {"cell": INDEX + 1, "s": ("cell", X)}),
    "index named x": ("x", {"x": INDEX, "xc": ("x", X, {"units": "m"})}),
    "index marked X": ("i", {"i": ("i", INDEX, {"axis": "X"}), "lon": ("i", X)}),
    "other coordinates": ("i", {"i": INDEX, "area": ("i", 1 + X**2), "x": ("i", X)}),
    "no index": ("i", {"x": ("i", X)}),
    "a true x": ("x", {"x": X, "depth": ("x", 1 + X**2)}),
}


@pytest.mark.parametrize(("dimension", "space"), BESIDE_AN_INDEX.values(), ids=BESIDE_AN_INDEX)
def test_an_index_yields_to_the_physical_coordinate(ws, same, tmp_path, dimension, space):
    times = {"time": np.arange(len(T)), "t": ("time", T)}
    data = xarray.Dataset({"u": (("time", dimension), U.T)}, space | times)
    data.to_netcdf(tmp_path / "a.nc")
    data.to_netcdf(tmp_path / "b.nc", format="NETCDF3_64BIT")
    data.to_zarr(tmp_path / "a.zarr", consolidated=False)
    for name in ("a.nc", "b.nc", "a.zarr"):
        same(name, U)
    for held in (data, data.u):
        assert ws.inspect(held).details["trajectories"][0]["end"] == [6, 2]


def test_a_plain_vector_replaces_an_index(ws, same, tmp_path):
    data = xarray.Dataset({"u": (("t", "i"), U.T), "x": ("i", X)}, {"t": T, "i": INDEX})
    data.to_netcdf(tmp_path / "a.nc")
    same("a.nc", U)
    assert ws.inspect(data).details["trajectories"][0]["end"] == [6, 2]
    with h5py.File(save_hdf5(tmp_path / "a.h5", u=U, t=T, i=INDEX, x=X), "a") as file:
        file["u"].dims[0].label = "i"
        for name in "ix":
            file[name].make_scale()
            file["u"].dims[0].attach_scale(file[name])
    same("a.h5", U)


def test_meshes_beside_indices(wsindy, tmp_path):
    lat, lon = np.meshgrid(np.linspace(0, 1, 20), np.linspace(0, 3, 20), indexing="ij")
    for name, shear in {"a.nc": 0, "curved.nc": 0.1}.items():
        mesh = {"lon": (("j", "i"), lon + shear * lat), "lat": (("j", "i"), lat + shear * lon)}
        u = (("t", "j", "i"), np.sin(lon + lat - T[:, None, None]))
        indices = {"i": np.arange(20), "j": np.arange(20), "t": T}
        xarray.Dataset({"u": u}, mesh | indices).to_netcdf(tmp_path / name)
    reading = wsindy.json("inspect", "a.nc")
    assert (reading["axes"], reading["trajectories"][0]["end"]) == (["lat", "lon", "t"], [1, 3, 2])
    assert "no coordinates" in wsindy.refuses("fit", "curved.nc")


def test_a_short_index_numbers_fields(wsindy, tmp_path):
    series = (("t", "species"), U[:6].T)
    xarray.Dataset({"n": series}, {"t": T, "species": range(6)}).to_netcdf(tmp_path / "a.nc")
    assert wsindy.json("inspect", "a.nc")["fields"] == [f"n{i}" for i in range(1, 7)]
