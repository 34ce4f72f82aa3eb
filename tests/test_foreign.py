"""Files that cannot be read are named, and files that are too large end in an error."""

import gzip
import resource
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import scipy.io
from samples import assert_close, fingerprint, save_table, spiral

OCTAVE = "# Created by Octave 9.2.0\n"


def octave_matrix(name, values):
    rows = "".join(" " + " ".join(map(repr, row)) + "\n" for row in values.tolist())
    sizes = f"# rows: {len(values)}\n# columns: {len(values[0])}\n"
    return f"# name: {name}\n# type: matrix\n{sizes}{rows}"


def test_formats_are_named(wsindy, tmp_path):
    t, x, _ = spiral(3000)
    (tmp_path / "Parquet").write_bytes(b"PAR1\x15\x04\0\0PAR1")
    (tmp_path / "TIFF").write_bytes(b"II*\0\x08\0\0\0")
    scipy.io.savemat(tmp_path / "MATLAB v4", {"t": t}, format="4", appendmat=False)
    both = octave_matrix("t", t[:, None]) + octave_matrix("x", x[:, None])
    (tmp_path / "Octave's text").write_text(OCTAVE + both)
    with zipfile.ZipFile(tmp_path / "Zarr", "w") as archive:
        archive.writestr("zarr.json", "{}")
    for path in list(tmp_path.iterdir()):
        message = wsindy.refuses("fit", path.rename(tmp_path / "a"))
        assert path.name in message and "`" in message
    (tmp_path / "store").mkdir()
    (tmp_path / "store/.zgroup").write_text("{}")
    assert "open_zarr" in wsindy.refuses("fit", "store")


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
