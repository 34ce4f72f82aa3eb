"""The command line's options, with `_` for `-`."""

import json
import math
import operator
from collections.abc import Collection, Iterable, KeysView, Mapping, Sequence
from os import PathLike, fspath
from typing import Any, Literal, TypeAlias, TypedDict

from ._running import Progress, Running
from .errors import InputError

Path: TypeAlias = str | PathLike[str]
Names: TypeAlias = str | Collection[str]
Terms: TypeAlias = Names | Sequence[Names]
Assignments: TypeAlias = str | Sequence[str] | Mapping[str, Any]
Parameters: TypeAlias = Names | Mapping[str, float | Sequence[float | None] | None]
Numbers: TypeAlias = float | Sequence[float]

# The options that may be dicts.
_TABLES = ("initial", "observe", "grid", "inputs", "parameters")


class DataOptions(TypedDict, total=False):
    """How to read the data. `axes` is the second argument of each function."""

    fields: Names
    time: Path
    spacing: Numbers
    inputs: Names
    trajectory: Names | int
    range: Names
    sheet: str
    decimal: Literal["point", "comma"]
    date_order: Literal["dmy", "mdy", "ymd"]
    time_format: Literal["h:m", "m:s", "h:m:s", "number"]
    memory: int | str
    threads: int
    progress: Progress


class FitOptions(DataOptions, total=False):
    """The library, the test functions and the method."""

    degree: int
    derivatives: int
    trig: Numbers
    time_order: int
    kind: Literal["ode", "map", "sde"]
    terms: Terms
    add_terms: Terms
    parameters: Parameters
    equations: Path | Sequence[str]
    initial: Assignments
    observe: Assignments
    incompressible: Names
    wide: bool
    keep_all: bool
    test_function: Literal["bump", "polynomial"]
    support: Numbers
    queries: int | Sequence[int | Literal["all"]] | Literal["all"]
    convolution: Literal["auto", "fft", "direct"]
    method: Literal["robust", "mstls", "mstls-scaled", "one-shot", "stls"]
    threshold: float
    filter: Literal["none", "moving-average", "savitzky-golay"]
    sigma: Numbers
    noise: Literal["gaussian", "uniform", "lognormal"]
    keep_outliers: bool


class MarginOptions(TypedDict, total=False):
    """The library and the test functions of the theory's margin."""

    degree: int
    derivatives: int
    trig: Numbers
    terms: Terms
    test_function: Literal["bump", "polynomial"]
    support: Numbers
    queries: int | Sequence[int | Literal["all"]] | Literal["all"]
    threads: int
    progress: Progress


def split(options: Mapping[str, Any], known: type) -> tuple[dict[str, Any], str, Running]:
    """The data options, the others as JSON, and how to run. None stands for the default."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(f"{name!r} is no option. Give some of {', '.join(known.__annotations__)}.")
    rest = {name: value for name, value in options.items() if value is not None}
    running = Running(count("threads", rest.pop("threads", None)), rest.pop("progress", None))
    for name in rest.keys() & {"terms", "add_terms"}:
        rest[name] = _term_text(rest[name])
    data = {name: rest.pop(name) for name in DataOptions.__annotations__ if name in rest}
    return data, encode(rest), running


def name_list(names: Any) -> list[str]:
    """Names from a text with commas, or from a list, a pandas Index or the like."""
    if names is None or isinstance(names, str):
        return [] if names is None else [name.strip() for name in names.split(",")]
    if isinstance(names, set | frozenset):
        raise TypeError("a set of names has no order. Give a list.")
    items = names if isinstance(names, Iterable) else [names]
    return [fspath(name) if isinstance(name, PathLike) else str(name) for name in items]


def _term_text(terms: Any) -> Any:
    """A list of lists has one list of terms for each equation."""
    if isinstance(terms, str | Mapping | set | frozenset) or not isinstance(terms, Iterable):
        return terms
    items = list(terms)
    if not any(isinstance(item, Iterable) and not isinstance(item, str) for item in items):
        return items
    return " | ".join(
        item if isinstance(item, str) else ", ".join(name_list(item)) for item in items
    )


def count(name: str, value: Any) -> int | None:
    """A whole number above 0, or None."""
    if value is not None and not 0 < operator.index(value) < 2**32:
        raise InputError(f"{name} is {value}. Give a whole number above 0.")
    return None if value is None else operator.index(value)


def conditions(
    initial: Assignments | None, grid: Assignments | None, inputs: Assignments | None
) -> str:
    """The start, grid and inputs that are given for a system, as JSON."""
    given = {"initial": initial, "grid": grid, "inputs": inputs}
    return encode({name: value for name, value in given.items() if value is not None})


def encode(options: Mapping[str, Any]) -> str:
    """Options as JSON, from Python's and NumPy's numbers and sequences."""

    def plain(name: str, value: Any) -> Any:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping) and name in _TABLES:
            return {str(key): plain(name, item) for key, item in value.items()}
        if isinstance(value, list | tuple | range | KeysView):
            return [plain(name, item) for item in value]
        if isinstance(value, float) and math.isinf(value) and name == "parameters":
            return str(value)
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{name} is {value}. Give a finite number.")
        if not isinstance(value, str | int | float | PathLike | None):
            raise TypeError(f"{name} is a {type(value).__name__}. Give a name, a number or a list.")
        return fspath(value) if isinstance(value, PathLike) else value

    return json.dumps({name: plain(name, value) for name, value in options.items()})
