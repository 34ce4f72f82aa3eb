"""Prints each key of some JSON and HDF5 files, with its type. Frozen: see docs/architecture.md."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

JSON_TYPES = {bool: "flag", int: "number", float: "number", str: "text", list: "list", dict: "map"}


def json_keys(value: Any, place: str) -> Iterator[str]:
    """A key is listed bare too, so that one that was null may gain a value."""
    yield place
    if value is not None:
        yield f"{place} {JSON_TYPES[type(value)]}"
    if isinstance(value, dict):
        for key, item in value.items():
            yield from json_keys(item, f"{place}.{key}")
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{place}[]")


def hdf5_keys(node: h5py.Group | h5py.Dataset, place: str) -> Iterator[str]:
    for name, value in node.attrs.items():
        yield f"{place}@{name} {np.asarray(value).dtype.kind}"
    if isinstance(node, h5py.Dataset):
        yield f"{place} {node.dtype.kind}{node.ndim}"
    else:
        for name, child in node.items():
            yield from hdf5_keys(child, f"{place}/{name}")


def keys(path: Path) -> set[str]:
    if path.suffix == ".json":
        return set(json_keys(json.loads(path.read_bytes()), f"{path.stem}:"))
    with h5py.File(path) as file:
        return set(hdf5_keys(file, f"{path.name}:"))


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(*sorted(keys(Path(name))), sep="\n")
