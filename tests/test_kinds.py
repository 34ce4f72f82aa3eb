"""Delays, maps and process noise, against exact solutions and independent integrators."""

import json
import runpy
import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import sympy
from samples import assert_equations, coefficients, save_table, solve
from scipy import signal
from studies import trials
from test_export_languages import octave
from test_report import Page

DELAYED = 'equations = ["x_t = -x + 4 sin(x(t - 2))"]\ninitial.x = 0.3\n'
DELAYED += "grid.t = { end = 100, points = 1251 }\n"
MAP = 'equations = ["x_next = 3.9 x - 3.9 x^2"]\ninitial.x = 0.3\n'
MAP += "grid.t = { end = 399, points = 400 }\n"
DRIVEN = 'equations = ["x_t = -2 x + 0.5 dW"]\ninitial.x = 0\n'
DRIVEN += "grid.t = { end = 500, points = 10001 }\n"
SYSTEMS = {"delayed": (DELAYED, 0.02), "map": (MAP, 0.005), "driven": (DRIVEN, 0.02)}


def normal(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def fit(wsindy, *options, **columns):
    return wsindy.json("fit", save_table(wsindy.folder / "data.csv", **columns), *options)


def simulated(wsindy, text, *options, field="x"):
    (wsindy.folder / "system.toml").write_text(text)
    wsindy("simulate", "system.toml", "-o", "data.h5", "--force", *options)
    with h5py.File(wsindy.folder / "data.h5") as file:
        return file["axes/t"][:], file["fields"][field][:]


def fitted(wsindy, name, *options):
    text, sigma = SYSTEMS[name]
    simulated(wsindy, text, "--sigma", sigma, "--seed", 3)
    return wsindy.json("fit", "data.h5", "-o", "model.json", *options)


def wandering(seed, samples=10000, step=0.05, rate=2, size=0.5, sigma=0.03):
    """Exact samples of an Ornstein–Uhlenbeck process."""
    decay = np.exp(-rate * step)
    pushes = size * np.sqrt((1 - decay**2) / (2 * rate)) * normal(samples, seed)
    x = signal.lfilter([1], [1, -decay], pushes)
    return {"t": step * np.arange(samples), "x": x + sigma * normal(samples, 1000 + seed)}


def henon(samples=600, sigma=0.01):
    states = [(0.1, 0.1)]
    for _ in range(samples - 1):
        x, y = states[-1]
        states.append((1 - 1.4 * x * x + y, 0.3 * x))
    x, y = np.transpose(states) + sigma * normal((2, samples))
    return {"t": np.arange(samples), "x": x, "y": y}


def dead_time():
    """The exact steady answer of x_t = 2 u(t - 0.8) - 0.5 x to three waves."""
    t, frequencies = np.arange(0, 80, 0.08), np.array([[0.3], [0.7], [1.9]])
    waves = np.exp(1j * frequencies * t)
    x = 2 * np.exp(-0.8j * frequencies) / (0.5 + 1j * frequencies) * waves
    return {"t": t, "x": x.imag.sum(0) + 0.05 * normal(len(t)), "u": waves.imag.sum(0)}


def parameters(model):
    return {each["name"]: each for each in model["parameters"]}


def test_a_delay_is_solved_as_by_hand(wsindy):
    text = 'equations = ["x_t = -x(t - 1)"]\ninitial.x = 1\ngrid.t = { end = 3, points = 31 }'
    t, x = simulated(wsindy, text)
    exact = 1 - t + np.maximum(t - 1, 0) ** 2 / 2 - np.maximum(t - 2, 0) ** 3 / 6
    assert x == pytest.approx(exact, abs=1e-7)


def test_the_initial_expression_is_the_past(wsindy):
    text = 'equations = ["x_t = -x(t - pi/2)"]\ninitial.x = "sin(t)"\n'
    t, x = simulated(wsindy, text + "grid.t = { end = 20, points = 41 }")
    assert x == pytest.approx(np.sin(t), abs=1e-6)


def test_a_map_is_iterated(wsindy):
    text = 'equations = ["x_next = 4 x*(1 - x)"]\ninitial.x = "sin(0.3)^2"\n'
    t, x = simulated(wsindy, text + "grid.t = { end = 15, points = 16 }")
    assert x == pytest.approx(np.sin(0.3 * 2**t) ** 2, abs=1e-9)


def test_process_noise_has_the_exact_statistics_and_a_seed(wsindy):
    text = 'equations = ["x_tt = -4 x - x_t + 0.5 dW"]\ninitial = { x = 0, x_t = 0 }\n'
    text += "grid.t = { end = 40000, points = 100001 }"
    first, again, other = (simulated(wsindy, text, "--seed", seed)[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert first.var() == pytest.approx(0.5**2 / (2 * 4), rel=0.03)
    turn = np.sqrt(3.75)
    memory = np.exp(-0.2) * (np.cos(0.4 * turn) + 0.5 / turn * np.sin(0.4 * turn))
    assert np.corrcoef(first[1:], first[:-1])[0, 1] == pytest.approx(memory, abs=0.01)


def test_a_law_that_diverges_from_a_rough_start_is_tried_again(wsindy):
    text = 'equations = ["x_tt = x_t - x^2*x_t - x + 0.3 dW"]\ninitial = { x = 2, x_t = 0 }\n'
    simulated(wsindy, text + "grid.t = { end = 200, points = 10000 }", "--sigma", 0.02, "--seed", 1)
    [equation] = wsindy.json("fit", "data.h5")["equations"]
    assert {term["name"] for term in equation["terms"]} == {"x", "x_t", "x^2*x_t"}
    assert equation["verdict"] == "good"


def test_a_dead_time_is_found_with_no_option(wsindy):
    model = fit(wsindy, "--inputs", "u", **dead_time())
    tau, [equation] = parameters(model)["tau"], model["equations"]
    assert abs(tau["value"] - 0.8) < 4 * tau["std_error"] < 0.04
    assert sorted(coefficients(model)["x"].values()) == pytest.approx([-0.5, 2], rel=0.02)
    assert f"u(t - {tau['value']})" in [term["expression"] for term in equation["terms"]]
    assert equation["verdict"] == "good"


@pytest.mark.parametrize(
    "options",
    [
        ["--terms", "x, u(t - 0.8)"],
        ["--terms", "x, u(t - 0.8)", "--method", "mstls"],
        ["--add-terms", "u(t - d)", "--parameters", "d"],
        ["--equations", "x_t = a*u(t - d) - b*x", "--parameters", "a,b,d"],
    ],
)
def test_a_delay_can_be_stated(wsindy, options):
    model = fit(wsindy, "--inputs", "u", *options, **dead_time())
    assert sorted(coefficients(model)["x"].values()) == pytest.approx([-0.5, 2], rel=0.02)
    assert parameters(model).get("d", {"value": 0.8})["value"] == pytest.approx(0.8, abs=0.02)


def test_a_dead_time_stands_beside_a_hidden_state(wsindy):
    data = dead_time()
    data["y"] = 3 * data.pop("x")
    stated = ["--equations", "x_t = 2*u(t - d) - b*x", "--observe", "y = c*x"]
    model = fit(wsindy, *stated, "--parameters", "b,c,d=0.5", "-o", "model.json", **data)
    values = {name: parameters(model)[name]["value"] for name in "bcd"}
    assert values == pytest.approx({"b": 0.5, "c": 3, "d": 0.8}, rel=0.02)
    assert wsindy.json("predict", "model.json", "data.csv")["relative_error"] < 0.02


def test_a_stated_delay_of_a_field_is_not_taken_for_its_rate(wsindy):
    text = 'equations = ["x_t = 0.2 x(t - 17)/(1 + x(t - 17)^10) - 0.1 x"]\ninitial.x = 1.2\n'
    simulated(wsindy, text + "grid.t = { end = 1000, points = 2001 }", "--sigma", 0.005)
    stated = "x_t = a*x(t - d)/(1 + x(t - d)^n) - b*x"
    model = wsindy.json("fit", "data.h5", "--equations", stated, "--parameters", "a,b,n=5,d")
    values = {name: each["value"] for name, each in parameters(model).items()}
    assert values == pytest.approx({"a": 0.2, "b": 0.1, "n": 10, "d": 17}, rel=0.02)


def test_a_map_is_found_through_noise(wsindy):
    model = fit(wsindy, **henon(sigma=0.03))
    assert_equations(model, {"x": {"1": 1, "x^2": -1.4, "y": 1}, "y": {"x": 0.3}}, 0.01)
    assert {(each["time_order"], each["verdict"]) for each in model["equations"]} == {(0, "good")}
    assert model["noise"] == pytest.approx([0.03, 0.03], rel=0.15)


def test_a_map_can_be_stated_or_ruled_out(wsindy):
    stated = ["--equations", "x_next = 1 - a*x^2 + y; y_next = b*x", "--parameters", "a,b"]
    found = parameters(fit(wsindy, *stated, **henon()))
    assert (found["a"]["value"], found["b"]["value"]) == pytest.approx((1.4, 0.3), rel=0.005)
    plain = fit(wsindy, "--kind", "ode", "--fields", "x,y", **henon())["equations"]
    assert all(each["time_order"] > 0 and each["verdict"] != "good" for each in plain)


def test_process_noise_is_told_from_measurement_noise(wsindy):
    model = fit(wsindy, **wandering(0))
    [equation] = model["equations"]
    assert_equations(model, {"x": {"x": -2}}, 0.15)
    assert equation["process_noise"] == pytest.approx(0.5, rel=0.05)
    assert (model["noise"][0], equation["verdict"]) == (pytest.approx(0.03, rel=0.15), "good")


def test_the_error_bars_of_a_drift_and_its_noise_hold(ws):
    scores = []
    for seed in range(60):
        data = pd.DataFrame(wandering(seed, samples=3000))
        model = ws.fit(data, equations="x_t = -k*x + s*dW", parameters="k,s")
        errors = model.parameter_std_errors
        scores.append([(model.parameters[p] - v) / errors[p] for p, v in [("k", 2), ("s", 0.5)]])
    assert np.abs(np.mean(scores, 0)).max() < 0.45
    assert np.std(scores, 0) == pytest.approx([1, 1], abs=0.25)


def test_a_smooth_force_is_never_process_noise(wsindy):
    t = np.arange(0, 200, 0.02)
    waves = np.random.default_rng(1).uniform([0.2, 0], [2, 6], (12, 2))
    x = sum(np.sin(w * t + phase) / np.hypot(1, w) for w, phase in waves)
    [equation] = fit(wsindy, t=t, x=x + 0.01 * normal(len(t)))["equations"]
    assert equation["process_noise"] is None and equation["verdict"] != "good"


def test_a_delay_does_not_imitate_a_law_that_changes(wsindy):
    t = np.linspace(0, 30, 600)
    x = solve(lambda t, u: [u[1], -(4 if t < 15 else 4.4) * u[0] - 0.2 * u[1]], [2, 0], t)[0]
    for seed in range(10):
        [equation] = fit(wsindy, t=t, x=x + 0.012 * normal(600, seed))["equations"]
        assert "(t - " not in equation["text"] or equation["verdict"] != "good"


def test_noise_that_depends_on_the_state_is_not_good(wsindy):
    x = [2.0]
    for push in np.sqrt(0.02) * normal(30000):
        x.append(x[-1] + 0.02 * (2 - x[-1]) + 0.4 * x[-1] * push)
    [equation] = fit(wsindy, "--kind", "sde", t=0.02 * np.arange(len(x)), x=x)["equations"]
    assert equation["verdict"] != "good" and "depends on the state" in equation["summary"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--terms", "x, x(t + 1)"], "delay"),
        (["--terms", "x, x(t - 500)"], "as long as the record"),
        (["--equations", "x_t = -k*x + s*x*dW", "--parameters", "k,s"], "dW"),
        (["--equations", "x_next = k*x", "--parameters", "k", "--kind", "sde"], "--kind"),
        (["--kind", "map", "--method", "mstls"], "--kind"),
    ],
)
def test_what_cannot_be_fitted_is_refused(wsindy, options, cause):
    save_table(wsindy.folder / "data.csv", **wandering(0, samples=500))
    assert cause in wsindy.refuses("fit", "data.csv", *options)


def test_other_kinds_are_refused_for_a_pde_and_by_the_theory(wsindy):
    wsindy("simulate", "burgers", "--stride", 16, "-o", "pde.h5")
    assert "no axis in space" in wsindy.refuses("fit", "pde.h5", "--kind", "sde")
    assert "space" in wsindy.refuses("fit", "pde.h5", "--terms", "u_xx, u(t - 0.1)")
    simulated(wsindy, MAP)
    assert "not for delays, maps" in wsindy.refuses("theory", "system.toml")
    assert "no weak system" in wsindy.refuses(
        "assemble", "data.h5", "--terms", "x(t - 2)", "-o", "weak.h5"
    )


def test_a_delayed_law_predicts_from_the_end_of_its_first_delay(wsindy):
    simulated(wsindy, DELAYED.replace("4 sin", "2.5 sin"), "--sigma", 0.01)
    scores = wsindy.json("predict", "system.toml", "data.h5", "-o", "out.h5")
    floor = scores["noise_floor"]
    assert scores["relative_error"] < 1.5 * floor
    assert scores["weak_residual"] < 1.5 * scores["weak_noise_floor"]
    with h5py.File(wsindy.folder / "out.h5") as file:
        assert np.array_equal(np.isnan(file["fields/x"]), file["axes/t"][:] < 2)
    (wsindy.folder / "wrong.toml").write_text(DELAYED.replace("4 sin(x(t - 2", "2.5 sin(x(t - 3"))
    assert wsindy.json("predict", "wrong.toml", "data.h5")["relative_error"] > 10 * floor


def test_short_forecasts_and_the_density_tell_a_right_drift_from_a_wrong_one(wsindy):
    data = wandering(0, sigma=0.0)
    save_table(wsindy.folder / "data.csv", **data)
    for name, text in [("right", DRIVEN), ("wrong", DRIVEN.replace("-2 x", "-8 x"))]:
        (wsindy.folder / f"{name}.toml").write_text(text)
    right, wrong = (wsindy.json("predict", f"{n}.toml", "data.csv") for n in ("right", "wrong"))
    x, norm = data["x"], np.linalg.norm
    exact = norm(x[1:] - np.exp(-0.1) * x[:-1]) / norm(x)
    assert right["relative_error"] == pytest.approx(exact, rel=0.002)
    for lead in right["short_forecasts"]:
        exact = np.sqrt(1 - np.exp(-0.2 * lead["steps"]))
        assert [lead["error"], lead["expected"]] == pytest.approx([exact, exact], rel=0.2)
    [[ours], [theirs]] = right["densities"], wrong["densities"]
    assert ours["distance"] < 1.5 * ours["expected"] and theirs["distance"] > 3 * theirs["expected"]


def test_a_map_is_predicted_one_step_ahead(wsindy):
    simulated(wsindy, MAP, "--sigma", 0.005)
    (wsindy.folder / "wrong.toml").write_text(MAP.replace("3.9", "3.7"))
    right, wrong = (wsindy.json("predict", f"{n}.toml", "data.h5") for n in ("system", "wrong"))
    assert right["relative_error"] == pytest.approx(right["noise_floor"], rel=0.25)
    assert wrong["relative_error"] > 2 * right["relative_error"]


def test_too_few_samples_get_no_score(wsindy):
    fit(wsindy, "-o", "model.json", **henon())
    save_table(wsindy.folder / "few.csv", **henon(samples=5))
    assert wsindy.json("predict", "model.json", "few.csv")["relative_error"] is None


@pytest.mark.parametrize(
    ("name", "words"),
    [("delayed", "Weak residual"), ("map", "Return map"), ("driven", "Stationary density of x")],
)
def test_the_report_and_the_saved_model(wsindy, ws, name, words):
    model = fitted(wsindy, name, "--report", "page.html")
    page = Page(wsindy.folder / "page.html")
    assert page.is_inert() and words in page.text and model["equations"][0]["text"] in page.text
    assert model["format"] == 3
    assert ws.load_model(wsindy.folder / "model.json").to_dict() == model


def exported(wsindy, text, language):
    (wsindy.folder / "system.toml").write_text(text)
    file = "rhs.m" if language == "matlab" else "code.txt"
    wsindy("export", "system.toml", "--to", language, "-o", file, "--force")
    return wsindy.folder / file


def test_exported_python_runs_a_map_and_process_noise(wsindy):
    t, x = simulated(wsindy, MAP)
    code = runpy.run_path(exported(wsindy, MAP, "python"))
    assert code["simulate"]([0.3], t[:20])[0] == pytest.approx(x[:20], abs=1e-9)
    code = runpy.run_path(exported(wsindy, DRIVEN, "python"))
    path = code["simulate"]([0.0], np.arange(0, 1500, 0.5), seed=1)
    assert path.var() == pytest.approx(0.5**2 / 4, rel=0.1)


def test_a_language_without_a_solver_gets_the_right_side_and_says_so(wsindy):
    file = exported(wsindy, DELAYED, "python")
    rate = runpy.run_path(file)["rhs"](0, [1.0], [lambda _: 0.5])
    assert rate == pytest.approx([4 * np.sin(0.5) - 1]) and "no solver" in file.read_text()
    assert "no solver" in exported(wsindy, DRIVEN, "matlab").read_text()
    assert "dde23" in exported(wsindy, DELAYED, "matlab").read_text()
    if shutil.which("octave-cli"):
        printed = octave(wsindy.folder, "printf('%.12g', rhs(0, 1, {@(s) 0.5}))")
        assert float(printed) == pytest.approx(rate[0])


@pytest.mark.parametrize(
    ("text", "latex", "julia"),
    [
        (DELAYED, r"\sin(x(t - 2))", "past(parameters_, s - 2.0)[1]"),
        (MAP, r"x &\mapsto", "DiscreteProblem"),
        (DRIVEN, r"0.5\,\dot{W}", "rate .= [0.5]"),
    ],
)
def test_latex_and_julia_show_the_kind(wsindy, text, latex, julia):
    assert latex in exported(wsindy, text, "latex").read_text()
    assert julia in exported(wsindy, text, "julia").read_text()


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_study_recovers_each_kind(wsindy, name):
    text, sigma = SYSTEMS[name]
    (wsindy.folder / "system.toml").write_text(text)
    study = f'system = "system.toml"\nstrides = 1\nsigmas = [0, {sigma}]\ntrials = 2\n'
    (wsindy.folder / "study.toml").write_text(study + "[methods.robust]\n")
    wsindy("study", "study.toml", "-o", "out")
    found = pd.DataFrame(trials(wsindy.folder / "out"))
    noisy, clean = found[found["sigma"] > 0], found[found["sigma"] == 0]
    assert noisy["exact"].all() and noisy["error"].max() < 0.2
    # Each trial has a path of its own, but only under process noise.
    assert clean["error"].nunique() == (2 if name == "driven" else 1)


def test_python_fits_and_simulates_each_kind(ws):
    model = ws.fit(pd.DataFrame(wandering(0)), kind="sde")
    [equation], t = model.equations, np.linspace(0, 5, 50)
    assert abs(equation.process_noise - 0.5) < 4 * equation.process_noise_std_error
    first, again, other = (model.simulate([0], t, seed=seed)["x"] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    assert model.to_sympy()[0].rhs.has(sympy.Function("W_x"))

    states = pd.DataFrame(henon())[["x", "y"]].to_numpy()
    estimator = ws.WSINDy(kind="map").fit(states, t=1)
    assert estimator.predict([[0.5, 0.1]])[0] == pytest.approx([0.75, 0.15], abs=0.005)
    assert estimator.simulate([0.5, 0.1], [0, 1])[1] == pytest.approx([0.75, 0.15], abs=0.005)
    assert estimator.score(states, t=1) > 0.99
    assert str(estimator.model_.to_sympy()[0].lhs).endswith("_next(t)")

    model = ws.fit(pd.DataFrame(dead_time()), inputs="u", terms="x, u(t - 0.8)")
    assert "u(t - 0.8)" in str(model.to_sympy()[0])
    x = model.simulate([0], t, inputs={"u": lambda now: now})["x"]
    assert np.abs(x[t < 0.75]).max() < 1e-6 < x[-1]
    assert json.loads(model.to_json())["format"] == 3
