"""Reads data for a model, with the data options of its fit wherever they still apply."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from . import _native
from ._sources import Axes, has_coordinates, is_nameless, is_path, source, trajectories_of
from .errors import InputError

_OF_FILES = {"sheet", "decimal", "date_order", "time_format"}
_OF_THE_GRID = {"axes", "spacing"}


def read_for(
    text: str, data: Any, axes: Axes, given: Mapping[str, Any]
) -> tuple[_native.Reading, list[str]]:
    """The reading for the model in the JSON `text`, and its warnings."""
    model, items = json.loads(text), trajectories_of(data)
    if all(map(is_path, items)):
        reading = _native.read_for(text, source(data, axes, given))
        return reading, reading.warnings

    # A grid that comes with the data is never replaced by the fit's.
    has_grid = axes is not None or given.keys() & {"spacing", "time"} or has_coordinates(items[0])
    stale = {"range"} | _OF_FILES | (_OF_THE_GRID if has_grid else set())
    recalled = {k: v for k, v in model["settings"].get("data", {}).items() if k not in stale}
    remembered = {**recalled, **given}
    # A stated model finds its own columns, which need not be its fields.
    keys = () if "statement" in model else ("fields", "inputs")
    named = {key: model[key] for key in keys if model[key]}
    attempts = [named | remembered, remembered]
    if named and is_nameless(items[0]):
        attempts += [{**recalled, **renamed, **given} for renamed in _in_order(named)]
    attempts += [{**named, **given}, dict(given)] if recalled else []
    failures = []
    for options in attempts:
        try:
            reading = _native.read_for(text, source(data, axes, options))
        except InputError as error:
            failures.append(error)
            continue
        if "spacing" not in given and reading.loses_grid(text):
            return read_for(text, data, axes, {**given, "spacing": []})
        assumed = sorted(_OF_THE_GRID & recalled.keys() & options.keys())
        grid = ", ".join(f"{key}={options[key]}" for key in assumed)
        notes = [f"The data were read as for the fit, with {grid}."] if grid else []
        return reading, reading.warnings + notes
    # The second attempt has the fit's options, and does not insist on the model's names.
    raise failures[1]


def _in_order(named: Mapping[str, list[str]]) -> Iterator[dict[str, list[str]]]:
    """The options that give a model's names to the series of a nameless array, real or complex."""
    count = sum(map(len, named.values()))
    real = ["u"] if count == 1 else [f"u{i + 1}" for i in range(count)]
    for series in map(iter, [real, ["u_re", "u_im"]] if count == 2 else [real]):
        yield {key: [f"{name}={next(series)}" for name in names] for key, names in named.items()}
