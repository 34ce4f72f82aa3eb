"""Data from known equations."""

import os
from dataclasses import dataclass
from typing import Literal

from . import _native
from ._model import Model
from ._options import Path, count, encode
from ._sources import Data
from .errors import warn_of


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Data):
    """Simulated data, which `fit` takes as it is."""

    model: Model
    """The true equations."""
    sigma: float
    """The standard deviation of the added noise."""


def simulate(
    system: Path,
    *,
    stride: int = 1,
    sigma: float | None = None,
    noise_ratio: float | None = None,
    noise: Literal["gaussian", "uniform"] = "gaussian",
    seed: int = 0,
    threads: int | None = None,
) -> Simulation:
    """Solves a built-in system, a system file, or the text of one, as `wsindy simulate` does.

    Every `stride`-th point is kept. Noise has the standard deviation `sigma`, or `noise_ratio`
    times that of the clean values.
    """
    options = {"stride": stride, "sigma": sigma, "noise_ratio": noise_ratio, "noise": noise}
    [(fields, axes)], truth, level, warnings = _native.simulate(
        os.fspath(system), encode({**options, "seed": seed}), count("threads", threads)
    )
    warn_of(warnings)
    model = Model(truth)
    return Simulation(fields, axes, tuple(model.inputs), model, level)
