"""A step that the file holds needs no option."""

import json

import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from samples import assert_close, drift, fingerprint, save_hdf5, spiral

U, X, T = drift()
S, P, Q = spiral()


@pytest.mark.parametrize("held", [{"dt": 0.05}, {"Fs": 20}, {"sample_rate": 20, "t_end": 10}])
def test_series(wsindy, tmp_path, held):
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", t=S, x=P, y=Q))
    np.savez(tmp_path / "a.npz", x=P, y=Q, **held)
    scipy.io.savemat(tmp_path / "a.mat", {"y": np.c_[P, Q], **held})
    (tmp_path / "a.json").write_text(json.dumps({"x": list(P), "y": list(Q), **held}))
    for name, owner in {"a.root": "/", "a.group": "run", "a.array": "run/y"}.items():
        with h5py.File(save_hdf5(tmp_path / name, **{"run/y": np.c_[P, Q]}), "a") as file:
            file[owner].attrs.update(held)
    data = xarray.Dataset({"x": ("n", P), "y": ("n", Q)}, attrs=held)
    data.to_netcdf(tmp_path / "a.nc", format="NETCDF3_64BIT")
    data.to_zarr(tmp_path / "a.zarr", consolidated=False)
    for path in tmp_path.glob("a.*"):
        assert_close(fingerprint(wsindy, path), expected)


def test_grids(wsindy, tmp_path):
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", u=U, x=X, t=T))
    steps = {"dx": X[1], "dt": T[1]}
    np.savez(tmp_path / "a.npz", u=U.T, t=T, dx=X[1])
    np.savez(tmp_path / "b.npz", u=U.T, nx=len(X), **steps)
    xarray.Dataset({"u": (("time", "x"), U.T)}, attrs=steps).to_netcdf(tmp_path / "c.nc")
    for name in ("a.npz", "b.npz", "c.nc"):
        assert_close(fingerprint(wsindy, name), expected)
    np.savez(tmp_path / "open.npz", u=U.T, **steps)
    assert "--axes x,t or --axes t,x" in wsindy.refuses("fit", "open.npz")
    assert_close(fingerprint(wsindy, "open.npz", "--axes", "t,x"), expected)


@pytest.mark.parametrize("other", [{"save_every": 10}, {"tmax": 10}, {"Fs": 20}])
def test_a_solvers_step_is_not_that_of_the_samples(wsindy, tmp_path, other):
    np.savez(tmp_path / "a.npz", x=P, y=Q, dt=0.005, **other)
    message = wsindy.refuses("fit", "a.npz")
    assert next(iter(other)) in message and "--spacing" in message
