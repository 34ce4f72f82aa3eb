"""General terms in the Python module."""

from pathlib import Path

import numpy as np
import pytest
import sympy

ENZYME = Path(__file__).parent / "fixtures/terms/model.json"


def test_a_stored_model_has_its_parameters_and_its_law(ws):
    model = ws.load_model(ENZYME)
    assert (model.parameters, model.parameter_std_errors) == ({"K": 0.5}, {"K": 0.012})
    assert model.terms[0].expression == "s/(0.5 + s)"
    assert "Parameters\n  K           0.5 ± 0.012\n" in model.summary()
    t = np.linspace(0, 4, 41)
    s = model.simulate([3], t)["s"]
    np.testing.assert_allclose(3 - s + 0.5 * np.log(3 / s), 1.2 * t, atol=1e-8)
    (equation,) = model.to_sympy()
    assert equation.rhs.subs(equation.lhs.expr, 1.5) == pytest.approx(-0.9)


def test_sympy_has_a_flows_pressure(ws):
    model = ws.simulate("navier-stokes", grid="t=0:0.1:2").model
    x, y, t = sympy.symbols("x y t")
    pressure = sympy.Function("p")(x, y, t)
    assert model.incompressible == ["u", "v"]
    for equation, axis in zip(model.to_sympy(), (x, y), strict=True):
        assert equation.rhs.coeff(pressure.diff(axis)) == -1
