"""General terms and incompressible flows in `simulate`, `predict`, `theory` and the exports."""

import json
import runpy
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

ENZYME = Path(__file__).parent / "fixtures/format-2/enzyme.json"
TIME = "grid.t = { start = 0.5, end = 1.5, points = 11 }\n"
RING = 'grid.x = { start = -1, end = "2 pi - 1", points = 32 }\n'
PLANE = RING.replace("32", "16") + 'grid.y = { end = "2 pi", points = 15 }\n'
SYSTEMS = {
    "enzyme": 'equations = ["s_t = cos(3 t) - 2 s/(0.4 + s)", "p_t = s^1.5*exp(-p) - abs(p)"]\n'
    "initial = { s = 3, p = 0.1 }\n",
    "drag": 'equations = ["x_tt = -sin(x)*(2 + tanh(t)) - x_t*abs(x_t)"]\n'
    "initial = { x = 1, x_t = 0 }\n",
    "rod": 'equations = ["u_t = 0.1 ((2 + sin(x))*u_x)_x + 0.3 u_x^2 + cos(x - t)/(3 + u)"]\n'
    'initial.u = "sin(x)"\n' + RING,
    "shear": 'equations = ["u_t = 0.1 u_xx - 0.5 sin(y)*u_x + cos(x)*u_y/9"]\n'
    'initial.u = "cos(x + y)"\n' + PLANE,
    "flow": 'equations = ["u_t = -u*u_x - v*u_y + 0.2 (u_xx + u_yy) + 0.3 sin(y) - 0.1 u",\n'
    '"v_t = -(u*v)_x - (v^2)_y + 0.2 (v_xx + v_yy)"]\nincompressible = ["u", "v"]\n'
    'initial = { u = "0.2 cos(x + y)", v = "0.3 sin(2 x) - 0.2 cos(x + y)" }\n' + PLANE,
}


def simulated(wsindy, name, text=None):
    """The start, grid and times of a system, and its fields."""
    (wsindy.folder / "system.toml").write_text(text or SYSTEMS[name] + TIME)
    wsindy("simulate", "system.toml", "-o", "data.h5")
    with h5py.File(wsindy.folder / "data.h5") as data:
        *grid, t = (data["axes"][axis][...] for axis in data.attrs["axes"])
        fields = np.array([data["fields"][field] for field in data.attrs["fields"]])
    rates = [0 * fields[..., 0]] if name in ("drag", "friction") else []
    return np.concatenate([fields[..., 0], *rates]), grid, t, fields


def exported(wsindy):
    wsindy("export", "system.toml", "--to", "python", "-o", "model.py")
    return runpy.run_path(str(wsindy.folder / "model.py"))["simulate"]


@pytest.mark.parametrize("name", SYSTEMS)
def test_python_agrees_with_simulate(wsindy, name):
    start, grid, t, fields = simulated(wsindy, name)
    states = exported(wsindy)(start, t, *[grid] * bool(grid))
    np.testing.assert_allclose(states[: len(fields)], fields, atol=1e-5)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("name", SYSTEMS)
def test_matlab_agrees_with_simulate(wsindy, tmp_path, name):
    start, grid, t, fields = simulated(wsindy, name)
    wsindy("export", "system.toml", "--to", "matlab", "-o", "rhs.m")
    column = np.concatenate([np.ravel(part, order="F") for part in start]).tolist()
    script = f"[t, states] = ode45(@rhs, {t.tolist()}, {column}', odeset('RelTol', 1e-8))"
    if grid:
        axes = ", ".join(str(x.tolist()) for x in grid)
        script = f"simulate = rhs(); states = simulate({column}, {t.tolist()}, {{{axes}}})"
    command = ["octave-cli", "--no-init-file", "--eval", f"{script}; save -v7 out.mat states"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    expected = np.concatenate([field.reshape(-1, len(t), order="F") for field in fields]).T
    states = scipy.io.loadmat(tmp_path / "out.mat")["states"]
    np.testing.assert_allclose(states[:, : expected.shape[1]], expected, atol=1e-5)


def test_exported_friction_comes_to_rest(wsindy):
    system = 'equations = ["x_tt = -x - 0.3 sign(x_t)"]\ninitial = { x = 2, x_t = 0 }\n'
    start, _, t, fields = simulated(wsindy, "friction", system + TIME.replace("1.5", "15"))
    assert fields[0, -1] == pytest.approx(-0.2)
    np.testing.assert_allclose(exported(wsindy)(start, t)[:1], fields, atol=1e-3)


def test_latex_and_julia_text(wsindy, tmp_path):
    def export(name, language):
        (tmp_path / "system.toml").write_text(SYSTEMS[name] + TIME)
        return wsindy("export", "system.toml", "--to", language).stdout

    assert r"s_{t} &= -2\,s/(0.4 + s) + \cos(3\,t)" in export("enzyme", "latex")
    assert "- p_{x} \\\\\n  v_{t} &=" in export("flow", "latex")
    assert "    y = reshape(grid[2], 1, :) .+ zeros(" in export("shear", "julia")
    assert "    project(rate, grid, (1, 2))\n" in export("flow", "julia")


def test_a_stored_model_of_the_second_format_simulates(wsindy, tmp_path):
    options = ["--initial", "s=3", "--grid", "t=0:4:41"]
    wsindy("simulate", ENZYME, *options, "-o", "data.h5")
    with h5py.File(tmp_path / "data.h5") as data:
        s, t = data["fields/s"][...], data["axes/t"][...]
    # The integrated form of Michaelis and Menten's law.
    np.testing.assert_allclose(3 - s + 0.5 * np.log(3 / s), 1.2 * t, atol=1e-8)
    printed = wsindy("simulate", ENZYME, *options, "--print-system").stdout
    assert printed.startswith("format = 2\n")


def test_the_built_in_flow_is_free_of_divergence(wsindy, tmp_path):
    wsindy("simulate", "navier-stokes", "--grid", "t=0:1:3", "-o", "flow.h5")
    with h5py.File(tmp_path / "flow.h5") as data:
        u, v = (np.fft.fft2(data["fields"][name][..., -1]) for name in "uv")
        assert "- p_x" in json.loads(data.attrs["settings"])["equations"]
    k = np.fft.fftfreq(len(u))
    assert np.abs(k[:, None] * u + k * v).max() < 1e-6 * np.abs(u).max()


def test_theory_names_what_it_does_not_cover(wsindy):
    assert "the term s/(0.5 + s)" in wsindy.refuses("theory", ENZYME)
    assert "incompressible" in wsindy.refuses("theory", "navier-stokes")
