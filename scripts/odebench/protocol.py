"""The data that each method gets, and when its answer counts.

Generalisation is the test of d'Ascoli, Becker, Mathis, Schwaller and Kilbertus (ODEFormer, 2024).
The method sees the file's first trajectory, with each value times 1 + σ z for a normal z. Its
equations, solved from the second start, must follow the second trajectory with R² over 0.9.

Finding the law is stricter. The method sees both trajectories, solved anew to 1e-10 and with no
noise. Each equation must be the true function away from those paths too, in no more terms.
"""

import json
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from .formula import Array, Formula

Equations = Sequence[Formula]

# A law's terms may be off by this share each, as inner parameters trade against coefficients.
COEFFICIENT_ERROR = 0.3
# What the true terms cannot express is under these shares of the whole, and of the least term.
REST_OF_WHOLE, REST_OF_LEAST = 0.02, 0.15
# A found term under this share of the least true one is not counted. Operon always adds a constant.
NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Record:
    t: Array
    x: Array
    """Fields × times."""


@dataclass(frozen=True)
class System:
    number: int
    equations: list[str]
    published: list[Record]

    def noisy(self, sigma: float) -> Record:
        first, random = self.published[0], np.random.default_rng(self.number)
        return Record(first.t, first.x * (1 + sigma * random.standard_normal(first.x.shape)))

    def accurate(self) -> list[Record]:
        truth = [Formula(text) for text in self.equations]
        return [Record(r.t, solve(truth, r.x[:, 0], r.t, 1e-10, 10**6)) for r in self.published]

    def generalises(self, found: Equations) -> bool:
        second = self.published[1]
        error = np.sum((solve(found, second.x[:, 0], second.t) - second.x) ** 2)
        return bool(error < 0.1 * second.x.var(axis=1).sum() * len(second.t))

    def has_law(self, found: Equations) -> bool:
        """Judged at random points of the box that holds both trajectories."""
        visited = np.hstack([np.vstack([record.t, record.x]) for record in self.published])
        low, high = visited.min(axis=1), visited.max(axis=1)
        points = np.random.default_rng(0).uniform(low, high, (2000, len(low))).T
        return all(
            _is_law(ours.terms(points[0], points[1:]), Formula(text).terms(points[0], points[1:]))
            for ours, text in zip(found, self.equations, strict=True)
        )


def load(path: Path) -> list[System]:
    return [
        System(
            entry["id"],
            [text.replace("x_", "x") for text in entry["substituted"][0]],
            [Record(np.array(each["t"]), np.array(each["y"])) for each in entry["solutions"][0]],
        )
        for entry in json.loads(path.read_text(encoding="utf-8"))
    ]


def solve(
    equations: Equations, start: Array, t: Array, tolerance: float = 1e-7, calls: int = 20_000
) -> Array:
    """The solution as fields × times, or NaN if it blows up or needs more calls."""
    budget = iter(range(calls))

    def rate(x: Array, now: float) -> list[float]:
        rates = [float(equation(np.float64(now), x)) for equation in equations]
        if next(budget, None) is None or not abs(sum(rates)) < 1e12:
            raise OverflowError
        return rates

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("error", ODEintWarning)
        try:
            path = odeint(rate, start, t, rtol=tolerance, atol=0.01 * tolerance, mxstep=calls)
        except (ArithmeticError, ODEintWarning):
            return np.full((len(start), len(t)), np.nan)
    return np.asarray(path).T


def _size(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _is_law(found: list[Array], true: list[Array]) -> bool:
    total, columns = np.sum(found, axis=0), np.transpose(true)
    if not np.abs(total).max() < 1e100:
        return False
    # Only its variation tells a term from a constant.
    sizes = np.array([a.std() if np.ptp(a) > 1e-9 * _size(a) else _size(a) for a in true])
    shares = np.linalg.lstsq(columns / sizes, total)[0] / sizes
    allowed = min(REST_OF_WHOLE * _size(columns.sum(axis=1)), REST_OF_LEAST * sizes.min())
    return bool(
        sum(_size(term) > NEGLIGIBLE * sizes.min() for term in found) <= len(true)
        and np.abs(shares - 1).max() < COEFFICIENT_ERROR
        and _size(total - columns @ shares) < allowed
    )
