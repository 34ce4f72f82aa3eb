"""Other people's files give their published equations."""

import numpy as np
import pytest
import scipy.io
from samples import assert_equations, coefficients, fit

SIMULATED = {
    "pdefind-burgers.mat": {"u": {"(u^2)_x": -0.5, "u_xx": 0.1}},
    "pdefind-kdv.mat": {"u": {"(u^2)_x": -3, "u_xxx": -1}},
    "pdefind-ks.mat": {"u": {"(u^2)_x": -0.5, "u_xx": -1, "u_xxxx": -1}},
    "pinns-allen-cahn.mat": {"u": {"u_xx": 1e-4, "u": 5, "u^3": -5}},
    "pinns-burgers-shock.mat": {"u": {"(u^2)_x": -0.5, "u_xx": 0.0031831}},
    "pinns-nls-complex.mat": {
        "u_re": {"u_im_xx": -0.5, "u_re^2*u_im": -1, "u_im^3": -1},
        "u_im": {"u_re_xx": 0.5, "u_re^3": 1, "u_re*u_im^2": 1},
    },
    "weakident-heat.mat": {"u": {"u_xx": 0.159155}},
    "weakident-transport.mat": {"u": {"u_x": -1, "u_xx": 0.05}},
    "weakident-lorenz.mat": {
        "u1": {"u1": -5, "u2": 5},
        "u2": {"u1": 15, "u2": -1, "u1*u3": -1},
        "u3": {"u1*u2": 1, "u3": -2},
    },
    "weakident-vanderpol.mat": {"u1": {"u2": 1}, "u2": {"u1": -1, "u2": 4, "u1^2*u2": -4}},
    "weakident-porous-2d.mat": {"u": {"(u^2)_xx": 1, "(u^2)_xy": -0.8, "(u^2)_yy": 0.3}},
}


@pytest.mark.parametrize("name", SIMULATED)
def test_simulated_files_need_no_options(wsindy, public_data, name):
    assert_equations(wsindy.json("fit", public_data / name), SIMULATED[name], within=0.015)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("scattered-burgers.csv", {"(u^2)_x": -0.5, "u_xx": 0.1}),
        ("scattered-ks.csv", {"(u^2)_x": -0.5, "u_xx": -1, "u_xxxx": -1}),
    ],
)
def test_random_points_at_half_noise(wsindy, public_data, name, truth):
    assert_equations(wsindy.json("fit", public_data / name), {"u": truth}, within=0.15)


def test_the_fronts_of_a_clean_field_are_no_noise(wsindy, public_data):
    model = wsindy.json("fit", public_data / "pinns-allen-cahn.mat")
    assert model["settings"]["noise_kind"] == ["clean, coarse or filtered data"]
    assert model["equations"][0]["verdict"] == "good"


@pytest.mark.parametrize("name", [name for name in SIMULATED if name.startswith("pdefind")])
def test_the_papers_method(wsindy, public_data, name):
    options = ["--method", "mstls", "--support", 0.2, "--queries", 32]
    assert_equations(wsindy.json("fit", public_data / name, *options), SIMULATED[name], within=1e-3)


def test_bare_matrix(wsindy, public_data):
    options = ["--spacing", "0.0125,0.0125", "--time-order", 2]
    model = wsindy.json("fit", public_data / "epde-wave.csv", *options)
    assert_equations(model, {"u": {"u_xx": 0.04}}, within=0.015)


def test_times_in_a_second_file(wsindy, public_data):
    model = wsindy.json("fit", *public_data.glob("epde-lotka-volterra*.npy"))
    expected = {"u1": {"u1": 20, "u1*u2": -20}, "u2": {"u2": -20, "u1*u2": 20}}
    assert_equations(model, expected, within=0.015)


def test_lynx_and_hare(wsindy, public_data):
    expected = {
        "Lynx": {"Lynx": -0.91, "Lynx*Hare": 0.026},
        "Hare": {"Hare": 0.52, "Lynx*Hare": -0.026},
    }
    assert_equations(wsindy.json("fit", public_data / "real-lynx-hare.csv"), expected, within=0.2)


@pytest.mark.parametrize(
    ("name", "angle", "gravity"),
    [("real-pendulum-multiarm.mat", "Y1", 64.22), ("real-pendulum-lipson.txt", "o", -1.35)],
)
def test_pendulums(wsindy, public_data, name, angle, gravity):
    model = wsindy.json("fit", public_data / name, "--time-order", 2, "--trig", 1)
    assert coefficients(model)[angle][f"sin({angle})"] == pytest.approx(gravity, rel=0.02)


# Options, the known terms and their tolerance, and terms that the measurement may call for too.
MEASURED = {
    "real-beam.mat": (
        "--fields u=velocity_data2 --spacing 0.00101,1e-6 --time-order 2",
        ({"u_xxxx": -4.8}, 0.3),
        {"u_t"},
    ),
    "real-rc-circuit.csv": ("--inputs CH1", ({"CH2": -67, "CH1": 63}, 0.2), {"1"}),
    "real-rlc-long.txt": (
        "--fields u=2 --time-order 2",
        ({"u": -2.02e-5, "u_t": -1.1e-4, "1": 0.01}, 0.3),
        set(),
    ),
    "real-silverbox.csv": (
        "--fields V2 --inputs V1 --spacing 0.0016384 --time-order 2",
        ({"V2": -184200, "V2^3": -736000, "V1": 186000, "V2_t": -42}, 0.05),
        {"1", "V2^2"},
    ),
}


@pytest.mark.parametrize("name", MEASURED)
def test_measurements_give_their_laws(wsindy, public_data, name):
    options, (known, within), optional = MEASURED[name]
    model = wsindy.json("fit", public_data / name, *options.split())
    [found] = coefficients(model).values()
    needed = {term: value for term, value in found.items() if term not in optional}
    assert needed == pytest.approx(known, rel=within)
    errors = {term["name"]: term["std_error"] for term in model["equations"][0]["terms"]}
    assert all(errors[term] < within * abs(value) for term, value in known.items())


def test_a_part_of_the_beams_record_gives_its_order_in_time_too(wsindy, public_data):
    u = scipy.io.loadmat(public_data / "real-beam.mat")["velocity_data2"][:, :3500]
    x, t = 1.01e-3 * np.arange(len(u)), 1e-6 * np.arange(3500)
    model = fit(wsindy, "--degree", 2, u=u, x=x, t=t)
    assert_equations(model, {"u": {"u_xxxx": -4.8}}, within=0.3)


@pytest.mark.parametrize("options", [[], ["--fields", "yEst", "--inputs", "uEst", "--spacing", 4]])
def test_a_hidden_state_makes_a_poor_fit(wsindy, public_data, options):
    model = wsindy.json("fit", public_data / "real-cascaded-tanks.csv", *options)
    assert {e["field"]: e["verdict"] for e in model["equations"]}["yEst"] == "poor"


SERVO = {"vir": 0.37, "qm_t": -2.14, "sign(qm_t)": -0.214}


def test_a_servos_friction(wsindy, public_data):
    command = ["fit", public_data / "real-emps.mat", "--fields", "qm", "--inputs", "vir"]
    command += ["--time-order", 2]
    given = wsindy.json(*command, "--terms", "vir, qm_t, sign(qm_t), 1")
    assert_equations(given, {"qm": SERVO | {"1": 0.034}}, within=0.1)
    # Its viscous friction differs between the directions, for which the offset only stands in.
    wide = wsindy.json(*command, "--wide")
    assert_equations(wide, {"qm": SERVO | {"abs(qm_t)": 0.4}}, within=0.1)


def test_a_pendulums_sine_from_its_angle_alone(wsindy, public_data):
    path = public_data / "real-pendulum-multiarm.mat"
    model = wsindy.json("fit", path, "--fields", "Y1", "--time-order", 2, "--wide")
    assert_equations(model, {"Y1": {"sin(Y1)": 64.05, "Y1_t": -0.056}}, within=0.05)
