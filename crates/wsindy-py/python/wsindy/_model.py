"""A model, and its prediction."""

import json
import math
import numbers
import os
import pathlib
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

from . import _native, _symbolic
from ._matching import read_for
from ._numbers import Array
from ._options import Assignments, DataOptions, Path, conditions, count, split
from ._running import Progress, Running
from ._solving import by_name, solve
from ._sources import Axes, Data, existing, is_path, trajectories_of
from .errors import InputError, warn_of


@dataclass(frozen=True)
class Term:
    """One term of an equation, such as `(u^2)_x`."""

    name: str
    coefficient: float
    std_error: float | None
    field: str
    """The field whose equation it is in."""
    expression: str
    """The term with its inner numbers in full precision, where `name` has four digits."""


@dataclass(frozen=True)
class Equation:
    """The equation of one field. The attributes from `verdict` on are set by a fit."""

    field: str
    time_order: int
    """0 for a map."""
    text: str
    terms: list[Term]
    verdict: str | None
    """good, ambiguous, approximate, poor or no-signal."""
    summary: str | None
    relative_residual: float | None
    misfit: float | None
    rivals: list[str]
    path_error: float | None = None
    """The root mean square of the data less the solution, over the field's spread."""
    process_noise: float | None = None
    """The factor of `dW`, which is not among `terms`."""
    process_noise_std_error: float | None = None

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Rung:
    """The best model with some number of terms."""

    size: int
    equations: list[str]
    path_error: float | None
    relative_residual: float | None
    """It is given in the place of `path_error` where the weak residual chose the terms."""
    chosen: bool


@dataclass(frozen=True)
class Run:
    """One run's own constants, where the runs share only their terms."""

    trajectory: int
    equations: list[str]
    coefficients: list[list[float]]
    """For each equation, the coefficient of each of its terms."""
    std_errors: list[list[float | None]]
    path_error: float


@dataclass(frozen=True, eq=False)
class Prediction:
    """A model's solution from the start of some data, and how well it matches them."""

    relative_error: float | None
    """None if the model was not integrated, as when a region is masked at the start."""
    holds_until: float | None
    weak_residual: float | None
    scores: dict[str, Any] = field(repr=False)
    """All that `wsindy predict --json` prints."""
    trajectories: list[Data]
    text: str = field(repr=False)

    def __getitem__(self, name: str) -> Array:
        """A predicted field, or an axis, of the first trajectory."""
        if not self.trajectories:
            raise InputError("the model was not integrated. See weak_residual instead.")
        return self.trajectories[0][name]

    def __str__(self) -> str:
        return self.text


class Model:
    """One equation for each field. It prints as text, and shows as LaTeX in a notebook."""

    fields: list[str]
    inputs: list[str]
    axes: list[str]
    equations: list[Equation]
    noise: list[float]
    """The noise level of each of `columns`."""
    columns: list[str]
    """What is measured: the fields, unless a stated model observes something else."""
    hidden: list[str]
    """The fields of a stated model that no column measures."""
    settings: dict[str, Any]
    """Every value that the fit used, chosen ones included."""
    parameters: dict[str, float]
    """The estimate of each name that the fit was given in `parameters`."""
    parameter_std_errors: dict[str, float | None]
    """Their standard errors, where the data determine them."""
    parameter_intervals: dict[str, tuple[float, float] | None]
    """Their 95% intervals. An end that the data do not set is infinite."""
    incompressible: list[str]
    """The fields of a velocity whose terms leave out the pressure, or none."""
    warnings: list[str]
    ladder: list[Rung]
    """The best model of each size, smallest first."""
    roles: dict[str, str]
    """Each column as a state, input, derived or no-law, if the fit had to tell them apart."""
    runs: list[Run]
    """Each run's constants, if they differ. The equations then hold their means."""

    def __init__(self, text: str, reading: _native.Reading | None = None) -> None:
        self._json, self._text, self._summary = _native.describe(text)
        self._reading = reading
        record = self.to_dict()
        for name in ("fields", "inputs", "axes", "noise", "settings", "warnings"):
            setattr(self, name, record[name])
        self.equations = [_equation(equation) for equation in record["equations"]]
        self.parameters = {each["name"]: each["value"] for each in record["parameters"]}
        self.parameter_std_errors = {p["name"]: p["std_error"] for p in record["parameters"]}
        self.parameter_intervals = {p["name"]: _interval(p) for p in record["parameters"]}
        observed = record.get("statement", {}).get("observe", [])
        self.columns = [each["column"] for each in observed] or self.fields
        self.hidden = self.settings.get("hidden", [])
        self.incompressible = record.get("incompressible", [])
        self.ladder = [Rung(**rung) for rung in record["ladder"]]
        self.roles = {column["name"]: column["role"] for column in record["roles"]}
        self.runs = [Run(**run) for run in record["runs"]]

    @staticmethod
    def from_json(text: str) -> "Model":
        """The model in the text that `to_json` gives."""
        return Model(text)

    @property
    def terms(self) -> list[Term]:
        """The terms of all the equations."""
        return [term for equation in self.equations for term in equation.terms]

    @property
    def coefficients(self) -> dict[str, dict[str, float]]:
        """By field and term, as in `model.coefficients["u"]["u_xx"]`."""
        return {e.field: {term.name: term.coefficient for term in e.terms} for e in self.equations}

    @property
    def std_errors(self) -> dict[str, dict[str, float | None]]:
        """The standard errors of `coefficients`, where the method gives them."""
        return {e.field: {term.name: term.std_error for term in e.terms} for e in self.equations}

    def to_json(self) -> str:
        """What `wsindy fit --json` prints."""
        return self._json

    def to_dict(self) -> dict[str, Any]:
        """The JSON, parsed."""
        return dict(json.loads(self._json))

    def save(self, path: Path, *, force: bool = False) -> None:
        """Writes the JSON, which `load_model` and the command line read."""
        _native.write(path, self._json + "\n", force)

    def summary(self) -> str:
        """What `wsindy fit` prints: the law, its verdicts, the ladder, and what was left out."""
        if self._reading is None:
            return self._summary
        return f"{self._summary}\n{self._reading.account(self._json)}"

    def export(self, to: Literal["latex", "python", "julia", "matlab"]) -> str:
        """The equations as LaTeX, or as code that integrates them."""
        return _native.export(self._json, to)

    def predict(
        self,
        data: Any = None,
        axes: Axes = None,
        *,
        periodic: bool = False,
        bounded: bool = False,
        **options: Unpack[DataOptions],
    ) -> Prediction:
        """Integrates the model from the start of `data`, by default those that it was fitted to.

        `data` and `axes` are as for `fit`, whose data options are remembered. `periodic` treats
        space as periodic, even where the data do not look it, and `bounded` takes the boundary
        values from the data, even where they do.
        """
        given, notes, running = self._data(data, axes, options)
        text, readable, predicted = _native.predict(self._json, given, periodic, bounded, running)
        scores = json.loads(text)
        warn_of(notes + scores["warnings"])
        trajectories = [
            Data(fields, grid, tuple(name for name in self.inputs if name in fields))
            for fields, grid in predicted
        ]
        headline = (scores[name] for name in ("relative_error", "holds_until", "weak_residual"))
        error, holds_until, residual = headline
        return Prediction(error, holds_until, residual, scores, trajectories, readable)

    def simulate(
        self,
        initial: Any = None,
        axes: Any = None,
        *,
        t: Any = None,
        grid: Assignments | None = None,
        inputs: Any = None,
        seed: int = 0,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Data:
        """Solves the equations from a new start, as in `model.simulate([0, 2], t)`.

        `initial` lists each field, followed by its lower time derivatives, or is a dict of them.
        A model that was fitted with `initial` or hidden states starts as it did there, by default.
        `axes` is the times (as is `t`), or for a PDE a dict of coordinates, periodic in space.
        `inputs` is a dict with a number, a function of time, or values at the times for each.
        `seed` draws any process noise. Before the first time, a delayed field is level.

        With `grid` in place of `axes`, all three are as for `wsindy.simulate`: expressions.
        """
        running = Running(count("threads", threads), progress)
        if sum(given is not None for given in (axes, t, grid)) != 1:
            raise InputError("the times are not given once. Give one of axes, t and grid.")
        if not isinstance(seed, numbers.Integral) or not 0 <= int(seed) < 2**64:
            raise InputError(f"seed is {seed!r}. Give a whole number from 0.")
        if grid is not None:
            drawn = json.dumps({"seed": int(seed)})
            given = conditions(by_name(self._json, initial), grid, inputs)
            [(fields, points)], _, _, notes = _native.simulate(self._json, given, drawn, running)
            data = Data(fields, points, tuple(self.inputs))
        elif isinstance(initial, str):
            raise InputError('initial is text. Give numbers, or give grid="t=START:END:POINTS".')
        else:
            where = axes if t is None else t
            data, notes = solve(
                self._json, initial, where, {} if inputs is None else inputs, int(seed), running
            )
        warn_of(notes)
        return data

    def report(
        self,
        path: Path,
        data: Any = None,
        axes: Axes = None,
        *,
        force: bool = False,
        **options: Unpack[DataOptions],
    ) -> None:
        """Writes the HTML page of `wsindy fit --report`."""
        _native.check_output(path, force, list(filter(is_path, trajectories_of(data))))
        given, notes, running = self._data(data, axes, options)
        warn_of(notes)
        _native.write(path, _native.report(self._json, given, running), force)

    def to_sympy(self) -> list[Any]:
        """A `sympy.Eq` for each equation. Fields, inputs and pressure are functions of the axes."""
        return _symbolic.equations(self._json)

    def _data(
        self, data: Any, axes: Axes, options: DataOptions
    ) -> tuple[_native.Reading, list[str], Running]:
        given, _, running = split(options, DataOptions)
        if data is not None:
            return *read_for(self._json, data, axes, given), running
        if self._reading is None or given or axes is not None:
            raise InputError("there are no data for this. Give them as the first argument.")
        return self._reading, [], running

    def __str__(self) -> str:
        return self._text

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return f"$${self.export('latex').strip().replace('{align*}', '{aligned}')}$$"

    def __reduce__(self) -> tuple[type["Model"], tuple[str]]:
        return Model, (self._json,)


def load_model(path: Path) -> Model:
    """A model from the file that `Model.save` or `wsindy fit -o` wrote."""
    raw = pathlib.Path(existing(path)).read_bytes()
    return Model(raw.decode(json.detect_encoding(raw), errors="replace"))


def system_text(system: Path | Model) -> str:
    """A name, a path or a file's text as it is, and a model as its JSON."""
    return system.to_json() if isinstance(system, Model) else os.fspath(system)


def _interval(parameter: dict[str, Any]) -> tuple[float, float] | None:
    if parameter["interval"] is None:
        return None
    low, high = parameter["interval"]
    return -math.inf if low is None else low, math.inf if high is None else high


def _equation(record: dict[str, Any]) -> Equation:
    name = record["field"]
    return Equation(
        field=name,
        time_order=record["time_order"],
        text=record["text"],
        terms=[
            Term(t["name"], t["coefficient"], t["std_error"], name, t["expression"])
            for t in record["terms"]
        ],
        verdict=record.get("verdict"),
        summary=record.get("summary"),
        relative_residual=record.get("relative_residual"),
        misfit=record.get("misfit"),
        rivals=[rival["text"] for rival in record.get("rivals", [])],
        path_error=record.get("path_error"),
        process_noise=record.get("process_noise"),
        process_noise_std_error=record.get("process_noise_std_error"),
    )
