"""General terms in the Python module."""

from pathlib import Path

import numpy as np
import pytest
import sympy

ENZYME = Path(__file__).parent / "fixtures/format-2/enzyme.json"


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


@pytest.fixture(scope="module")
def driven(ws):
    system = 'equations = ["x_t = 2 cos(1.5 t) - 3 x/(4 + x)"]\ninitial.x = 9\n'
    return ws.simulate(system + "grid.t = { start = 2, end = 22, points = 1001 }", noise_ratio=0.01)


@pytest.mark.parametrize("parameters", ["K, w=1.45", ["K", "w=1.45"], {"K": None, "w": 1.45}])
def test_a_stated_model_takes_its_parameters_in_any_form(ws, driven, parameters):
    equations = ["x_t = 2 cos(w*t) - 3 x/(K + x)"]
    model = ws.fit(driven, equations=equations, parameters=parameters)
    assert model.parameters == pytest.approx({"K": 4, "w": 1.5}, rel=0.02)
    assert all(0 < error < 0.1 for error in model.parameter_std_errors.values())
    assert model.predict().relative_error < 0.03


@pytest.mark.parametrize(
    "options",
    [
        {"degree": 1, "add_terms": ["cos(w*t)", "x/(K + x)"], "parameters": {"K": 3, "w": 1.45}},
        {"equations": "x_t = 2 cos(w*t) - 3 x/(K + x)", "parameters": "K, w=1.45"},
    ],
)
def test_the_estimator_takes_the_time_where_a_term_holds_it(ws, driven, options):
    x, t = driven["x"][:, None], driven["t"]
    estimator = ws.WSINDy(**options).fit(x, t=t, feature_names=["x"])
    names = list(estimator.get_feature_names_out())
    assert len(names) == (4 if "degree" in options else 2) == estimator.coef_.shape[1]
    rates = 2 * np.cos(1.5 * t[:, None]) - 3 * x / (4 + x)
    np.testing.assert_allclose(estimator.predict(x, t=t), rates, atol=0.1)
    np.testing.assert_allclose(estimator.simulate([9], t), x, atol=0.2)
    assert estimator.score(x, t=t) > 0.98
    with pytest.raises(ws.InputError, match="holds the time"):
        estimator.predict(x)


def test_a_term_that_is_not_chosen_keeps_its_parameters_name(ws, driven):
    terms = "cos(1.5 t), x/(4 + x), sin(k*x)"
    estimator = ws.WSINDy(terms=terms, parameters="k=3")
    with pytest.warns(ws.WsindyWarning, match="no estimate"):
        estimator.fit(driven["x"][:, None], t=driven["t"], feature_names=["x"])
    assert ", ".join(estimator.get_feature_names_out()) == terms
    np.testing.assert_allclose(estimator.coef_, [[2, -3, 0]], rtol=0.02)


def test_a_column_without_a_stated_equation_is_an_input(ws):
    data = ws.simulate("lorenz", grid="t=0:5:2001", noise_ratio=0.01)
    states, t = np.column_stack([data[name] for name in "xyz"]), data["t"]
    estimator = ws.WSINDy(equations="y_t = r*x - y - x*z", parameters="r")
    model = estimator.fit(states, t=t, feature_names=["x", "y", "z"]).model_
    assert (model.fields, model.inputs) == (["y"], ["x", "z"])
    assert estimator.predict([[1, 2, 3]]) == pytest.approx(23, rel=0.02)
    assert estimator.score(states, t=t) > 0.95
    assert model.predict().relative_error < 0.1


def test_what_the_wide_search_finds_joins_the_estimators_library(ws):
    system = 'equations = ["x_tt = -2 sin(x) - 0.1 x_t"]\ninitial = { x = 3, x_t = 0 }\n'
    data = ws.simulate(system + "grid.t = { end = 35, points = 2001 }", noise_ratio=0.01)
    estimator = ws.WSINDy(wide=True, time_order=2)
    estimator.fit(data["x"][:, None], t=data["t"], feature_names=["x"])
    found = dict(zip(estimator.get_feature_names_out(), estimator.coef_[0], strict=True))
    assert (found["sin(x)"], found["x_t"], found["x"]) == pytest.approx((-2, -0.1, 0), rel=0.02)


def test_an_error_names_the_argument(ws, driven):
    with pytest.raises(ws.InputError, match="parameters") as raised:
        ws.fit(driven, add_terms="x/(K + x)")
    assert "--" not in str(raised.value)
