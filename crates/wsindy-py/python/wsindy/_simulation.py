"""Data from known equations."""

from dataclasses import dataclass
from typing import Literal

from . import _native
from ._model import Model, system_text
from ._options import Assignments, Numbers, Path, conditions, count, encode
from ._running import Progress, Running
from ._sources import Data
from .errors import warn_of


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Data):
    """Simulated data, which `fit` takes as it is."""

    model: Model
    """The true equations."""
    sigma: float
    """The standard deviation of the added noise, without proportional noise and outliers."""


def simulate(
    system: Path | Model,
    *,
    initial: Assignments | None = None,
    grid: Assignments | None = None,
    inputs: Assignments | None = None,
    stride: int = 1,
    sigma: float | None = None,
    noise_ratio: float | None = None,
    noise: Literal["gaussian", "uniform", "lognormal"] = "gaussian",
    correlation: Numbers | None = None,
    proportional: float | None = None,
    outliers: float | None = None,
    outlier_size: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Solves a built-in system, a system file, the text of one, or a model, as `wsindy simulate`.

    `initial`, `grid` and `inputs` complete a model, or replace a system's own. Each is text, as in
    `"u=0,v=2"` and `"t=0:3:31"`, or a dict, as in `{"u": "sin(x)"}` and `{"t": (0, 3, 31)}`.

    Every `stride`-th point is kept. Noise has the standard deviation `sigma`, or `noise_ratio`
    times that of the clean values. `correlation` is that of neighbouring samples: one value for
    time, or one for each axis. `proportional` adds noise of that many times each value's size.
    The share `outliers` of the samples is moved by `outlier_size` (5 by default) standard
    deviations of the clean values.
    """
    options = {
        "stride": stride,
        "sigma": sigma,
        "noise_ratio": noise_ratio,
        "noise": noise,
        "correlation": correlation,
        "proportional": proportional,
        "outliers": outliers,
        "outlier_size": outlier_size,
        "seed": seed,
    }
    [(fields, axes)], truth, level, warnings = _native.simulate(
        system_text(system),
        conditions(initial, grid, inputs),
        encode(options),
        Running(count("threads", threads), progress),
    )
    warn_of(warnings)
    model = Model(truth)
    return Simulation(fields, axes, tuple(model.inputs), model, level)
