"""A model, run from a new start in Python."""

import json

import numpy as np
import pandas as pd
import pytest
from samples import drift, solve, spiral

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPRING = (
    'equations = ["x_tt = -4 x - 0.2 x_t + f"]\ninitial = { x = 1, x_t = 0 }\n'
    'inputs.f = "cos(3 t)"\ngrid.t = { end = 1, points = 11 }\n'
)


@pytest.fixture(scope="module")
def spring(ws):
    return ws.simulate(SPRING).model


def test_the_estimator_runs_from_a_new_start(ws):
    t, x, y = spiral()
    frame = pd.DataFrame({"a": x, "b": y})
    estimator = ws.WSINDy(degree=2).fit(frame, t=t)
    some = [0, 1, 5, 199]
    for start in ([0, 2], {"b": 2, "a": 0}, frame[["b", "a"]].iloc[0]):
        np.testing.assert_allclose(estimator.simulate(start, t[some]), frame.iloc[some], atol=1e-4)


def test_inputs_as_functions_values_and_expressions(spring):
    t = np.linspace(0, 60, 3001)

    def exact(force):
        return solve(lambda t, s: [s[1], force(t) - 4 * s[0] - 0.2 * s[1]], [1, 0], t)[0]

    wave = exact(lambda t: np.cos(3 * t))
    found = spring.simulate([1, 0], t, inputs={"f": np.cos(3 * t)})
    np.testing.assert_allclose(found["x"], wave, atol=1e-5)
    for start in ("x=1, x_t=0", [1, 0]):
        found = spring.simulate(start, grid="t=0:60:3001", inputs="f=cos(3 t)")
        np.testing.assert_allclose(found["x"], wave, atol=1e-6)
    # A function is followed between times that are too few to show it.
    for force in (lambda t: np.cos(3 * t), lambda t: float(t > 51.3)):
        found = spring.simulate({"x": 1, "x_t": 0}, t=t[::1000], inputs={"f": force})
        np.testing.assert_allclose(found["x"], exact(force)[::1000], atol=1e-3)
        np.testing.assert_array_equal(found["t"], t[::1000])
    assert spring.simulate([1, 0], t, inputs={"f": 4})["x"] == pytest.approx(1)


def test_a_pde_from_arrays(ws):
    u, x, t = drift()
    model = ws.fit({"u": u}, {"x": x, "time": t}, degree=1, derivatives=2)
    ring = np.arange(32) * np.pi / 16
    found = model.simulate(np.sin(4 * ring), {"x": ring, "t": t})
    exact = np.exp(-1.6 * t) * np.sin(4 * (ring[:, None] - 1.5 * t))
    np.testing.assert_allclose(found["u"], exact, atol=1e-3)


def test_a_model_stands_for_a_system(ws, spring, tmp_path):
    given = {"initial": {"x": 1, "x_t": 0}, "grid": {"t": (0, 1, 11)}, "inputs": "f=cos(3 t)"}
    spring.save(tmp_path / "model.json")
    for model in (spring, tmp_path / "model.json"):
        found = ws.simulate(model, sigma=0.1, **given)
        np.testing.assert_array_equal(found["x"], ws.simulate(SPRING, sigma=0.1)["x"])

    (tmp_path / "a.toml").write_text(
        'grid = "t=0:20:801"\nstrides = [1]\nsigmas = [0.01]\ntrials = 2\nseed = 1\n'
        '[methods.robust]\nmethod = "robust"\ndegree = 1\ntime_order = 2\n'
    )
    del given["grid"]
    results = ws.study(tmp_path / "a.toml", tmp_path / "out", system=spring, **given)
    assert results.equations == ["x_tt"] and list(results.summary["p_exact"]) == [1]
    with pytest.raises(ws.InputError):
        ws.study(tmp_path / "a.toml", tmp_path / "out", system=spring, grid="t=0:9:801", **given)


def test_bad_input(ws, spring):
    t, force = np.arange(5.0), {"f": 0}
    for call, named in [
        (lambda: spring.simulate([1], t, inputs=force), "Give x, x_t"),
        (lambda: spring.simulate({"x": 1}, t, inputs=force), "x_t"),
        (lambda: spring.simulate([1, np.nan], t, inputs=force), "x_t .* finite"),
        (lambda: spring.simulate([1, 0], t), r"inputs has nothing.*\['f'\]"),
        (lambda: spring.simulate([1, 0], t, inputs={"f": t[1:]}), r"f has the shape \(4,\)"),
        (lambda: spring.simulate([1, 0], t[::-1], inputs=force), "rising"),
        (lambda: spring.simulate([1, 0]), "axes, t and grid"),
        (lambda: ws.simulate(spring), 'grid="t=0:10:100", initial="x=1,x_t=1"'),
    ]:
        with pytest.raises(ws.InputError, match=named):
            call()
    term = {"derivative": [0], "powers": [2], "coefficient": 1}
    equations = [{"field": "u", "time_order": 1, "terms": [term]}]
    record = {"format": 1, "fields": ["u"], "axes": ["t"], "equations": equations}
    with pytest.raises(ws.Error, match="t = "):
        ws.Model.from_json(json.dumps(record)).simulate(1, t)
