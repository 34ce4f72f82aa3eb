"""Arrays of samples × fields beside their times, as scikit-learn and PySINDy take them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ._numbers import Array, is_period, numbers
from .errors import InputError

# As for files: more series than this are more likely the points of a grid in space.
_MOST_UNNAMED = 16


def is_times(axes: Any) -> bool:
    """Whether a second argument is a step, times or a list of these, and not names or a dict."""
    if isinstance(axes, list | tuple):
        return bool(axes) and all(map(is_times, axes))
    if axes is None or isinstance(axes, Mapping):
        return False
    return np.asarray(axes).dtype.kind in "iufmM" or hasattr(axes, "tz") or is_period(axes)


def is_rows(data: Any) -> bool:
    """Whether it is one array written as a list of numbers or of rows, and not trajectories."""
    first = data[0] if isinstance(data, list | tuple) else None
    return isinstance(first, Real) or (isinstance(first, list | tuple) and np.ndim(first) < 2)


def times_for(t: Any, trajectories: int) -> list[Any]:
    """The times or the step of each trajectory."""
    is_list = isinstance(t, list | tuple) and len(t) > 0
    is_each = is_list and (np.ndim(t[0]) > 0 or len(t) == trajectories)
    if is_each and len(t) != trajectories:
        raise InputError(
            f"there are {trajectories} trajectories and {len(t)} sets of times. "
            'Give one for all, or one for each. The axes of a PDE go in a dict: {"x": x, "t": t}.'
        )
    return list(t) if is_each else [t] * trajectories


def coordinates(t: Any, samples: int) -> Any:
    """The times of some samples, from themselves or from a step."""
    if hasattr(t, "to_numpy") and t.dtype.kind == "M":
        t = t.to_numpy(dtype="M8[ns]")
    if np.ndim(t) > 0:
        return np.ravel(t) if np.ndim(t) > 1 and np.size(t) in np.shape(t) else t
    if np.asarray(t).dtype.kind not in "iuf":
        raise InputError(f"t is {t!r}. Give the times, or their step as a number.")
    step = float(t)
    if not 0 < step < np.inf:
        raise InputError(f"the step t is {t}. Give a finite step above 0, or the times.")
    return step * np.arange(samples)


def matrix(values: Any) -> Array:
    """X as real samples × fields. A vector is one field."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise InputError("the rows of X differ in length. Give samples × fields.") from None
    if array.ndim not in (1, 2) or array.size == 0:
        raise InputError(
            f"X has the shape {array.shape}. Give samples × fields. For a PDE, name the axes, "
            'as in wsindy.fit({"u": u}, {"x": x, "t": t}).'
        )
    return numbers("X", array)[0].reshape(len(array), -1)


def default_names(count: int) -> list[str]:
    return [f"x{i}" for i in range(count)]


def on_times(data: Any, t: Any, names: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The series and the time axis of an array, a DataFrame or a dict. `names` names an array's."""
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        series = {str(name): values for name, values in data.items()}
    else:
        columns = matrix(data).T
        if np.ndim(t) > 0 and columns.shape[1] != np.size(t) == len(columns):
            columns = columns.T
        if not names and len(columns) > _MOST_UNNAMED:
            raise InputError(
                f"the array has {len(columns)} series. If they are a field on a grid, give both "
                'axes, as in {"x": x, "t": t}. If each has its own equation, name them in `fields`.'
            )
        if len(names) != len(columns) or set(names) == set(default_names(len(columns))):
            names = default_names(len(columns))
        series = dict(zip(names, columns, strict=True))
    if any(np.squeeze(values).ndim != 1 for values in series.values()):
        raise InputError(
            "only times are given, but a field is no series in time. "
            'Give every axis, as in {"x": x, "t": t}.'
        )
    samples = max(map(np.size, series.values()), default=0)
    times = coordinates(t, samples)
    if np.size(times) != samples:
        raise InputError(
            f"there are {samples} samples and {np.size(times)} times. Give one time for each."
        )
    return series, {"time" if "t" in series else "t": times}
