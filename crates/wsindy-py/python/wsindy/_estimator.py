"""ODEs from samples × fields, by scikit-learn's conventions."""

import dataclasses
import sys
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._model import Model
from ._numbers import Array, numbers
from ._options import FitOptions, Names, Numbers, Parameters, Terms, name_list, split
from ._routing import Routed
from ._running import Progress
from ._samples import coordinates, default_names, matrix, times_for
from ._sources import Source, source
from .errors import InputError, warn_of

# Steps within this share of each other count as one, as in the account of a reading.
_EVEN = 0.01


@dataclasses.dataclass(kw_only=True, eq=False, repr=False)
class WSINDy(Routed):
    """Finds ODEs in an array of samples × fields, as a scikit-learn estimator.

    The parameters are the options of `wsindy.fit`, and None leaves one to the data. `inputs` names
    the columns of X that get no equation. `t_default` is the step where no times are given.

    After `fit`, `model_` is the `wsindy.Model`, and `coef_` is equations × library terms.
    """

    degree: int | None = None
    trig: Numbers | None = None
    time_order: int | None = None
    kind: Literal["ode", "map", "sde"] | None = None
    terms: Terms | None = None
    add_terms: Terms | None = None
    parameters: Parameters | None = None
    equations: str | Sequence[str] | None = None
    incompressible: Names | None = None
    wide: bool = False
    keep_all: bool = False
    test_function: Literal["bump", "polynomial"] | None = None
    support: float | None = None
    queries: int | Literal["all"] | None = None
    convolution: Literal["auto", "fft", "direct"] = "auto"
    method: Literal["robust", "mstls", "mstls-scaled", "one-shot", "stls"] = "robust"
    threshold: float | None = None
    filter: Literal["none", "moving-average", "savitzky-golay"] = "none"
    sigma: Numbers | None = None
    noise: Literal["gaussian", "uniform", "lognormal"] | None = None
    keep_outliers: bool = False
    inputs: Names | None = None
    t_default: float | None = None
    threads: int | None = None
    progress: Progress = None

    def fit(
        self, X: Any, y: Any = None, *, t: Any = None, feature_names: Names | None = None
    ) -> Self:
        """Finds the equations. X is samples × fields, or a list of such; `t` is times or a step.

        There is no target, so `y` is another place for `t`: the one that scikit-learn's searches
        split with X, and pass to both `fit` and `score`.
        """
        items = _trajectories(X)
        headings = _headings(items[0])
        width = matrix(items[0]).shape[1]
        names = name_list(feature_names) or headings or default_names(width)
        if len(names) != width or len(set(names)) != width:
            raise InputError(f"X has {width} columns, named {names}. Give each a name of its own.")
        inputs = name_list(self.inputs)
        if not set(inputs) < set(names):
            raise InputError(f"inputs is {inputs}. Name some of the columns {names}, but not all.")
        arrays, times = [_columns(item, headings, width) for item in items], _times(items, y, t)
        if times is None and self.t_default is None:
            warn_of(["No times are given, so the step is taken to be 1. Give t or t_default."])
        if times is None:
            times = [1.0 if self.t_default is None else self.t_default] * len(items)
        grids = [_grid(each, len(array)) for each, array in zip(times, arrays, strict=True)]

        options = self.get_params()
        del options["t_default"], options["inputs"]
        _, settings, running = split(options, FitOptions)
        text, reading = _native.fit(_source(arrays, grids, names, inputs), settings, running)
        model = Model(text, reading)
        if model.hidden:
            raise InputError(
                f"X has no column for {model.hidden}. Use wsindy.fit for hidden states."
            )
        warn_of(model.warnings)
        if self.wide or self.parameters is not None or self.equations is not None:
            library = _native.candidates(text)
        else:
            library = _native.library(reading, settings, running)
        library = list(dict.fromkeys(library + [term.name for term in model.terms]))

        self.model_, self.n_features_in_ = model, width
        self.coef_: Array = np.array(
            [[found.get(term, 0.0) for term in library] for found in model.coefficients.values()]
        )
        vars(self).pop("feature_names_in_", None)
        if headings:
            self.feature_names_in_ = np.array(headings, dtype=object)
        # A name that is only a number is replaced in the model.
        given = [name for name in names if name not in inputs] + inputs
        found = model.fields + model.inputs
        old = [name for name in given if name not in found]
        renamed = dict(zip(old, (name for name in found if name not in given), strict=False))
        self._names, self._library = [renamed.get(name, name) for name in names], library
        self._step = _step(grids)
        return self

    def predict(self, X: Any, *, t: Any = None) -> Array | list[Array]:
        """The right sides at the states X, as samples × equations; a list for a list.

        Where a right side has time derivatives, such as `x_t`, they are further columns of X.
        Where it holds the time, as in `cos(2 t)`, `t` gives the times or their step.
        """
        model = self._fitted()
        text, variables = model.to_json(), model.fields + model.inputs
        slots = [(variables[i], order, used) for i, order, used in _native.slots(text)]
        jets = [(name, 0) for name in self._names]
        rates = [(name, order) for name, order, used in slots if order > 0 and used]
        labels = [f"{name}_{'t' * order}" for name, order in rates]
        headings = self._headings() and self._headings() + labels
        jets += rates
        items, sides = _trajectories(X), []
        times = self._clock(items, None, t)
        for index, item in enumerate(items):
            array = _columns(item, headings, len(jets), self._names + labels)
            values = np.zeros((len(array), len(slots) + 1))
            if times is not None:
                values[:, -1] = _grid(times[index], len(array))[0]
            for i, (name, order, used) in enumerate(slots):
                if used:
                    values[:, i] = array[:, jets.index((name, order))]
            sides.append(_native.right_sides(text, values))
        return sides if items is X else sides[0]

    def score(self, X: Any, y: Any = None, *, t: Any = None) -> float:
        """The share of the weak left side that is explained: 1 − ‖Gw − b‖² / ‖b‖².

        It is the mean over the equations, and 1 at best. Without times, the step is the fit's.
        For a map or under process noise, it is the share that is foretold one step ahead.
        """
        model, items = self._fitted(), _trajectories(X)
        arrays = [_columns(i, self._headings(), len(self._names), self._names) for i in items]
        times = self._clock(items, y, t) or _times(items, y, t)
        if times is None and self._step is None:
            raise InputError(
                "there are no times, and the fit's were uneven. Give t; "
                "in a search, give it as the second argument: search.fit(X, t)."
            )
        times = times or [self._step] * len(items)
        grids = [_grid(each, len(array)) for each, array in zip(times, arrays, strict=True)]
        _, _, running = split({"threads": self.threads, "progress": self.progress}, FitOptions)
        text = model.to_json()
        reading = _native.read_for(text, _source(arrays, grids, self._names, model.inputs))
        return float(1 - np.mean(np.square(_native.weak_residuals(text, reading, running))))

    def simulate(self, x0: Any, t: Any, *, inputs: Any = None) -> Array:
        """The solution from the state `x0` at `t[0]`, as samples × fields. See `Model.simulate`."""
        model = self._fitted()
        data = model.simulate(x0, t, inputs=inputs, threads=self.threads, progress=self.progress)
        return np.column_stack([data[name] for name in model.fields])

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The library's terms, which are the columns of `coef_`."""
        self._fitted()
        given = name_list(input_features)
        if given and given not in (self._names, self._headings()):
            raise InputError(f"the fit named its columns {self._names}. Leave input_features out.")
        return np.array(self._library, dtype=object)

    def print(self) -> None:
        """Prints the equations."""
        print(self._fitted())

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters by name. None of them is an estimator, so `deep` changes nothing."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def set_params(self, **parameters: Any) -> Self:
        """Changes parameters. They are checked by the next `fit`."""
        known = self.get_params()
        for name in parameters.keys() - known.keys():
            raise InputError(f"{name!r} is no parameter. Give some of {', '.join(known)}.")
        vars(self).update(parameters)
        return self

    def __repr__(self) -> str:
        pairs = ((f.name, f.default, getattr(self, f.name)) for f in dataclasses.fields(self))
        changed = (f"{name}={now!r}" for name, default, now in pairs if repr(now) != repr(default))
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(one_d_array=True, allow_nan=True)
        return Tags(estimator_type=None, target_tags=TargetTags(required=False), input_tags=inputs)

    def _fitted(self) -> Model:
        if not hasattr(self, "model_"):
            # Code that catches scikit-learn's error has imported it. Both are a ValueError.
            kind = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", InputError)
            raise kind("this WSINDy is not fitted yet. Call fit first.")
        return self.model_

    def _clock(self, items: Sequence[Any], y: Any, t: Any) -> list[Any] | None:
        """Each trajectory's times or step, if a term holds the time."""
        if not _native.uses_time(self._fitted().to_json()):
            return None
        if (times := _times(items, y, t)) is None:
            raise InputError("a term holds the time, and no times are given. Give t.")
        return times

    def _headings(self) -> list[str]:
        return list(getattr(self, "feature_names_in_", []))


Grid = tuple[Array, str | None]
"""Times, and their unit if they were dates."""


def _trajectories(X: Any) -> Sequence[Any]:
    """X itself if it is a list of matrices. Any other list is one matrix's rows."""
    return X if isinstance(X, list | tuple) and len(X) > 0 and np.ndim(X[0]) == 2 else [X]


def _headings(item: Any) -> list[str]:
    headings = list(getattr(item, "columns", []))
    return headings if all(isinstance(name, str) for name in headings) else []


def _columns(item: Any, headings: list[str], width: int, names: Sequence[str] = ()) -> Array:
    """One trajectory's matrix. A DataFrame's columns are taken by name, if the fit's had names."""
    own = _headings(item)
    if own and headings and not set(headings) <= set(own):
        raise InputError(f"X has the columns {own}. Give {headings}.")
    order = headings or list(names)
    array = matrix(item[order] if order and set(order) <= set(own) else item)
    if array.shape[1] != width:
        wanted = f": {', '.join(names)}" if names else ""
        raise InputError(f"X has the shape {np.shape(item)}. Give samples × {width}{wanted}.")
    return array


def _times(items: Sequence[Any], y: Any, t: Any) -> list[Any] | None:
    """Each trajectory's times or step: as given, or else from an index that is no row number."""
    if y is not None and t is not None:
        raise InputError("there is no target, so y stands for t, and both are given. Leave y out.")
    if y is not None or t is not None:
        return times_for(y if t is None else t, len(items))
    indices = [item.index for item in items if hasattr(item, "iloc")]
    if len(indices) == len(items) and all(i.dtype.kind != "i" or i.name for i in indices):
        return indices
    return None


def _grid(t: Any, samples: int) -> Grid:
    times, unit = numbers("t", coordinates(t, samples))
    if times.shape != (samples,):
        raise InputError(
            f"X has {samples} samples and t has the shape {times.shape}. "
            "Give X as samples × fields, and one time for each sample."
        )
    return times, unit


def _step(grids: Sequence[Grid]) -> float | None:
    """The step, if the times are even but for one gap in each, such as a search's test fold."""
    steps = np.concatenate([np.diff(times) for times, _ in grids])
    usual = np.abs(steps / np.median(steps) - 1) < _EVEN
    return float(steps[usual].mean()) if np.sum(~usual) <= len(grids) else None


def _source(
    arrays: Sequence[Array], grids: Sequence[Grid], names: list[str], inputs: list[str]
) -> Source:
    time = "time" if "t" in names else "t"
    series = [dict(zip(names, array.T, strict=True)) for array in arrays]
    # Named fields are all kept, so that there is an equation for each column.
    fields = [name for name in names if name not in inputs]
    options = {"fields": fields, "inputs": inputs, "time": time}
    given = source(series, [{time: times} for times, _ in grids], options)
    for part, (times, unit) in zip(given.parts, grids, strict=True):
        part.axes = [(time, times, unit)]
    return given
