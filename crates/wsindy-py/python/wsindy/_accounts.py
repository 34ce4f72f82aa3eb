"""`inspect` and `theory`: what data hold, and what noise does to a model."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

from . import _native
from ._matching import read_for
from ._messages import reworded
from ._model import Model, system_text
from ._options import DataOptions, FitOptions, MarginOptions, Path, split
from ._sources import Axes, source
from .errors import warn_of


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How `fit` would read some data. It prints as `wsindy inspect` does."""

    fields: list[str]
    inputs: list[str]
    axes: list[str]
    noise: dict[str, float]
    """The noise level of each field and input."""
    needs: str | None
    """The question that `fit` would stop and ask. If there is one, the four above are empty."""
    details: dict[str, Any]
    """All that `wsindy inspect --json` prints."""
    text: str

    def __repr__(self) -> str:
        return self.text


def inspect(data: Any, axes: Axes = None, **options: Unpack[DataOptions]) -> Inspection:
    """What the data hold, how `fit` would read them, and their noise. See `fit`."""
    reading, _, running = split(options, DataOptions)
    record, text = _native.inspect(source(data, axes, reading), running)
    details = json.loads(record)
    warn_of(details.get("warnings", []))
    fields, inputs, names = (details.get(key, []) for key in ("fields", "inputs", "axes"))
    noise = dict(zip(fields + inputs, details["noise"] or [], strict=False))
    needs = reworded(details["needs"]) if "needs" in details else None
    return Inspection(fields, inputs, names, noise, needs, details, reworded(text))


@dataclass(frozen=True, eq=False)
class Theory:
    """What noise does to raw least squares. It prints as `wsindy theory` does."""

    critical_noise: float
    """The noise level past which no threshold keeps just the true terms. It may be infinite."""
    limit_model: Model | None
    """What raw least squares tends to at `sigma`, if that was given."""
    gap: float | None
    """The limit's least true coefficient less its greatest spurious one, in size."""
    margin: float | None
    """μ*, if there is a solution to measure it on."""
    details: dict[str, Any] = field(repr=False)
    """All that `wsindy theory --json` prints."""
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


def theory(
    system: Path | Model,
    *,
    sigma: float | None = None,
    noise: Literal["gaussian", "uniform"] = "gaussian",
    data: Any = None,
    axes: Axes = None,
    **options: Unpack[MarginOptions],
) -> Theory:
    """The critical noise of a system or a model, and its limit model at the noise level `sigma`.

    The margin μ* is measured on the system's own solution, or on clean `data` with their `axes`,
    as for `fit`. The other options give its library and test functions.
    """
    split(options, MarginOptions)
    level = None if sigma is None else float(sigma)
    _, settings, running = split({**options, "sigma": level, "noise": noise}, FitOptions)

    def read(model: str) -> _native.Reading:
        return read_for(model, data, axes, {})[0]

    record, text = _native.theory(
        system_text(system), settings, None if data is None else read, running
    )
    details = json.loads(record)
    warn_of(details["warnings"])
    critical, limit = details["critical_noise"], details["limit_model"]
    return Theory(
        critical_noise=float("inf") if critical is None else critical,
        limit_model=limit and Model(json.dumps(limit)),
        gap=details["gap"],
        margin=details["margin"],
        details=details,
        text=reworded(text),
    )
