"""A row of the benchmark's table: a ratio beside its target."""

import sys
from dataclasses import dataclass
from pathlib import Path

from .measure import Run
from .systems import Equation, distance, equations_of

MB = 10**6


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    other: str
    ratio: float
    target: str = ""
    met: bool | None = None
    answer: str = ""


def cost(run: Run) -> str:
    time = f"{1e3 * run.seconds:.3g} ms" if run.seconds < 0.9995 else f"{run.seconds:.3g} s"
    return f"{time}, {run.peak_bytes / MB:.0f} MB"


def faster(work: str, ours: Run, name: str, other: Run, target: float) -> Row:
    ratio = other.seconds / ours.seconds
    return Row(work, cost(ours), f"{name}: {cost(other)}", ratio, f"≥ {target:g}", ratio >= target)


def at_most(work: str, ours: Run, other: str, ratio: float, target: float) -> Row:
    return Row(work, cost(ours), other, ratio, f"≤ {target:.3g}", ratio <= target)


def within_memory(work: str, ours: Run, data: Path, megabytes: int) -> Row:
    size = data.stat().st_size
    share = ours.peak_bytes / (3 * size + megabytes * MB)
    allowed = f"3 × {size / MB:.2g} + {megabytes} MB"
    return at_most(f"peak memory, {work}", ours, allowed, share, 1)


def tenfold(work: str, small: Run, large: Run) -> Row:
    ratio = large.seconds / small.seconds
    return at_most(f"10 × {work}", large, f"1 ×: {cost(small)}", ratio, 12)


def checked(run: Run, expected: list[Equation], tolerance: float) -> float:
    error = distance(equations_of(run.json()), expected)
    if not error <= tolerance:
        sys.exit(f"the answer is wrong: expected {expected}, and found {equations_of(run.json())}")
    return error
