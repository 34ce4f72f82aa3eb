"""The command line's options, with `_` for `-`."""

import json
import math
import operator
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

from .errors import InputError

Path: TypeAlias = str | PathLike[str]
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = float | Sequence[float]


class DataOptions(TypedDict, total=False):
    """How to read the data. `axes` is the second argument of each function."""

    fields: Names
    time: Path
    spacing: Numbers
    inputs: Names
    trajectory: str | int
    sheet: str
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy"]
    memory: int | str
    threads: int


class FitOptions(DataOptions, total=False):
    """The library, the test functions and the method."""

    degree: int
    derivatives: int
    trig: Numbers
    time_order: int
    terms: Names
    keep_all: bool
    test_function: Literal["bump", "polynomial"]
    support: Numbers
    queries: int | Sequence[int | Literal["all"]] | Literal["all"]
    convolution: Literal["auto", "fft", "direct"]
    method: Literal["robust", "mstls", "mstls-scaled", "one-shot", "stls"]
    threshold: float
    filter: Literal["none", "moving-average", "savitzky-golay"]
    sigma: Numbers
    noise: Literal["gaussian", "uniform"]
    keep_outliers: bool


def split(options: Mapping[str, Any], known: type) -> tuple[dict[str, Any], str, int | None]:
    """The data options, the others as JSON, and the threads. None stands for the default."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"{name!r} is no option. Give some of {', '.join(known.__annotations__)}.")
    rest = {name: value for name, value in options.items() if value is not None}
    threads = count("threads", rest.pop("threads", None))
    data = {name: rest.pop(name) for name in DataOptions.__annotations__ if name in rest}
    return data, encode(rest), threads


def count(name: str, value: Any) -> int | None:
    """A whole number above 0, or None."""
    if value is not None and not 0 < operator.index(value) < 2**32:
        raise InputError(f"{name} is {value}. Give a whole number above 0.")
    return None if value is None else operator.index(value)


def encode(options: Mapping[str, Any]) -> str:
    """Options as JSON, from Python's and NumPy's numbers and sequences."""

    def plain(name: str, value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple | range):
            return [plain(name, item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{name} is {value}. Give a finite number.")
        if not isinstance(value, str | int | float | PathLike | None):
            raise TypeError(f"{name} is a {type(value).__name__}. Give a name, a number or a list.")
        return fspath(value) if isinstance(value, PathLike) else value

    return json.dumps({name: plain(name, value) for name, value in options.items()})
