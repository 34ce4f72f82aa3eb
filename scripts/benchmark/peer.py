"""Runs one peer on one data file, in a process of its own, and prints its time and answer as JSON.

    python -m scripts.benchmark.peer numpy-trial|numpy-fit|pysindy|pysindy-ode SYSTEM FILE
    python -m scripts.benchmark.peer module SYSTEM FILE BUILD_FOLDER

Starting Python, importing and reading the file are not timed.
"""

import json
import re
import shutil
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import threadpoolctl

from .measure import ROOT
from .numpy_wsindy import Array, Plan
from .systems import SETTINGS, Equation, Settings, Term, as_model, equations_of

Outcome = tuple[float, list[Equation]]


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    def timed() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(timed() for _ in range(repeats))


def numpy_trial(u: Array, axes: list[Array], settings: Settings) -> Outcome:
    """Noise, G and b, and mstls, on a plan that is made beforehand."""
    plan, random = Plan(len(u), axes, settings), np.random.default_rng(0)
    answer, noisy = plan.fit(u), np.empty_like(u)

    def trial() -> list[Equation]:
        np.multiply(random.standard_normal(out=noisy), settings.sigma, out=noisy)
        return plan.fit(np.add(noisy, u, out=noisy))

    return best_time(trial), answer


def numpy_fit(u: Array, axes: list[Array], settings: Settings) -> Outcome:
    def fit() -> list[Equation]:
        return Plan(len(u), axes, settings).fit(u)

    return best_time(fit, 15), fit()


def module_fit(u: Array, axes: list[Array], settings: Settings) -> Outcome:
    """Our own Python module, as `cargo build --workspace` left it in the build folder."""
    with tempfile.TemporaryDirectory() as site:
        shutil.copytree(ROOT / "crates/wsindy-py/python/wsindy", f"{site}/wsindy")
        built = next(Path(sys.argv[4]).glob("libwsindy_py.[sd][oy]*"))
        shutil.copy(built, f"{site}/wsindy/_native.abi3.so")
        sys.path.insert(0, site)
        wsindy = import_module("wsindy")
        keys = ["degree", "derivatives", "support", "queries"]
        options = {key: getattr(settings, key) for key in keys} | {"method": "mstls", "threads": 1}

        def fit() -> Any:
            return wsindy.fit({"u": u[0]}, dict(zip("xt", axes, strict=True)), **options)

        return best_time(fit, 15), equations_of(json.loads(fit().to_json()))


def pysindy_fit(u: Array, axes: list[Array], settings: Settings) -> Outcome:
    """The weak form of one field in one space dimension."""
    import pysindy

    warnings.simplefilter("ignore")
    np.random.seed(0)  # It draws its query points from the global stream.
    start = time.perf_counter()
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(settings.degree, include_bias=False),
        derivative_order=settings.derivatives,
        include_bias=True,
        spatiotemporal_grid=np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1),
        K=settings.queries ** len(axes),
        H_xt=[settings.support * np.ptp(axis) / 2 for axis in axes],
        p=settings.derivatives + 2,
    )
    # It has no rule for the threshold, so it gets half the smallest true coefficient here.
    optimizer = pysindy.STLSQ(threshold=0.05, alpha=1e-12)
    model = pysindy.SINDy(feature_library=library, optimizer=optimizer)
    model.fit(np.moveaxis(u, 0, -1), t=axes[-1][1] - axes[-1][0])
    seconds = time.perf_counter() - start
    terms = map(translate, model.get_feature_names(), model.coefficients()[0])
    return seconds, [{term: w for term, w in terms if w}]


def pysindy_ode(u: Array, axes: list[Array], settings: Settings) -> Outcome:
    """The weak form of a system of ODEs."""
    import pysindy

    warnings.simplefilter("ignore")
    np.random.seed(0)
    (t,) = axes
    start = time.perf_counter()
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(settings.degree),
        spatiotemporal_grid=t,
        K=settings.queries,
        H_xt=settings.support * np.ptp(t) / 2,
    )
    # Again half the smallest true coefficient.
    optimizer = pysindy.STLSQ(threshold=0.5, alpha=1e-12)
    model = pysindy.SINDy(feature_library=library, optimizer=optimizer)
    model.fit(u.T, t=t[1] - t[0])
    seconds = time.perf_counter() - start
    terms = [((0,), tuple(row)) for row in model.feature_library.function_library.powers_.tolist()]
    return seconds, [
        {term: w for term, w in zip(terms, row, strict=True) if w} for row in model.coefficients()
    ]


def translate(name: str, coefficient: float) -> tuple[Term, float]:
    """One of PySINDy's terms, u^p times a derivative of u, as a derivative of a power of u."""
    match = re.fullmatch(r"1|(x0(?:\^(\d+))?)??(?:x0_(1+))?", name)
    if match is None:
        raise ValueError(f"PySINDy's term {name!r} is of a form that this script does not know")
    power, order = int(match[2] or 1) if match[1] else 0, len(match[3] or "")
    if order == 0:
        return ((0, 0), (power,)), coefficient
    if order == 1 or power == 0:
        return ((order, 0), (power + 1,)), coefficient / (power + 1)
    # No such form exists, and a negative power keeps it apart from all that do.
    return ((order, 0), (-power,)), coefficient


PEERS = {
    "numpy-trial": numpy_trial,
    "numpy-fit": numpy_fit,
    "module": module_fit,
    "pysindy": pysindy_fit,
    "pysindy-ode": pysindy_ode,
}


def main() -> None:
    peer, system, path = sys.argv[1:4]
    with h5py.File(path) as file:
        u = np.array([file["fields"][name] for name in file.attrs["fields"]])
        axes = [file["axes"][name][:] for name in file.attrs["axes"]]
    with threadpoolctl.threadpool_limits(1):
        seconds, equations = PEERS[peer](u, axes, SETTINGS[system])
    blas = {
        pool.get("architecture", pool["internal_api"])
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    }
    print(json.dumps({"seconds": seconds, "blas": "/".join(sorted(blas)), **as_model(equations)}))


if __name__ == "__main__":
    main()
