"""Exported PDEs are integrated to their end, and each language takes whatever a name may be."""

import json
import re
import runpy
import shutil
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")

TIME = "grid.t = { end = 1, points = 11 }\n"
RING = 'grid.x = { end = "2 pi", points = 32 }\n'
# Each system, with the rates that its start has beside the fields.
SYSTEMS = {
    "forced": (
        'equations = ["u_t = -0.5 (u^2)_x - u_xxx - 0.1 u_xxxx + f + (u*f)_x + f_x"]\n'
        'initial.u = "sin(x)"\ninputs.f = "cos(3 t)"\n' + RING + TIME,
        0,
    ),
    "coupled": (
        'equations = ["u_t = -v_xx - v^3 - u^2*v", "v_t = u_xx + u^3 + u*v^2"]\n'
        'initial = { u = "1 + 0.3 cos(x)", v = "0.2 sin(2 x)" }\n' + RING + TIME,
        0,
    ),
    "plate": (
        'equations = ["u_tt = -u_xxxx + 0.5 u_xy + u_yy - 0.1 u_t - 0.2 u^3"]\n'
        'initial = { u = "0.5 sin(x + 2 y) + 0.3 cos(x)", u_t = 0 }\n'
        + RING
        + 'grid.y = { end = "pi", points = 15 }\n'
        + TIME,
        1,
    ),
    "porous": (
        'equations = ["u_t = 0.2 (u^2)_xx"]\ninitial.u = "1 + 0.3 sin(x)"\n' + RING + TIME,
        0,
    ),
}


def simulated(wsindy, name, language, file):
    """Exports a system, and gives its start, grid and times, and the fields from `simulate`."""
    text, rates = SYSTEMS.get(name, (None, 0))
    if text:
        (wsindy.folder / name).write_text(text)
    wsindy("export", name, "--to", language, "-o", file)
    wsindy("simulate", name, "-o", "data.h5")
    with h5py.File(wsindy.folder / "data.h5") as data:
        *grid, t = (data["axes"][axis][...] for axis in data.attrs["axes"])
        fields = np.array([data["fields"][field] for field in data.attrs["fields"]])
    return np.concatenate([fields[..., 0]] + [0 * fields[..., 0]] * rates), grid, t, fields


def octave(folder, script):
    command = ["octave-cli", "--no-init-file", "--eval", script]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def decays(folder, names):
    """A model in which the nth field decays at the rate n."""

    def equation(i, name):
        powers = [int(other == name) for other in names]
        term = {"derivative": [0], "powers": powers, "coefficient": -1.0 - i}
        return {"field": name, "time_order": 1, "terms": [term]}

    equations = [equation(i, name) for i, name in enumerate(names)]
    model = {"format": 1, "fields": names, "axes": ["t"], "equations": equations}
    (folder / "model.json").write_text(json.dumps(model))


@pytest.mark.parametrize("name", [*SYSTEMS, "kdv", "ks"])
def test_python_agrees_with_simulate(wsindy, tmp_path, name):
    start, grid, t, fields = simulated(wsindy, name, "python", "model.py")
    inputs = [[lambda t: np.cos(3 * t)]] if name == "forced" else []
    states = runpy.run_path(str(tmp_path / "model.py"))["simulate"](start, t, grid, *inputs)
    # Chaos multiplies the errors of both integrators.
    np.testing.assert_allclose(states[: len(fields)], fields, atol=2e-4 if name == "ks" else 1e-5)


def test_python_takes_scipys_methods_and_uneven_times(wsindy, tmp_path):
    start, grid, t, fields = simulated(wsindy, "coupled", "python", "model.py")
    simulate, some = runpy.run_path(str(tmp_path / "model.py"))["simulate"], [0, 1, 4, 10]
    for method in ("ETDRK4", "RK45", "BDF"):
        states = simulate(start, t[some], grid, method, 1e-9, 1e-11)
        np.testing.assert_allclose(states, fields[..., some], atol=1e-5)


def test_python_says_when_a_solution_blows_up(wsindy, tmp_path):
    (tmp_path / "a.toml").write_text('equations = ["u_t = u^2"]\ninitial.u = 0\n' + RING + TIME)
    wsindy("export", "a.toml", "--to", "python", "-o", "model.py")
    simulate = runpy.run_path(str(tmp_path / "model.py"))["simulate"]
    with pytest.raises(RuntimeError, match=r"blows up at t = 0\.5"):
        simulate(np.full(8, 2), [0, 1], [np.arange(8)])


@needs_octave
@pytest.mark.parametrize("name", SYSTEMS)
def test_matlab_agrees_with_simulate(wsindy, tmp_path, name):
    start, grid, t, fields = simulated(wsindy, name, "matlab", "rhs.m")
    axes = ", ".join(str(x.tolist()) for x in grid)
    inputs = ", {@(t) cos(3 * t)}" if name == "forced" else ""
    column = np.concatenate([np.ravel(part, order="F") for part in start]).tolist()
    call = f"simulate({column}, {t.tolist()}, {{{axes}}}{inputs})"
    octave(tmp_path, f"simulate = rhs(); states = {call}; save -v7 out.mat states")
    expected = np.concatenate([field.reshape(-1, len(t), order="F") for field in fields]).T
    states = scipy.io.loadmat(tmp_path / "out.mat")["states"]
    np.testing.assert_allclose(states[:, : expected.shape[1]], expected, atol=1e-5)


@needs_octave
def test_matlab_takes_keywords_as_fields(wsindy, tmp_path):
    names = octave(tmp_path, "printf('%s ', iskeyword(){:})").split()
    names += ["nargin", "varargin", "zeros", "size", "exp", "rhs", "ans", "i", "pi"]
    assert {"endparfor", "unwind_protect"} < set(names)
    decays(tmp_path, names)
    wsindy("export", "model.json", "--to", "matlab", "-o", "rhs.m")
    rates = octave(tmp_path, f"printf('%d ', rhs(0, ones({len(names)}, 1)))").split()
    assert list(map(int, rates)) == [-1 - i for i in range(len(names))]


def test_latex_spells_greek_and_scripts(wsindy, tmp_path):
    spelled = {
        "π": r"\pi_{t}",
        "Δp": r"{\Delta p}_{t}",
        "CO₂": r"({\text{CO}_{2}})_{t}",
        "Ca²⁺": r"{\text{Ca}^{2+}}_{t}",
        "\N{MICRO SIGN}1": r"(\mu_{1})_{t}",
        "Σ%\\x": r"{\Sigma \text{\%\textbackslash{}x}}_{t}",
    }
    decays(tmp_path, list(spelled))
    latex = wsindy("export", "model.json", "--to", "latex").stdout
    assert re.findall(r"^  (.*) &=", latex, re.M) == list(spelled.values())
    assert latex.isascii()


def test_latex_breaks_lines_by_their_width(wsindy, tmp_path):
    def lines(name, count):
        right = " + ".join(f"1.234e-7 {name}^{power}" for power in range(1, count + 1))
        system = f'equations = ["{name}_t = {right}"]\ninitial.{name} = 1\n'
        (tmp_path / "a.toml").write_text(system + TIME)
        latex = wsindy("export", "a.toml", "--to", "latex").stdout
        assert latex.count("1.234") == count
        return [line.count("1.234") for line in latex.splitlines()[1:-1]]

    assert lines("u", 3) == [3]
    assert lines("u", 8) == [3, 3, 2]
    assert max(lines("pressure", 8)) == 2
