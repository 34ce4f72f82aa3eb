"""The robust estimator: a quick, seeded part of what scripts/accuracy measures."""

import numpy as np
import pytest
from samples import (
    DRIFT,
    SPIRAL,
    assert_equations,
    coefficients,
    drift,
    fit,
    save_hdf5,
    solve,
    spiral,
)

from scripts.accuracy.cases import HELD_OUT, PAPER_CELLS, PAPER_SETTINGS
from scripts.accuracy.runner import Runner


@pytest.fixture
def runner(binary, tmp_path):
    return Runner(binary, tmp_path, trials=3, seed=7)


def exact(runner, head, options):
    [cell] = runner.study(head, {"robust": options})["robust"]
    return cell["p_exact"]["value"]


def with_noise(values, sigma, seed=0):
    return values + sigma * np.random.default_rng(seed).normal(size=values.shape)


@pytest.mark.parametrize(("system", "stride", "sigma"), [PAPER_CELLS[i] for i in (1, 2, 4, 7)])
def test_past_the_reach_of_the_papers_method(runner, system, stride, sigma):
    head = {"system": system, "strides": [stride], "sigmas": [sigma]}
    assert exact(runner, head, PAPER_SETTINGS[system][0]) == 1


@pytest.mark.parametrize("name", ["thomas", "klein-gordon", "anisotropic-fisher"])
def test_sines_second_order_and_mixed_derivatives(runner, name):
    (runner.folder / "system.toml").write_text(HELD_OUT[name].text())
    head = {"system": "system.toml", "noise_ratios": [0.05]}
    assert exact(runner, head, HELD_OUT[name].options) == 1


@pytest.mark.parametrize("law", ["gaussian", "uniform"])
def test_sine_gordon_at_half_noise(runner, law):
    head = {"system": "sine-gordon", "noise_ratios": [0.5], "noise": law}
    assert exact(runner, head, {"time_order": 2, "trig": [1], "noise": law}) == 1


def test_reaction_diffusion_at_half_noise(runner):
    runner.trials = 1
    assert exact(runner, {"system": "reaction-diffusion", "noise_ratios": [0.5]}, {}) == 1


def test_three_space_dimensions(wsindy):
    axis = np.linspace(0, 3, 30)
    x, y, z, t = np.meshgrid(axis, axis, axis, axis / 3, indexing="ij")
    waves = np.random.default_rng(1).uniform(-3, 3, (12, 4))
    u = sum(
        np.exp(-(0.1 * a * a + 0.2 * c * c) * t) * np.sin(a * x + b * (y - t) + c * z + phase)
        for a, b, c, phase in waves
    )
    options = ["--axes", "x,y,z,t", "--degree", 2, "--derivatives", 2]
    model = fit(wsindy, *options, u=with_noise(u, 0.2), x=axis, y=axis, z=axis, t=axis / 3)
    assert_equations(model, {"u": {"u_xx": 0.1, "u_zz": 0.2, "u_y": -1}}, within=0.03)


def test_each_field_has_its_own_noise(wsindy):
    t, x, y = spiral(3000, step=0.005)
    model = fit(wsindy, x=with_noise(x, 0.2), y=with_noise(y, 0.002, seed=1), t=t)
    assert model["noise"] == pytest.approx([0.2, 0.002], rel=0.06)
    assert_equations(model, SPIRAL, within=0.15)
    assert model["settings"]["joint"]


@pytest.mark.parametrize("sigma", [0.01, 0.2])
def test_intervals_hold_the_truth(wsindy, sigma):
    (t, x, y), (u, space, time) = spiral(400), drift()
    held = {"ode": [], "pde": []}
    for seed in range(80):
        fields = with_noise(np.array([x, y]), sigma, seed)
        ode = fit(wsindy, "--terms", "x,y", "--keep-all", x=fields[0], y=fields[1], t=t)
        pde = fit(
            wsindy,
            "--terms",
            "u_x,u_xx",
            "--keep-all",
            u=with_noise(u, sigma, seed),
            x=space,
            t=time,
        )
        for kind, model, truth in [("ode", ode, SPIRAL), ("pde", pde, DRIFT)]:
            held[kind] += [
                abs(term["coefficient"] - truth[eq["field"]][term["name"]])
                < 1.96 * term["std_error"]
                for eq in model["equations"]
                for term in eq["terms"]
            ]
    assert all(0.9 <= np.mean(hits) <= 0.985 for hits in held.values()), held


@pytest.mark.parametrize("scales", [(1e-6, 1e6, 1e-6), (1e6, 1e-6, 3e3), (7e-4, 1, 1e6)])
def test_units_change_no_term(wsindy, scales):
    (u, x, t), (size, length, duration) = drift(), scales
    model = fit(wsindy, u=size * with_noise(u, 0.05), x=length * x, t=duration * t)
    truth = {"u_x": -1.5 * length / duration, "u_xx": 0.1 * length**2 / duration}
    assert coefficients(model) == {"u": pytest.approx(truth, rel=0.05, abs=0)}


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_units_beyond_floating_point_are_refused(wsindy, tmp_path, size):
    t, x, y = spiral()
    save_hdf5(tmp_path / "data.h5", x=size * x, y=y, t=t)
    assert "Rescale" in wsindy.refuses("fit", "data.h5")


@pytest.mark.parametrize("shape", [(30,), (2000,), (90, 70)])
def test_pure_noise_gives_no_terms(wsindy, shape):
    axes = dict(zip("xt"[-len(shape) :], map(np.arange, shape), strict=True))
    for seed in range(5):
        [equation] = fit(wsindy, u=with_noise(np.zeros(shape), 1, seed), **axes)["equations"]
        assert (equation["terms"], equation["verdict"]) == ([], "no-signal")


def test_a_single_wave_shows_its_rivals(wsindy):
    x, t = np.linspace(0, 12, 120), np.linspace(0, 3, 90)
    u = np.exp(-0.4 * t) * np.sin(2 * x[:, None])
    [equation] = fit(wsindy, u=with_noise(u, 0.01), x=x, t=t)["equations"]
    assert equation["verdict"] == "ambiguous"
    assert [term["name"] for term in equation["terms"]] == ["u"]
    assert equation["rivals"][0]["text"].endswith(" u_xx")


@pytest.mark.parametrize("rate", [-0.5, 0.3])
def test_a_clean_record_of_twenty_samples(wsindy, rate):
    t = np.linspace(0, 6, 20)
    assert_equations(fit(wsindy, u=3 * np.exp(rate * t), t=t), {"u": {"u": rate}}, within=1e-4)


def test_the_joint_fit_keeps_a_short_records_equations(wsindy):
    t = np.arange(21.0)
    prey, predator = solve(
        lambda _, u: [u[0] * (0.55 - 0.028 * u[1]), u[1] * (0.025 * u[0] - 0.8)], [30, 4], t
    )
    model = fit(wsindy, x=with_noise(prey, 1.5), y=with_noise(predator, 1.5, seed=1), t=t)
    truth = {"x": {"x": 0.55, "x*y": -0.028}, "y": {"y": -0.8, "x*y": 0.025}}
    assert_equations(model, truth, within=0.15)


def test_scattered_holes_do_not_pass_for_a_model_error(wsindy):
    u, x, t = drift(120, 100)
    u = np.where(np.random.default_rng(2).random(u.shape) < 0.1, np.nan, with_noise(u, 0.1))
    model = fit(wsindy, u=u, x=x, t=t)
    assert_equations(model, DRIFT, within=0.03)
    assert model["equations"][0]["misfit"] == pytest.approx(1, abs=0.2)
