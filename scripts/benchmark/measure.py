"""Runs the contestants as child processes, and takes their time and peak memory.

This process imports no NumPy, since a child's peak memory starts from its parent's.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
# These pin OpenBLAS to an older CPU's kernels, which would slow the peers.
HANDICAPS = {"OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"}


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str

    def json(self) -> Any:
        return json.loads(self.output)


def run(command: Sequence[object], folder: Path) -> Run:
    environment = {name: value for name, value in os.environ.items() if name not in HANDICAPS}
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(words, cwd=folder, env=environment, stdout=output, stderr=errors)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(words)} ended with {child.returncode}:\n{errors.read()}")
        return Run(
            seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output.read()
        )


def helper(module: str, *args: object) -> Run:
    """Runs another module of this package."""
    return run([sys.executable, "-m", f"{__package__}.{module}", *args], ROOT)


def timed(module: str, *args: object) -> Run:
    """The same, with the time that the module measured of its work alone."""
    done = helper(module, *args)
    return replace(done, seconds=done.json()["seconds"])


def fastest(runs: Sequence[Run]) -> Run:
    """The least time, since other load only ever adds to it, and the most memory."""
    best = min(runs, key=lambda run: run.seconds)
    return replace(best, peak_bytes=max(run.peak_bytes for run in runs))


@dataclass(frozen=True)
class Bench:
    """The binary under test, and a scratch folder."""

    binary: Path
    folder: Path

    def wsindy(self, *args: object, threads: int = 1, repeats: int = 1) -> Run:
        command = [self.binary, *args, "--threads", threads]
        return fastest([run(command, self.folder) for _ in range(repeats)])

    def peer(self, peer: str, system: str, data: Path, *more: object) -> Run:
        """The time is the peer's own measure of its work alone."""
        return timed("peer", peer, system, data, *more)

    def data(self, system: str, sigma: float, stride: int = 1) -> Path:
        path = self.folder / f"{Path(system).stem}-{stride}-{sigma}.h5"
        if not path.exists():
            options = ["--sigma", sigma, "--stride", stride, "--seed", 1]
            self.wsindy("simulate", system, "-o", path, *options, threads=os.cpu_count() or 1)
        return path

    def study(self, study: str, trials: int, threads: int = 1) -> Run:
        """The whole command, in a new directory."""
        shutil.rmtree(self.folder / "study", ignore_errors=True)
        return self.wsindy("study", study, "-o", "study", "--trials", trials, threads=threads)

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text)
        return name
