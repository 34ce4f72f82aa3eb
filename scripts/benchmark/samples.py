"""Writes the data that `simulate` cannot, and times a NumPy prototype on scattered points.

    python -m scripts.benchmark.samples burgers|sensors FOLDER COUNT SIGMA DRAWS
    python -m scripts.benchmark.samples mesh FOLDER NODES FRAMES
    python -m scripts.benchmark.samples curves|clocks FOLDER
    python -m scripts.benchmark.samples prototype MODULE.py TABLE.csv

The prototype's module has `fit(points, values)`. Importing and reading are not timed.
"""

import json
import runpy
import sys
import time
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.spatial import Delaunay
from threadpoolctl import threadpool_limits

Array = NDArray[np.float64]


def burgers(x: Array, t: Array) -> Array:
    """A solution of u_t = -0.5 (u^2)_x + 0.1 u_xx, by Cole and Hopf: three fronts that merge."""
    speeds, places = np.array([[1.4, 0.5, -0.2, -1.0], [0.0, 5.0, 13.0, 27.0]])[:, :, None]
    exponents = -5 * speeds * x + 2.5 * speeds**2 * t - places
    weights = np.exp(exponents - exponents.max(0))
    return np.asarray((speeds * weights).sum(0) / weights.sum(0))


def plume(x: Array, y: Array, t: Array) -> Array:
    """A solution of u_t = -0.6 u_x + 0.05 u_xx + 0.08 u_yy."""
    u = np.zeros(np.broadcast(x, y, t).shape)
    for phase, (p, q) in enumerate([(1, 1), (2, -1), (1, 3), (3, 0), (0, 2), (4, 2)]):
        decay = np.exp(-(0.05 * p * p + 0.08 * q * q) * t)
        u += decay * np.sin(p * (x - 0.6 * t) + q * y + phase)
    return u


def table(kind: str, folder: Path, count: int, sigma: float, seed: int) -> None:
    rng = np.random.default_rng(seed)
    if kind == "burgers":
        x, t = rng.uniform(0, 5, count), rng.uniform(0, 3, count)
        columns = {"x": x, "t": t, "u": burgers(x, t)}
    else:
        x, y = rng.uniform(0, 6, (2, count)).repeat(41, axis=1)
        t = np.tile(np.linspace(0, 3, 41), count)
        columns = {"x": x, "y": y, "t": t, "u": plume(x, y, t)}
    columns["u"] += sigma * rng.standard_normal(len(t))
    path, rows = folder / f"{kind}-{count}-{seed}.csv", np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.8g", ",", header=",".join(columns), comments="")


def mesh(folder: Path, nodes: int, frames: int) -> None:
    """A square with a hole, as XDMF."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 6, (2 * nodes, 2))
    xy = xy[np.hypot(*(xy - 3).T) > 0.8][:nodes]
    cells = Delaunay(xy).simplices
    cells = cells[np.hypot(*(xy[cells].mean(1) - 3).T) > 0.8]

    def item(name: str, *shape: int) -> str:
        size = " ".join(map(str, shape))
        return f'<DataItem Dimensions="{size}" Format="HDF">mesh.h5:/{name}</DataItem>'

    grids = []
    with h5py.File(folder / "mesh.h5", "w") as file:
        file["points"], file["cells"] = xy, cells
        for k, t in enumerate(np.linspace(0, 3, frames)):
            u = plume(xy[:, 0], xy[:, 1], t) + 0.01 * rng.standard_normal(nodes)
            file[f"u/{k}"] = u[:, None]
            grids.append(
                f'<Grid GridType="Uniform"><Time Value="{t}"/><Topology TopologyType="Triangle" '
                f'NumberOfElements="{len(cells)}">{item("cells", len(cells), 3)}</Topology>'
                f'<Geometry GeometryType="XY">{item("points", nodes, 2)}</Geometry>'
                f'<Attribute Name="u" Center="Node">{item(f"u/{k}", nodes, 1)}</Attribute></Grid>'
            )
    (folder / "mesh.xdmf").write_text(
        '<Xdmf Version="3.0"><Domain><Grid GridType="Collection" CollectionType="Temporal">'
        f"{''.join(grids)}</Grid></Domain></Xdmf>"
    )


def curves(folder: Path) -> None:
    """Ten smooth random curves, which have no law."""
    rng, t = np.random.default_rng(0), np.linspace(0, 40, 1000)
    u = np.sin(rng.uniform(0, 3, (10, 30, 1)) * t + rng.uniform(0, 7, (10, 30, 1))).sum(1)
    rows = np.column_stack([t, *(u + 0.02 * rng.standard_normal(u.shape))])
    header = ",".join(["t", *(f"x{i}" for i in range(10))])
    np.savetxt(folder / "curves.csv", rows, "%.8g", ",", header=header, comments="")


def clocks(folder: Path) -> None:
    """The cubic oscillator at even times, and with errors in each time or in each step."""
    rng, count = np.random.default_rng(0), 1_500_000
    matrix = np.array([[-0.1, 2], [-2, -0.1]])
    path = solve_ivp(
        lambda _, u: matrix @ u**3, (0, 26), [2, 0], rtol=1e-10, atol=1e-12, dense_output=True
    ).sol
    errors = rng.uniform(-0.3, 0.3, count)
    for name, shifts in {"even": 0 * errors, "jitter": errors, "drift": errors.cumsum()}.items():
        t = (1 + np.arange(count) + shifts) * 25 / count
        with h5py.File(folder / f"{name}.h5", "w") as file:
            file["t"] = t
            file["x"], file["y"] = path(t) + 0.05 * rng.standard_normal((2, count))


def prototype(module: str, path: str) -> None:
    fit, rows = runpy.run_path(module)["fit"], np.genfromtxt(path, delimiter=",", names=True)
    with threadpool_limits(1):
        start = time.perf_counter()
        fit(np.column_stack([rows["x"], rows["t"]]), rows["u"])
        print(json.dumps({"seconds": time.perf_counter() - start}))


def main() -> None:
    match sys.argv[1:]:
        case ["prototype", module, path]:
            prototype(module, path)
        case ["curves", folder]:
            curves(Path(folder))
        case ["clocks", folder]:
            clocks(Path(folder))
        case ["mesh", folder, nodes, frames]:
            mesh(Path(folder), int(nodes), int(frames))
        case [kind, folder, count, sigma, draws]:
            for seed in range(int(draws)):
                table(kind, Path(folder), int(count), float(sigma), seed)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
