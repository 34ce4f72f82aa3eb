"""The data that Python users hold, and the options that a model remembers for them."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from samples import DRIFT, SPIRAL, assert_equations, drift, spiral

T, P, Q = spiral()
X = np.column_stack([P, Q])
FRAME = pd.DataFrame({"x": P, "y": Q})


def test_a_bare_array_with_its_times(ws):
    for data, t in [
        (X, T),
        (X, 0.05),
        (X.T, list(T)),
        (X.tolist(), T),
        ([X, X[:150]], [T, T[:150]]),
        (FRAME, T),
    ]:
        model = ws.fit(data, t, fields=["x", "y"], degree=1)
        assert_equations(model.to_dict(), SPIRAL)
        assert model.predict(data, t).relative_error < 1e-3
    assert ws.fit(X, 0.05, degree=1).predict(X).relative_error < 1e-3
    assert ws.fit(X, t=T, degree=1).fields == ["x0", "x1"]
    u, _, t = drift()
    for data, times, named in [(u, t, "both axes"), ({"u": u}, t, "every axis"), (X, T[1:], "199")]:
        with pytest.raises(ws.InputError, match=named):
            ws.fit(data, times)


def test_predict_remembers_the_data_options(ws):
    # Read without its options, each has another time, or none.
    frame = FRAME.assign(t=np.arange(len(T)), clock=T)
    for data, options in [
        (frame, {"time": "clock", "fields": "x,y"}),
        (frame, {"spacing": 0.05, "fields": "x,y"}),
        ({"x": P, "y": Q}, {"spacing": 0.05}),
        (frame, {"time": "clock", "fields": "a=x,b=y"}),
    ]:
        fitted = ws.fit(data, degree=1, **options)
        for model in (fitted, ws.Model.from_json(fitted.to_json())):
            assert model.predict(data).relative_error < 1e-3


def test_new_coordinates_win_over_a_remembered_spacing(ws):
    model = ws.fit({"x": P, "y": Q}, spacing=0.05, degree=1)
    with pytest.warns(ws.WsindyWarning, match=r"as for the fit, with spacing=\[0.05\]"):
        model.predict({"x": P, "y": Q})
    t, x, y = spiral(step=0.03)
    dataset = xr.Dataset({"x": ("t", x), "y": ("t", y)}, {"t": t})
    for data in ([{"x": x, "y": y}, {"t": t}], [dataset]):
        assert model.predict(*data).relative_error < 1e-3
    assert model.predict({"x": x, "y": y}, spacing=0.03).relative_error < 1e-3


def test_names_and_terms_in_any_sequence(ws):
    frame = FRAME.assign(z=np.cos(7 * T)).set_index(pd.Index(T, name="t"))
    for fields in (FRAME.columns, FRAME.columns.to_numpy(), SPIRAL.keys()):
        assert_equations(ws.fit(frame, fields=fields, degree=1).to_dict(), SPIRAL)
    for table, options in [(FRAME.assign(t=T), {}), (FRAME.assign(s=T), {"time": "s"})]:
        assert ws.fit(table, fields=table.columns, degree=1, **options).fields == ["x", "y"]
    model = ws.fit(FRAME, T, terms=[["y"], ("x", "y")], keep_all=True)
    assert [list(terms) for terms in model.coefficients.values()] == [["y"], ["x", "y"]]


@pytest.mark.parametrize(("period", "step"), [("Y", 1), ("Q", 3), ("M", 1), ("W", 7), ("h", 3600)])
def test_periods(ws, period, step):
    index = pd.period_range("1900-01-01", periods=len(T), freq=period)
    for data in ([FRAME.set_index(index)], [FRAME.assign(date=index)], [X, index]):
        model = ws.fit(*data, fields="x,y", degree=1)
        assert model.coefficients["x"]["y"] == pytest.approx(2 * 0.05 / step, rel=1e-3)


@pytest.mark.parametrize("how", [{}, {"squeeze_me": True}, {"simplify_cells": True}])
def test_what_loadmat_returns(ws, tmp_path, how):
    u, x, t = drift()
    for contents in [
        {"usol": u, "x": x, "t": t, "note": "a drift", "nu": 0.1},
        {"data": {"u": u, "x": x, "t": t}},
    ]:
        scipy.io.savemat(tmp_path / "a.mat", contents)
        loaded = scipy.io.loadmat(tmp_path / "a.mat", **how)
        assert_equations(ws.fit(loaded, degree=2, derivatives=2).to_dict(), DRIFT)


def test_the_bounds_of_a_coordinate_are_no_field(ws):
    ends = (("time", "nv"), np.column_stack([T - 0.025, T + 0.025]))
    for name, attributes in [("time_bnds", {}), ("edges", {"bounds": "edges"})]:
        variables = {"x": ("time", P), "y": ("time", Q), name: ends}
        dataset = xr.Dataset(variables, {"time": ("time", T, attributes)})
        assert_equations(ws.fit(dataset, degree=1).to_dict(), SPIRAL)


@pytest.mark.parametrize(("period", "step"), [("D", 1), ("6h", 21600)])
def test_a_calendar_without_leap_years(ws, period, step):
    time = xr.date_range("2000-01-01", periods=len(T), freq=period, calendar="noleap")
    model = ws.fit(xr.Dataset({"x": ("time", P), "y": ("time", Q)}, {"time": time}), degree=1)
    assert model.coefficients["x"]["y"] == pytest.approx(2 * 0.05 / step, rel=1e-3)
