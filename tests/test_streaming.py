"""Data over the memory limit stay on disk, and give what they give in memory."""

import h5py
import hdf5storage
import numpy as np
import pytest
from samples import assert_close, assert_equations, coefficients, fingerprint, save_hdf5

X, Y, T = np.linspace(0, 6, 44), np.linspace(0, 5, 40), np.linspace(0, 2, 36)


def waves():
    x, y, t = np.meshgrid(X, Y, T, indexing="ij")
    modes = [(1, 0), (0, 1), (1, 1), (2, -1), (-1, 2), (2, 0)]
    u = sum(np.exp(-0.2 * b * b * t) * np.sin(a * (x - t) + b * y + a) for a, b in modes)
    return u + 0.01 * np.random.default_rng(0).normal(size=u.shape)


U = waves()


def time_first(path):
    with h5py.File(save_hdf5(path, x=X, y=Y[::-1], t=T), "a") as file:
        u = U[:, ::-1].transpose(2, 0, 1)
        file.create_dataset("u", data=u, chunks=(1, 44, 40), compression="gzip")


def middle_chunks(path):
    with h5py.File(save_hdf5(path, x=X, y=Y[::-1], t=T), "a") as file:
        file.create_dataset("u", data=U[:, ::-1].astype("f4"), chunks=(44, 3, 36))


def appended_frames(path):
    with h5py.File(save_hdf5(path, x=X, y=Y, t=T), "a") as file:
        file.create_dataset("u", data=U, chunks=(44, 40, 1), maxshape=(44, 40, None))


def contiguous(path):
    save_hdf5(path, u=U, x=X, y=Y, t=T)


def matlab(path):
    hdf5storage.savemat(str(path), {"u": U + 0j, "x": X, "y": Y, "t": T}, appendmat=False)


@pytest.mark.parametrize("save", [contiguous, time_first, middle_chunks, appended_frames, matlab])
def test_streamed_equals_in_memory(wsindy, tmp_path, save):
    save(tmp_path / "a.h5")
    small = ("a.h5", "--memory", "200K")
    assert wsindy.json("inspect", *small)["trajectories"][0]["streamed"]
    assert not wsindy.json("inspect", "a.h5")["trajectories"][0]["streamed"]
    assert_close(fingerprint(wsindy, *small), fingerprint(wsindy, "a.h5"))

    library = ("--degree", 2, "--derivatives", 2)
    streamed, whole = wsindy.json("fit", *small, *library), wsindy.json("fit", "a.h5", *library)
    assert_equations(whole, {"u": {"u_x": -1, "u_yy": 0.2}})
    assert_equations(streamed, coefficients(whole), within=1e-7)
    assert streamed["noise"] == pytest.approx(whole["noise"], rel=1e-9)


def test_interleaved_fields_and_long_series(wsindy, tmp_path):
    save_hdf5(tmp_path / "a.h5", u=np.stack([U, U**2], axis=-1), x=X, y=Y, t=T)
    save_hdf5(tmp_path / "b.h5", a=U.ravel(), b=U.ravel() ** 2, t=np.arange(U.size))
    for name in ("a.h5", "b.h5"):
        assert wsindy.json("inspect", name, "--memory", "400K")["trajectories"][0]["streamed"]
        assert_close(fingerprint(wsindy, name, "--memory", "400K"), fingerprint(wsindy, name))


def test_an_array_that_was_never_written_is_refused(wsindy, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("u", (10**6, 10**6), "f8", chunks=(100, 100))
    assert "7450 GiB" in wsindy.refuses("fit", "a.h5", "--spacing", "1,1")
