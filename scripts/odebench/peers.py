"""PySINDy and Operon, each with its settings chosen anew for every data set.

Both get states and rates from a Savitzky–Golay filter whose width is cross-validated, and PySINDy
also runs in its weak form. Each search leaves equations of many sizes. A range of prices for size
makes a shortlist of systems from those, and the one whose solution follows the data best wins.
"""

import itertools
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import savgol_coeffs, savgol_filter

from .formula import VARIABLES, Array, Formula
from .protocol import Equations, Record, solve

DEGREE, WIDTHS = 4, (7, 11, 15, 21, 31, 45, 65, 95, 135, 191)
THRESHOLDS = (0.002, 0.01, 0.03, 0.1, 0.3, 1.0)
# The share by which one more term or node must lower the logarithm of the squared error.
PRICES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 2.0)
OPERATORS = "add,sub,mul,div,square,sin,cos,exp,log,constant,variable"
# A solution restarts this often when it is compared with the data, so that chaos can be judged.
PIECES = 4
# Relative errors below this count alike. The published trajectories are no more exact.
EXACT = 1e-3


@dataclass(frozen=True)
class Candidate:
    """One right side, and its mean squared error as a share of the left side's mean square."""

    text: str
    size: int
    error: float


@dataclass(frozen=True)
class Smooth:
    """Fields × times, for each record."""

    records: Sequence[Record]
    states: list[Array]
    rates: list[Array]


# For each form of the problem, the candidates of each equation.
Search = Callable[[Smooth], list[list[list[Candidate]]]]


def shortlist(search: Search, records: Sequence[Record]) -> tuple[list[Equations], float]:
    """Systems of equations, best first, and the CPU time of the search without that ranking."""
    start = time.process_time()
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        data = _smooth(records)
        forms = search(data)
    seconds = time.process_time() - start

    def cheapest(candidates: list[Candidate], price: float) -> Candidate:
        sound = (each for each in candidates if np.isfinite(each.error))
        return min(sound, key=lambda each: np.log(each.error + 1e-12) + price * each.size)

    systems = dict.fromkeys(
        tuple(cheapest(candidates, price) for candidates in form)
        for price, form in itertools.product(PRICES[::-1], forms)
    )
    ranked = sorted(systems, key=lambda system: _information(system, data))
    return [[Formula(each.text) for each in system] for system in ranked], seconds


def _information(system: Sequence[Candidate], data: Smooth) -> float:
    """Schwarz's criterion, of the solution against the data."""
    equations, errors = [Formula(each.text) for each in system], []
    for record, states in zip(data.records, data.states, strict=True):
        spread = record.x.std(axis=1, keepdims=True)
        for piece in np.array_split(np.arange(len(record.t)), PIECES):
            path = solve(equations, states[:, piece[0]], record.t[piece], 1e-5, 2000)
            errors.append(np.nan_to_num((path - record.x[:, piece]) / spread, nan=10).clip(-10, 10))
    squares = np.hstack(errors) ** 2
    misfit = squares.shape[1] * np.log(squares.mean(axis=1) + EXACT**2).sum()
    return float(misfit + np.log(squares.size) * sum(each.size for each in system))


def _smooth(records: Sequence[Record]) -> Smooth:
    def left_out_error(values: Array, width: int) -> float:
        own = savgol_coeffs(width, DEGREE)[width // 2]
        return float(np.mean((values - savgol_filter(values, width, DEGREE)) ** 2) / (1 - own) ** 2)

    states, rates = [], []
    for record in records:
        fields = [(u, min(WIDTHS, key=lambda width: left_out_error(u, width))) for u in record.x]
        step = record.t[1] - record.t[0]
        states.append(np.array([savgol_filter(u, width, DEGREE) for u, width in fields]))
        rates.append(np.array([savgol_filter(u, width, DEGREE, 1, step) for u, width in fields]))
    return Smooth(records, states, rates)


def pysindy_search(data: Smooth) -> list[list[list[Candidate]]]:
    """STLSQ at each threshold, on polynomials of each degree and with sines and exponentials."""
    import pysindy

    names = VARIABLES[: len(data.states[0])]
    highest = 5 if len(names) < 3 else 4 if len(names) == 3 else 3
    monomials = [
        "*".join(factors) or "1"
        for degree in range(highest + 1)
        for factors in itertools.combinations_with_replacement(names, degree)
    ]
    waves = [f"{function}({name})" for function in ("sin", "cos") for name in names]
    decays = [f"exp(-{name})" for name in names]
    terms = monomials + waves + decays
    up_to = [[m for m in monomials if m.count("x") <= degree] for degree in range(highest + 1)]
    libraries = [*up_to[1:], up_to[1] + waves, up_to[2] + waves, up_to[1] + waves + decays]
    formulas = [Formula(term) for term in terms]

    def columns(x: Array) -> Array:
        return np.transpose([formula(0, x) + 0 * x[0] for formula in formulas])

    def weak_form(record: Record) -> tuple[Array, Array]:
        library = pysindy.WeakPDELibrary(
            function_library=pysindy.IdentityLibrary(), spatiotemporal_grid=record.t, K=100
        )
        matrix = np.asarray(library.fit_transform(columns(record.x)))
        return matrix, np.asarray(library.convert_u_dot_integral(record.x.T))

    def regress(matrix: Array, left: Array) -> list[list[Candidate]]:
        found: list[list[Candidate]] = [[] for _ in names]
        for library, threshold in itertools.product(libraries, THRESHOLDS):
            part = matrix[:, [terms.index(term) for term in library]]
            weights = pysindy.STLSQ(threshold=threshold, alpha=1e-8).fit(part, left).coef_
            errors = np.mean((part @ weights.T - left) ** 2, axis=0) / np.mean(left**2, axis=0)
            for candidates, row, error in zip(found, weights.tolist(), errors, strict=True):
                kept = [f"{w!r}*{term}" for w, term in zip(row, library, strict=True) if w]
                candidates.append(Candidate(" + ".join(kept) or "0", len(kept), float(error)))
        return found

    np.random.seed(0)  # It places its test functions from the global stream.
    matrices, lefts = zip(*map(weak_form, data.records), strict=True)
    return [
        regress(columns(np.hstack(data.states)), np.hstack(data.rates).T),
        regress(np.vstack(matrices), np.vstack(lefts)),
    ]


def operon_search(evaluations: int, data: Smooth) -> list[list[list[Candidate]]]:
    """The front of error against length, with the constants of each tree optimised."""
    from pyoperon.sklearn import SymbolicRegressor

    states, names = np.hstack(data.states).T, VARIABLES[: len(data.states[0])]

    def front(rate: Array) -> list[Candidate]:
        search = SymbolicRegressor(
            allowed_symbols=OPERATORS,
            objectives=["r2", "length"],
            optimizer_iterations=5,
            population_size=500,
            max_length=25,
            max_evaluations=evaluations,
            epsilon=1e-7,
            n_threads=1,
            random_state=0,
        ).fit(states, rate)
        found = [Candidate("0", 0, 1.0)]
        for each in search.pareto_front_:
            text = search.get_model_string(each["tree"], 12, names)
            if "nan" not in text and "inf" not in text:
                error = each["mean_squared_error"] / np.mean(rate**2)
                found.append(Candidate(text, each["length"], float(error)))
        return found

    return [[front(rate) for rate in np.hstack(data.rates)]]
