"""From data to a model, or to its weak system."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._model import Model
from ._numbers import Array
from ._options import FitOptions, Path, split
from ._sources import Axes, source
from .errors import InputError, warn_of


def fit(
    data: Any,
    axes: Axes = None,
    *,
    t: ArrayLike | None = None,
    output: Path | None = None,
    report: Path | None = None,
    force: bool = False,
    **options: Unpack[FitOptions],
) -> Model:
    """Finds an equation for each field, as in `fit({"u": u}, {"x": x, "t": t})`.

    `data` is a dict of arrays, a path, a pandas DataFrame, an xarray Dataset or a `Data`; a list of
    them is several trajectories. NaN and masked values are missing.

    `axes` gives the coordinates of a dict of arrays, in the arrays' order where their lengths leave
    it open. For other data it names the coordinates, as `--axes` does. For an array of samples ×
    fields it is the times or their step, as in `fit(X, t)`; `t=` says the same.

    The options are those of `wsindy fit --help`, with `_` for `-`, and all have defaults:

    - data: fields, time, spacing, inputs, trajectory, range, sheet, decimal, date_order,
      time_format, memory
    - library: degree, derivatives, trig, time_order, kind, terms, add_terms, wide, keep_all
    - physics: equations (text, a list or a system file), initial and observe (text or a dict),
      parameters (text, a list of names, or a dict of starts and ranges), incompressible
    - test function: test_function, support, queries, convolution
    - method: method, threshold, filter, sigma, noise, keep_outliers
    - running: threads, progress; output and report name files to write, and force replaces them
    """
    reading, settings, running = split(options, FitOptions)
    if t is not None and axes is not None:
        raise InputError("axes and t are both given. Give one of them.")
    given = source(data, axes if t is None else t, reading)
    for path in filter(None, (output, report)):
        _native.check_output(path, force, given.paths)
    if output and report and os.path.realpath(output) == os.path.realpath(report):
        raise InputError("output and report name the same file. Give each its own.")
    text, read = _native.fit(given, settings, running)
    model = Model(text, read)
    warn_of(model.warnings)
    if output:
        model.save(output, force=force)
    if report:
        _native.write(report, _native.report(text, read, running), force)
    return model


@dataclass(frozen=True, eq=False)
class WeakSystem:
    """`G w = b`, in the data's units. `G, b = system` unpacks it."""

    G: Array = field(repr=False)
    """A row for each test function, and a column for each term."""
    b: Array = field(repr=False)
    """A column for each field."""
    terms: list[str]
    fields: list[str]
    axes: list[str]
    centres: Array = field(repr=False)
    """The centre of each row's test function, with a column for each axis."""
    trajectory: NDArray[np.int64] = field(repr=False)
    """The trajectory of each row."""
    settings: dict[str, Any]
    warnings: list[str]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.G, self.b))


def weak_system(data: Any, axes: Axes = None, **options: Unpack[FitOptions]) -> WeakSystem:
    """G and b for a solver of your own, as `wsindy assemble` writes them. See `fit`."""
    reading, settings, running = split(options, FitOptions)
    g, b, centres, text = _native.weak_system(source(data, axes, reading), settings, running)
    rest = json.loads(text)
    warn_of(rest["warnings"])
    rest["trajectory"] = np.array(rest["trajectory"], dtype=np.int64)
    return WeakSystem(G=g, b=b, centres=centres, **rest)
