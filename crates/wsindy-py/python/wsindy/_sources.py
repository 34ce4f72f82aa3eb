"""Arrays, paths, data frames and xarray objects, in the one form that the Rust code reads."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._matlab import Saved, is_loadmat
from ._numbers import Array, is_cftime, is_period, numbers
from ._options import Names, Path, encode, name_list
from ._samples import is_rows, is_times, on_times, times_for
from .errors import InputError, MissingFileError

Coordinates: TypeAlias = Mapping[str, ArrayLike]
Axes: TypeAlias = Coordinates | Sequence[Coordinates] | Names | ArrayLike | None


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """Fields on a grid. `data["u"]` is a field or an axis, and `fields, axes = data` unpacks it."""

    fields: dict[str, Array]
    """Each field and input, with time last."""
    axes: dict[str, Array]
    """The coordinates of each axis, time last."""
    inputs: tuple[str, ...]
    """Which of `fields` are inputs."""

    def __getitem__(self, name: str) -> Array:
        return {**self.axes, **self.fields}[name]

    def __iter__(self) -> Iterator[dict[str, Array]]:
        return iter((self.fields, self.axes))

    def __repr__(self) -> str:
        grid = " × ".join(f"{len(points)} {name}" for name, points in self.axes.items())
        return f"<{type(self).__name__}: {', '.join(self.fields)} on {grid}>"


@dataclass
class Part:
    """A table's columns, or else arrays and their axes."""

    columns: list[tuple[str, Array]] = field(default_factory=list)
    labels: list[tuple[str, list[str]]] = field(default_factory=list)
    """The columns whose numbers stand for text, each with the texts of 0, 1 and so on."""
    fields: list[tuple[str, Array, Array | None, list[str]]] = field(default_factory=list)
    """Name, real part, imaginary part and the dimensions' names."""
    axes: list[tuple[str, Array, str | None]] = field(default_factory=list)
    """Name, coordinates and units."""
    coordinates: list[tuple[str, Array, list[str], dict[str, str], bool]] = field(
        default_factory=list
    )
    """Name, values, the dimensions' names, attributes, and whether xarray calls it a coordinate."""
    units: list[tuple[str, str]] = field(default_factory=list)
    """The name and the unit of each field that has one."""


@dataclass
class Source:
    """Files or parts, with the data options as JSON."""

    paths: list[str]
    parts: list[Part]
    options: str
    memory: str | None
    saved: Saved | None = None
    """Keeps temporary files among the paths until they are read."""


def source(data: Any, axes: Axes, options: Mapping[str, Any]) -> Source:
    """What a user gave as data. A list is several trajectories."""
    options, items = dict(options), trajectories_of(data)
    wanted = [
        name.split("=")[-1].strip()
        for key in ("fields", "inputs")
        for name in name_list(options.get(key))
    ]
    grids: list[Any] = list(axes) if isinstance(axes, list | tuple) else [axes] * len(items)
    if is_times(axes):
        if any(is_path(item) or is_loadmat(item) or has_coordinates(item) for item in items):
            raise InputError(
                "times are given, but such data have their own. Leave them out, or give `spacing`."
            )
        # For a bare array, `fields` and then `inputs` name the columns.
        names = wanted if "fields" in options else []
        items = [data] if is_rows(data) else items
        pairs = zip(items, times_for(axes, len(items)), strict=True)
        items, grids = map(list, zip(*(on_times(*pair, names) for pair in pairs), strict=True))
        if isinstance(axes, Real):
            # As an option, the step is remembered for `predict`.
            options["spacing"], grids = axes, [None] * len(items)
    elif not isinstance(axes, Mapping | None) and not any(isinstance(g, Mapping) for g in grids):
        options["axes"], grids = axes, [None] * len(items)
    if len(grids) != len(items):
        raise InputError(
            f"there are {len(items)} trajectories and {len(grids)} sets of axes. "
            "Give one dict of axes for all, or one for each."
        )
    if isinstance(items[0], Data) and items[0].inputs:
        options.setdefault("inputs", items[0].inputs)
    for key in options.keys() & {"fields", "inputs", "axes"}:
        options[key] = name_list(options[key])
    if options.get("fields") == name_list(getattr(items[0], "columns", None)) != []:
        options["fields"] = _without_time(items[0], options)
    if "trajectory" in options:
        options["trajectory"] = ",".join(name_list(options["trajectory"]))
    memory = str(options.pop("memory")) if "memory" in options else None
    if all(map(is_loadmat, items)):
        if grids[0] is not None:
            options["axes"] = list(grids[0])
        saved = Saved([{**item, **(grid or {})} for item, grid in zip(items, grids, strict=True)])
        return Source(saved.paths, [], encode(options), memory, saved)
    if not all(map(is_path, items)):
        parts = [_part(item, grid, set(wanted)) for item, grid in zip(items, grids, strict=True)]
        return Source([], parts, encode(options), memory)
    if any(grid is not None for grid in grids):
        raise InputError(
            "axes holds coordinates, but the data are files. Name them, or give spacing."
        )
    return Source([existing(item) for item in items], [], encode(options), memory)


def trajectories_of(data: Any) -> list[Any]:
    if isinstance(data, list | tuple) and not data:
        raise InputError("there are 0 trajectories. Give some data.")
    return list(data) if isinstance(data, list | tuple) else [data]


def is_path(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def is_nameless(data: Any) -> bool:
    """Whether it is an array, a Series or a DataArray that has no name, and so is read as `u`."""
    is_array = hasattr(data, "dtype") and not getattr(data.dtype, "names", None)
    return is_array and getattr(data, "name", None) is None


def has_coordinates(data: Any) -> bool:
    coordinates = getattr(data, "coords", {}).values()
    return isinstance(data, Data) or any(coordinate.ndim > 0 for coordinate in coordinates)


def _without_time(frame: Any, options: Mapping[str, Any]) -> list[str]:
    """`fields=frame.columns` means every column that has no other role."""
    names = options["fields"]
    taken = [*options.get("axes", []), *options.get("inputs", []), options.get("time")]
    taken += name_list(options.get("trajectory"))
    if type(frame.index).__name__ == "RangeIndex" and not options.keys() & {"time", "spacing"}:
        taken += [name for name in names if name == "t" or name.lower() == "time"]
    return [name for name in names if name not in taken]


def existing(path: Path) -> str:
    if not os.path.exists(path):
        raise MissingFileError(f"{os.fspath(path)}: there is no such file. Check the path.")
    return os.fspath(path)


def _part(data: Any, axes: Any, wanted: set[str]) -> Part:
    # pandas and xarray are told by their attributes, so that neither need be installed.
    is_xarray, is_pandas = hasattr(data, "coords"), hasattr(data, "iloc")
    if axes is not None and not isinstance(axes, Mapping):
        raise TypeError('axes must be a dict of coordinates, such as {"x": x, "t": t}.')
    if axes is not None and (is_xarray or is_pandas or isinstance(data, Data)):
        raise InputError("axes holds coordinates, but the data have their own. Leave it out.")
    if is_xarray:
        return _from_xarray(data, wanted)
    if is_pandas:
        return _from_pandas(data)
    if isinstance(data, Data):
        data, axes = data.fields, data.axes
    elif isinstance(data, np.ndarray):
        data = {name: data[name] for name in data.dtype.names} if data.dtype.names else {"u": data}
    elif not isinstance(data, Mapping):
        raise TypeError(
            f"the data are a {type(data).__name__}. Give a dict of arrays, a path, a DataFrame, "
            "an xarray Dataset, or a list of one of these."
        )
    for name in data.keys() & (axes or {}).keys():
        raise InputError(f"{name!r} is both a field and an axis. Give each a name of its own.")
    return Part(
        fields=[_field(str(name), values, ()) for name, values in data.items()],
        axes=[(str(name), *numbers(name, values)) for name, values in (axes or {}).items()],
    )


def _from_xarray(data: Any, wanted: set[str]) -> Part:
    arrays = dict(data.data_vars) if hasattr(data, "data_vars") else {data.name or "u": data}
    numeric = {str(name): array for name, array in arrays.items() if array.dtype.kind in "biufc"}
    # The ends of each cell of a coordinate are no field, whatever their rank.
    marks = [{**c.encoding, **c.attrs} for c in data.coords.values()]
    bounds = {mark.get(key) for mark in marks for key in ("bounds", "climatology")}
    bounds |= {f"{name}_{end}" for name in data.dims for end in ("bnds", "bounds")}
    numeric = {name: a for name, a in numeric.items() if name not in bounds or name in wanted}
    # Smaller variables, such as a mask or a mean, are left out unless an option names them.
    rank = max((array.ndim for array in numeric.values()), default=0)
    chosen = {name: a for name, a in numeric.items() if a.ndim == rank or name in wanted}
    part = Part(fields=[_field(name, array.values, array.dims) for name, array in chosen.items()])
    part.units = [(n, str(a.attrs["units"])) for n, a in chosen.items() if a.attrs.get("units")]
    # As in a netCDF file, a plain vector may hold the coordinates of its dimension too.
    vectors = {n: a for n, a in arrays.items() if a.ndim == 1 and str(n) not in {*chosen, *bounds}}
    for name, array in {**vectors, **data.coords}.items():
        is_numeric = array.dtype.kind in "iufmM" or is_cftime(array.values)
        if array.ndim > 0 and is_numeric and name not in bounds:
            values, units = numbers(name, array.values)
            texts = {str(key): text for key, text in array.attrs.items() if isinstance(text, str)}
            texts |= {"units": units} if units else {}
            dims = [str(dim) for dim in array.dims]
            part.coordinates.append((str(name), values, dims, texts, name in data.coords))
    return part


def _from_pandas(data: Any) -> Part:
    frame = data if hasattr(data, "columns") else data.to_frame(data.name or "u")
    index, part = frame.index, Part()
    levels = [(index.names[i], index.get_level_values(i)) for i in range(index.nlevels)]
    if index.names == [None] and type(index).__name__ == "RangeIndex":
        levels = []
    for name, column in [*levels, *frame.items()]:
        name, kind = "" if name is None else str(name), column.dtype.kind
        if kind in "mM" or is_period(column):
            stamps = column if is_period(column) else column.to_numpy(dtype=f"{kind}8[ns]")
            values, units = numbers(name, stamps)
            part.columns.append((f"{name or 'time'} [{units}]", values))
        elif kind == "c":
            sides = {"re": column.to_numpy().real, "im": column.to_numpy().imag}
            part.columns += [(f"{name}_{side}", numbers(name, v)[0]) for side, v in sides.items()]
        else:
            try:
                values = column.to_numpy(dtype=float, na_value=np.nan)
            except (TypeError, ValueError):
                codes, texts = column.factorize()
                values = np.where(codes < 0, np.nan, codes)
                part.labels.append((name, list(map(str, texts))))
            part.columns.append((name, numbers(name, values)[0]))
    return part


def _field(
    name: str, values: Any, dims: Sequence[Any]
) -> tuple[str, Array, Array | None, list[str]]:
    names = [str(dim) for dim in dims]
    if np.iscomplexobj(values):
        return name, numbers(name, np.real(values))[0], numbers(name, np.imag(values))[0], names
    return name, numbers(name, values)[0], None, names
