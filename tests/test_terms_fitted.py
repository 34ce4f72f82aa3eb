"""From a fit with general terms or parameters to the commands that take its model."""

import json
import runpy
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from studies import trials

FIXTURES = Path(__file__).parent / "fixtures/format-2"
ENZYME = """equations = ["s_t = -1.2 s/(0.5 + s)"]
initial.s = 3
grid.t = { end = 6, points = 601 }
"""
FORCED = """equations = ["x_tt = -x - 0.1 sign(x_t) + 0.8 cos(1.7 t)"]
initial = { x = 3, x_t = 0 }
grid.t = { start = 5, end = 45, points = 2001 }
"""
ROD = """equations = ["u_t = 0.05 u_xx - 0.6 sin(x)*u_x + 0.2 u_x^2"]
initial.u = "sin(x) + 0.5 cos(2 x) + 0.3 sin(3 x)"
grid.x = { start = -1, end = "2 pi - 1", points = 128 }
grid.t = { end = 1.5, points = 101 }
"""
EPIDEMIC = """equations = ["S_t = -0.8 S*I", "I_t = 0.8 S*I - 0.2 I"]
initial = { S = 0.99, I = 0.01 }
grid.t = { end = 30, points = 601 }
"""
# Each system, and the options of its fit.
FITS = {
    "enzyme": (ENZYME, ["--terms", "1, s, s/(K + s)", "--parameters", "K"]),
    "forced": (
        FORCED,
        ["--time-order", 2, "--add-terms", "sign(x_t), cos(w*t)", "--parameters", "w=1.65"],
    ),
    "rod": (ROD, ["--terms", "u, u_x, u_xx, sin(x)*u_x, u_x^2"]),
    "epidemic": (EPIDEMIC, ["--equations", "S_t = -b*S*I; I_t = b*S*I - g*I", "--parameters=b,g"]),
    "flow": (None, ["--incompressible", "u,v"]),
}


def noisy(wsindy, system):
    """Writes data.h5, of a system's text or else of the built-in flow."""
    (wsindy.folder / "system.toml").write_text(system or "")
    source = ["system.toml"] if system else ["navier-stokes", "--grid", "t=0:2:41"]
    wsindy("simulate", *source, "--noise-ratio", 0.01, "-o", "data.h5")


@pytest.mark.parametrize("name", FITS)
def test_a_fitted_model_predicts_and_is_reported(wsindy, tmp_path, name):
    system, options = FITS[name]
    noisy(wsindy, system)
    printed = wsindy("fit", "data.h5", *options, "-o", "model.json", "--report", "fit.html").stdout
    model = json.loads((tmp_path / "model.json").read_text())
    assert model["format"] == 2

    scores = wsindy.json("predict", "model.json", "data.h5")
    assert scores["relative_error"] < 2 * scores["noise_floor"]
    assert 0.5 < scores["weak_residual"] / scores["weak_noise_floor"] < 2

    page = (tmp_path / "fit.html").read_text()
    assert "No prediction" not in page and "misfit against the number of terms" in page
    assert ("<h2>Parameters</h2>" in page) == bool(model["parameters"])
    assert name != "epidemic" or "No rival" not in page
    for parameter in model["parameters"]:
        assert f"\n  {parameter['name']} " in printed
    for language in ("latex", "python", "julia", "matlab"):
        wsindy("export", "model.json", "--to", language)


def test_simulate_and_the_export_keep_a_parameters_digits(wsindy, tmp_path):
    noisy(wsindy, ENZYME)
    model = wsindy.json("fit", "data.h5", *FITS["enzyme"][1], "-o", "model.json")
    half, rate = model["parameters"][0]["value"], model["equations"][0]["terms"][0]["coefficient"]
    wsindy("simulate", "model.json", "--initial", "s=2", "--grid", "t=0:2:21", "-o", "new.h5")
    with h5py.File(tmp_path / "new.h5") as file:
        s, t = file["fields/s"][...], file["axes/t"][...]
    np.testing.assert_allclose(s - 2 + half * np.log(s / 2), rate * t, atol=1e-9)
    wsindy("export", "model.json", "--to", "python", "-o", "model.py")
    states = runpy.run_path(str(tmp_path / "model.py"))["simulate"]([2], t)
    np.testing.assert_allclose(states[0], s, atol=1e-8)


def test_the_weak_system_describes_general_terms(wsindy, tmp_path):
    (tmp_path / "system.toml").write_text(ENZYME)
    wsindy("simulate", "system.toml", "-o", "data.h5")
    wsindy("assemble", "data.h5", "--terms", "1, s", "-o", "plain.h5")
    options = ["--terms", "1, s, s/(0.5 + s)", "--support", 0.3, "--queries", 12]
    wsindy("assemble", "data.h5", *options, "-o", "general.h5")
    with h5py.File(tmp_path / "plain.h5") as file:
        assert file.attrs["format_version"] == 2
    for path in tmp_path / "general.h5", FIXTURES / "enzyme-weak-system.h5":
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 2
            assert list(file["terms/function"].asstr()) == ["monomial", "monomial", "general"]
            assert file["terms/expression"].asstr()[2] == "s/(0.5 + s)"
            assert list(file["terms/powers"][:, 0]) == [0, 1, 0]
            weights = np.linalg.lstsq(file["G"], file["b"])[0]
        np.testing.assert_allclose(weights[:, 0], [0, 0, -1.2], atol=1e-5)


def test_the_manuals_study_recovers_a_term_that_holds_a_parameter(wsindy, tmp_path):
    page = (Path(__file__).parent.parent / "docs/studies.md").read_text()
    text = page.split("## General terms and parameters")[1].split("```toml")[1].split("```")[0]
    (tmp_path / "enzyme.toml").write_text(text)
    wsindy("study", "enzyme.toml", "-o", "out", "--trials", 3)
    found = trials(tmp_path / "out")
    assert found["exact"].mean() > 0.85 and 0 < np.median(found["error"]) < 0.1
    assert tomllib.loads((tmp_path / "out/study.toml").read_text())["format"] == 2
    (tmp_path / "enzyme.toml").write_text("concentration = true\n" + text)
    assert "does not cover" in wsindy.refuses("study", "enzyme.toml", "-o", "other")


def test_a_study_of_a_flow_eliminates_the_pressure(wsindy, tmp_path):
    study = 'system = "navier-stokes"\ngrid = "t=0:2:41"\nstrides = [1]\nnoise_ratios = [0.02]\n'
    (tmp_path / "flow.toml").write_text(study + "trials = 1\n[methods.robust]\n")
    wsindy("study", "flow.toml", "-o", "out")
    found = trials(tmp_path / "out")
    assert found["exact"].all() and found["error"].max() < 0.02
    (tmp_path / "flow.toml").write_text(study + "[methods.inviscid]\nderivatives = 1\n")
    assert "lacks v_yy" in wsindy.refuses("study", "flow.toml", "-o", "other")
