"""`wsindy simulate`: what it writes, and what it refuses."""

import json
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp

FORCED = """
equations = ["x_tt = -0.2 x_t - x^3 + f"]
grid.t = { end = 20, points = 401 }
initial = { x = 1, x_t = 0 }
inputs.f = "0.5 cos(1.3 t)"
"""


def read(path, name="u"):
    with h5py.File(path) as file:
        return file["fields"][name][...], dict(file.attrs)


def test_a_users_system_matches_scipy(wsindy, tmp_path):
    (tmp_path / "forced.toml").write_text(FORCED)
    assert "x_tt = -x^3 + f - 0.2 x_t" in wsindy("simulate", "forced.toml", "-o", "a.h5").stdout
    t = np.linspace(0, 20, 401)

    def rate(t, y):
        return [y[1], -0.2 * y[1] - y[0] ** 3 + 0.5 * np.cos(1.3 * t)]

    expected = solve_ivp(rate, (0, 20), [1, 0], "DOP853", t, rtol=1e-12, atol=1e-12).y[0]
    x, attributes = read(tmp_path / "a.h5", "x")
    np.testing.assert_allclose(x, expected, atol=1e-9)
    np.testing.assert_allclose(read(tmp_path / "a.h5", "f")[0], 0.5 * np.cos(1.3 * t), atol=1e-13)
    assert list(attributes["inputs"]) == ["f"]
    assert attributes["system_file"] == FORCED


@pytest.mark.parametrize(("law", "kurtosis"), [("gaussian", 3.0), ("uniform", 1.8)])
def test_stride_and_noise(wsindy, tmp_path, law, kurtosis):
    wsindy("simulate", "ks", "-o", "clean.h5")
    noisy = ("simulate", "ks", "--stride", 2, "--noise-ratio", 0.1, "--noise", law)
    summary = wsindy.json(*noisy, "--seed", 5, "-o", "a.h5")
    wsindy(*noisy, "--seed", 5, "-o", "b.h5", "--threads", 1)
    wsindy(*noisy, "--seed", 6, "-o", "c.h5")
    clean, _ = read(tmp_path / "clean.h5")
    u, attributes = read(tmp_path / "a.h5")
    noise = u - clean[::2, ::2]
    assert summary["sigma"] == attributes["sigma"] == pytest.approx(0.1 * clean.std())
    assert attributes["seed"] == json.loads(attributes["settings"])["seed"] == 5
    assert noise.std() == pytest.approx(summary["sigma"], rel=0.015)
    assert np.mean(noise**4) / noise.var() ** 2 == pytest.approx(kurtosis, abs=0.1)
    assert np.array_equal(u, read(tmp_path / "b.h5")[0])
    assert not np.any(u == read(tmp_path / "c.h5")[0])


def test_a_printed_system_is_a_working_file(wsindy, tmp_path):
    (tmp_path / "mine.toml").write_text(wsindy("simulate", "kdv", "--print-system").stdout)
    wsindy("simulate", "mine.toml", "-o", "a.h5")
    wsindy("simulate", "kdv", "-o", "b.h5")
    assert np.array_equal(read(tmp_path / "a.h5")[0], read(tmp_path / "b.h5")[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lorentz"], "one of lorenz"),
        (["ks", "--stride", 0], "--stride is 0"),
        (["ks", "--stride", 600], "--stride is 600"),
        (["ks", "--sigma", "nan"], "--sigma is NaN"),
        (["ks", "--noise-ratio", -1], "--noise-ratio is -1"),
        (["ks", "--sigma", 1, "--noise-ratio", 1], "cannot be used with"),
        (["blows.toml"], "blows.toml: the solution blows up at t = 0.5"),
        (["typo.toml"], 'typo.toml: the key "colour"'),
    ],
)
def test_bad_input_leaves_no_file(wsindy, tmp_path, arguments, message):
    blows = 'equations = ["u_t = u^2"]\ngrid.t = { end = 1, points = 9 }\ninitial.u = 2\n'
    (tmp_path / "blows.toml").write_text(blows)
    (tmp_path / "typo.toml").write_text("colour = 1\n" + blows)
    assert message in wsindy.refuses("simulate", *arguments, "-o", "out.h5")


def test_nothing_is_replaced_by_accident(wsindy, tmp_path):
    (tmp_path / "forced.toml").write_text(FORCED)
    (tmp_path / "a.h5").write_text("precious")
    assert "--force" in wsindy.refuses("simulate", "forced.toml", "-o", "a.h5")
    assert "input" in wsindy.refuses("simulate", "forced.toml", "-o", "forced.toml", "--force")
    wsindy("simulate", "forced.toml", "-o", "a.h5", "--force")
    assert h5py.is_hdf5(tmp_path / "a.h5")


def test_an_interrupted_run_leaves_no_file(wsindy, tmp_path):
    (tmp_path / "long.toml").write_text(FORCED.replace("end = 20", "end = 2e6"))
    command = [wsindy.path, "simulate", "long.toml", "-o", "a.h5"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
        while run.poll() is None and not any(p.stat().st_size for p in tmp_path.glob(".*.tmp")):
            time.sleep(0.02)
        run.send_signal(signal.SIGTERM)
        assert "interrupted" in run.communicate(timeout=30)[1]
    assert [path.name for path in tmp_path.iterdir()] == ["long.toml"]
