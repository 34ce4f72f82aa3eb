"""Data with known equations, and ways to compare what wsindy makes of it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pytest
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
Equations = Mapping[str, Mapping[str, float]]

DRIFT: Equations = {"u": {"u_x": -1.5, "u_xx": 0.1}}
SPIRAL: Equations = {"x": {"x": -0.1, "y": 2.0}, "y": {"x": -2.0, "y": -0.1}}


def drift(nx: int = 60, nt: int = 48, phase: float = 0) -> tuple[Array, Array, Array]:
    """u[x, t], x and t of three waves that solve DRIFT."""
    x, t = np.linspace(0, 6, nx), np.linspace(0, 2, nt)
    u = np.zeros((nx, nt))
    for k in (1, 2, 3):
        u += np.exp(-0.1 * k * k * t) * np.sin(k * (x[:, None] - 1.5 * t) + phase)
    return u, x, t


def spiral(points: int = 200, radius: float = 2, step: float = 0.05) -> tuple[Array, Array, Array]:
    """t, x and y of a solution of SPIRAL."""
    t = step * np.arange(points, dtype=float)
    return t, radius * np.exp(-0.1 * t) * np.sin(2 * t), radius * np.exp(-0.1 * t) * np.cos(2 * t)


def solve(right: Callable[[float, Array], Any], start: Sequence[float], t: Array) -> Array:
    """The solution [state, t] of an ODE."""
    solution = solve_ivp(right, (t[0], t[-1]), start, t_eval=t, rtol=1e-10, atol=1e-12)
    return np.asarray(solution.y)


def save_table(path: Path, **columns: Any) -> Path:
    """A clean CSV file."""
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, delimiter=",", header=",".join(columns), comments="")
    return path


def save_hdf5(path: Path, **arrays: Any) -> Path:
    """A plain HDF5 file."""
    with h5py.File(path, "w") as file:
        file.update(arrays)
    return path


def fit(wsindy: Any, *options: object, **arrays: Any) -> Any:
    """The model JSON of some arrays, which stay in data.h5."""
    save_hdf5(wsindy.folder / "data.h5", **arrays)
    return wsindy.json("fit", "data.h5", *options)


def coefficients(model: Mapping[str, Any]) -> dict[str, dict[str, float]]:
    """The coefficient of each term of each field's equation in model JSON."""
    return {
        equation["field"]: {term["name"]: term["coefficient"] for term in equation["terms"]}
        for equation in model["equations"]
    }


def assert_equations(model: Mapping[str, Any], expected: Equations, within: float = 0.01) -> None:
    """The model has just these terms, with coefficients to a relative tolerance."""
    approximate = {field: pytest.approx(terms, rel=within) for field, terms in expected.items()}
    assert coefficients(model) == approximate


def fingerprint(wsindy: Any, *args: object) -> Array:
    """G and b side by side, for a fixed small library: they depend on every value and its place."""
    fixed = ["--degree", 2, "--derivatives", 1, "--support", 0.5, "--queries", 6]
    wsindy("assemble", *args, *fixed, "--method", "mstls", "-o", "weak.h5", "--force")
    with h5py.File(wsindy.folder / "weak.h5") as file:
        return np.hstack([file["G"], file["b"]])


def assert_close(found: Array, expected: Array, within: float = 1e-9) -> None:
    """Two arrays agree, relative to the larger entries."""
    np.testing.assert_allclose(found, expected, rtol=0, atol=within * np.abs(expected).max())
