"""What `simulate` and `predict` write opens in xarray and netCDF4, and under its own paths."""

import json

import h5py
import netCDF4
import numpy as np
import pandas as pd
import xarray
from samples import save_table, spiral


def test_a_simulation_has_its_coordinates(wsindy, tmp_path):
    grid = ["--grid", "x=0:2 pi:16", "--grid", "y=0:4 pi:16", "--grid", "t=0:0.01:16"]
    wsindy("simulate", "navier-stokes", *grid, "--sigma", 0.01, "-o", "a.h5")
    path = tmp_path / "a.h5"
    with h5py.File(path) as file:
        stored = {
            name: array[:] for group in ("fields", "axes") for name, array in file[group].items()
        }
        assert file["fields/u"].dims[1][0] == file["axes/y"]
    np.testing.assert_allclose(stored["y"], np.pi / 4 * np.arange(16))
    with xarray.open_dataset(path) as data:
        assert set(data.coords) == {"x", "y", "t"} and set(data.data_vars) == {"u", "v"}
        assert data["v"].dims == ("x", "y", "t") and data.attrs["sigma"] == 0.01
        for name, values in stored.items():
            np.testing.assert_array_equal(data[name], values)
        data.to_netcdf(tmp_path / "saved.nc")
    with netCDF4.Dataset(path) as data:
        assert data["u"].dimensions == data["fields/u"].dimensions == ("x", "y", "t")
        np.testing.assert_array_equal(data["t"][:], stored["t"])
    for name in ("a.h5", "saved.nc"):
        reading = wsindy.json("inspect", name)
        assert (reading["fields"], reading["axes"]) == (["u", "v"], ["x", "y", "t"])
    assert "skipped" not in wsindy("inspect", "a.h5").stdout


def test_each_predicted_run_is_a_group(wsindy, tmp_path):
    runs = [spiral(), spiral(150, radius=1)]
    for i, (t, x, y) in enumerate(runs):
        save_table(tmp_path / f"{i}.csv", t=t, x=x, y=y)
    wsindy("fit", "0.csv", "--degree", 1, "-o", "model.json")
    wsindy("predict", "model.json", "0.csv", "1.csv", "-o", "p.h5")
    for i, (t, x, _) in enumerate(runs):
        with xarray.open_dataset(tmp_path / "p.h5", group=f"trajectory{i + 1}") as run:
            np.testing.assert_allclose(run["x"].t, t)
            np.testing.assert_allclose(run["x"], x, atol=2e-3)


def test_fields_named_as_the_groups_or_with_a_slash(wsindy, tmp_path):
    names, t = ["fields", "fields_", "axes", "a/b"], np.linspace(0, 1, 50)
    equations = [{"field": name, "time_order": 1, "terms": []} for name in names]
    model = {"format": 2, "fields": names, "axes": ["t"], "equations": equations}
    (tmp_path / "model.json").write_text(json.dumps(model))
    levels = {name: i + 1.0 for i, name in enumerate(names)}
    pd.DataFrame({"t": t, **levels}).to_csv(tmp_path / "a.csv", index=False)
    wsindy("predict", "model.json", "a.csv", "-o", "p.h5")
    with xarray.open_dataset(tmp_path / "p.h5") as data:
        found = {name: round(float(array[-1])) for name, array in data.items()}
    assert found == {"fields__": 1, "fields_": 2, "axes_": 3, "a%2Fb": 4}
