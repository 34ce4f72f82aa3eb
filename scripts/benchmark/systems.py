"""The systems that are timed, their settings, and how an answer is checked."""

import math
from dataclasses import dataclass
from typing import Any

# The derivative order on each axis, and the power of each field.
Term = tuple[tuple[int, ...], tuple[int, ...]]
Equation = dict[Term, float]


@dataclass(frozen=True)
class Settings:
    """A library and test functions that every contestant is given, and a noise level."""

    degree: int
    derivatives: int
    support: float
    queries: int
    sigma: float

    def library(self) -> list[object]:
        return ["--degree", self.degree, "--derivatives", self.derivatives]

    def options(self) -> list[object]:
        return [*self.library(), "--support", self.support, "--queries", self.queries]

    def study(self, system: str, stride: int = 1) -> str:
        """A study file of one cell."""
        return (
            f"system = {system!r}\nstrides = {stride}\nsigmas = {self.sigma}\n"
            f'[methods.raw]\nmethod = "mstls"\nsupport = {self.support}\nqueries = {self.queries}\n'
            f"degree = {self.degree}\nderivatives = {self.derivatives}\n"
        )


PAPER = ["lorenz", "cubic-oscillator", "hyper-ks", "burgers"]
SETTINGS = {
    "lorenz": Settings(6, 0, 0.02, 1000, sigma=0.129),
    "cubic-oscillator": Settings(6, 0, 0.02, 1000, sigma=0.0129),
    "hyper-ks": Settings(8, 8, 0.2, 32, sigma=0.00967),
    "burgers": Settings(6, 6, 0.25, 32, sigma=0.018),
    "ks": Settings(4, 4, 0.2, 32, sigma=0.01),
    # The noise is 5% of the root mean square. With fewer queries PySINDy is slower and worse.
    "lorenz-96": Settings(2, 0, 0.02, 2000, sigma=0.21),
}
TRUTH: dict[str, Equation] = {
    "hyper-ks": {
        ((4, 0), (1,)): 1,
        ((6, 0), (1,)): 0.75,
        ((1, 0), (2,)): -0.5,
        ((3, 0), (2,)): 0.1,
    },
    "ks": {((2, 0), (1,)): -1, ((4, 0), (1,)): -1, ((1, 0), (2,)): -0.5},
}


def lorenz96(fields: int) -> tuple[str, list[Equation]]:
    """The system file of a ring of fields, and its equations."""

    def term(*factors: int) -> Term:
        return (0,), tuple(sum(k % fields == j for k in factors) for j in range(fields))

    def text(i: int) -> str:
        ahead, behind, last = ((i + step) % fields for step in [1, -1, -2])
        return f"x{i}_t = x{ahead}*x{behind} - x{last}*x{behind} - x{i} + 8"

    ring = range(fields)
    lines = [f"equations = {[text(i) for i in ring]}", "grid.t = { end = 50, points = 5000 }"]
    lines += [f"initial.x{i} = {8 + math.sin(i * i):.3f}" for i in ring]
    truth: list[Equation] = [
        {term(i + 1, i - 1): 1, term(i - 2, i - 1): -1, term(i): -1, term(): 8} for i in ring
    ]
    return "\n".join(lines), truth


def term_of(term: dict[str, Any]) -> Term:
    return tuple(term["derivative"]), tuple(term["powers"])


def equations_of(model: dict[str, Any]) -> list[Equation]:
    """The equations of model JSON."""
    return [
        {term_of(t): t["coefficient"] for t in equation["terms"]} for equation in model["equations"]
    ]


def as_model(equations: list[Equation]) -> dict[str, Any]:
    """The inverse of `equations_of`."""
    return {
        "equations": [
            {"terms": [{"derivative": d, "powers": p, "coefficient": w} for (d, p), w in e.items()]}
            for e in equations
        ]
    }


def distance(found: list[Equation], expected: list[Equation]) -> float:
    """The largest relative error of a coefficient; infinite unless the terms are the same."""
    pairs = list(zip(found, expected, strict=True))
    if any(a.keys() != b.keys() for a, b in pairs):
        return float("inf")
    return max(abs(a[term] / w - 1) for a, b in pairs for term, w in b.items())
