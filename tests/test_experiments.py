"""Experiments as they happen: forcing, lost rows, holes, rounded stamps and several runs."""

import numpy as np
import pytest
from samples import (
    DRIFT,
    SPIRAL,
    assert_equations,
    coefficients,
    drift,
    save_hdf5,
    save_table,
    solve,
    spiral,
)

SEEDS = [1, 2]


def noisy(values, seed):
    """With 1% noise."""
    return values + 0.01 * values.std() * np.random.default_rng(seed).normal(size=values.shape)


@pytest.mark.parametrize("seed", SEEDS)
def test_forced_oscillator(wsindy, tmp_path, seed):
    def force(t):
        return np.sin(1.3 * t) + 0.7 * np.cos(0.37 * t)

    t = np.linspace(0, 40, 2001)
    states = solve(lambda t, s: [s[1], -2 * s[0] - 0.3 * s[1] + 1.5 * force(t)], [1, 0], t)
    x, v = noisy(states, seed)
    save_table(tmp_path / "a.csv", t=t, x=x, v=v, f=force(t))
    model = wsindy.json("fit", "a.csv", "--inputs", "f")
    assert_equations(model, {"x": {"v": 1}, "v": {"x": -2, "v": -0.3, "f": 1.5}}, within=0.03)

    second_order = wsindy.json("fit", "a.csv", "--inputs", "f", "--time-order", 2)
    assert_equations(second_order, {"x": {"x": -2, "x_t": -0.3, "f": 1.5}}, within=0.03)
    assert "v is the time derivative of x" in second_order["warnings"][0]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tenth_of_the_rows_dropped(wsindy, tmp_path, seed):
    t, *states = spiral(2000, step=0.01)
    kept = np.random.default_rng(seed).random(2000) > 0.1
    x, y = noisy(np.array(states), seed)[:, kept]
    save_table(tmp_path / "a.csv", t=t[kept], x=x, y=y)
    assert_equations(wsindy.json("fit", "a.csv"), SPIRAL, within=0.03)


def test_rounded_stamps(wsindy, tmp_path):
    t, *states = spiral(600, step=1 / 30)
    x, y = noisy(np.array(states), 0)
    save_table(tmp_path / "a.csv", t=t.round(2), x=x, y=y)
    assert_equations(wsindy.json("fit", "a.csv"), SPIRAL, within=0.03)


def test_a_masked_region(wsindy, tmp_path):
    u, x, t = drift(160, 120)
    u = noisy(u, 0)
    u[30:60, 40:70] = np.nan
    save_hdf5(tmp_path / "a.h5", u=u, x=x, t=t)
    model = wsindy.json("fit", "a.h5")
    assert_equations(model, DRIFT, within=0.03)
    assert model["settings"]["data_used"] < 1 - np.isnan(u).mean() + 1e-9
    assert "of the data used" in wsindy("fit", "a.h5").stdout


def test_no_window_crosses_a_join(wsindy, tmp_path):
    runs = [spiral(points, radius) for points, radius in ((150, 1), (260, -3), (90, 2))]
    _, x, y = np.hstack(runs)
    run = np.repeat([7, 3, 5], [150, 260, 90])
    save_table(tmp_path / "a.csv", t=0.05 * np.arange(500), x=x, y=y, day=run)
    assert_equations(wsindy.json("fit", "a.csv", "--trajectory", "day"), SPIRAL, within=1e-4)


def test_constant_and_duplicate_columns(wsindy, tmp_path):
    t, *states = spiral(600, step=0.03)
    x, y = noisy(np.array(states), 0)
    save_table(tmp_path / "a.csv", t=t, x=x, y=y, gain=0 * t + 3, copy=x)
    model = wsindy.json("fit", "a.csv")
    for field, terms in SPIRAL.items():
        assert coefficients(model)[field] == pytest.approx(terms, rel=0.03)
    assert all(any(name in warning for warning in model["warnings"]) for name in ("gain", "copy"))
