"""The measurements. Each yields the lines of a Markdown table."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from .cases import HELD_OUT, PAPER_CELLS, PAPER_SETTINGS, PUBLIC, Options
from .runner import Runner, coefficients

Table = Iterator[str]


def row(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def header(*cells: str) -> str:
    return f"{row(*cells)}\n{'|---' * len(cells)}|"


def chance(cell: Any) -> float:
    return float(cell["p_exact"]["value"])


def score(cell: Any) -> str:
    """P(exact support), and the median error where most trials succeed."""
    error = f", {cell['median_error']['value']:.2g}" if chance(cell) > 0.5 else ""
    return f"{chance(cell):.2f}{error}"


def paper(runner: Runner) -> Table:
    """The paper's systems at and past their critical noise."""
    yield header("System", "Stride", "σ", "`mstls`", "`mstls`, filtered", "`robust`")
    chances = []
    for system, stride, sigma in PAPER_CELLS:
        library, windows = PAPER_SETTINGS[system]
        raw: Options = {**library, **windows, "method": "mstls"}
        methods: dict[str, Options] = {"raw": raw, "filtered": raw | {"filter": "moving-average"}}
        methods["robust"] = {**library}
        cells = runner.study({"system": system, "strides": [stride], "sigmas": [sigma]}, methods)
        chances.append(chance(cells["robust"][0]))
        yield row(system, stride, sigma, *(score(cell) for [cell] in cells.values()))
    yield f"\nMean P(exact) of `robust`: {np.mean(chances):.3f}; least: {min(chances):.2f}."


def root_mean_square(path: Path) -> float:
    """Of a public file's fields; a complex array counts as two."""
    variables = loadmat(path)
    values = next(variables[name] for name in ["usol", "uu", "U"] if name in variables)
    if values.dtype == object:
        values = np.concatenate([cell.ravel() for cell in values.ravel()])
    fields = 2 if np.abs(values.imag).max() > 1e-3 else 1
    return float(np.sqrt(np.mean(np.abs(values) ** 2) / fields))


def public(runner: Runner) -> Table:
    """Public files with no options, from the folder WSINDY_PUBLIC_DATA."""
    if not (folder := os.environ.get("WSINDY_PUBLIC_DATA")):
        yield "Skipped: WSINDY_PUBLIC_DATA is not set."
        return
    ratios, solved = [0, 0.05, 0.2, 0.5], {"robust": 0, "scaled": 0}
    yield header("File", *(f"{ratio:.0%}" for ratio in ratios))
    for name, truth in PUBLIC.items():
        path = Path(folder, f"{name}.mat").resolve()
        sigmas = [ratio * root_mean_square(path) for ratio in ratios]
        head: Options = {"data": str(path), "truth": truth, "sigmas": sigmas}
        cells = runner.study(head, {"robust": {}, "scaled": {"method": "mstls-scaled"}})
        for method in solved:
            solved[method] += sum(chance(cell) >= 0.75 for cell in cells[method])
        yield row(name, *map(score, cells["robust"]))
    yield (
        f"\nCells with P(exact) of 0.75 or more, of {len(PUBLIC) * len(ratios)}: "
        f"`robust` {solved['robust']}, `mstls-scaled` {solved['scaled']}."
    )


def held_out(runner: Runner) -> Table:
    """Systems beyond the paper's."""
    ratios = [0.01, 0.1, 0.3]
    yield header("System", *(f"{ratio:.0%}" for ratio in ratios), "`mstls-scaled`, P(exact)")
    for name, system in HELD_OUT.items():
        (runner.folder / f"{name}.toml").write_text(system.text())
        methods = {"robust": system.options, "scaled": system.options | {"method": "mstls-scaled"}}
        cells = runner.study({"system": f"{name}.toml", "noise_ratios": ratios}, methods)
        scaled = " / ".join(f"{chance(cell):.2f}" for cell in cells["scaled"])
        yield row(name, *map(score, cells["robust"]), scaled)


def heavy(runner: Runner) -> Table:
    """Sine-Gordon and the 2-D reaction–diffusion system at 50% noise."""
    yield header("System", "Noise", "`robust`")
    waves: Options = {"time_order": 2, "trig": [1]}
    for system, law, options in [
        ("sine-gordon", "gaussian", waves),
        ("sine-gordon", "uniform", waves | {"noise": "uniform"}),
        ("reaction-diffusion", "gaussian", {}),
    ]:
        head: Options = {"system": system, "noise_ratios": [0.5], "noise": law}
        yield row(system, law, score(runner.study(head, {"robust": options})["robust"][0]))


# Systems, with strides that leave grids like those of measurements.
SAMPLED = [("lorenz", 64), ("cubic-oscillator", 256), ("burgers", 8), ("ks", 2)]
# The noise ratio, and the rest of the noise as study files and `simulate` name it.
FLAWS: dict[str, tuple[float, Options]] = {
    "Correlated": (0.03, {"correlation": 0.8}),
    "Proportional": (0.01, {"proportional": 0.1}),
    "Spiky": (0.02, {"outliers": 0.01}),
}


def flawed(runner: Runner) -> Table:
    """Noise that is not white, with the paper's libraries."""
    yield header("System", "Stride", *FLAWS)
    for system, stride in SAMPLED:
        library: Options = {**PAPER_SETTINGS[system][0]} if system in PAPER_SETTINGS else {}
        head: Options = {"system": system, "strides": [stride]}
        heads: list[Options] = [
            {**head, **kind, "noise_ratios": [ratio]} for ratio, kind in FLAWS.values()
        ]
        cells = [runner.study(head, {"robust": library})["robust"][0] for head in heads]
        yield row(system, stride, *map(score, cells))


def coverage(runner: Runner) -> Table:
    """How often the 95% intervals hold the true coefficients, over five times the trials."""
    noises: dict[str, tuple[float, Options]] = {"1%": (0.01, {}), "20%": (0.2, {})} | FLAWS
    yield header("System", "Stride", *noises)
    for system, stride in SAMPLED:
        simulate = ["simulate", system, "--stride", stride, "-o", "data.h5", "--force"]
        runner.run(*simulate)
        clean = runner.fit("data.h5")
        lists = (", ".join(term["name"] for term in eq["terms"]) for eq in clean["equations"])
        known, truth, shares = ["--terms", " | ".join(lists), "--keep-all"], coefficients(clean), []
        for ratio, kind in noises.values():
            noise = [f"--noise-ratio={ratio}", *(f"--{key}={value}" for key, value in kind.items())]
            held = []
            for trial in range(5 * runner.trials):
                runner.run(*simulate, *noise, "--seed", 1000 * runner.seed + trial)
                found = coefficients(runner.fit("data.h5", *known))
                held += [abs(w - truth[key][0]) <= 1.96 * se for key, (w, se) in found.items()]
            shares.append(f"{np.mean(held):.1%}")
        yield row(system, stride, *shares)


def units(runner: Runner) -> Table:
    """Whether the selected terms survive a change of units, at 10% noise."""
    yield header("System", "Changes of units", "With other terms")
    random = np.random.default_rng(runner.seed)
    for system, stride, names in [
        ("lorenz", 64, ["fields/x", "fields/y", "fields/z", "axes/t"]),
        ("burgers", 8, ["fields/u", "axes/x", "axes/t"]),
    ]:
        changed = 0
        for trial in range(runner.trials):
            noise = ["--noise-ratio", 0.1, "--seed", 1000 * runner.seed + trial]
            runner.run("simulate", system, "--stride", stride, *noise, "-o", "data.h5", "--force")
            before = coefficients(runner.fit("data.h5")).keys()
            runner.rescale("data.h5", {name: 10 ** random.uniform(-6, 6) for name in names})
            changed += coefficients(runner.fit("data.h5")).keys() != before
        yield row(system, runner.trials, changed)


SECTIONS: dict[str, Callable[[Runner], Table]] = {
    section.__name__.replace("_", "-"): section
    for section in [paper, public, held_out, heavy, flawed, coverage, units]
}
