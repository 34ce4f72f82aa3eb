"""What a stopped run never wrote is no data."""

import h5py
import numpy as np
import pytest
import zarr
from samples import assert_close, drift, fingerprint, save_hdf5, spiral

U, X, T = drift()
STORAGE = {
    "a chunk for each frame": {"chunks": (1, 60)},
    "a chunk half written": {"chunks": (7, 11), "compression": "gzip"},
    "no chunks": {},
    "a fill": {"chunks": (1, 60), "fillvalue": -999},
    "a fill in no chunks": {"fillvalue": 20},
    "NaN": {"fillvalue": np.nan},
}


@pytest.mark.parametrize("storage", STORAGE.values(), ids=STORAGE)
def test_frames(wsindy, tmp_path, storage):
    holed = np.where(np.arange(len(T)) == 20, np.nan, U)
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", u=holed, x=X, t=T))
    for later in (T[-1] + T[1:11], np.zeros(10)):
        with h5py.File(save_hdf5(tmp_path / "a.h5", x=X, t=np.r_[T, later]), "a") as file:
            u = file.create_dataset("u", (58, 60), "f8", **storage)
            u[:20], u[21:48] = U.T[:20], U.T[21:]
        for memory in ("1G", "1K"):
            assert_close(fingerprint(wsindy, "a.h5", "--memory", memory), expected)
    assert "the last 10 of the 58" in wsindy("inspect", "a.h5").stderr


def test_other_formats_and_runs(wsindy, tmp_path):
    u = np.zeros((2, 60, 48))
    u[0], u[1, :, :30] = U, U[:, :30]
    np.savez(tmp_path / "a.npz", u=u, x=X, t=T)
    store = zarr.open_group(tmp_path / "a.zarr", mode="w")
    for name, values in {"u": u, "x": X, "t": T}.items():
        store.create_array(name, data=values, chunks=(1, 60, 4) if name == "u" else "auto")
    for name in ("a.npz", "a.zarr"):
        runs = wsindy.json("inspect", name, "--trajectory", 1)["trajectories"]
        assert [run["shape"] for run in runs] == [[60, 48], [60, 30]]


def test_series(wsindy, tmp_path):
    t, x, y = spiral()
    expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", t=t, x=x, y=y))
    x, y, unwritten = np.pad([x, y, t], [(0, 0), (0, 30)])
    for times in (spiral(230)[0], unwritten):
        save_hdf5(tmp_path / "a.h5", t=times, x=x, y=y)
        save_hdf5(tmp_path / "b.h5", t=times, y=np.c_[x, y])
        save_hdf5(tmp_path / "c.h5", log=np.c_[times, x, y])
        for name in ("a.h5", "b.h5", "c.h5"):
            assert_close(fingerprint(wsindy, name), expected)


def test_true_zeros_stay(wsindy, tmp_path):
    at_rest, switched = U * (T > 0.3), U * (T < 1)
    save_hdf5(tmp_path / "a.h5", u=at_rest, f=switched, x=X, t=T)
    np.savez(tmp_path / "b.npz", u=at_rest + 1e-300, f=switched + 1e-300, x=X, t=T)
    for roles in (["--fields", "u,f"], ["--inputs", "f"]):
        assert_close(fingerprint(wsindy, "a.h5", *roles), fingerprint(wsindy, "b.npz", *roles))
    save_hdf5(tmp_path / "tank.h5", t=T, h=np.maximum(1.5 - T, 0) ** 2)
    assert wsindy.json("inspect", "tank.h5")["trajectories"][0]["shape"] == [48]
