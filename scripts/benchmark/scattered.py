"""The section on scattered points and meshes."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from .measure import Bench, fastest, helper, timed
from .rows import Row, checked, cost, faster, tenfold, within_memory
from .systems import TRUTH, Equation, term_of

# Exact solutions at scattered points: their number, the noise level and the equation.
SCATTERED: dict[str, tuple[int, float, Equation]] = {
    "burgers": (3000, 0.1, {((1, 0), (2,)): -0.5, ((2, 0), (1,)): 0.1}),
    "sensors": (
        600,
        0.05,
        {((1, 0, 0), (1,)): -0.6, ((2, 0, 0), (1,)): 0.05, ((0, 2, 0), (1,)): 0.08},
    ),
}
DRAWS = 100


def points(bench: Bench) -> Iterator[Row]:
    """Scattered points and a mesh; and scattered-ks.csv, if WSINDY_PROTOTYPE names a module."""
    folder, prototype = (os.environ.get(f"WSINDY_{name}") for name in ["PUBLIC_DATA", "PROTOTYPE"])
    if folder and prototype:
        table = Path(folder, "scattered-ks.csv").resolve()
        ours = bench.wsindy("fit", table, "--json", repeats=3)
        error = checked(ours, [TRUTH["ks"]], 0.2)
        other = timed("samples", "prototype", Path(prototype).resolve(), table)
        yield replace(faster(table.name, ours, "NumPy", other, 10), answer=f"error {error:.0%}")

    for kind, (count, sigma, truth) in SCATTERED.items():
        runs = []
        for size in [10 * count, 100 * count]:
            helper("samples", kind, bench.folder, size, sigma, 1)
            runs.append(bench.wsindy("fit", f"{kind}-{size}-0.csv", "--json", repeats=2))
            checked(runs[-1], [truth], 0.05)
        yield tenfold(f"the points, {kind} at {100 * count}", *runs)

        helper("samples", kind, bench.folder, count, sigma, DRAWS)
        fits = [bench.wsindy("fit", f"{kind}-{count}-{k}.csv", "--json") for k in range(DRAWS)]
        found = [fit.json()["equations"][0]["terms"] for fit in fits]
        exact = [terms for terms in found if {term_of(term) for term in terms} == set(truth)]
        held = [
            abs(term["coefficient"] - truth[term_of(term)]) < 1.96 * term["std_error"]
            for terms in exact
            for term in terms
        ]
        share, answer = sum(held) / len(held), f"{len(exact)} of {DRAWS} exact"
        work = f"95% intervals that hold, {kind} at {count}"
        yield Row(work, cost(fastest(fits)), "", share, "≥ 0.88", share >= 0.88, answer)

    helper("samples", "mesh", bench.folder, 100_000, 100)
    ours = bench.wsindy("fit", "mesh.xdmf", "--json", threads=os.cpu_count() or 1)
    error = checked(ours, [SCATTERED["sensors"][2]], 0.01)
    row = within_memory("100,000 nodes × 100 frames", ours, bench.folder / "mesh.h5", 200)
    yield replace(row, answer=f"error {error:.0e}")
