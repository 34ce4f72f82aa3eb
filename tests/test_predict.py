"""`wsindy predict`, on models that `fit` found in data that SciPy made."""

import json

import h5py
import numpy as np
import pytest
from scipy.integrate import solve_ivp


def noisy(values, seed, ratio=0.002):
    return values + ratio * values.std() * np.random.default_rng(seed).normal(size=values.shape)


def write_table(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="")


def duffing(start, force=np.zeros_like):
    t = np.linspace(0, 25, 2501)

    def rate(t, y):
        return [y[1], -0.2 * y[1] + y[0] - y[0] ** 3 + force(t)]

    return t, solve_ivp(rate, (0, 25), start, "DOP853", t, rtol=1e-11, atol=1e-11).y


def fisher(start):
    x, t = np.linspace(-15, 15, 128, endpoint=False), np.linspace(0, 7, 141)
    k = 2 * np.pi * np.fft.rfftfreq(128, x[1] - x[0])

    def rate(_, u):
        return 0.4 * np.fft.irfft(-(k**2) * np.fft.rfft(u)) + u - u**2

    return (
        x,
        t,
        solve_ivp(rate, (0, 7), start(x), "DOP853", t, rtol=1e-10, atol=1e-12).y,
    )


def bump(x):
    return 0.6 * np.exp(-(x**2) / 3)


def waves(x):
    return 0.3 + 0.2 * np.sin(np.pi * x / 5) + 0.08 * np.cos(7 * np.pi * x / 15)


def test_duffing_and_unseen_trajectories(wsindy, tmp_path):
    for name, start in {"a.csv": [2, 0.5], "b.csv": [-1.2, 1.5]}.items():
        t, y = duffing(start)
        x, v = noisy(y, 1)
        # The second file has its columns in another order.
        write_table(
            tmp_path / name,
            t=t,
            **({"x": x, "v": v} if start[0] > 0 else {"v": v, "x": x}),
        )
    wsindy("fit", "a.csv", "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "a.csv", "-o", "predicted.h5")
    assert scores["relative_error"] < 0.005
    assert scores["noise_floor"] == pytest.approx(0.002, rel=0.15)
    assert scores["holds_until"] == 25
    data = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 1:].T
    with h5py.File(tmp_path / "predicted.h5") as file:
        error = np.linalg.norm([file["fields/x"], file["fields/v"]] - data) / np.linalg.norm(data)
    assert scores["relative_error"] == pytest.approx(error)

    both = wsindy.json("predict", "model.json", "a.csv", "b.csv")
    assert [course["relative_error"] < 0.05 for course in both["trajectories"]] == [
        True,
        True,
    ]
    assert "holds throughout" in wsindy("predict", "model.json", "b.csv").stdout


def test_second_order_with_an_input(wsindy, tmp_path):
    def force(t):
        return 0.1 * np.cos(2.3 * t) + 0.1 * np.sin(0.6 * t)

    t, y = duffing([2, 0.5], force)
    write_table(tmp_path / "a.csv", t=t, x=noisy(y[0], 2), f=force(t))
    wsindy("fit", "a.csv", "--inputs", "f", "--time-order", 2, "-o", "model.json")
    assert wsindy.json("predict", "model.json", "a.csv")["relative_error"] < 0.02

    write_table(tmp_path / "b.csv", t=t, x=y[0])
    assert "b.csv" in wsindy.refuses("predict", "model.json", "b.csv")


@pytest.mark.parametrize("start", [bump, waves])
@pytest.mark.parametrize("repeated", [False, True])
def test_fisher_kpp(wsindy, tmp_path, start, repeated):
    x, t, u = fisher(start)
    if repeated:
        x, u = np.append(x, 15), np.vstack([u, u[0]])
    np.savez(tmp_path / "u.npz", x=x, t=t, u=noisy(u, 3))
    wsindy("fit", "u.npz", "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "u.npz")
    assert scores["periodic"]
    assert scores["relative_error"] < 0.05
    if start is waves:
        assert scores["trajectories"][0]["repeated_end"] == [repeated]


def test_a_pde_that_is_not_periodic_gets_its_weak_residual(wsindy, tmp_path):
    x, t = np.linspace(0, 1, 101), np.linspace(0, 1, 121)
    for name, diffusivity in {"u.npz": 0.02, "other.npz": 0.04}.items():
        k = np.pi * np.arange(1, 6)
        u = np.sin(np.outer(x, k)) @ np.exp(-diffusivity * np.outer(k**2, t))
        np.savez(tmp_path / name, x=x, t=t, u=noisy(u, 4))
    wsindy("fit", "u.npz", "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "u.npz")
    assert not scores["periodic"]
    assert scores["relative_error"] < 0.003
    assert scores["weak_residual"] < 0.05
    assert wsindy.json("predict", "model.json", "other.npz")["weak_residual"] == pytest.approx(
        0.5, abs=0.03
    )
    assert "not periodic" in wsindy("predict", "model.json", "u.npz").stdout
    assert wsindy.json("predict", "model.json", "u.npz", "--periodic")["relative_error"] > 0.05


def test_chaos_holds_for_a_while(wsindy, tmp_path):
    lorenz = wsindy("simulate", "lorenz", "--print-system").stdout
    (tmp_path / "long.toml").write_text(lorenz.replace("end = 10", "end = 50"))
    wsindy("simulate", "long.toml", "--stride", 50, "--noise-ratio", 0.02, "-o", "u.h5")
    wsindy("fit", "u.h5", "-o", "model.json")
    scores = wsindy.json("predict", "model.json", "u.h5")
    assert 2 < scores["holds_until"] < 20
    assert scores["weak_residual"] < 0.1 < scores["relative_error"]


def test_bad_input(wsindy, tmp_path):
    wsindy("simulate", "cubic-oscillator", "--stride", 500, "-o", "ode.h5")
    wsindy("simulate", "kdv", "--stride", 4, "-o", "pde.h5")
    wsindy("fit", "ode.h5", "-o", "model.json")
    (tmp_path / "cut.json").write_text((tmp_path / "model.json").read_text()[:200])
    assert "pde.h5: the model is of" in wsindy.refuses("predict", "model.json", "pde.h5")
    assert "cut.json" in wsindy.refuses("predict", "cut.json", "ode.h5")
    assert "gone.h5" in wsindy.refuses("predict", "model.json", "gone.h5")
    assert "input" in wsindy.refuses("predict", "model.json", "ode.h5", "-o", "ode.h5", "--force")


@pytest.mark.parametrize("term", [{"derivative": [2], "powers": [1]}, {"expression": "u*u_tt"}])
def test_equations_that_cannot_be_integrated_get_a_weak_residual(wsindy, tmp_path, term):
    equation = {"field": "u", "time_order": 1, "terms": [term | {"coefficient": 1}]}
    model = {"format": 2, "fields": ["u"], "axes": ["t"], "equations": [equation]}
    (tmp_path / "model.json").write_text(json.dumps(model))
    t = np.linspace(0, 2, 200)
    np.savetxt(tmp_path / "u.csv", np.c_[t, np.exp(t)], delimiter=",", header="t,u")
    assert "higher order in time" in wsindy("predict", "model.json", "u.csv").stdout
    scores = wsindy.json("predict", "model.json", "u.csv")
    assert not scores["integrated"] and (scores["weak_residual"] < 0.01) == ("powers" in term)
