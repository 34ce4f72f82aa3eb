"""The examples in the reference pages run, and the pages list every option."""

import re
from pathlib import Path

import h5py
import hdf5storage
import numpy
import pandas
import pytest
import scipy.io
import xarray
from samples import DRIFT, SPIRAL, assert_equations, drift, spiral

DOCS = Path(__file__).parent.parent / "docs"
FORMATS = re.findall(
    r"^\| (.+) \| `(.+)` \| `wsindy (.+)` \|$", (DOCS / "formats.md").read_text(), re.M
)


def test_every_format_has_an_example():
    names = " ".join(name for name, _, _ in FORMATS)
    assert all(
        name in names for name in ("HDF5", "netCDF", "v5", "v7.3", "npy", "npz", "xlsx", "Text")
    )


@pytest.mark.parametrize(("name", "save", "command"), FORMATS, ids=[row[0] for row in FORMATS])
def test_format_example(wsindy, tmp_path, monkeypatch, name, save, command):
    monkeypatch.chdir(tmp_path)
    modules = (h5py, hdf5storage, numpy, pandas, scipy, xarray)
    names = {module.__name__: module for module in modules}
    exec(save, names | dict(zip("uxtspq", drift(61, 51) + spiral(), strict=True)))
    assert_equations(wsindy.json(*command.split()), SPIRAL if ": p" in save else DRIFT)


def test_commands_and_options_are_listed(wsindy):
    page = (DOCS / "commands.md").read_text()
    commands = re.findall(r"^  ([a-z]+) ", wsindy("--help").stdout, re.M)
    options = re.findall(r"^ +(?:-\w, )?(--[a-z-]+)", wsindy("fit", "-h").stdout, re.M)
    assert "fit" in commands and "--degree" in options
    missing = [name for name in commands + options if f"`{name}" not in page]
    assert set(missing) <= {"help", "--help", "--version", "--output"}
