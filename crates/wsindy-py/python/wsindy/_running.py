"""How a call runs: its threads and its progress display."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

from .errors import InputError

Progress: TypeAlias = bool | Callable[[str, int, int], object] | None

# Work that ends sooner shows no bar unless one is asked for, as on the command line.
_PATIENCE = 0.4
_BAR = 32


class Bar:
    """One line on standard error, which is redrawn and then cleared."""

    def __init__(self, patience: float) -> None:
        self._start = time.monotonic()
        self._due = self._start + patience
        self._line = ""

    def show(self, stage: str, done: int, total: int) -> None:
        if total:
            line = f"{stage} [{'=' * (_BAR * done // total):{_BAR}}] {100 * done // total:3}%"
        else:
            line = f"{stage}, {time.monotonic() - self._start:.0f} s"
        if line != self._line and time.monotonic() >= self._due:
            print(f"\r{line:{len(self._line)}}", end="", file=sys.stderr, flush=True)
            self._line = line

    def close(self) -> None:
        if self._line:
            print(f"\r{'':{len(self._line)}}\r", end="", file=sys.stderr, flush=True)
            self._line = ""


class Listener:
    """A user's function in place of the bar."""

    def __init__(self, function: Callable[[str, int, int], object]) -> None:
        self._function = function

    def show(self, stage: str, done: int, total: int) -> None:
        """It hears only of stages whose steps are counted."""
        if total:
            self._function(stage, done, total)

    def close(self) -> None:
        """The function draws for itself, so there is nothing to clear."""


class Running:
    """What the Rust code reads. It calls the display from the caller's own thread."""

    def __init__(self, threads: int | None = None, progress: Progress = None) -> None:
        self.threads = threads
        self.display: Bar | Listener | None = None
        if callable(progress):
            self.display = Listener(progress)
        elif progress not in (None, True, False):
            raise InputError(
                f"progress is {progress!r}. Give True, False or a function of (stage, done, total)."
            )
        elif progress or (progress is None and _is_watched()):
            self.display = Bar(0 if progress else _PATIENCE)


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    stream = sys.stderr
    return type(stream).__module__.startswith("ipykernel") or getattr(stream, "isatty", bool)()
