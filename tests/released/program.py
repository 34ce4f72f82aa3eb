"""Uses all of the Python module of wsindy 0.1.0. Frozen: see docs/architecture.md.

It writes to the working directory, which must be empty.
"""

import json
import pickle
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import wsindy
import xarray as xr

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"
OLD = FIXTURES / "released"
T = 0.05 * np.arange(300)
SPRING: dict[str, Any] = {"time_order": 2, "degree": 1}


def has(thing: object, **types: Any) -> None:
    for name, kind in types.items():
        assert isinstance(getattr(thing, name), kind), (name, getattr(thing, name))


def raises(kind: type[Exception], call: Callable[..., Any], *args: Any, **options: Any) -> None:
    try:
        call(*args, **options)
    except kind:
        return
    raise AssertionError(f"no {kind.__name__}")


def finds(model: wsindy.Model, field: str, term: str, value: float) -> None:
    assert abs(model.coefficients[field][term] / value - 1) < 0.1, model


def simulations() -> None:
    data = wsindy.simulate(system=OLD / "system.toml", sigma=0.01, seed=5, threads=1)
    assert isinstance(data, wsindy.Simulation) and isinstance(data, wsindy.Data)
    has(data, fields=dict, axes=dict, inputs=tuple, model=wsindy.Model, sigma=float)
    fields, axes = data
    assert list(fields) == ["x", "y", "f"] and axes["t"].shape == data["x"].shape == (241,)
    assert wsindy.Simulation(fields, axes, ("f",), data.model, 0.01).inputs == data.inputs
    finds(wsindy.fit(data, degree=1), "x", "y", 2)
    finds(wsindy.fit(wsindy.Data(fields=fields, axes=axes, inputs=("f",)), degree=1), "y", "f", 1)
    text = (OLD / "wave.toml").read_text()
    assert wsindy.simulate(text, stride=2, noise_ratio=0.1, noise="uniform")["u"].shape == (24, 25)
    assert wsindy.simulate("kdv", stride=8, sigma=None, noise="gaussian").sigma == 0


def sources() -> None:
    s = np.cos(2 * T)
    frame = pd.DataFrame({"clock": T, "s": s})
    runs = pd.concat([frame.assign(run=1), frame.assign(run=2, s=2 * s)])
    frame.to_excel("book.xlsx", sheet_name="spring", index=False)
    frame.to_csv("table.csv", sep=";", decimal=",", index=False)
    pushed = {"s": s + np.cos(T) / 3, "f": np.cos(T)}
    models = [
        wsindy.fit(data={"s": s}, axes={"t": T}, **SPRING),
        wsindy.fit({"s": s}, spacing=0.05, **SPRING),
        wsindy.fit([{"s": s}, {"s": 2 * s}], [{"t": T}, {"t": T}], **SPRING),
        wsindy.fit(pushed, {"t": T}, inputs="f", **SPRING),
        wsindy.fit(runs, "clock", trajectory="run", fields=["s"], **SPRING),
        wsindy.fit(xr.Dataset({"s": ("t", s)}, {"t": T}), **SPRING),
        wsindy.fit(xr.DataArray(s, {"t": T}, name="s"), **SPRING),
        wsindy.fit("book.xlsx", sheet="spring", time="clock", memory="1MiB", **SPRING),
        wsindy.fit(Path("table.csv"), ["clock"], decimal="comma", date_order="dmy", **SPRING),
    ]
    for model in models:
        finds(model, "s", "s", -4)


def methods() -> None:
    common: dict[str, Any] = {"degree": 1, "derivatives": 2, "support": [0.6, 0.6], "threads": 1}
    choices: list[dict[str, Any]] = [
        {"method": "robust", "sigma": 1e-3, "noise": "uniform", "memory": 1 << 20},
        {"method": "mstls", "test_function": "bump", "queries": [8, "all"], "trig": [1, 2]},
        {"method": "mstls-scaled", "filter": "moving-average", "convolution": "fft"},
        {"method": "one-shot", "filter": "savitzky-golay", "convolution": "direct"},
        {"method": "stls", "threshold": 0.05, "test_function": "polynomial", "queries": "all"},
        {"keep_all": True, "filter": "none", "convolution": "auto", "noise": "gaussian"},
    ]
    for options in choices:
        finds(wsindy.fit(OLD / "wave.h5", **common, **options), "u", "u_x", -1)

    system = wsindy.weak_system(data=OLD / "wave.h5", axes=None, terms=["u_x", "u_xx"], queries=8)
    assert isinstance(system, wsindy.WeakSystem) and system.terms == ["u_x", "u_xx"]
    has(system, G=np.ndarray, b=np.ndarray, centres=np.ndarray, trajectory=np.ndarray)
    has(system, fields=list, axes=list, settings=dict, warnings=list)
    g, b = system
    np.testing.assert_allclose(np.linalg.lstsq(g, b, rcond=None)[0], [[-1], [0.1]], rtol=0.1)


def fitted_model() -> None:
    model = wsindy.fit(OLD / "data.h5", degree=1, output="a.json", report="a.html", force=False)
    has(model, fields=list, inputs=list, axes=list, equations=list, terms=list, noise=list)
    has(model, settings=dict, warnings=list, coefficients=dict, std_errors=dict)
    assert (model.fields, model.inputs, model.axes) == (["x", "y"], ["f"], ["t"])
    assert 0 < model.std_errors["x"]["y"] < 0.1
    equation = model.equations[0]
    assert isinstance(equation, wsindy.Equation) and str(equation) == equation.text
    has(equation, field=str, time_order=int, terms=list, summary=str, rivals=list)
    has(equation, relative_residual=float, misfit=float)
    assert equation.verdict in {"good", "ambiguous", "approximate", "poor", "no-signal"}
    term = equation.terms[0]
    has(term, name=str, coefficient=float, std_error=float, field=str)
    assert term == wsindy.Term(term.name, term.coefficient, term.std_error, term.field)
    for text in [str(model), repr(model), model.summary()]:
        assert equation.text in text
    assert model._repr_latex_().startswith("$$")
    for language in ["latex", "python", "julia", "matlab"]:
        assert model.export(to=language)

    assert json.loads(model.to_json()) == model.to_dict()
    model.save(path="a.json", force=True)
    copies = [
        wsindy.load_model(path="a.json"),
        wsindy.Model.from_json(text=model.to_json()),
        wsindy.Model(model.to_json()),
        pickle.loads(pickle.dumps(model)),
    ]
    assert all(copy.coefficients == model.coefficients for copy in copies)
    model.report("b.html")
    assert "<html" in Path("a.html").read_text() and "<html" in Path("b.html").read_text()
    assert model.predict().relative_error < 0.1


def stored_model() -> None:
    model = wsindy.load_model(OLD / "model.json")
    assert str(model) == "x_t = -0.1984 x + 1.998 y\ny_t = -2.002 x - 0.2026 y + 1.001 f"
    prediction = model.predict(data=OLD / "trajectories.h5", axes=None, periodic=False, threads=1)
    assert isinstance(prediction, wsindy.Prediction) and str(prediction) == prediction.text
    has(prediction, relative_error=float, holds_until=float, weak_residual=float, scores=dict)
    assert prediction.relative_error < 0.1 and prediction["x"].shape == (241,)
    assert [type(data) for data in prediction.trajectories] == [wsindy.Data] * 2
    model.report(path="c.html", data=OLD / "data.h5", axes=None, force=True, threads=1)


def studies() -> None:
    results = wsindy.study(name=OLD / "study.toml", output="study", trials=1, threads=1)
    assert isinstance(results, wsindy.Results) and repr(results) == results.text
    assert list(results.summary["p_exact"]) == [1, 1] and "concentration" in results.trials
    old = wsindy.load_results(path=FIXTURES / "study-1/results.h5")
    has(old, summary=dict, trials=dict, terms=list, coefficients=np.ndarray, truth=np.ndarray)
    assert old.equations == ["u_t"] and old.coefficients.shape == (2, 1, len(old.terms))
    cell = {"method", "stride", "sigma", "m", "failed"}
    assert cell | {"trial", "exact", "subset", "error", "reason"} <= old.trials.keys()
    estimates = ["p_exact", "p_subset", "mean_error", "median_error", "slope"]
    columns = {name + end for name in estimates for end in ["", "_low", "_high"]}
    assert cell | columns | {"noise_ratio", "points", "trials"} <= old.summary.keys()


def errors() -> None:
    for kind, bases in [
        (wsindy.Error, [Exception]),
        (wsindy.InputError, [wsindy.Error, ValueError]),
        (wsindy.MissingFileError, [wsindy.InputError, FileNotFoundError]),
        (wsindy.Failure, [wsindy.Error, RuntimeError]),
        (wsindy.WsindyWarning, [UserWarning]),
    ]:
        assert all(issubclass(kind, base) for base in bases)
        assert getattr(wsindy.errors, kind.__name__) is kind
    raises(wsindy.MissingFileError, wsindy.fit, "absent.h5")
    raises(wsindy.InputError, wsindy.simulate, "ks", sigma=-1)
    raises(TypeError, wsindy.fit, OLD / "data.h5", no_such_option=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", wsindy.WsindyWarning)
    has(wsindy, __version__=str)
    for part in [simulations, sources, methods, fitted_model, stored_model, studies, errors]:
        part()
