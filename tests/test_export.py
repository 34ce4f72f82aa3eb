"""`wsindy export`: the code runs and matches `predict`, and names stay text."""

import json
import runpy
import shutil
import subprocess

import h5py
import numpy as np
import pytest

RING = 'grid.x = { end = "2 pi", points = 24 }\n'
TIME = "grid.t = { end = 2, points = 201 }\n"
# Each system with the rest of its start, where it is of second order, and its input.
SYSTEMS = {
    "ode": (
        'equations = ["x_t = 1 - x*y^2 + 0.5 sin(2 y - x)", "y_t = x - 0.3 y + f"]\n'
        'initial = { x = 1, y = -0.5 }\ninputs.f = "cos(3 t)"\n' + TIME
    ),
    "second order": (
        'equations = ["x_tt = x_t - 1/3 (x^3)_t - x"]\ninitial = { x = 0.5, x_t = 0 }\n' + TIME
    ),
    "pde": (
        'equations = ["u_t = 0.7 u_xx - 0.5 (u^2)_x + 0.1 u_xxx + 1"]\ninitial.u = "sin(x)"\n'
        + RING
        + TIME
    ),
    "plane": (
        'equations = ["u_tt = u_xx + 0.5 u_xy + 2 u_yy - 0.2 u^3"]\n'
        'initial = { u = "0.5 sin(x + 2 y) + 0.3 cos(x)", u_t = 0 }\n'
        + RING
        + 'grid.y = { end = "pi", points = 17 }\n'
        + TIME
    ),
}
HOSTILE = [
    'a"""\nimport sys; sys.exit(3)#',
    "lambda",
    "np",
    "$(exit(3))%{\r\u2028=#",
    "\\input{x}}$&^~_",
    "var1",
]


def solved(wsindy, tmp_path, name):
    """The system's start, grid and times, and what `predict` makes of its true model."""
    (tmp_path / "system.toml").write_text(SYSTEMS[name])
    wsindy("simulate", "system.toml", "-o", "data.h5")
    model = wsindy.json("theory", "system.toml", "--sigma", 0)["limit_model"]
    (tmp_path / "model.json").write_text(json.dumps(model))
    wsindy("predict", "model.json", "data.h5", "-o", "predicted.h5")
    with h5py.File(tmp_path / "predicted.h5") as file:
        *grid, t = (file["axes"][axis][...] for axis in model["axes"])
        predicted = np.array([file["fields"][field] for field in model["fields"]])
    start = predicted[..., 0]
    if model["equations"][0]["time_order"] == 2:
        start = np.concatenate([start, 0 * start])
    return start, grid, t, predicted


@pytest.mark.parametrize("name", SYSTEMS)
def test_python_matches_predict(wsindy, tmp_path, name):
    start, grid, t, predicted = solved(wsindy, tmp_path, name)
    wsindy("export", "model.json", "--to", "python", "-o", "model.py")
    arguments = [grid] if grid else [[lambda t: np.cos(3 * t)]] if name == "ode" else []
    states = runpy.run_path(str(tmp_path / "model.py"))["simulate"](start, t, *arguments)
    np.testing.assert_allclose(states[: len(predicted)], predicted, atol=1e-5)


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
@pytest.mark.parametrize("name", SYSTEMS)
def test_matlab_matches_predict(wsindy, tmp_path, name):
    start, grid, _, predicted = solved(wsindy, tmp_path, name)
    wsindy("export", "model.json", "--to", "matlab", "-o", "rhs.m")
    axes = ", ".join(str(x.tolist()) for x in grid)
    arguments = f", {{{axes}}}" if grid else ", {@(t) cos(3 * t)}" if name == "ode" else ""
    column = np.concatenate([np.ravel(part, order="F") for part in start]).tolist()
    script = (
        f"[t, y] = ode45(@(t, y) rhs(t, y{arguments}), [0, 1, 2], {column}', "
        "odeset('RelTol', 1e-8, 'AbsTol', 1e-10)); printf('%.12g ', y(end, :))"
    )
    done = subprocess.run(
        ["octave-cli", "--eval", script],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    )
    expected = np.concatenate([np.ravel(field[..., -1], order="F") for field in predicted])
    found = np.array(done.stdout.split(), float)[: len(expected)]
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_latex_and_julia_text(wsindy):
    assert wsindy("export", "burgers", "--to", "latex").stdout.splitlines() == [
        r"\begin{align*}",
        r"  u_{t} &= -u^{3} + 2\,u^{2} + 1 - 0.5\,(u^{2})_{x} + 0.01\,u_{xx}",
        r"\end{align*}",
    ]
    lorenz = wsindy("export", "lorenz", "--to", "julia").stdout
    assert "    rate[3] = x * y - 2.6666666666666665 * z\n" in lorenz
    wave = wsindy("export", "sine-gordon", "--to", "julia").stdout
    assert "    selectdim(rate, 2, 2) .= -sin.(u) .+ derivative(u, grid, (2,))\n" in wave


def test_hostile_names_stay_text(wsindy, tmp_path):
    def decay(i, field):
        powers = [int(i == j) for j in range(len(HOSTILE))]
        term = {"derivative": [0], "powers": powers, "coefficient": -1.0 - i}
        return {"field": field, "time_order": 1, "terms": [term]}

    equations = list(map(decay, range(len(HOSTILE)), HOSTILE))
    model = {"format": 1, "fields": HOSTILE, "axes": ["t"], "equations": equations}
    (tmp_path / "model.json").write_text(json.dumps(model))
    wsindy("export", "model.json", "--to", "python", "-o", "model.py")
    rate = runpy.run_path(str(tmp_path / "model.py"))["rhs"](0, np.ones(len(HOSTILE)))
    assert list(rate) == [-1, -2, -3, -4, -5, -6]
    for language, comment in {"python": "# ", "julia": "# ", "matlab": "% "}.items():
        lines = wsindy("export", "model.json", "--to", language).stdout.splitlines()
        suspects = [line for line in lines if any(part in line for part in ("exit", "=#", "$"))]
        assert len(suspects) == 6
        assert all(line.startswith(comment) for line in suspects)
    latex = wsindy("export", "model.json", "--to", "latex").stdout
    assert r"\text{\textbackslash{}input\{x\}\}\$\&\textasciicircum{}\textasciitilde{}\_}" in latex
    assert r"\lambda_{t} &= -2\,\lambda" in latex
    assert len(latex.splitlines()) == len(HOSTILE) + 2


def test_bad_input(wsindy, tmp_path):
    (tmp_path / "bbm.toml").write_text('equations = ["u_t = u_xxt"]\ninitial.u = 1\n' + RING + TIME)
    assert "not explicit" in wsindy.refuses("export", "bbm.toml", "--to", "python")
    assert "latex" in wsindy.refuses("export", "lorenz", "--to", "cobol")
    assert "--force" in wsindy.refuses("export", "lorenz", "--to", "latex", "-o", "bbm.toml")
