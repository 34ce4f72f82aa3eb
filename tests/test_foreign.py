"""Files that cannot be read are named, and files that are too large end in an error."""

import gzip
import resource
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing

import h5py
import hdf5storage
import numpy as np
import pandas
import PIL.Image
import pytest
import scipy.io
import scipy.io.wavfile
from samples import assert_close, fingerprint, save_table, spiral

OCTAVE = "# Created by Octave 9.2.0\n"


def octave_matrix(name, values):
    rows = "".join(" " + " ".join(map(repr, row)) + "\n" for row in values.tolist())
    sizes = f"# rows: {len(values)}\n# columns: {len(values[0])}\n"
    return f"# name: {name}\n# type: matrix\n{sizes}{rows}"


def test_formats_are_named(wsindy, tmp_path):
    t, x, _ = spiral(3000)
    frame = pandas.DataFrame({"t": t, "x": x})
    frame.to_feather(tmp_path / "Feather")
    frame.to_orc(tmp_path / "ORC")
    frame.to_pickle(tmp_path / "pickle")
    frame.to_stata(tmp_path / "Stata")
    frame.to_stata(tmp_path / "dta", version=118)
    with closing(sqlite3.connect(tmp_path / "SQLite")) as database:
        frame.to_sql("run", database)
    scipy.io.wavfile.write(tmp_path / "WAV", 8000, x)
    for kind in ("TIFF", "PNG", "JPEG"):
        PIL.Image.new("L", (8, 8)).save(tmp_path / kind, kind)
    (tmp_path / "TDMS").write_bytes(b"TDSm\x0e\0\0\0\x69\x12\0\0")
    header = b"X\n\0\0\0\3\0\4\3\1\0\3\5\0"
    (tmp_path / "RDS").write_bytes(gzip.compress(header))
    (tmp_path / "RData").write_bytes(gzip.compress(b"RDX3\n" + header))
    scipy.io.savemat(tmp_path / "MATLAB v4", {"t": t}, format="4", appendmat=False)
    both = octave_matrix("t", t[:, None]) + octave_matrix("x", x[:, None])
    (tmp_path / "Octave's text").write_text(OCTAVE + both)
    with open(tmp_path / "pickled objects", "wb") as file:
        np.save(file, {"t": t, "x": x})
    for path in list(tmp_path.iterdir()):
        message = wsindy.refuses("fit", path.rename(tmp_path / "a"))
        assert path.name in message and "`" in message


@pytest.mark.parametrize("heading", ["ORC", "PAR1", "GRIB", "ID3", "[s]"])
def test_a_heading_is_no_mark(wsindy, tmp_path, heading):
    t, x, _ = spiral()
    save_table(tmp_path / "a", **{heading: x, "t": t})
    assert wsindy.json("inspect", "a")["files"][0]["format"] == "text table"


def test_matlab_tables_are_named(wsindy, tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    names = b"".join(element(1, name) for name in (b"log", b"MCOS", b"table"))
    scipy.io.savemat(tmp_path / "a.mat", {"gain": 2.0})
    with open(tmp_path / "a.mat", "ab") as file:
        file.write(element(14, element(6, struct.pack("<II", 17, 0)) + names))
    hdf5storage.savemat(str(tmp_path / "b.mat"), {"log": np.ones(6, "u4")}, format="7.3")
    with h5py.File(tmp_path / "b.mat", "a") as file:
        file["log"].attrs["MATLAB_class"] = np.bytes_("table")
    for name in ("a.mat", "b.mat"):
        message = wsindy.refuses("fit", name)
        assert "log is a MATLAB table" in message and "writetable(log" in message


def test_tables_in_wrappings(wsindy, tmp_path):
    t, x, y = spiral()
    plain = save_table(tmp_path / "a.csv", t=t, x=x, y=y)
    text = plain.read_text()
    packed = gzip.compress(text[:500].encode()) + gzip.compress(text[500:].encode())
    (tmp_path / "a.gz").write_bytes(packed)
    (tmp_path / "wide.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    (tmp_path / "one.txt").write_text(OCTAVE + octave_matrix("data", np.c_[t, x, y]))
    for name in ("a.gz", "wide.gz", "one.txt"):
        assert_close(fingerprint(wsindy, name), fingerprint(wsindy, plain))
    (tmp_path / "cut.gz").write_bytes(packed[:-900])
    assert "truncated" in wsindy.refuses("fit", "cut.gz")
    (tmp_path / "h5.gz").write_bytes(gzip.compress(b"\x89HDF\r\n\x1a\n"))
    assert "gunzip" in wsindy.refuses("fit", "h5.gz")


def run_in_little_memory(wsindy, *args, stdin=None):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

    command = [wsindy.path, "fit", *args, "--threads", "1"]
    done = subprocess.run(
        command,
        stdin=stdin,
        preexec_fn=limit,
        capture_output=True,
        text=True,
        timeout=120,
        check=False,
    )
    assert done.returncode == 1 and "there is no memory" in done.stderr, done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("side", [5500, 9000], ids=["fits once", "does not fit"])
def test_an_array_past_the_memory(wsindy, tmp_path, side):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", "u1", (side, side)).flush()
    run_in_little_memory(wsindy, tmp_path / "a.npy", "--spacing", "1,1")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize("row", ["1,2.125,3,4,5,6,7,8", "1,north"])
def test_an_endless_table(wsindy, row):
    with subprocess.Popen(["yes", row], stdout=subprocess.PIPE) as source:
        try:
            run_in_little_memory(wsindy, "/dev/stdin", stdin=source.stdout)
        finally:
            source.kill()
