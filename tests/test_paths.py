"""An ODE's law with no options, as the likelihood of its path chooses it."""

import numpy as np
import pytest
from laws import noisy, ode, pendulum
from samples import assert_equations, coefficients, fit, solve
from scipy import integrate, ndimage, signal


def verdicts(model):
    return [equation["verdict"] for equation in model["equations"]]


def lorenz(_, u):
    return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]


def test_the_path_error_of_a_right_law_is_the_noise(wsindy):
    model = fit(wsindy, **noisy(0.05, **pendulum()))
    assert model["settings"]["score"] == "path" and verdicts(model) == ["good"]
    assert model["equations"][0]["path_error"] == pytest.approx(0.05, rel=0.1)
    done = wsindy("fit", "data.h5", "-v")
    assert "path error" in done.stdout and "could be lost in the noise" in done.stdout
    assert "Searching shapes" in done.stderr and "a rate may be a state" in done.stderr
    assert wsindy("fit", "data.h5").stderr == ""


def test_a_wrong_law_has_a_large_path_error_and_names_no_option(wsindy):
    model = fit(wsindy, "--terms", "a, a_t", "--keep-outliers", **noisy(0.01, **pendulum()))
    [equation] = model["equations"]
    assert equation["verdict"] in ("approximate", "poor") and equation["path_error"] > 0.1
    assert "--" not in equation["summary"] + " ".join(model["warnings"])


@pytest.mark.parametrize("seed", range(3))
def test_lorenz_under_heavy_noise(wsindy, seed):
    model = fit(wsindy, **noisy(0.25, seed, **ode(lorenz, [-6, -9, 20], 15, 1500, "xyz")))
    truth = {"x": {"x", "y"}, "y": {"x", "y", "x*z"}, "z": {"z", "x*y"}}
    assert {field: set(terms) for field, terms in coefficients(model).items()} == truth


def test_each_field_gets_its_own_order(wsindy):
    t = np.linspace(0, 30, 900)
    x, _, c = solve(
        lambda _, u: [u[1], -4 * u[0] - 0.1 * u[1], u[0] ** 2 - 0.5 * u[2]], [1, 0, 3], t
    )
    model = fit(wsindy, **noisy(0.02, t=t, x=x, c=c))
    assert {e["field"]: e["time_order"] for e in model["equations"]} == {"x": 2, "c": 1}
    assert_equations(model, {"x": {"x": -4, "x_t": -0.1}, "c": {"x^2": 1, "c": -0.5}}, within=0.05)


def test_error_bars_hold_the_truth(wsindy):
    data = ode(
        lambda _, u: [u[0] * (1 - 0.5 * u[1]), u[1] * (0.3 * u[0] - 0.8)], [6, 1], 25, 200, "xy"
    )
    truth, held = {"x": {"x": 1, "x*y": -0.5}, "y": {"y": -0.8, "x*y": 0.3}}, []
    for seed in range(50):
        for equation in fit(wsindy, "--terms", "x, y, x*y", **noisy(0.1, seed, **data))[
            "equations"
        ]:
            true = truth[equation["field"]]
            held += [
                abs(term["coefficient"] - true.get(term["name"], 0)) < 1.96 * term["std_error"]
                for term in equation["terms"]
            ]
    assert 0.88 <= np.mean(held) < 0.995


@pytest.mark.parametrize("seed", range(5))
def test_a_smooth_random_curve_has_no_good_law(wsindy, seed):
    rng = np.random.default_rng(100 + seed)
    u = ndimage.gaussian_filter1d(rng.normal(size=500), 30)
    assert verdicts(fit(wsindy, **noisy(0.02, seed, t=np.arange(500.0), u=u))) != ["good"]


def test_robertsons_kinetics(wsindy):
    def right(_, u):
        back, out = 1e4 * u[1] * u[2] - 0.04 * u[0], 3e7 * u[1] ** 2
        return [back, -back - out, out]

    t = np.geomspace(1e-5, 1e5, 200)
    u = integrate.solve_ivp(right, [0, 1e5], [1, 0, 0], "Radau", t, rtol=1e-11, atol=1e-20).y
    A, B, C = ([float(f"{value:.9g}") for value in field] for field in u)
    model = fit(wsindy, t=t, A=A, B=B, C=C)
    assert coefficients(model)["A"] == pytest.approx({"A": -0.04, "B*C": 1e4}, rel=0.01)
    # So stiff a path cannot be solved.
    assert model["settings"]["score"] == "weak" and "No path" in " ".join(model["warnings"])
    assert model["equations"][0]["path_error"] is None


@pytest.mark.parametrize("seed", range(8))
def test_ten_samples_make_no_linear_law_good(wsindy, seed):
    t = np.array([0, 2, 5, 10, 15, 22, 30, 45, 60, 75.0])
    A, B = solve(lambda _, u: [-2.5e-4 * u[0] ** 2, 2.5e-4 * u[0] ** 2 - 0.008 * u[1]], [170, 0], t)
    model = fit(wsindy, **noisy(0.04, seed, t=t, A=A, B=B))
    for equation in model["equations"]:
        assert equation["verdict"] != "good" or "A^2" in equation["text"], equation["text"]
    # The control: with less noise the same ten samples give the law.
    clean = fit(wsindy, **noisy(0.001, seed, t=t, A=A, B=B))
    assert set(coefficients(clean)["A"]) == {"A^2"} and verdicts(clean)[0] == "good"


def test_a_linear_system_under_one_step_keeps_its_linear_terms(wsindy):
    t = np.arange(3000) / 1000
    road = 0.05 * (t >= 0.5)
    a = [[0.0, 1, 0, 0], [-50, -5, 50, 5], [0, 0, 0, 1], [400, 40, -4400, -40]]
    system = a, [[0], [0], [0], [4000]], np.eye(4), np.zeros((4, 1))
    states = dict(zip(["zs", "vs", "zu", "vu"], signal.lsim(system, road, t)[1].T, strict=True))
    model = fit(wsindy, "--inputs", "road", t=t, road=road, **noisy(0.01, **states))
    found = coefficients(model)
    assert set(found["zu"]) == {"vu"} and set(found["vu"]) == {*states, "road"}
    assert set(found["zs"]) == {"vs"} and set(found["vs"]) == {*states}
    assert model["settings"]["score"] == "path"


@pytest.mark.parametrize("seed", range(4))
def test_kelvin_gives_the_law_and_verdict_of_celsius(wsindy, seed):
    data = noisy(0.02, seed, **ode(lambda _, u: -0.05 * (u - 21), [85], 70, 300, "T"))
    celsius, kelvin = (fit(wsindy, t=data["t"], T=data["T"] + zero) for zero in (0, 273.15))
    assert verdicts(celsius) == verdicts(kelvin)
    rate = coefficients(celsius)["T"]["T"]
    assert set(coefficients(celsius)["T"]) == {"1", "T"} and rate == pytest.approx(-0.05, rel=0.03)
    constant = coefficients(celsius)["T"]["1"] - 273.15 * rate
    assert_equations(kelvin, {"T": {"1": constant, "T": rate}}, within=1e-3)


def test_a_power_inside_a_shape_is_not_searched_as_a_series(wsindy):
    data = ode(lambda _, s: 0.1 - s**2 / (0.5 + s**2), [4], 8, 120, "s")
    assert "s^2/(" in fit(wsindy, **noisy(0.01, **data))["equations"][0]["text"]
