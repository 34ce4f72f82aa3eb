"""Fits with general terms, unknown parameters, stated models and incompressible flows."""

import h5py
import laws
import numpy as np
import pytest
from laws import noisy, parameters, warnings
from samples import assert_equations, coefficients, fit, save_hdf5

SIR = "S_t = -b*S*I; I_t = b*S*I - g*I"
PREDATOR = "n_t = r*n*(1 - n/C) - a*n*p/(K + n); p_t = a*n*p/(K + n) - m*p"
GIVEN = {
    "enzyme": (laws.enzyme, 1, {"s": {"s/(0.7 + s)": -2}}),
    "friction": (laws.friction, 2, {"q": {"q": -3, "sign(q_t)": -0.15}}),
    "growth": (laws.growth, 1, {"u": {"u_xx": 0.15, "u_x^2": 0.4}}),
    "conductor": (laws.conductor, 1, {"u": {"u_xx": 0.08, "(cos(x)*u_x)_x": 0.05}}),
}


@pytest.mark.parametrize("name", GIVEN)
def test_an_added_term_is_selected_from_the_default_library(wsindy, name):
    make, order, truth = GIVEN[name]
    added = list(*truth.values())[-1]
    model = fit(wsindy, "--time-order", order, "--add-terms", added, **noisy(0.01, **make()))
    assert_equations(model, truth, within=0.03)


@pytest.mark.parametrize("method", ["mstls", "mstls-scaled"])
def test_the_papers_methods_take_general_terms_and_parameters(wsindy, method):
    options = ["--terms", "s/(K + s), s^2", "--parameters", "K", "--method", method]
    model = fit(wsindy, *options, **noisy(0.002, **laws.enzyme()))
    assert list(coefficients(model)["s"].values()) == pytest.approx([-2], rel=0.01)
    assert parameters(model) == pytest.approx({"K": 0.7}, rel=0.02)


def test_gaps_and_uneven_steps(wsindy):
    data = noisy(0.01, **laws.friction())
    kept = np.random.default_rng(1).random(2000) < 0.8
    kept[900:1000] = False
    data = {name: values[kept] for name, values in data.items()}
    data["q"][300:303] = np.nan
    model = fit(wsindy, "--time-order", 2, "--terms", "1, q, q_t, sign(q_t)", **data)
    assert_equations(model, GIVEN["friction"][2], within=0.05)


def test_streamed_data_give_what_they_give_in_memory(wsindy):
    options = ["--terms", "u, u_xx, u_x^2, exp(a*u)", "--parameters", "a"]
    whole = fit(wsindy, *options, **noisy(0.02, **laws.growth()))
    assert wsindy.json("inspect", "data.h5", "--memory", "60K")["trajectories"][0]["streamed"]
    streamed = wsindy.json("fit", "data.h5", *options, "--memory", "60K")
    assert_equations(streamed, coefficients(whole), within=1e-6)
    assert_equations(whole, GIVEN["growth"][2], within=0.03)
    assert "parameter a is selected" in warnings(whole)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e5])
def test_a_parameter_is_found_from_no_start_in_any_units(wsindy, scale):
    data = noisy(0.01, **laws.enzyme())
    data["s"] *= scale
    model = fit(wsindy, "--add-terms", "s/(K + s)", "--parameters", "K", **data)
    [found], [term] = model["parameters"], model["equations"][0]["terms"]
    assert abs(found["value"] - 0.7 * scale) < 3 * found["std_error"] < 0.07 * scale
    assert float(term["expression"].split("(")[1].split(" +")[0]) == found["value"]


def test_the_other_error_bars_allow_for_a_parameter(wsindy):
    data = noisy(0.01, **laws.enzyme())
    free = fit(wsindy, "--terms", "s/(K + s)", "--parameters", "K=2", **data)
    fixed = fit(wsindy, "--terms", "s/(0.7 + s)", **data)
    free, fixed = (model["equations"][0]["terms"][0]["std_error"] for model in (free, fixed))
    assert free > 2 * fixed


@pytest.mark.parametrize("start", ["w", "w=1.1"])
def test_a_frequency_that_two_terms_share(wsindy, start):
    terms = "sin(a), a_t, a, cos(w*t), sin(w*t)"
    options = ["--time-order", 2, "--terms", terms, "--parameters", start]
    model = fit(wsindy, *options, **noisy(0.02, **laws.pendulum(drive=0.8)))
    assert parameters(model) == pytest.approx({"w": 0.9}, rel=1e-3)
    assert sorted(coefficients(model)["a"].values()) == pytest.approx([-4, -0.2, 0.8], rel=0.03)


@pytest.mark.parametrize("ratio", [0.01, 0.1])
@pytest.mark.parametrize(
    ("make", "equations", "truth", "draws"),
    [
        (laws.epidemic, SIR, {"b": 5e-4, "g": 0.12}, 100),
        (laws.predator, PREDATOR, {"r": 1.2, "C": 5, "a": 1.5, "K": 1.3, "m": 0.7}, 40),
    ],
)
def test_intervals_of_a_stated_model_hold_the_truth(wsindy, make, equations, truth, draws, ratio):
    clean, held = make(), []
    for seed in range(draws):
        options = ["--equations", equations, "--parameters", ",".join(truth)]
        found = fit(wsindy, *options, **noisy(ratio, seed, **clean))["parameters"]
        held += [abs(p["value"] - truth[p["name"]]) < 1.96 * p["std_error"] for p in found]
    assert 0.88 <= np.mean(held) <= 0.99


def test_a_stated_model_keeps_its_numbers_and_shares_its_parameters(wsindy):
    data = noisy(0.03, **laws.epidemic())
    model = fit(wsindy, "--equations", SIR.replace("g*", "0.12*"), "--parameters", "b", **data)
    found = coefficients(model)
    assert set(found) == {"S", "I"}
    assert found["I"]["I"] == pytest.approx(-0.12, rel=1e-12)
    assert sum(found["S"].values()) == pytest.approx(-parameters(model)["b"], rel=1e-12)
    assert [e["verdict"] for e in model["equations"]] == ["good", "good"]
    wrong = fit(wsindy, "--equations", SIR.replace("g*", "0.2*"), "--parameters", "b", **data)
    assert {e["field"]: e["verdict"] for e in wrong["equations"]}["I"] in ("poor", "approximate")


def test_a_field_with_no_equation_is_an_input(wsindy):
    options = ["--equations", "R_t = g*I", "--parameters", "g"]
    model = fit(wsindy, *options, **noisy(0.02, **laws.epidemic()))
    assert_equations(model, {"R": {"I": 0.12}})
    assert model["inputs"] == ["I"]


def test_parameters_that_the_data_cannot_separate_are_named(wsindy):
    options = ["--equations", "a_tt = -g/L*sin(a) - c*a_t", "--parameters", "g=9.8,L,c"]
    model = fit(wsindy, *options, **noisy(0.01, **laws.pendulum()))
    assert "cannot separate g and L" in warnings(model)
    assert [p["std_error"] is None for p in model["parameters"]] == [True, True, False]
    assert_equations(model, {"a": {"sin(a)": -4, "a_t": -0.2}})


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (["--terms", "log(a)"], "must be positive"),
        (["--terms", "1/(a - 1)"], "pole inside the data"),
        (["--terms", "a/(Kk + a)", "--parameters", "K"], 'Did you mean "K"'),
        (["--terms", "a", "--parameters", "K"], "unused"),
        (["--terms", "exp(K*a)", "--parameters", "K=fast"], "no finite number"),
        (["--terms", "exp(a*a)", "--parameters", "a"], "already a field"),
        (["--terms", "__import__('os')"], "--terms"),
        (["--equations", "a_t = k*a; a_t = 1", "--parameters", "k"], "two equations"),
        (["--equations", "a_t = k*a_t", "--parameters", "k"], "highest derivative"),
        (["--equations", "a_t = a", "--terms", "a"], "only one of the two"),
    ],
)
def test_bad_terms_are_refused_with_their_cause(wsindy, options, wanted):
    save_hdf5(wsindy.folder / "data.h5", **noisy(0.01, **laws.pendulum()))
    assert wanted in wsindy.refuses("fit", "data.h5", *options)


def test_noise_alone_may_leave_a_domain(wsindy):
    t = np.linspace(0, 9.9, 400)
    model = fit(wsindy, "--terms", "1, h, sqrt(h)", **noisy(0.005, t=t, h=(2 - 0.2 * t) ** 2))
    assert_equations(model, {"h": {"sqrt(h)": -0.4}})
    assert "outside the domain of sqrt(h)" in warnings(model)


def test_fields_named_like_a_function_and_a_constant(wsindy):
    t = np.linspace(0, 10, 300)
    model = fit(wsindy, "--terms", "exp, pi, abs(pi)", t=t, exp=np.sin(t), pi=np.cos(t))
    assert_equations(model, {"exp": {"pi": 1}, "pi": {"exp": -1}})


def test_sines_under_noise_that_grows_with_the_signal(wsindy):
    data = laws.ode(lambda _, u: [u[1], 1.6 - np.sin(u[0]) - 0.6 * u[1]], [1.5, 0], 10, 500, "av")
    random = np.random.default_rng(0)
    data |= {name: data[name] * (1 + 0.03 * random.normal(size=500)) for name in "av"}
    model = fit(wsindy, "--trig", 1, **data)
    assert_equations(model, {"a": {"v": 1}, "v": {"1": 1.6, "sin(a)": -1, "v": -0.6}}, within=0.1)


def test_a_flow_around_a_masked_obstacle(wsindy):
    wsindy("simulate", "navier-stokes", "--noise-ratio", 0.1, "-o", "flow.h5")
    with h5py.File(wsindy.folder / "flow.h5", "r+") as file:
        for name in "uv":
            file["fields"][name][26:34, 28:35] = np.nan
    model = wsindy.json("fit", "flow.h5", "--incompressible", "u,v")
    truth = {
        "u": {"(u^2)_x": -1, "(u*v)_y": -1, "u_xx": 0.03, "u_yy": 0.03},
        "v": {"(u*v)_x": -1, "(v^2)_y": -1, "v_xx": 0.03, "v_yy": 0.03},
    }
    assert_equations(model, truth, within=0.03)
    assert "divergence" not in warnings(model)
    swapped = wsindy.json("fit", "flow.h5", "--incompressible", "v,u")
    assert "not free of divergence" in warnings(swapped)


def test_a_flow_is_recognised_in_any_order_of_its_fields(wsindy):
    wsindy("simulate", "navier-stokes", "--grid", "t=0:4:41", "--noise-ratio", 0.3, "-o", "flow.h5")
    for fields in ["u,v", "v,u"]:
        command = ["fit", "flow.h5", "--fields", fields, "--degree", 3]
        model, stated = wsindy.json(*command), wsindy.json(*command, "--incompressible", "u,v")
        assert model["incompressible"] == ["u", "v"] and "free of divergence" in warnings(model)
        assert model["equations"] == stated["equations"]
    assert "incompressible" not in wsindy.json("fit", "flow.h5", "--terms", "u, v, u_xx")


def test_fields_without_divergence_keep_a_law_that_is_no_flows(wsindy):
    """Diffusion that differs between the axes, which no vector of a flow's library has."""
    axes = {"x": np.linspace(0, 6, 40), "y": np.linspace(0, 6, 42), "t": np.linspace(0, 3, 44)}
    (x, y, t), rng = np.meshgrid(*axes.values(), indexing="ij"), np.random.default_rng(0)
    u, v = 0.01 * rng.normal(size=(2, *x.shape))
    for phase, (p, q) in enumerate([(1, 1), (2, -1), (1, 3), (3, 1), (2, 2)]):
        wave = np.exp(-(0.03 * p * p + 0.1 * q * q) * t) * np.sin(p * x + q * y + phase)
        u, v = u + q * wave, v - p * wave
    options = ["--fields", "u,v", "--degree", 1, "--derivatives", 2]
    model = fit(wsindy, *options, u=u, v=v, **axes)
    assert "incompressible" not in model
    assert {e["verdict"] for e in model["equations"]} <= {"good", "ambiguous"}


def test_the_viscosity_of_a_flow_in_three_dimensions(wsindy):
    equations = "; ".join(f"{f}_t = nu*({f}_xx + {f}_yy + {f}_zz)" for f in "uvw")
    options = ["--incompressible", "u,v,w", "--equations", equations, "--parameters", "nu"]
    data = noisy(0.05, exact="xyzt", **laws.beltrami())
    [found] = fit(wsindy, *options, "--fields", "u,v,w", "--axes", "x,y,z,t", **data)["parameters"]
    assert abs(found["value"] - 0.1) < 4 * found["std_error"] < 0.01


def test_a_stated_pde_on_clean_data(wsindy):
    options = ["--equations", "u_t = D*u_xx + v*u_x^2", "--parameters", "D,v"]
    model = fit(wsindy, *options, **laws.growth())
    assert parameters(model) == pytest.approx({"D": 0.15, "v": 0.4}, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_idle_term_gets_no_pole_inside_the_data(wsindy, seed):
    options = ["--time-order", 2, "--terms", "sin(a), a_t, 1/(K + a)", "--parameters", "K"]
    model = fit(wsindy, *options, **noisy(0.02, seed, **laws.pendulum()))
    assert_equations(model, {"a": {"sin(a)": -4, "a_t": -0.2}})


def test_a_stated_equation_may_have_no_terms(wsindy):
    options = ["--equations", "R_t = g*I; S_t = 0", "--parameters", "g"]
    model = fit(wsindy, *options, **noisy(0.02, **laws.epidemic()))
    assert {e["field"]: e["verdict"] for e in model["equations"]} == {"R": "good", "S": "poor"}
