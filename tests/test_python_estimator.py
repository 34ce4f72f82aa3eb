"""`WSINDy`, as a user of scikit-learn or PySINDy calls it."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import SPIRAL, assert_equations, solve, spiral
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer


def predators(_, state):
    a, b = state
    return [a - 0.5 * a * b, 0.25 * a * b - 0.75 * b]


T = 0.02 * np.arange(1500)
CLEAN = solve(predators, [6, 1], T).T
X = CLEAN + 0.01 * np.random.default_rng(0).normal(size=CLEAN.shape)
TRUTH = {"a": {"a": 1, "a*b": -0.5}, "b": {"b": -0.75, "a*b": 0.25}}


def test_fit_predict_and_score(ws):
    estimator = ws.WSINDy(degree=2).fit(X, t=T, feature_names=["a", "b"])
    assert_equations(estimator.model_.to_dict(), TRUTH)
    terms = list(estimator.get_feature_names_out())
    assert sorted(terms) == ["1", "a", "a*b", "a^2", "b", "b^2"]
    expected = [[TRUTH[field].get(term, 0) for term in terms] for field in "ab"]
    np.testing.assert_allclose(estimator.coef_, expected, rtol=0.01)
    np.testing.assert_allclose(estimator.predict(CLEAN).T, predators(0, CLEAN.T), atol=0.02)
    assert 0.99 < estimator.score(X, t=T) == pytest.approx(estimator.score(X))
    # At half the step the left side doubles, so the right side leaves half of it.
    assert estimator.score(X, t=0.01) == pytest.approx(0.75, abs=0.01)
    copy = pickle.loads(pickle.dumps(estimator))
    np.testing.assert_array_equal(copy.predict(X), estimator.predict(X))


def test_forms_of_samples_and_times(ws):
    runs = [spiral(), spiral(150, radius=1)]
    arrays, times = [np.column_stack(run[1:]) for run in runs], [run[0] for run in runs]
    frame = pd.DataFrame(arrays[0], columns=["x", "y"])
    stamps = pd.to_datetime(times[0], unit="s", utc=True)
    for data, t in [
        (arrays, times),
        (arrays, 0.05),
        (arrays[0].tolist(), list(times[0])),
        (arrays[0], stamps),
        (frame.set_index(times[0]), None),
    ]:
        estimator = ws.WSINDy(degree=1).fit(data, t=t, feature_names=frame.columns)
        assert_equations(estimator.model_.to_dict(), SPIRAL)
        assert estimator.score(data, t=t) > 0.999
    assert list(estimator.feature_names_in_) == ["x", "y"]
    np.testing.assert_array_equal(estimator.predict(frame[["y", "x"]]), estimator.predict(frame))
    assert [side.shape for side in estimator.predict(arrays)] == [(200, 2), (150, 2)]
    numbered = frame.set_axis(["7", "2"], axis=1)
    channels = ws.WSINDy(degree=1).fit(numbered, t=0.05)
    np.testing.assert_allclose(channels.predict(numbered), estimator.predict(frame), atol=1e-6)
    assert channels.score(numbered) > 0.999
    with pytest.warns(ws.WsindyWarning, match="step is taken to be 1"):
        assert ws.WSINDy(degree=1).fit(arrays[0]).model_.fields == ["x0", "x1"]


def test_inputs_and_second_order(ws):
    x, v = solve(lambda t, s: [s[1], np.cos(3 * t) - 0.2 * s[1] - 4 * s[0]], [1, 0], T)
    frame = pd.DataFrame({"f": np.cos(3 * T), "x": x})
    estimator = ws.WSINDy(degree=1, time_order=2, inputs="f").fit(frame, t=T)
    sides = estimator.predict(frame.assign(x_t=v))
    np.testing.assert_allclose(sides[:, 0], frame["f"] - 0.2 * v - 4 * x, atol=1e-3)
    with pytest.raises(ws.InputError, match="f, x, x_t"):
        estimator.predict(frame.to_numpy())


def test_searches_and_pipelines(ws):
    estimator = ws.WSINDy(support=0.1, trig=[1])
    assert clone(estimator).get_params() == estimator.get_params()
    assert repr(estimator) == "WSINDy(trig=[1], support=0.1)"
    for step, cv, fit in [
        (None, 3, lambda search: search.fit(X, T)),
        (None, 3, lambda search: search.fit(X, t=T)),
        (None, TimeSeriesSplit(2), lambda search: search.fit(X, t=0.02)),
        (0.02, TimeSeriesSplit(2), lambda search: search.fit(X)),
    ]:
        estimator = ws.WSINDy(t_default=step)
        search = fit(GridSearchCV(estimator, {"degree": [1, 2]}, cv=cv, error_score="raise"))
        assert search.best_params_ == {"degree": 2} and search.best_score_ > 0.99
    pipeline = make_pipeline(FunctionTransformer(), ws.WSINDy(degree=2)).fit(X, wsindy__t=T)
    assert pipeline.predict(X).shape == X.shape


def test_metadata_routing_passes_the_times(ws):
    def piped(estimator):
        return make_pipeline(FunctionTransformer(), estimator)

    with config_context(enable_metadata_routing=True):
        pipeline = piped(ws.WSINDy(degree=2)).fit(X, t=T, feature_names=["a", "b"])
        assert_equations(pipeline[-1].model_.to_dict(), TRUTH)
        assert pipeline.score(X, t=0.01) == pytest.approx(0.75, abs=0.01)
        assert pipeline.predict(X, t=T).shape == X.shape

        renamed = ws.WSINDy().set_fit_request(t="clock").set_score_request(t="clock")
        grid = {"wsindy__degree": [1, 2]}
        search = GridSearchCV(piped(renamed), grid, cv=2, error_score="raise").fit(X, clock=T)
        assert search.best_params_ == {"wsindy__degree": 2} and search.best_score_ > 0.99
        np.testing.assert_allclose(search.best_estimator_[-1].coef_, pipeline[-1].coef_)


def test_a_score_converts_its_times(ws):
    days = pd.date_range("2020-01-01", periods=len(T))
    estimator = ws.WSINDy(degree=2).fit(X, t=days)
    assert estimator.score(X, t=days + pd.Timedelta(hours=12)) > 0.99


def test_every_option_for_odes_is_a_parameter(ws):
    options = ws._options.FitOptions.__annotations__.keys() - {"derivatives"}
    of_data = ws._options.DataOptions.__annotations__.keys()
    # Its X holds every state, so it has no use for what hidden ones need.
    assert options - of_data - {"initial", "observe"} <= ws.WSINDy().get_params().keys()


def test_bad_input(ws):
    with pytest.raises(NotFittedError):
        ws.WSINDy().predict(X)
    uneven = np.sort(np.random.default_rng(0).choice(len(T), 900, replace=False))
    fitted = ws.WSINDy(degree=2).fit(X[uneven], t=T[uneven])
    for call, named in [
        (lambda: ws.WSINDy().fit(X.T, t=T), "samples × fields"),
        (lambda: ws.WSINDy().fit(X, t=-1), "step"),
        (lambda: ws.WSINDy().fit(X, T, t=T), "Leave y out"),
        (lambda: ws.WSINDy().fit([X, X], t=[T]), "2 trajectories"),
        (lambda: ws.WSINDy().fit(X, t=T, feature_names=["a"]), "2 columns"),
        (lambda: ws.WSINDy(inputs="f").fit(X, t=T), "inputs"),
        (lambda: ws.WSINDy(time_order=0).fit(X, t=T), "`time_order` is 0"),
        (lambda: ws.WSINDy().set_params(degre=2), "degre"),
        (lambda: fitted.predict(X[:, 0]), "samples × 2"),
        (lambda: fitted.score(X), "uneven"),
    ]:
        with pytest.raises(ws.InputError, match=named):
            call()


def test_only_numpy_is_needed(site):
    script = """
import sys
sys.modules.update(dict.fromkeys(["sklearn", "sympy", "scipy", "pandas"]))
import numpy as np, wsindy
t = 0.05 * np.arange(100)
estimator = wsindy.WSINDy(degree=1).fit(np.exp(-2 * t), t=t)
estimator.print()
try:
    estimator.model_.to_sympy()
except ImportError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True)
    assert "x0_t = -2 x0" in printed and "pip install sympy" in printed
