"""Zarr stores give what zarr and xarray put in."""

import shutil

import numcodecs
import numpy as np
import pytest
import xarray
import zarr
from samples import assert_close, drift, fingerprint, save_hdf5
from zarr import codecs

U, X, T = drift()
HOLED = np.where(np.arange(U.size).reshape(U.shape) == 1234, np.nan, U)
VERSION_2 = {
    "usual": {},
    "blosc": {"compressors": numcodecs.Blosc("lz4"), "order": "F"},
    "bit shuffle": {"compressors": numcodecs.Blosc("zstd", shuffle=2)},
    "zlib": {"compressors": numcodecs.Zlib(), "filters": numcodecs.Shuffle(8)},
    "lz4": {"compressors": numcodecs.LZ4(), "chunk_key_encoding": {"name": "v2", "separator": "/"}},
}
VERSION_3 = {
    "usual": {},
    "plain": {"compressors": None, "serializer": codecs.BytesCodec(endian="big")},
    "gzip": {"compressors": [codecs.GzipCodec(), codecs.Crc32cCodec()]},
    "turned": {"compressors": codecs.BloscCodec(), "filters": codecs.TransposeCodec(order=(1, 0))},
    "shards": {"shards": (28, 22)},
    "index first": {"shards": {"shape": (14, 33), "index_location": "start"}},
}


@pytest.fixture
def same(wsindy, tmp_path):
    """Checks that a store reads as the plain file of `u` does, in memory and streamed."""

    def check(name, u):
        expected = fingerprint(wsindy, save_hdf5(tmp_path / "plain.h5", u=u, x=X, t=T))
        for memory in ("1G", "1K"):
            assert_close(fingerprint(wsindy, name, "--memory", memory), expected)

    return check


def save(path, version, u, **storage):
    store = zarr.open_group(path, mode="w", zarr_format=version)
    store.create_array("run/u", data=u, chunks=(7, 11), **storage)
    store["x"], store["t"] = X, T


@pytest.mark.parametrize(
    ("version", "name"), [*((2, name) for name in VERSION_2), *((3, name) for name in VERSION_3)]
)
def test_codecs(same, tmp_path, version, name):
    # A chunk of nothing but the fill is not stored.
    u = U.copy()
    u[7:14, 11:22] = 0
    save(tmp_path / "a", version, u, **{2: VERSION_2, 3: VERSION_3}[version][name])
    same("a", u)


@pytest.mark.parametrize("version", [2, 3])
def test_from_xarray(wsindy, same, tmp_path, version):
    data = xarray.Dataset({"u": (("t", "x"), HOLED.T)}, {"x": X, "t": T, "note": "text"})
    packed = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": -5.0, "_FillValue": 0}
    for i, encoding in enumerate([{}, {"dtype": "f4", "_FillValue": -999.9}, packed]):
        path = tmp_path / f"{i}.zarr"
        data.to_zarr(path, zarr_format=version, encoding={"u": encoding}, consolidated=False)
        same(path, xarray.open_zarr(path, consolidated=False).u.values.T.astype(float))
    same(shutil.make_archive(tmp_path / "a", "zip", tmp_path / "0.zarr"), HOLED)
    same(shutil.make_archive(tmp_path / "b", "zip", tmp_path, "0.zarr"), HOLED)
    assert wsindy.json("inspect", "0.zarr", "--memory", "1K")["trajectories"][0]["streamed"]


@pytest.mark.parametrize("version", [2, 3])
def test_types(wsindy, same, tmp_path, version):
    for dtype in ("f2", "u1", "i8", "c8"):
        u = (20 * U + 60).astype(dtype)
        save(tmp_path / "a", version, u)
        same("a", u.real.astype(float))
    zarr.open_group(tmp_path / "a")["t"] = np.datetime64("2024-01-01", "ns") + 100 * np.arange(48)
    assert wsindy.json("inspect", "a")["trajectories"][0]["mean_step"][1] == pytest.approx(1e-7)
    zarr.create_array(tmp_path / "bare", data=U, zarr_format=version)
    assert wsindy.json("inspect", "bare", "--spacing", "1,1")["fields"] == ["u"]


def test_faults_are_named(wsindy, tmp_path):
    save(tmp_path / "a", 2, U, filters=numcodecs.Delta("f8"))
    assert '"delta"' in wsindy.refuses("fit", "a")
    save(tmp_path / "a", 3, U)
    chunk = tmp_path / "a/run/u/c/1/1"
    chunk.write_bytes(chunk.read_bytes()[:-9])
    assert "run/u/c/1/1: the file is truncated" in wsindy.refuses("fit", "a")
    (tmp_path / "a/run/u/zarr.json").write_text("{")
    assert "run/u/zarr.json" in wsindy.refuses("fit", "a")
    zarr.create_array(tmp_path / "b", shape=(10**6, 10**6), chunks=(100, 100), dtype="f8")
    assert "7450 GiB" in wsindy.refuses("fit", "b", "--spacing", "1,1")
