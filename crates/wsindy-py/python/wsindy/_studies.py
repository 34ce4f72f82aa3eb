"""Monte-Carlo studies."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from . import _native
from ._model import Model, system_text
from ._numbers import Array
from ._options import Assignments, Path, conditions, count
from ._running import Progress, Running
from .errors import warn_of


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """A study's results. `pandas.DataFrame(results.trials)` makes a table of the columns."""

    summary: dict[str, NDArray[Any]]
    """Columns with a row for each method, stride and noise level."""
    trials: dict[str, NDArray[Any]]
    """Columns with a row for each fit."""
    equations: list[str]
    """The left side of each equation."""
    terms: list[str]
    coefficients: Array
    """Fits × equations × terms."""
    truth: Array
    """Equations × terms."""
    text: str
    """The summary as `wsindy study` prints it."""

    def __repr__(self) -> str:
        return self.text


def study(
    name: Path,
    output: Path,
    *,
    system: Path | Model | None = None,
    initial: Assignments | None = None,
    grid: Assignments | None = None,
    inputs: Assignments | None = None,
    trials: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Results:
    """Runs a built-in study or a study file in the directory `output`, as `wsindy study` does.

    `system`, `initial`, `grid` and `inputs` replace the study's own, and are as for `simulate`.
    After an interruption, the same call carries on from the trials that were saved.
    """
    running = Running(count("threads", threads), progress)
    text, given = None if system is None else system_text(system), conditions(initial, grid, inputs)
    warn_of(_native.study(name, output, text, given, count("trials", trials), running))
    return load_results(output)


def load_results(path: Path) -> Results:
    """Reads a `results.h5`, or the one in a study's directory."""
    return Results(**_native.load_results(path))
