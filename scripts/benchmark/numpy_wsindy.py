"""The paper's method in NumPy and SciPy, for ODEs and PDEs in one space dimension.

It is written as a careful user would: the test functions are tabulated once, each monomial costs
one multiplication, the sums go through BLAS, and G is factored once for all thresholds.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray
from scipy import linalg

from .systems import Equation, Settings, Term

Array = NDArray[np.float64]

THRESHOLDS = np.logspace(-4, 0, 100)
# Up to this many entries, one dense product beats a product for each window.
DENSE_LIMIT = 10**6


def bump_derivatives(half_width: int, highest: int) -> Array:
    """exp(9 / (v² − 1)) and its derivatives, a row for each order, at v = k / half_width."""
    v = np.arange(1 - half_width, half_width) / half_width
    gap = 1 - v**2
    # The derivative of order n is numerator(v) exp(−9 / gap) / gap^(2n).
    numerator: NDArray[np.floating] = np.ones(1)
    table = np.zeros((highest + 1, 2 * half_width + 1))
    for n in range(highest + 1):
        table[n, 1:-1] = polynomial.polyval(v, numerator) * np.exp(-9 / gap - 2 * n * np.log(gap))
        numerator = polynomial.polyadd(
            polynomial.polymul(polynomial.polyder(numerator), [1, 0, -2, 0, 1]),
            polynomial.polymul(numerator, [0, 4 * n - 18, 0, -4 * n]),
        )
    return table


class Windows:
    """The test functions along one axis."""

    def __init__(self, coordinates: Array, settings: Settings, highest: int) -> None:
        points, step = len(coordinates), coordinates[1] - coordinates[0]
        half = max(1, int(settings.support * (points - 1) / 2 + 0.5))
        count = min(settings.queries, points - 2 * half)
        starts = (np.arange(count) * (points - 1 - 2 * half) / (count - 1) + 0.5).astype(int)
        self.slices = [slice(start, start + 2 * half + 1) for start in starts]
        factors = step / (-half * step) ** np.arange(highest + 1)
        self.weights = bump_derivatives(half, highest) * factors[:, None]
        self.dense = None
        if points * count <= DENSE_LIMIT:
            self.dense = np.zeros((highest + 1, points, count))
            for query, window in enumerate(self.slices):
                self.dense[:, window, query] = self.weights

    def integrate(self, values: Array, order: int) -> Array:
        """The weak derivative along the last axis, which becomes the axis of query points."""
        rows = values.reshape(-1, values.shape[-1])
        if self.dense is None:
            sums = np.stack([rows[:, window] @ self.weights[order] for window in self.slices], 1)
        else:
            sums = rows @ self.dense[order]
        return sums.reshape(*values.shape[:-1], -1)


class Plan:
    """All that trials on one grid share."""

    def __init__(self, fields: int, axes: Sequence[Array], settings: Settings) -> None:
        self.time = Windows(axes[-1], settings, 1)
        self.space = Windows(axes[0], settings, settings.derivatives) if axes[1:] else None
        self.orders = range(settings.derivatives + 1)
        # Each monomial is a sorted list of factors, so dropping the last gives an earlier one.
        self.monomials = [
            factors
            for degree in range(settings.degree + 1)
            for factors in itertools.combinations_with_replacement(range(fields), degree)
        ]
        self.values = np.ones((len(self.monomials), *map(len, axes)))
        self.terms: list[Term] = [
            ((order, 0) if self.space else (0,), tuple(map(factors.count, range(fields))))
            for factors in self.monomials
            for order in (self.orders if factors else [0])
        ]

    def assemble(self, u: Array) -> tuple[Array, Array]:
        """G and b for fields stacked on the first axis."""
        for row, factors in enumerate(self.monomials[1:], 1):
            lower = self.values[self.monomials.index(factors[:-1])]
            np.multiply(lower, u[factors[-1]], out=self.values[row])
        g, b = self.time.integrate(self.values, 0), self.time.integrate(u, 1)
        if self.space:
            g = np.stack([self.space.integrate(g.swapaxes(1, 2), n) for n in self.orders], 1)
            g = np.concatenate([g[0, :1], *g[1:]])
            b = self.space.integrate(b.swapaxes(1, 2), 0)
        return g.reshape(len(g), -1).T, b.reshape(len(b), -1).T

    def fit(self, u: Array) -> list[Equation]:
        g, b = self.assemble(u)
        norms = np.linalg.norm(g, axis=0)
        projected, r = linalg.qr_multiply(g / norms, b.T, mode="right")
        return [
            {term: w for term, w in zip(self.terms, mstls(r, c, norms), strict=True) if w}
            for c in projected
        ]


def mstls(r: Array, c: Array, norms: Array) -> Array:
    """Sequential thresholding at the best of THRESHOLDS, given G = Q r diag(norms) and c = Qᵀb."""
    solutions: dict[bytes, Array] = {}

    def least_squares(support: NDArray[np.bool_]) -> Array:
        key = support.tobytes()
        if key not in solutions:
            solutions[key] = np.zeros(len(c))
            if size := np.count_nonzero(support):
                system = np.column_stack([r[:, support], c])
                factor = linalg.qr(system, mode="r", check_finite=False)[0][:size]
                scaled = linalg.solve_triangular(factor[:, :-1], factor[:, -1], check_finite=False)
                solutions[key][support] = scaled / norms[support]
        return solutions[key]

    def threshold(level: float) -> Array:
        w = full
        while np.count_nonzero(support := np.abs(w) >= level) < np.count_nonzero(w):
            w = least_squares(support)
        return w

    full = least_squares(np.ones(len(c), bool))
    candidates = np.array([threshold(level) for level in THRESHOLDS])
    misfits = np.linalg.norm(((candidates - full) * norms) @ r.T, axis=1) / np.linalg.norm(c)
    losses = misfits + np.count_nonzero(candidates, axis=1) / len(c)
    return np.asarray(candidates[np.argmin(losses)])
