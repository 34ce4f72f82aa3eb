"""Runs StochasticForceInference on the field x of one file, and prints its time and terms as JSON.

    python -m scripts.benchmark.forces FILE ORDER

It is given the order in time. Importing and reading are not timed, and its compilation is.
"""

import contextlib
import json
import sys
import time

import h5py
import SFI
from SFI.bases import monomials_up_to


def main() -> None:
    path, order = sys.argv[1:]
    with h5py.File(path) as file:
        x, t = file["fields/x"][:], file["axes/t"][:]
    start = time.perf_counter()
    with contextlib.redirect_stdout(sys.stderr):
        data = SFI.TrajectoryCollection.from_arrays(X=x[:, None], dt=t[1] - t[0])
        kinds = {"1": SFI.OverdampedLangevinInference, "2": SFI.UnderdampedLangevinInference}
        inference = kinds[order](data)
        basis = monomials_up_to(order=3, dim=1, rank="vector", include_v=order == "2")
        inference.compute_diffusion_constant()
        inference.infer_force_linear(basis)
        inference.sparsify_force(criterion="PASTIS")
    seconds = time.perf_counter() - start
    print(
        json.dumps(
            {"seconds": seconds, "terms": [ours(basis.labels[i]) for i in inference.force_support]}
        )
    )


def ours(label: str) -> str:
    """One of its terms, as wsindy names it."""
    term = label.removesuffix("·e0").strip("()")
    return term.replace("x0", "x").replace("v0", "x_t").replace("·", "*")


if __name__ == "__main__":
    main()
