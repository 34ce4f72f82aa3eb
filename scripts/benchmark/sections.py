"""Each comparison. A section yields rows, and stops the benchmark if our answer is wrong."""

import math
import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .measure import Bench, Run, fastest, helper, timed
from .rows import MB, Row, at_most, checked, cost, faster, tenfold, within_memory
from .scattered import points
from .systems import PAPER, SETTINGS, TRUTH, Equation, distance, equations_of, lorenz96

KS_GRID = """
equations = ["u_t = -0.5 (u^2)_x - u_xx - u_xxxx"]
grid.x = {{ end = "32 pi", points = {} }}
grid.t = {{ end = 100, points = {} }}
initial.u = "cos(x/16) (1 + sin(x/16))"
"""
# Laws beyond the default library: a system file, and the terms of its equation.
BEYOND = {
    "pendulum": (
        """
equations = ["x_tt = -4 sin(x) - 0.2 x_t"]
grid.t = { end = 20, points = 2000 }
initial = { x = 2.8, x_t = 0 }
""",
        {"sin(x)", "x_t"},
    ),
    "forced-burgers": (
        """
equations = ["u_t = 0.05 u_xx - 0.5 (u^2)_x + 1.5 sin(2 x)"]
grid.x = { end = "2 pi", points = 256 }
grid.t = { end = 4, points = 257 }
initial.u = "1 + sin(x) + 0.5 cos(3 x)"
""",
        {"u_xx", "(u^2)_x", "sin(2 x)"},
    ),
}
# Laws with process noise: the equation, its start, its times, the noise level and the terms.
DRIVEN = {
    "relaxation": ("x_t = -x + dW", "x = 0", "end = 1000, points = 20000", 0.0, {"x"}),
    "wells": ("x_t = x - x^3 + 0.6 dW", "x = 1", "end = 2000, points = 40000", 0.09, {"x", "x^3"}),
    "thermal": (
        "x_tt = -4 x - 0.4 x_t + 0.5 dW",
        "x = 0, x_t = 0",
        "end = 1200, points = 30000",
        0.006,
        {"x", "x_t"},
    ),
    "van-der-pol": (
        "x_tt = x_t - x^2*x_t - x + 0.3 dW",
        "x = 2, x_t = 0",
        "end = 200, points = 10000",
        0.02,
        {"x", "x_t", "x^2*x_t"},
    ),
}
# Measurements that no law fits at once, with the options that read them.
RECORDS = {
    "real-soil.csv": [],
    "real-motor.txt": ["--time", "2"],
    "real-beam.mat": ["--fields", "u=velocity_data2", "--spacing", "0.00101,1e-6"],
}
BIG = """
equations = ["u_t = 0.05 u_xx + 0.05 u_yy - 0.5 (u^2)_x - 0.3 u_y"]
tolerance = 1e-5
grid.x = { end = "2 pi", points = 512 }
grid.y = { end = "2 pi", points = 512 }
grid.t = { end = 2, points = 1024 }
initial.u = "sin(x + 2 cos(y)) + 0.7 cos(3 y + 2 sin(x + 1)) + 0.4 sin(4 x - y)"
"""
BIG_TRUTH: Equation = {
    ((2, 0, 0), (1,)): 0.05,
    ((0, 2, 0), (1,)): 0.05,
    ((1, 0, 0), (2,)): -0.5,
    ((0, 1, 0), (1,)): -0.3,
}


def trials(bench: Bench) -> Iterator[Row]:
    """A full-grid trial of a study: noise, G and b, and mstls."""
    for system in PAPER:
        settings = SETTINGS[system]
        data, study = (
            bench.data(system, settings.sigma),
            bench.write("cell.toml", settings.study(system)),
        )
        numpy = bench.peer("numpy-trial", system, data)
        fit = bench.wsindy("fit", data, "--method", "mstls", *settings.options(), "--json")
        error = checked(fit, equations_of(numpy.json()), 1e-6)

        # The time that 50 more trials add to the command, their saving included.
        shutil.rmtree(bench.folder / "cell", ignore_errors=True)
        command = ["study", study, "-o", "cell", "--shard", "0/1", "--trials"]
        idle = bench.wsindy(*command, 1, repeats=4)
        busy = fastest([bench.wsindy(*command, 1 + 50 * repeat) for repeat in [1, 2, 3]])
        ours = replace(busy, seconds=(busy.seconds - idle.seconds) / 50)
        row = faster(f"mstls trial, {system}", ours, f"NumPy ({numpy.json()['blas']})", numpy, 10)
        yield replace(row, answer=f"the same terms, coefficients within {error:.0e}")


def fits(bench: Bench) -> Iterator[Row]:
    """Our whole process, reading included, against the peers' fit alone."""
    grids = {
        "hyper-ks": ("hyper-ks", 4),
        "ks": (bench.write("ks.toml", KS_GRID.format(256, 257)), 1),
    }
    for system, (source, stride) in grids.items():
        settings, truth = SETTINGS[system], [TRUTH[system]]
        data = bench.data(source, settings.sigma, stride)
        pysindy = bench.peer("pysindy", system, data)
        found = equations_of(pysindy.json())
        error = distance(found, truth)
        theirs = (
            f"{error:.1e}" if math.isfinite(error) else f"{len(found[0])} terms, not the true ones"
        )
        work = f"fit, {system} 256 × 257"
        for method, options, target in [
            ("mstls", ["--method", "mstls", *settings.options()], 1000),
            ("robust", settings.library(), 300),
            ("robust, queries as given", settings.options(), 300),
        ]:
            ours = bench.wsindy("fit", data, *options, "--json", repeats=15)
            answer = f"error {checked(ours, truth, 0.1):.1e}; PySINDy {theirs}"
            row = replace(
                faster(f"{work}, {method}", ours, "PySINDy", pysindy, target), answer=answer
            )
            # The targets are for hyper-KS. KS is here because PySINDy's library can express it.
            yield row if system == "hyper-ks" else replace(row, target="", met=None)
            if method == "mstls":
                numpy = bench.peer("numpy-fit", system, data)
                answer = (
                    f"the same terms, within {checked(ours, equations_of(numpy.json()), 1e-6):.0e}"
                )
                ratio = numpy.seconds / ours.seconds
                yield Row(row.work, cost(ours), f"NumPy: {cost(numpy)}", ratio, answer=answer)
                module = bench.peer("module", system, data, bench.binary.parent)
                checked(module, equations_of(numpy.json()), 1e-6)
                yield faster(f"{row.work}, in Python", module, "NumPy", numpy, 2)


def fields(bench: Bench) -> Iterator[Row]:
    """Many fields; and full searches, also of real records if WSINDY_PUBLIC_DATA is set."""
    settings = SETTINGS["lorenz-96"]

    def ring(size: int) -> tuple[Path, Run, list[Equation]]:
        text, truth = lorenz96(size)
        data = bench.data(bench.write(f"ring-{size}.toml", text), settings.sigma)
        return data, bench.wsindy("fit", data, "--degree", 2, "--json", repeats=3), truth

    (_, small, _), (data, large, truth) = ring(10), ring(40)
    pysindy = bench.peer("pysindy-ode", "lorenz-96", data)
    pairs = zip(equations_of(pysindy.json()), truth, strict=True)
    right = sum(found.keys() == true.keys() for found, true in pairs)
    answer = f"all 40 right, error {checked(large, truth, 0.2):.1e}; PySINDy {right} right"
    row = faster("fit, Lorenz-96, 40 fields", large, "PySINDy", pysindy, 2)
    yield replace(row, answer=answer)
    yield within_memory("Lorenz-96, 40 fields", large, data, 200)

    ratio, terms = large.seconds / small.seconds, math.comb(42, 2) / math.comb(12, 2)
    other, target = f"10 fields: {cost(small)}", f"≤ {terms:.0f}, as the library"
    yield Row("4 × the fields", cost(large), other, ratio, target, ratio <= terms)

    helper("samples", "curves", bench.folder)
    searches: dict[Path, list[str]] = {
        bench.folder / "curves.csv": [],
        bench.data("navier-stokes", 0.1): [],
    }
    if folder := os.environ.get("WSINDY_PUBLIC_DATA"):
        searches |= {Path(folder, name).resolve(): options for name, options in RECORDS.items()}
    for path, options in searches.items():
        ours = bench.wsindy("fit", path, *options, "--json")
        verdicts = Counter(equation["verdict"] for equation in ours.json()["equations"])
        row = faster(f"fit, {path.name}", ours, "PySINDy on Lorenz-96", pysindy, 2)
        yield replace(row, answer=", ".join(f"{n} {name}" for name, n in sorted(verdicts.items())))
        yield within_memory(path.name, ours, path, 200)


def cores(bench: Bench) -> Iterator[Row]:
    """One robust fit on two threads."""
    data = bench.data("reaction-diffusion", 0.05)
    runs = [bench.wsindy("fit", data, "--json", threads=workers) for workers in [1, 2] * 8]
    if len({run.output for run in runs}) > 1:
        sys.exit("the fit of reaction-diffusion depends on the number of threads")
    one, two = fastest(runs[::2]), fastest(runs[1::2])
    row = faster("fit, reaction-diffusion, two threads", two, "one", one, 1.8)
    yield replace(row, answer="identical JSON")
    yield within_memory("reaction-diffusion", two, data, 200)


def wide(bench: Bench) -> Iterator[Row]:
    """A default fit that must search shapes, against one of a stated library."""
    for name, (text, terms) in BEYOND.items():
        data = bench.data(bench.write(f"{name}.toml", text), 0.01)
        searched = bench.wsindy("fit", data, "--json")
        plain = bench.wsindy("fit", data, "--degree", "4")
        law = searched.json()["equations"][0]["text"]
        if {term.split(" ", 1)[-1] for term in re.split(" [=+-] ", law)[1:]} != terms:
            sys.exit(f"the answer is wrong: expected the terms {terms}, and found {law}")
        ratio = searched.seconds / plain.seconds
        yield Row(f"fit, {name}", cost(searched), f"--degree 4: {cost(plain)}", ratio, answer=law)


def threads(bench: Bench) -> Iterator[Row]:
    """Whole studies, from simulation to figures."""
    count = 12
    for study in ["lorenz", "burgers"]:
        runs, results = [], set()
        for workers in [1, 2, 1, 2]:
            runs.append(bench.study(study, count, workers))
            results.add((bench.folder / "study/results.h5").read_bytes())
        if len(results) > 1:
            sys.exit(f"the results of {study} depend on the number of threads")
        one, two = fastest(runs[::2]), fastest(runs[1::2])
        row = faster(f"study {study} --trials {count}, two threads", two, "one", one, 1.7)
        yield replace(row, answer="identical results.h5")


def memory(bench: Bench) -> Iterator[Row]:
    """In-memory fits on all cores."""
    for system in ["cubic-oscillator", "burgers"]:
        settings = SETTINGS[system]
        data = bench.data(system, settings.sigma)
        for method, options in [("mstls", settings.options()), ("robust", settings.library())]:
            ours = bench.wsindy(
                "fit", data, "--method", method, *options, threads=os.cpu_count() or 1
            )
            yield within_memory(f"{system}, {method}", ours, data, 100)


def spikes(bench: Bench) -> Iterator[Row]:
    """A long record with a few spikes, against the same without them."""
    system, sigma = "cubic-oscillator", 0.05
    white, spiky = bench.data(system, sigma), bench.folder / "spiky.h5"
    bench.wsindy("simulate", system, "-o", spiky, "--sigma", sigma, "--outliers", 1e-5)
    plain, ours = (bench.wsindy("fit", file, "--json", repeats=3) for file in [white, spiky])
    answer = f"within {checked(ours, equations_of(plain.json()), 0.05):.0e} of that"
    work, other = f"fit, {system} with spikes", f"without: {cost(plain)}"
    yield Row(work, cost(ours), other, ours.seconds / plain.seconds, answer=answer)
    yield within_memory(f"{system} with spikes", ours, spiky, 200)


def jitter(bench: Bench) -> Iterator[Row]:
    """1.5 million samples whose times jitter about even steps, or drift from them."""
    helper("samples", "clocks", bench.folder)
    even = bench.wsindy("fit", "even.h5", "--json", repeats=3)
    for name in ["jitter", "drift"]:
        ours, other = bench.wsindy("fit", f"{name}.h5", "--json", repeats=3), f"even: {cost(even)}"
        answer = f"within {checked(ours, equations_of(even.json()), 0.01):.0e} of that"
        row = at_most(f"fit, times that {name}", ours, other, ours.seconds / even.seconds, 3)
        yield replace(row, answer=answer)
        yield at_most("its peak memory", ours, other, ours.peak_bytes / even.peak_bytes, 2)


def report(bench: Bench) -> Iterator[Row]:
    """What --report adds to a fit and its prediction."""
    for system in ["lorenz", "cubic-oscillator", "burgers", "kdv", "reaction-diffusion"]:
        data = bench.data(system, 0.05)
        fit = bench.wsindy("fit", data, "-o", "model.json", "--force", repeats=3)
        both = fit.seconds + bench.wsindy("predict", "model.json", data, repeats=3).seconds
        ours = bench.wsindy("fit", data, "--report", "report.html", "--force", repeats=3)
        other = f"fit and predict: {both:.3g} s"
        yield at_most(f"fit --report, {system}", ours, other, ours.seconds / both, 4 / 3)


def driven(bench: Bench) -> Iterator[Row]:
    """Process noise, against StochasticForceInference."""
    for name, (equation, start, grid, sigma, truth) in DRIVEN.items():
        text = f'equations = ["{equation}"]\ninitial = {{ {start} }}\ngrid.t = {{ {grid} }}'
        data = bench.data(bench.write(f"{name}.toml", text), sigma)
        ours = bench.wsindy("fit", data, "--json", threads=os.cpu_count() or 1, repeats=3)
        found = {term["name"] for term in ours.json()["equations"][0]["terms"]}
        if found != truth:
            sys.exit(f"wsindy found {found} for {equation}")
        order = len(start.split(","))
        other = timed("forces", data, order)
        answer = "both right" if set(other.json()["terms"]) == truth else "theirs is wrong"
        yield replace(faster(equation, ours, "SFI", other, 10), answer=answer)


def scaling(bench: Bench) -> Iterator[Row]:
    """Ten times the work."""
    grids = [(512, 1000), (1024, 5000)]
    ks = [bench.write(f"ks-{x}.toml", KS_GRID.format(x, t)) for x, t in grids]
    pairs = {
        "cubic-oscillator": [("cubic-oscillator", 10), ("cubic-oscillator", 1)],
        "ks": [(k, 1) for k in ks],
    }
    for system, sources in pairs.items():
        settings = SETTINGS[system]
        files = [bench.data(source, settings.sigma, stride) for source, stride in sources]
        for method, options in [("mstls", settings.options()), ("robust", settings.library())]:
            runs = [
                bench.wsindy("fit", file, "--method", method, *options, repeats=3) for file in files
            ]
            yield tenfold(f"the points, {system}, {method}", *runs)
    study = bench.write("cell.toml", SETTINGS["burgers"].study("burgers", stride=8))
    yield tenfold(
        "the trials, 4,000 of burgers at stride 8",
        bench.study(study, 400),
        bench.study(study, 4000),
    )


def big(bench: Bench) -> Iterator[Row]:
    """A 2 GiB file, written frame by frame and fitted with no options."""
    system, cores = bench.write("big.toml", BIG), os.cpu_count() or 1
    simulated = bench.wsindy("simulate", system, "-o", "big.h5", "--sigma", 0.1, threads=cores)
    fitted = bench.wsindy("fit", "big.h5", "--json", threads=cores)
    (bench.folder / "big.h5").unlink()
    answer = f"error {checked(fitted, [BIG_TRUTH], 0.02):.1e}"
    for work, own, said in [("simulate", simulated, ""), ("fit", fitted, answer)]:
        row = at_most(f"{work}, 512 × 512 × 1024", own, "200 MB", own.peak_bytes / (200 * MB), 1)
        yield replace(row, answer=said)


SECTIONS = {
    section.__name__: section
    for section in [
        trials,
        fits,
        fields,
        cores,
        wide,
        driven,
        points,
        threads,
        memory,
        spikes,
        jitter,
        report,
        scaling,
        big,
    ]
}
