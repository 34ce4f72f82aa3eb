"""What the Python module tells its user: `inspect`, `theory`, SymPy, progress and errors."""

import json

import numpy as np
import pytest
import sympy
from samples import drift, save_hdf5

U, X, T = drift()


def test_inspect(ws, wsindy, tmp_path):
    u = U + 0.01 * np.random.default_rng(0).normal(size=U.shape)
    path = save_hdf5(tmp_path / "a.h5", u=u, x=X, t=T)
    assert ws.inspect(path).details == wsindy.json("inspect", path)
    assert repr(ws.inspect(path)) == wsindy("inspect", path).stdout.rstrip()
    found = ws.inspect({"u": u}, {"x": X, "t": T})
    assert (found.fields, found.axes, found.needs) == (["u"], ["x", "t"], None)
    assert found.noise == {"u": pytest.approx(0.01, rel=0.1)}
    assert "spacing=[DX, DT]" in ws.inspect({"u": u}).needs


def test_theory(ws, wsindy):
    found = ws.theory("kdv", sigma=0.2, degree=2, support=0.3)
    assert found.details == wsindy.json(
        "theory", "kdv", "--sigma", 0.2, "--degree", 2, "--support", 0.3
    )
    data = ws.simulate("kdv")
    again = ws.theory(data.model, data=data, degree=2, support=0.3)
    assert again.margin == pytest.approx(found.margin) and again.critical_noise == np.inf
    cubic = ws.theory(ws.simulate("cubic-oscillator", stride=100).model, sigma=0.2)
    assert cubic.critical_noise == pytest.approx((0.1 / 6) ** 0.5) and cubic.margin is None
    assert cubic.limit_model.coefficients["x"]["y"] == pytest.approx(-3 * 2 * 0.2**2)


def test_to_sympy(ws):
    x, t = sympy.symbols("x t")
    u = sympy.Function("u")(x, t)
    [wave] = ws.simulate("sine-gordon", stride=8).model.to_sympy()
    assert wave == sympy.Eq(u.diff(t, 2), 1.0 * u.diff(x, 2) - 1.0 * sympy.sin(u))
    [kdv] = ws.simulate("kdv", stride=8).model.to_sympy()
    assert sympy.simplify(kdv.rhs.doit() + 6 * u * u.diff(x) + u.diff(x, 3)) == 0


def test_names_reach_sympy_unparsed(ws):
    names = ["__import__('sys').exit(3)", "I", "lambda"]
    term = {"derivative": [0], "powers": [1, 2, 1], "coefficient": 0.1 + 0.2}
    equations = [{"field": name, "time_order": 1, "terms": [term]} for name in names]
    equations[2]["terms"] = []
    record = {"format": 1, "fields": names, "axes": ["time"], "equations": equations}
    found = ws.Model.from_json(json.dumps(record)).to_sympy()
    a, b, c = (sympy.Function(name)(sympy.Symbol("time")) for name in names)
    assert [equation.rhs for equation in found] == [(0.1 + 0.2) * a * b**2 * c] * 2 + [0]


def test_progress(ws, capsys):
    seen = []
    ws.simulate("kdv", progress=lambda *step: seen.append(step))
    assert seen[-1] == ("Simulating", 401, 401)
    ws.fit({"u": U}, {"x": X, "t": T})
    assert capsys.readouterr().err == ""
    ws.fit({"u": U}, {"x": X, "t": T}, progress=True)
    shown = capsys.readouterr().err
    assert "%" in shown and shown.endswith(" \r")
    with pytest.raises(ZeroDivisionError):
        ws.simulate("kdv", progress=lambda *_: 1 / 0)


def test_errors_and_warnings_name_arguments(ws, tmp_path):
    grid = {"x": X, "t": T}
    (tmp_path / "a--force").touch()
    for options, message in [
        ({"time_order": 0}, "^`time_order` is 0"),
        ({"threshold": 0.1}, 'Add method="stls", or'),
        ({"fields": "--degree"}, '"--degree"'),
        ({"output": tmp_path / "a--force"}, "a--force: .*Give force=True to replace"),
    ]:
        with pytest.raises(ws.InputError, match=message):
            ws.fit({"u": U}, grid, **options)
    with pytest.warns(ws.WsindyWarning, match="`terms` replaces the library, so `degree`, `deriv"):
        ws.fit({"u": U}, grid, terms="u_x, u_xx", degree=2)
