"""Monte-Carlo studies."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from . import _native
from ._numbers import Array
from ._options import Path, count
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
    trials: int | None = None,
    threads: int | None = None,
    progress: Progress = None,
) -> Results:
    """Runs a built-in study or a study file in the directory `output`, as `wsindy study` does.

    After an interruption, the same call carries on from the trials that were saved.
    """
    running = Running(count("threads", threads), progress)
    warn_of(_native.study(name, output, count("trials", trials), running))
    return load_results(output)


def load_results(path: Path) -> Results:
    """Reads a `results.h5`, or the one in a study's directory."""
    return Results(**_native.load_results(path))
