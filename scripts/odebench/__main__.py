"""Runs wsindy, PySINDy and Operon on the 63 systems of ODEBench, and prints a Markdown table.

    scripts/venv.sh scripts/odebench/requirements.txt
    cargo build --release
    .venv/bin/python -m scripts.odebench strogatz_extended.json [NUMBER ...]

The file is in the GitHub repository sdascoli/odeformer. `protocol.py` has the tests, and
`peers.py` the peers' settings. wsindy is told only what the peers assume: the order in time is 1.
A time is the CPU time of one fit to the clean trajectory, on one thread.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module, metadata
from pathlib import Path

import numpy as np
import threadpoolctl

from ..benchmark.__main__ import hardware
from ..benchmark.measure import HANDICAPS, ROOT
from .formula import VARIABLES, Formula
from .peers import operon_search, pysindy_search, shortlist
from .protocol import Equations, Record, System, load

# A method gives systems of equations, its own choice first, and its time.
Method = Callable[[Sequence[Record]], tuple[list[Equations], float]]

TESTS = ("Laws found", "Generalises, clean", "Generalises, 5% noise")
PEERS = {"PySINDy": "pysindy", "Operon": "pyoperon.sklearn"}
# A fit that takes longer has no answer.
MOST_SECONDS = 30
LEAD = 20


@dataclass(frozen=True)
class Outcome:
    """For each test, whether the method's own choice passes, and whether any in its list does."""

    chosen: list[bool]
    best: list[bool]
    seconds: float


def wsindy(binary: Path, records: Sequence[Record]) -> tuple[list[Equations], float]:
    def clock() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    names = VARIABLES[: len(records[0].x)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/run{i}.csv" for i in range(len(records))]
        for path, record in zip(paths, records, strict=True):
            table = np.vstack([record.t, record.x]).T
            np.savetxt(path, table, delimiter=",", header=",".join(["t", *names]), comments="")
        command = [str(binary), "fit", *paths, "--fields", ",".join(names), "--time-order", "1"]
        command += ["--json", "--threads", "1"]
        start = clock()
        try:
            done = subprocess.run(command, capture_output=True, check=True, timeout=MOST_SECONDS)
        except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as failure:
            why = (failure.stderr or b"it took too long").decode().strip()
            print(f"wsindy has no answer: {why}", file=sys.stderr)
            return [], clock() - start
    sides = (
        " + ".join(f"{term['coefficient']!r}*({term['expression']})" for term in equation["terms"])
        for equation in json.loads(done.stdout)["equations"]
    )
    return [[Formula(side or "0") for side in sides]], clock() - start


def examine(methods: dict[str, Method], system: System) -> dict[str, Outcome]:
    for name in methods.keys() & PEERS.keys():
        import_module(PEERS[name])  # Importing is not timed.
    trials = [
        (system.accurate(), system.has_law),
        ([system.noisy(0)], system.generalises),
        ([system.noisy(0.05)], system.generalises),
    ]
    outcomes = {}
    with threadpoolctl.threadpool_limits(1), np.errstate(all="ignore"):
        for name, method in methods.items():
            answers = [(*method(records), passes) for records, passes in trials]
            chosen = [any(map(passes, found[:1])) for found, _, passes in answers]
            best = [any(map(passes, found)) for found, _, passes in answers]
            outcomes[name] = Outcome(chosen, best, answers[1][1])
    return outcomes


def table(results: Sequence[dict[str, Outcome]]) -> str:
    rows = [["Method", *TESTS, "Median time", "Longest time"], ["---"] * (len(TESTS) + 3)]
    for name in results[0]:
        outcomes = [result[name] for result in results]
        seconds = [outcome.seconds for outcome in outcomes]
        times = [f"{value:.2f} s" for value in (statistics.median(seconds), max(seconds))]
        rows.append([name, *map(str, np.sum([each.chosen for each in outcomes], axis=0)), *times])
        if name in PEERS:
            counts = map(str, np.sum([each.best for each in outcomes], axis=0))
            rows.append([f"{name}, the best of its shortlist in hindsight", *counts, "", ""])
    lines = [f"| {' | '.join(row)} |" for row in rows]
    if "Operon" in results[0]:
        ours, theirs = (
            statistics.median(result[name].seconds for result in results)
            for name in ["wsindy", "Operon"]
        )
        lines.append(
            f"\nOperon's median time is {theirs / ours:.1f} times ours. The target is {LEAD}."
        )
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.odebench",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("file", type=Path, help="ODEBench's systems and solutions, as JSON")
    parser.add_argument("numbers", nargs="*", type=int, metavar="NUMBER", help="default: all")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/wsindy")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="systems at a time")
    parser.add_argument("--no-peers", action="store_true", help="run wsindy alone")
    parser.add_argument(
        "--evaluations", type=int, default=120_000, help="Operon's budget for each equation"
    )
    options = parser.parse_args()
    if not options.binary.is_file():
        parser.error(f"{options.binary} is missing. Run `cargo build --release`.")
    if not options.file.is_file():
        parser.error(f"{options.file} is missing. See --help for where to get it.")
    systems = load(options.file)
    if unknown := set(options.numbers) - {system.number for system in systems}:
        parser.error(f"there is no system {unknown.pop()}. Choose from 1 to {len(systems)}.")
    systems = [each for each in systems if each.number in options.numbers or not options.numbers]
    if HANDICAPS & os.environ.keys():
        clean = {name: value for name, value in os.environ.items() if name not in HANDICAPS}
        os.execve(sys.executable, sys.orig_argv, clean)

    binary = options.binary.resolve()
    methods: dict[str, Method] = {"wsindy": partial(wsindy, binary)}
    versions = [subprocess.check_output([binary, "--version"], text=True).strip()]
    if not options.no_peers:
        methods["PySINDy"] = partial(shortlist, pysindy_search)
        methods["Operon"] = partial(shortlist, partial(operon_search, options.evaluations))
        versions += [f"{name} {metadata.version(name)}" for name in ("pysindy", "pyoperon")]
        versions[-1] += f" with {options.evaluations:,} evaluations an equation"
    results = []
    with ProcessPoolExecutor(options.jobs) as pool:
        examined = pool.map(partial(examine, methods), systems)
        for system, result in zip(systems, examined, strict=True):
            marks = (
                f"{name} {''.join('-+'[passed] for passed in each.chosen)} {each.seconds:.2f} s"
                for name, each in result.items()
            )
            print(f"{system.number:2}  {', '.join(marks)}", file=sys.stderr)
            results.append(result)
    print(f"{len(systems)} systems; {hardware()}; {', '.join(versions)}\n\n{table(results)}")


if __name__ == "__main__":
    main()
