"""`predict` on PDEs that are not periodic, against exact solutions."""

import h5py
import numpy as np
import pytest


def rod(x, t):
    """u_t = 0.05 u_xx: heat waves enter at both ends, while two modes decay."""

    def wave(depth, frequency):
        k = np.sqrt(frequency / 0.1)
        return np.exp(-k * depth) * np.sin(frequency * t - k * depth)

    modes = sum(np.exp(-0.05 * k * k * t) * np.sin(k * x) for k in (np.pi, 3 * np.pi))
    return wave(x, 2.0) + 0.7 * wave(1 - x, 3.1) + modes + x


def plate(x, y, t):
    """u_t = 0.05 u_xx + 0.02 u_yy."""
    modes = [(2, 5, 0.3), (6, 1, 1.0), (4, 8, 2.0), (9, 3, 0.5)]
    u = sum(
        np.exp(-(0.05 * k * k + 0.02 * m * m) * t) * np.sin(k * x + c) * np.cos(m * y - c)
        for k, m, c in modes
    )
    return u + np.exp(-np.sqrt(30) * x) * np.sin(3 * t - np.sqrt(30) * x)


def save(path, solution, ratio, **axes):
    clean = solution(*np.meshgrid(*axes.values(), indexing="ij"))
    noise = ratio * clean.std() * np.random.default_rng(1).normal(size=clean.shape)
    np.savez(path, u=clean + noise, **axes)
    return clean


def error(path, clean):
    with h5py.File(path) as file:
        return np.linalg.norm(file["fields/u"][...] - clean) / np.linalg.norm(clean)


def system(folder, equation):
    initial = "u = 0, u_t = 0" if equation.startswith("u_tt") else "u = 0"
    (folder / "true.toml").write_text(
        f"equations = ['{equation}']\ninitial = {{ {initial} }}\n"
        "grid = { x = { end = 1, points = 8 }, t = { end = 1, points = 2 } }"
    )
    return "true.toml"


@pytest.mark.parametrize(
    "x",
    [np.linspace(0, 1, 81), np.linspace(0, 1, 600), np.sin(np.linspace(0, 1.5, 60)) ** 2],
    ids=["even", "stiff", "graded"],
)
def test_a_rod_whose_ends_change(wsindy, tmp_path, x):
    clean = save(tmp_path / "u.npz", rod, 0.005, x=x, t=np.linspace(0, 6, 241))
    wsindy("fit", "u.npz", "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "u.npz", "-o", "p.h5")
    assert (scores["integrated"], scores["periodic"], scores["holds_until"]) == (True, False, 6)
    assert scores["trajectories"][0]["boundary_points"] == [1]
    assert scores["relative_error"] < 0.005
    assert error(tmp_path / "p.h5", clean) < 0.002
    # The ends do not make a wrong model look right.
    wrong = wsindy.json("predict", system(tmp_path, "u_t = 0.06 u_xx"), "u.npz")
    assert wrong["relative_error"] > 0.03
    assert wrong["warnings"] == []


def test_a_plate(wsindy, tmp_path):
    x, y, t = np.linspace(0, 1, 41), np.linspace(0, 1.2, 36), np.linspace(0, 2, 61)
    clean = save(tmp_path / "u.npz", plate, 0.005, x=x, y=y, t=t)
    wsindy("fit", "u.npz", "--degree", 2, "--derivatives", 2, "-o", "model.json")
    assert wsindy.json("predict", "model.json", "u.npz", "-o", "p.h5")["relative_error"] < 0.01
    assert error(tmp_path / "p.h5", clean) < 0.003


@pytest.mark.parametrize(
    ("equation", "solution"),
    [
        ("u_t = -2 u_x", lambda x, t: np.sin(x - 2 * t) + np.cos(0.37 * (x - 2 * t))),
        ("u_tt = u_xx", lambda x, t: np.sin(x - t) + np.cos(0.6 * (x + t))),
        ("u_t = 0.4 u_xx - 0.5 (u^2)_x", lambda x, t: 2 - np.tanh((x - 2 * t - 2) / 0.8)),
        ("u_t = -3 (u^2)_x - u_xxx", lambda x, t: 1 / np.cosh((x - 2 * t - 3) / 2**0.5) ** 2),
        ("u_tt = -u_xxxx", lambda x, t: np.sin(x - t) + np.cos(0.8 * x + 0.64 * t)),
    ],
)
def test_other_kinds_of_equation(wsindy, tmp_path, equation, solution):
    axes = {"x": np.linspace(0, 10, 80), "t": np.linspace(0, 5, 151)}
    for ratio, limit in [(0, 1e-3), (0.005, 0.03)]:
        clean = save(tmp_path / "u.npz", solution, ratio, **axes)
        wsindy("predict", system(tmp_path, equation), "u.npz", "-o", "p.h5", "--force")
        assert error(tmp_path / "p.h5", clean) < limit


def test_a_boundary_that_noise_hides_is_found_by_the_prediction(wsindy, tmp_path):
    def modes(*sizes):
        waves = [(size, np.pi * n) for n, size in enumerate(sizes, 1)]
        return lambda x, t: sum(a * np.sin(k * x) * np.exp(-0.05 * k * k * t) for a, k in waves)

    axes = {"x": np.linspace(0, 1, 81), "t": np.linspace(0, 4, 161)}
    clean = save(tmp_path / "u.npz", modes(1, 0.3, 0.5), 0.3, **axes)
    scores = wsindy.json("predict", system(tmp_path, "u_t = 0.05 u_xx"), "u.npz", "-o", "p.h5")
    assert not scores["periodic"] and error(tmp_path / "p.h5", clean) < 0.05
    # A wrong model of periodic data is not helped by their ends.
    save(tmp_path / "u.npz", modes(0, 1, 0, 0.5), 0.05, **axes)
    assert wsindy.json("predict", system(tmp_path, "u_t = 0.1 u_xx"), "u.npz")["periodic"]


def test_what_limits_a_prediction_is_told(wsindy, tmp_path):
    x, t = np.linspace(0, 10, 24), np.linspace(0, 10, 300)
    save(tmp_path / "u.npz", lambda x, t: np.sin(3.5 * (x - t)), 0, x=x, t=t)
    scores = wsindy.json("predict", system(tmp_path, "u_tt = u_xx"), "u.npz", "--bounded")
    assert "too coarse" in scores["warnings"][0]
    scores = wsindy.json("predict", system(tmp_path, "u_t = u_xxt - u_x"), "u.npz", "--bounded")
    assert not scores["integrated"]
    assert "left side" in scores["warnings"][0]

    u = rod(*np.meshgrid(x / 10, t, indexing="ij"))
    u[0, 100:200] = np.nan
    np.savez(tmp_path / "u.npz", u=u, x=x / 10, t=t)
    scores = wsindy.json("predict", system(tmp_path, "u_t = 0.05 u_xx"), "u.npz")
    assert any("boundary value is unknown" in warning for warning in scores["warnings"])


def test_spikes_do_not_drive_the_prediction(wsindy, tmp_path):
    clean = save(tmp_path / "u.npz", rod, 0.005, x=np.linspace(0, 1, 61), t=np.linspace(0, 6, 241))
    arrays = dict(np.load(tmp_path / "u.npz"))
    arrays["u"][[0, 30, 60], [50, 100, 150]] += 5
    np.savez(tmp_path / "u.npz", **arrays)
    wsindy("predict", system(tmp_path, "u_t = 0.05 u_xx"), "u.npz", "-o", "p.h5")
    assert error(tmp_path / "p.h5", clean) < 0.002
