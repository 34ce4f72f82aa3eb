"""Laws that are no polynomials, and polynomials that only stand in for one."""

import laws
import numpy as np
import pytest
from laws import noisy, parameters
from samples import SPIRAL, assert_equations, coefficients, fit, spiral

RIGID = {
    "pendulum": (laws.pendulum, {"a": {"sin(a)": -4, "a_t": -0.2}}),
    "friction": (laws.friction, {"q": {"q": -3, "sign(q_t)": -0.15}}),
    "growth": (laws.growth, {"u": {"u_xx": 0.15, "u_x^2": 0.4}}),
    "conductor": (laws.conductor, {"u": {"u_xx": 0.08, "(cos(x)*u_x)_x": 0.05}}),
}


@pytest.mark.parametrize("options", [[], ["--degree", 3, "--wide"]])
@pytest.mark.parametrize("name", RIGID)
def test_the_law_and_its_order_in_time_are_found(wsindy, name, options):
    make, truth = RIGID[name]
    assert_equations(fit(wsindy, *options, **noisy(0.01, **make())), truth, within=0.03)


def test_each_field_of_a_pde_gets_its_own_order(wsindy):
    x, t = np.linspace(0, 2 * np.pi, 96, endpoint=False), np.linspace(0, 4, 120)
    modes = [(k, np.sin(k * x + k * k)[:, None] / k) for k in (1, 2, 3, 4)]
    u = sum(mode * np.cos(1.5 * k * t + 2 * k) for k, mode in modes)
    v = sum(np.roll(mode, 11 * k) * np.exp(-0.1 * k * k * t) for k, mode in modes)
    model = fit(wsindy, "--fields", "u,v", "--degree", 1, **noisy(0.01, u=u, v=v, x=x, t=t))
    assert [equation["time_order"] for equation in model["equations"]] == [2, 1]
    assert_equations(model, {"u": {"u_xx": 2.25}, "v": {"v_xx": 0.1}}, within=0.02)


@pytest.mark.parametrize(("size", "time"), [(1, 1), (3e-7, 1e4), (2e5, 1e-3)])
def test_a_saturation_has_its_familiar_form_in_any_units(wsindy, size, time):
    data = noisy(0.003, **laws.enzyme())
    model = fit(wsindy, s=size * data["s"], t=time * data["t"])
    [(name, coefficient)] = coefficients(model)["s"].items()
    assert name.startswith("s/(") and coefficient == pytest.approx(-2 * size / time, rel=0.01)
    assert parameters(model) == pytest.approx({"K": 0.7 * size}, rel=0.02)


def test_a_forcing_of_unknown_frequency_late_on_the_clock(wsindy):
    data = noisy(0.01, **laws.pendulum(drive=0.8))
    model = fit(wsindy, a=data["a"], t=data["t"] + 1e6)
    assert sorted(map(abs, coefficients(model)["a"].values())) == pytest.approx([0.2, 0.8, 4], 0.02)
    assert parameters(model)["k"] == pytest.approx(0.9, rel=1e-3)


def test_results_are_the_same_on_any_number_of_threads(wsindy):
    data = noisy(0.01, **laws.predator())
    one, three = (fit(wsindy, "--wide", "--threads", n, **data) for n in (1, 3))
    assert one == three
    assert [len(equation["terms"]) for equation in one["equations"]] == [3, 2]
    assert parameters(one) == pytest.approx({"K": 1.3}, rel=0.03)


def test_clean_data_tell_a_law_from_a_polynomial_that_is_right_to_a_thousandth(wsindy):
    data = laws.ode(lambda _, n: 0.5 * n - 0.01 * n**2 - 3 * n / (30 + n), [5], 14, 400, "n")
    model = fit(wsindy, **data)
    assert_equations(model, {"n": {"n": 0.5, "n^2": -0.01, "n/(30 + n)": -3}}, within=1e-3)


@pytest.mark.parametrize("ratio", [0, 0.01, 0.2])
def test_a_polynomial_stays_one(wsindy, ratio):
    t, u, v = spiral(600)
    model = fit(wsindy, "--wide", "--fields", "x=u,y=v", **noisy(ratio, t=t, u=u, v=v))
    assert_equations(model, SPIRAL, within=0.3)
    assert all("powers" in term for equation in model["equations"] for term in equation["terms"])


@pytest.mark.parametrize("seed", range(3))
def test_pure_noise_gives_nothing(wsindy, seed):
    u, v = np.random.default_rng(seed).normal(size=(2, 1500))
    model = fit(wsindy, "--wide", t=np.arange(1500.0), u=u, v=v + 5)
    assert coefficients(model) == {"u": {}, "v": {}}


def test_a_sine_replaces_its_series_unless_the_library_is_stated(wsindy):
    data = laws.ode(lambda _, a: [a[1], -4 * np.sin(a[0]) - 0.2 * a[1]], [1.3, 0], 20, 1000, "a")
    assert set(coefficients(fit(wsindy, **noisy(0.03, **data)))["a"]) == {"sin(a)", "a_t"}
    stated = wsindy.json("fit", "data.h5", "--degree", 3)
    assert set(coefficients(stated)["a"]) == {"a", "a^3", "a_t"}


def on_a_ring(wsindy, source, *options):
    data = laws.ring(lambda _, u, d: 0.03 * d(d(u)) + source(u, d), 2)
    [equation] = fit(wsindy, *options, **noisy(0.08, **data))["equations"]
    return equation


@pytest.mark.parametrize(
    "source",
    [
        lambda u, _: np.sin(u),
        lambda u, _: 0.3 * np.exp(u) - 1.2 * u,
        lambda u, d: -d(np.exp(u / 2)),
    ],
    ids=["sine", "exponential", "flux"],
)
def test_a_series_in_a_field_is_not_good(wsindy, source):
    stated = on_a_ring(wsindy, source, "--degree", 4)
    assert stated["verdict"] == "ambiguous" and "stand in" in stated["summary"]
    free = on_a_ring(wsindy, source)
    assert "sin" in free["text"] or "exp" in free["text"] or "stand in" in free["summary"]


def test_a_library_that_the_rows_cut_down_gives_no_good_equation(wsindy):
    x, t = np.linspace(0, 2, 11), np.linspace(0, 1, 6)
    u = np.exp(0.5 * x[:, None] - 0.4 * t) + np.sin(x[:, None] - 0.8 * t)
    model = fit(wsindy, **noisy(1e-3, u=u, x=x, t=t))
    assert "too few points" in " ".join(model["warnings"])
    assert "too few to try the whole library" in model["equations"][0]["summary"]
    assert wsindy.json("fit", "data.h5", "--terms", "u, u_x")["equations"][0]["verdict"] == "good"


def test_a_true_cubic_in_a_field_is_good(wsindy):
    assert on_a_ring(wsindy, lambda u, _: 2 * u - u**3)["verdict"] == "good"


@pytest.mark.parametrize(
    ("points", "size", "options"),
    [(60, 1, []), (1000, 1e-9, []), (1000, 1e9, []), (3000, 1, ["--degree", 20, "--wide"])],
)
def test_a_series_is_told_in_any_units_record_and_library(wsindy, points, size, options):
    data = laws.ode(lambda _, s: 1 - np.exp(s), [2], 2, points, "s")
    data = noisy(0.003, **data)
    [equation] = fit(wsindy, *options, t=data["t"], s=size * data["s"])["equations"]
    assert "exp(" in equation["text"] or equation["verdict"] == "ambiguous"
    assert any("exp(" in law["text"] for law in [equation, *equation["rivals"]])


def test_a_true_cubic_is_still_good(wsindy):
    data = laws.ode(lambda _, a: [a[1], -a[0] - 2 * a[0] ** 3 - 0.1 * a[1]], [2, 0], 30, 2000, "a")
    assert (
        fit(wsindy, "--time-order", 2, **noisy(0.01, **data))["equations"][0]["verdict"] == "good"
    )


def test_a_first_order_that_takes_the_signal_for_noise_does_not_win(wsindy):
    data = laws.ode(lambda _, a: [a[1], -2 * np.sin(a[0]) - 0.1 * a[1]], [2.5, 0], 35, 2001, "a")
    model = fit(wsindy, "--wide", **noisy(0.01, **data))
    assert_equations(model, {"a": {"sin(a)": -2, "a_t": -0.1}}, within=0.03)
    [first] = wsindy.json("fit", "data.h5", "--time-order", 1)["equations"]
    assert first["verdict"] == "poor"


def test_the_force_on_a_flow(wsindy):
    system = wsindy("simulate", "navier-stokes", "--print-system").stdout
    (wsindy.folder / "forced.toml").write_text(system.replace("0.03 u_yy", "0.03 u_yy + sin(3 y)"))
    wsindy("simulate", "forced.toml", "--noise-ratio", 0.05, "-o", "flow.h5")
    found = coefficients(wsindy.json("fit", "flow.h5", "--incompressible", "u,v", "--wide"))
    assert found["u"]["sin(3 y)"] == pytest.approx(1, rel=0.02)
    assert [len(terms) for terms in found.values()] == [5, 4]


@pytest.mark.parametrize("seed", range(4))
def test_steep_forms_do_not_cancel_into_a_winner_under_proportional_noise(wsindy, seed):
    data = laws.ode(
        lambda _, u: [3 * (u[0] + u[1]) - u[0] ** 3, -0.3 * u[0]], [1, 0], 10, 500, "uv"
    )
    random = np.random.default_rng(seed)
    data |= {name: data[name] * (1 + 0.05 * random.normal(size=500)) for name in "uv"}
    model = fit(wsindy, "--wide", "--time-order", 1, **data)
    assert_equations(model, {"u": {"u": 3, "v": 3, "u^3": -1}, "v": {"u": -0.3}}, within=0.1)


def test_damping_and_friction_are_told_apart(wsindy):
    def good_laws(data):
        models = [fit(wsindy, **noisy(0.01, seed, **data)) for seed in range(10)]
        return [set(coefficients(m)["q"]) for m in models if m["equations"][0]["verdict"] == "good"]

    viscous = laws.ode(lambda _, q: [q[1], -3 * q[0] - 0.1 * q[1]], [2, 0], 25, 2000, "q")
    for data, terms in [(viscous, {"q", "q_t"}), (laws.friction(), {"q", "sign(q_t)"})]:
        found = good_laws(data)
        assert len(found) >= 7 and all(law == terms for law in found), found


@pytest.mark.parametrize("seed", range(3))
def test_a_product_of_shapes_does_not_shorten_an_adequate_polynomial(wsindy, seed):
    def right(_, u):
        return (0.4 - u @ u) * u + [-u[1], u[0]]

    data = noisy(0.15, seed, **laws.ode(right, [0.03, 0], 25, 4000, "uv"))
    model = fit(wsindy, "--wide", "--time-order", 1, **data)
    assert set(coefficients(model)["u"]) == {"u", "v", "u^3", "u*v^2"}
