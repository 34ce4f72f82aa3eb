"""A model's solution from a start, coordinates and inputs that are numbers or functions."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._numbers import Array, numbers
from ._running import Running
from ._sources import Data
from .errors import InputError

# The integrator reads an input by cubics through samples, so a function is sampled until their
# mean error is below this share of its size. That is far below the error of a fitted coefficient.
_INPUT_ERROR = 1e-5
# Fewer samples could all fall on one phase of a wave, or miss a pulse.
_FEWEST_SAMPLES = 1024
# The values of one field that the samples may add up to: 32 MiB.
_MOST_VALUES = 2**22


def solve(
    text: str, initial: Any, axes: Any, inputs: Mapping[str, Any], seed: int, running: Running
) -> tuple[Data, list[str]]:
    """The solution of the model in the JSON `text`, and the warnings."""
    model = json.loads(text)
    *space, times = _coordinates(model["axes"], axes)
    shape = tuple(map(len, space))
    is_stated = initial is None and "statement" in model
    start = np.zeros(0) if is_stated else _start(_states(model), initial, shape)
    given = _in_order("inputs", inputs, model["inputs"])
    functions = [value for value in given.values() if callable(value)]
    if functions and any(np.ndim(value) > 0 for value in given.values()):
        raise InputError("some inputs are functions and some are arrays. Give all in one way.")

    parts, warnings = 1, []
    # A map takes one step for each time.
    is_sampled = not functions or model["equations"][0]["time_order"] == 0
    while not is_sampled and parts * (len(times) - 1) < _FEWEST_SAMPLES:
        parts *= 2
    while True:
        fine = _subdivided(times, parts)
        values = [_input(name, value, shape, fine) for name, value in given.items()]
        if is_sampled or all(map(_is_resolved, values)):
            break
        if 2 * values[0].size > _MOST_VALUES:
            warnings.append(
                f"An input changes too fast for {len(fine)} samples. Simulate a shorter time."
            )
            break
        parts *= 2
    points = [*space, fine]
    [(fields, grid)], notes = _native.simulate_from(text, points, start, values, seed, running)
    fields = {name: np.ascontiguousarray(array[..., ::parts]) for name, array in fields.items()}
    data = Data(fields, grid | {model["axes"][-1]: times}, tuple(model["inputs"]))
    return data, warnings + notes


def by_name(text: str, initial: Any) -> Any:
    """A list of numbers as a dict by state, and anything else as it is."""
    if isinstance(initial, str | Mapping) or np.asarray(initial).dtype.kind not in "iuf":
        return initial
    states = _states(json.loads(text))
    return dict(zip(states, _start(states, initial, ()), strict=True))


def _states(model: Mapping[str, Any]) -> list[str]:
    return [
        f"{equation['field']}_{'t' * order}" if order else equation["field"]
        for equation in model["equations"]
        for order in range(max(equation["time_order"], 1))
    ]


def _in_order(argument: str, given: Any, names: Sequence[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping) or set(given) != set(names):
        wanted = f"a dict with the keys {list(names)}" if names else "none"
        found = list(given) if isinstance(given, Mapping) else f"a {type(given).__name__}"
        raise InputError(f"{argument} has {found or 'nothing'}. Give {wanted}.")
    return {name: given[name] for name in names}


def _coordinates(names: list[str], axes: Any) -> list[Array]:
    """Time is `t`, whatever its name in the model."""
    given = dict(axes) if isinstance(axes, Mapping) else {names[-1]: axes}
    if "t" in given and "t" not in names:
        given[names[-1]] = given.pop("t")
    found = []
    for name, values in _in_order("axes", given, names).items():
        points, unit = numbers(name, values)
        if unit or points.ndim != 1 or len(points) < 2 or not np.all(np.diff(points) > 0):
            raise InputError(
                f"{name} is no list of rising numbers. Give two or more, in the model's unit."
            )
        found.append(points.copy())
    return found


def _start(states: list[str], initial: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(initial, Mapping):
        values = list(_in_order("initial", initial, states).values())
    elif not hasattr(initial, "__len__") or (len(states) == 1 and np.shape(initial) == shape):
        values = [initial]
    elif hasattr(initial, "iloc") and set(states) <= set(initial.index):
        values = [initial[name] for name in states]
    else:
        values = list(initial)
    if len(values) != len(states):
        raise InputError(f"initial has {len(values)} values. Give {', '.join(states)}.")
    return np.array([_spread(*pair, shape) for pair in zip(states, values, strict=True)])


def _spread(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """A number or an array at every point. Only an axis of length 1 is repeated."""
    array = numbers(name, value)[0]
    fits = array.ndim == len(shape) and all(
        have in (1, want) for have, want in zip(array.shape, shape, strict=True)
    )
    if not (fits or array.size == 1) or not np.isfinite(array).all():
        wanted = (
            f"a finite number, or finite values of shape {shape}" if shape else "a finite number"
        )
        raise InputError(f"{name} has the shape {array.shape}, or is not finite. Give {wanted}.")
    return np.broadcast_to(array if fits else array.item(), shape)


def _input(
    name: str, value: Callable[[float], Any] | Any, shape: tuple[int, ...], times: Array
) -> Array:
    if callable(value):
        value = np.moveaxis(np.array([value(t) for t in times.tolist()]), 0, -1)
    if np.ndim(value) == 1:
        value = np.reshape(value, (1,) * len(shape) + (-1,))
    return _spread(name, value, (*shape, len(times)))


def _subdivided(times: Array, parts: int) -> Array:
    inner = times[:-1, None] + np.diff(times)[:, None] * np.arange(parts) / parts
    return np.append(inner, times[-1])


def _is_resolved(values: Array) -> bool:
    """Midway between even samples, a cubic errs by 3/128 of their fourth difference."""
    error = 3 / 128 * np.abs(np.diff(values, 4)).mean()
    return bool(error <= _INPUT_ERROR * np.abs(values).max())
