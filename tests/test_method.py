"""The paper's method: against a NumPy version, and on clean data."""

import h5py
import numpy as np
import pytest
from samples import DRIFT, SPIRAL, assert_equations, coefficients, drift, save_hdf5, spiral
from scipy import ndimage

from scripts.benchmark.numpy_wsindy import Plan
from scripts.benchmark.systems import PAPER, SETTINGS, equations_of

TRUTH = {
    "lorenz": {
        "x": {"x": -10, "y": 10},
        "y": {"x": 28, "y": -1, "x*z": -1},
        "z": {"x*y": 1, "z": -8 / 3},
    },
    "cubic-oscillator": {"x": {"x^3": -0.1, "y^3": 2}, "y": {"x^3": -2, "y^3": -0.1}},
    "hyper-ks": {"u": {"u_xxxx": 1, "u_xxxxxx": 0.75, "(u^2)_x": -0.5, "(u^2)_xxx": 0.1}},
    "burgers": {"u": {"u_xx": 0.01, "(u^2)_x": -0.5, "u^3": -1, "u^2": 2, "1": 1}},
}


def noisy(wsindy, system):
    """Writes data.h5, and returns its fields and axes."""
    stride = 8 if SETTINGS[system].derivatives else 64
    wsindy("simulate", system, "--stride", stride, "--noise-ratio", 0.05, "-o", "data.h5")
    with h5py.File(wsindy.folder / "data.h5") as data:
        fields, axes = (
            [data[key][name][...] for name in data.attrs[key]] for key in ["fields", "axes"]
        )
    return np.array(fields), axes


def weak_system(wsindy, *options):
    wsindy("assemble", "data.h5", "-o", "weak.h5", "--force", "--method", "mstls", *options)
    with h5py.File(wsindy.folder / "weak.h5") as weak:
        terms = zip(weak["terms/derivative"], weak["terms/powers"], strict=True)
        return weak["G"][...], weak["b"][...], [(tuple(d), tuple(p)) for d, p in terms]


def assert_columns(found, expected):
    errors = np.linalg.norm(found - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert errors.max() < 1e-7


@pytest.mark.parametrize("system", ["lorenz", "hyper-ks"])
def test_g_b_and_mstls_match_numpy(wsindy, system):
    u, axes = noisy(wsindy, system)
    plan, options = Plan(len(u), axes, SETTINGS[system]), SETTINGS[system].options()
    for way in ["direct", "fft"]:
        g, b, terms = weak_system(wsindy, *options, "--convolution", way)
        # The NumPy version's rows have space fastest.
        rows = np.arange(len(g)).reshape([round(len(g) ** (1 / len(axes)))] * len(axes)).T.ravel()
        expected_g, expected_b = plan.assemble(u)
        assert_columns(g[rows][:, [terms.index(term) for term in plan.terms]], expected_g)
        assert_columns(b[rows], expected_b)
    found = equations_of(wsindy.json("fit", "data.h5", "--method", "mstls", *options))
    assert found == [pytest.approx(equation, rel=1e-7) for equation in plan.fit(u)]


def test_the_moving_average_follows_the_papers_rule(wsindy):
    u, axes = noisy(wsindy, "burgers")
    options = [*SETTINGS["burgers"].options(), "--filter", "moving-average"]
    sigma = np.sqrt(np.mean(np.diff(u, 6) ** 2) / 924)
    width = int(2 * np.sqrt(1500 * sigma**2))
    assert width == 4
    _, b, _ = weak_system(wsindy, *options)
    smooth = ndimage.uniform_filter(u[0], width, mode="reflect")
    _, expected = Plan(1, axes, SETTINGS["burgers"]).assemble(smooth[None])
    assert_columns(b.reshape(32, 32).T.reshape(-1, 1), expected)


@pytest.mark.parametrize("system", PAPER)
def test_clean_data_gives_the_papers_equations(wsindy, system):
    wsindy("simulate", system, "--stride", 4, "-o", "data.h5")
    model = wsindy.json("fit", "data.h5", "--method", "mstls", *SETTINGS[system].options())
    assert_equations(model, TRUTH[system], within=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        "--method mstls",
        "--method mstls-scaled",
        "--method one-shot",
        "--method stls --threshold 0.05",
        "--method mstls --test-function polynomial --support 0.4,0.5 --queries all",
        "--method mstls --filter savitzky-golay --sigma 0.03 --degree 2",
        "--method mstls --terms u_x,u_xx --keep-all",
    ],
)
def test_every_solver_finds_an_exact_solutions_equation(wsindy, tmp_path, options):
    u, x, t = drift(160, 120)
    save_hdf5(tmp_path / "data.h5", u=u, x=x, t=t)
    assert_equations(wsindy.json("fit", "data.h5", *options.split()), DRIFT, within=1e-3)


def test_a_threshold_removes_smaller_terms(wsindy, tmp_path):
    t, x, y = spiral(800, step=0.02)
    save_hdf5(tmp_path / "data.h5", x=x, y=y, t=t)
    stls = ["fit", "data.h5", "--method", "stls", "--degree", 1, "--threshold"]
    assert_equations(wsindy.json(*stls, 0.05), SPIRAL, within=1e-5)
    model = wsindy.json(*stls, 0.5)
    assert [list(terms) for terms in coefficients(model).values()] == [["y"], ["x"]]
    assert {equation["verdict"] for equation in model["equations"]} == {"approximate"}


def test_dependent_terms_are_named(wsindy, tmp_path):
    t = np.linspace(0, 20, 2000)
    save_hdf5(tmp_path / "data.h5", x=np.cos(t), y=np.sin(t), t=t)
    model = wsindy.json("fit", "data.h5", "--method", "mstls", "--degree", 2)
    assert_equations(model, {"x": {"y": -1}, "y": {"x": 1}}, within=1e-6)
    assert any("rank deficient" in text and text.endswith("y^2.") for text in model["warnings"])


def test_a_wrong_equation_past_the_critical_noise_is_not_called_good(wsindy):
    wsindy("simulate", "cubic-oscillator", "--stride", 16, "--sigma", 0.2, "-o", "data.h5")
    options = SETTINGS["cubic-oscillator"].options()
    model = wsindy.json("fit", "data.h5", "--method", "mstls", *options)
    assert coefficients(model)["x"].keys() != TRUTH["cubic-oscillator"]["x"].keys()
    assert model["equations"][0]["verdict"] != "good"
