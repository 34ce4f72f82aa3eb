"""The weak residual of `predict`, and what noise alone would give."""

import numpy as np
import pytest


def save_heat(path, diffusivity, ratio, seed, frames=121):
    x, t = np.linspace(0, 1, 101), np.linspace(0, 1, frames)
    k = np.pi * np.arange(1, 6)
    u = np.sin(np.outer(x, k)) @ np.exp(-diffusivity * np.outer(k**2, t))
    noise = ratio * u.std() * np.random.default_rng(seed).normal(size=u.shape)
    np.savez(path, x=x, t=t, u=u + noise)


def over_noise(scores):
    return scores["weak_residual"] / scores["weak_noise_floor"]


@pytest.mark.parametrize("options", [(), ("--support", "0.4", "--queries", "12")])
def test_the_fits_own_data_give_the_fits_own_residual(wsindy, tmp_path, options):
    save_heat(tmp_path / "u.npz", 0.02, 0.02, 1)
    model = wsindy.json("fit", "u.npz", *options, "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "u.npz")
    assert scores["weak_residual"] == pytest.approx(model["equations"][0]["relative_residual"])


def test_the_floor_tells_a_noisy_right_model_from_a_clean_wrong_one(wsindy, tmp_path):
    save_heat(tmp_path / "u.npz", 0.02, 0.02, 1)
    save_heat(tmp_path / "noisy.npz", 0.02, 0.2, 2, frames=200)
    save_heat(tmp_path / "other.npz", 0.021, 0.002, 3)
    wsindy("fit", "u.npz", "-o", "model.json")
    assert 0.7 < over_noise(wsindy.json("predict", "model.json", "noisy.npz")) < 1.3
    assert over_noise(wsindy.json("predict", "model.json", "other.npz")) > 3
    last = wsindy("predict", "model.json", "u.npz").stdout.splitlines()[-1]
    assert last.startswith("Weak residual") and "noise alone would give" in last


def test_a_long_record_with_a_narrow_band(wsindy, tmp_path):
    for name, points, step in [("a.npz", 60_000, 0.3), ("b.npz", 25_000, 0.3), ("c.npz", 9000, 1)]:
        t = step * np.arange(points) / 2
        noise = np.random.default_rng(points).normal(0, 0.005, (2, points))
        np.savez(tmp_path / name, t=t, p=np.cos(t) + noise[0], q=np.sin(t) + noise[1])
    wsindy("fit", "a.npz", "--degree", 1, "-o", "model.json")
    for name in "abc":
        scores = wsindy.json("predict", "model.json", f"{name}.npz")
        assert scores["weak_residual"] < 0.1
        assert 0.8 < over_noise(scores) < 1.2


def test_a_sine_that_noise_has_erased_is_named(wsindy, tmp_path):
    (tmp_path / "s.toml").write_text(
        "equations = ['x_tt = -x + 0.1 sin(40 x)']\n"
        "initial = { x = 2, x_t = 0 }\ngrid.t = { end = 30, points = 3000 }"
    )
    for sigma, is_erased in [(0.002, False), (0.1, True)]:
        wsindy("simulate", "s.toml", "--sigma", sigma, "-o", "u.h5", "--force")
        warnings = wsindy.json("predict", "s.toml", "u.h5")["warnings"]
        assert any("erased sin(40 x)" in warning for warning in warnings) == is_erased
