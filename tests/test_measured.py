"""Measurements as they are: long, short, filtered and spiky records, through the real binary."""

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
    save_table,
    solve,
    spiral,
)
from scipy import ndimage, signal


def verdicts(model):
    return {equation["verdict"] for equation in model["equations"]}


def white(u, rng, sigma=0.02):
    return u + sigma * rng.normal(size=u.shape)


def correlated(u, rng):
    return u + 0.02 * signal.lfilter([1], [1, -0.8], rng.normal(size=u.shape))


def proportional(u, rng):
    return u * (1 + 0.1 * rng.normal(size=u.shape))


def spiky(u, rng):
    return white(u, rng, np.where(rng.random(u.shape) < 0.01, 3, 0.02))


def smoothed(u, rng):
    return u + ndimage.gaussian_filter1d(0.05 * rng.normal(size=u.shape), 2)


def rounded(u, _):
    return np.round(u * 32) / 32


def noisier_later(u, rng):
    return white(u, rng, np.where(np.arange(u.shape[-1]) > 0.7 * u.shape[-1], 0.2, 0.02))


KINDS = {
    white: "white",
    correlated: "correlated in t",
    proportional: "growing with the signal",
    smoothed: " in t",
    rounded: "rounded to 0.0312",
    noisier_later: "varying with t",
}


@pytest.mark.parametrize("flaw", KINDS)
def test_the_noise_is_named_and_the_equation_found(wsindy, flaw):
    t, *fields = spiral(3000, step=0.005)
    x, y = flaw(np.array(fields), np.random.default_rng(0))
    model = fit(wsindy, x=x, y=y, t=t)
    assert_equations(model, SPIRAL, within=0.15)
    assert all(KINDS[flaw] in kind for kind in model["settings"]["noise_kind"])
    assert verdicts(model) == {"good"}
    # Where the noise suddenly grows, a sample or two may pass for a spike.
    assert sum(found["count"] for found in model["settings"]["set_aside"]) <= 3
    assert all("spike" in warning for warning in model["warnings"])
    assert KINDS[flaw] in wsindy("fit", "data.h5").stdout
    assert KINDS[flaw] in wsindy("inspect", "data.h5").stdout


@pytest.mark.parametrize("quiet", [0, 1e-6, 1e-3])
@pytest.mark.parametrize("noisy", [slice(1200, 1500), slice(1000, None)])
def test_a_clean_stretch_beside_a_noisy_one(wsindy, quiet, noisy):
    t, sigma = np.arange(3000) / 100, np.full(3000, quiet, dtype=float)
    sigma[noisy] = 0.04
    u = solve(lambda _, s: [1 - 4 * s[0] + s[0] ** 2 * s[1], (3 - s[0] * s[1]) * s[0]], [1, 1], t)
    x, y = white(u, np.random.default_rng(0), sigma)
    model = fit(wsindy, x=x, y=y, t=t)
    assert_equations(model, {"x": {"1": 1, "x": -4, "x^2*y": 1}, "y": {"x": 3, "x^2*y": -1}})


@pytest.mark.parametrize(("mu", "sigma"), [(5, 0), (10, 0), (20, 0), (5, 1e-3)])
def test_sharp_fronts_are_not_taken_for_noise(wsindy, mu, sigma):
    t = np.linspace(0, 5 * mu + 20, 6000)
    u = solve(lambda _, s: [s[1], mu * (1 - s[0] ** 2) * s[1] - s[0]], [2, 0], t)
    x, y = white(u, np.random.default_rng(0), sigma * u.std(axis=1, keepdims=True))
    model = fit(wsindy, x=x, y=y, t=t)
    assert_equations(model, {"x": {"y": 1}, "y": {"x": -1, "y": mu, "x^2*y": -mu}})
    assert verdicts(model) == {"good"}


def test_a_clean_field_is_called_clean(wsindy):
    u, x, t = drift()
    assert fit(wsindy, u=u, x=x, t=t)["settings"]["noise_kind"] == [
        "clean, coarse or filtered data"
    ]


def test_white_noise_on_a_coarse_grid_is_called_white(wsindy):
    wsindy("simulate", "hyper-ks", "--stride", 12, "--sigma", 0.01, "-o", "coarse.h5")
    assert "in u; white" in wsindy("inspect", "coarse.h5").stdout
    wsindy("simulate", "hyper-ks", "--stride", 12, "-o", "clean.h5")
    assert "clean, coarse or filtered data" in wsindy("inspect", "clean.h5").stdout


@pytest.mark.parametrize("flaw", [white, correlated, proportional, spiky])
@pytest.mark.parametrize(("mu", "samples"), [(1, 8), (0.4, 8), (0.4, 12)])
def test_a_coarse_limit_cycle_is_told_from_a_linear_oscillator(wsindy, flaw, mu, samples):
    def second_equation(mu):
        t = np.arange(60 * samples) * 6.5 / samples
        u = solve(lambda _, s: [s[1], mu * (1 - s[0] ** 2) * s[1] - s[0]], [1.5, 0], t)
        rng = np.random.default_rng(0)
        x, y = flaw(white(u, rng, 0.06), rng)
        equation = fit(wsindy, x=x, y=y, t=t)["equations"][1]
        return {term["name"] for term in equation["terms"]}, equation["verdict"]

    # The control: a fit that never says "good" must not pass.
    terms, verdict = second_equation(mu=0)
    assert terms == {"x"} and (verdict == "good" or flaw is not white)
    terms, verdict = second_equation(mu)
    assert "x^2*y" in terms or verdict != "good"


@pytest.mark.parametrize("flaw", ["none", "rounded", "gappy"])
def test_a_coarse_linear_record_stays_linear(wsindy, flaw):
    t, rng = np.arange(1200) * 0.6, np.random.default_rng(0)
    x, y = white(np.array([np.sin(t), np.cos(t)]), rng, 0.005)
    if flaw == "rounded":
        x = np.round(x * 8) / 8
    if flaw == "gappy":
        x[::10] = np.nan
    assert_equations(fit(wsindy, t=t, x=x, y=y), {"x": {"y": 1}, "y": {"x": -1}}, within=0.01)


@pytest.mark.parametrize("flaw", [correlated, proportional, spiky])
def test_intervals_hold_the_truth(wsindy, flaw):
    (t, *fields), (u, space, time) = spiral(1500, step=0.01), drift(60, 150)
    held = {"ode": [], "pde": []}
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x, y = flaw(np.array(fields), rng)
        ode = fit(wsindy, "--terms", "x,y", "--keep-all", x=x, y=y, t=t)
        pde = fit(wsindy, "--terms", "u_x,u_xx", "--keep-all", u=flaw(u, rng), x=space, t=time)
        for kind, model, truth in [("ode", ode, SPIRAL), ("pde", pde, DRIFT)]:
            held[kind] += [
                abs(term["coefficient"] - truth[equation["field"]][term["name"]])
                < 1.96 * term["std_error"]
                for equation in model["equations"]
                for term in equation["terms"]
            ]
    shares = {kind: np.mean(hits) for kind, hits in held.items()}
    assert all(0.88 <= share < 0.995 for share in shares.values()), shares


@pytest.mark.parametrize(("cycles", "samples"), [(10, 50), (120, 50), (120, 8), (2000, 15)])
def test_a_spring_keeps_its_damping_at_any_length(wsindy, cycles, samples):
    t, rate = np.arange(cycles * samples) * 2 * np.pi / samples, 0.2 / cycles
    x = white(np.exp(-rate * t) * np.cos(t), np.random.default_rng(0), 0.01)
    model = fit(wsindy, "--time-order", 2, x=x, t=t)
    assert_equations(model, {"x": {"x": -1, "x_t": -2 * rate}}, within=0.05)
    assert verdicts(model) == {"good"}


def test_position_and_velocity_keep_weak_damping_together(wsindy):
    t, rng = np.arange(4000) * 0.47, np.random.default_rng(1)
    x, y = white(np.exp(-4e-4 * t) * np.array([np.sin(t), np.cos(t)]), rng, 0.03)
    found = coefficients(fit(wsindy, x=x, y=y, t=t))
    assert found["x"].get("x", 0) + found["y"].get("y", 0) == pytest.approx(-8e-4, rel=0.1)


def test_spikes_are_reported_with_their_places_and_can_be_kept(wsindy):
    t, *fields = spiral(600)
    x, y = white(np.array(fields), np.random.default_rng(0))
    x[[100, 250, 400]] += 80
    model = fit(wsindy, x=x, y=y, t=t)
    assert_equations(model, SPIRAL, within=0.05)
    [found] = model["settings"]["set_aside"]
    assert (found["kind"], found["field"], found["count"]) == ("spike", "x", 3)
    assert np.ravel(found["at"]) == pytest.approx([5, 12.5, 20])
    assert any("3 spikes in x, at t = 5, 12.5, 20" in text for text in model["warnings"])
    kept = wsindy.json("fit", "data.h5", "--keep-outliers")
    assert kept["settings"]["set_aside"] == [] and kept["settings"]["keep_outliers"]


def test_predict_and_the_report_leave_spikes_out_too(wsindy):
    t, *fields = spiral(600)
    x, y = white(np.array(fields), np.random.default_rng(0))
    x[[3, 250, 400]] += 80
    fit(wsindy, "-o", "model.json", "--report", "fit.html", x=x, y=y, t=t)
    scores = wsindy.json("predict", "model.json", "data.h5")
    assert scores["relative_error"] == pytest.approx(scores["noise_floor"], rel=0.2)
    assert scores["relative_error"] < 0.05
    page = (wsindy.folder / "fit.html").read_text()
    assert "3 spikes" in page and "NaN" not in page and "white" in page


def test_a_streamed_file_is_screened_as_one_in_memory(wsindy):
    u, x, t = drift(300, 200)
    u = spiky(u, np.random.default_rng(0))
    whole = fit(wsindy, u=u, x=x, t=t)
    streamed = wsindy.json("fit", "data.h5", "--memory", "200KiB")
    assert_equations(whole, DRIFT, within=0.01)
    assert_equations(streamed, coefficients(whole), within=1e-9)
    assert streamed["settings"]["set_aside"] == whole["settings"]["set_aside"] != []


def test_a_clipped_signal_and_a_push_are_set_aside(wsindy):
    t = np.linspace(0, 20, 2001)
    before = solve(lambda _, u: [u[1], -9 * u[0] - 0.2 * u[1]], [1, 0], t[:1001])
    after = solve(lambda _, u: [u[1], -9 * u[0] - 0.2 * u[1]], before[:, -1] + [0, 2], t[1000:])
    x = white(np.r_[before[0], after[0, 1:]], np.random.default_rng(0), 0.005)
    model = fit(wsindy, "--time-order", 2, x=np.minimum(x, 0.75), t=t)
    assert_equations(model, {"x": {"x": -9, "x_t": -0.2}}, within=0.05)
    found = {entry["kind"]: entry for entry in model["settings"]["set_aside"]}
    # The push falls beside a clipped peak, which hides its moment.
    assert 9.5 < found["stretch"]["from"] < 10 < found["stretch"]["to"] < 10.5
    assert found["stuck"]["count"] == pytest.approx(np.sum(x > 0.75), rel=0.1)


def ring(t, phase):
    """A spring that starts at t = 0: displaced with `np.cos`, and hit with `np.sin`."""
    return (t >= 0) * np.exp(-0.4 * abs(t)) * phase(np.sqrt(64 - 0.4**2) * t)


@pytest.mark.parametrize("sigma", [1e-4, 3e-4, 1e-3, 0.01])
@pytest.mark.parametrize("hits", [[3.007], [30.001], [70.013], [5.003, 41.01, 77.017]])
def test_hits_that_start_a_ring_down_are_set_aside(wsindy, hits, sigma):
    t = np.arange(0, 100, 0.02)
    x = white(sum(ring(t - hit, np.sin) for hit in hits), np.random.default_rng(1), sigma)
    model = fit(wsindy, "--time-order", 2, x=x, t=t)
    assert_equations(model, {"x": {"x": -64, "x_t": -0.8}}, within=0.05)
    # The rest before the first hit is a stretch, which ends there.
    found = [entry.get("to", entry["at"][0][0]) for entry in model["settings"]["set_aside"]]
    assert found == pytest.approx(hits, abs=0.3)


@pytest.mark.parametrize(
    ("start", "gap", "options"), [(0, 20, []), (0, 20, ["--keep-outliers"]), (80.01, 200, [])]
)
def test_the_longest_stretch_may_be_a_silence(wsindy, start, gap, options):
    t = np.arange(0, 100, 0.02)
    t = t[abs(t - gap) > 2]
    x = white(ring(t - start, np.cos), np.random.default_rng(1), 0.003)
    model = fit(wsindy, "--time-order", 2, *options, x=x, t=t)
    assert_equations(model, {"x": {"x": -64, "x_t": -0.8}}, within=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_burst_of_noise_with_a_lost_sample_does_not_widen_the_band(wsindy, seed):
    t = np.arange(0, 12, 0.005)
    x = white(ring(t, np.cos), np.random.default_rng(seed), np.where(abs(t - 6) < 0.3, 0.2, 0.01))
    x[1200] = np.nan
    model = fit(wsindy, "--time-order", 2, x=x, t=t)
    assert_equations(model, {"x": {"x": -64, "x_t": -0.8}}, within=0.05)
    assert model["settings"]["queries"][0] < 300


@pytest.mark.parametrize("blanks", [1, 2])
def test_blank_rows_between_runs_do_not_hide_the_restarts(wsindy, blanks):
    t = np.arange(900) / 10
    x = 3 * np.exp(-0.1 * (np.arange(900) % 300) / 10)
    x += 0.01 * np.random.default_rng(0).normal(size=900)
    x[300 : 300 + blanks] = x[600 : 600 + blanks] = np.nan
    model = fit(wsindy, x=x, t=t)
    assert model["equations"][0]["text"].endswith(" x") and len(model["equations"][0]["terms"]) == 1
    assert model["equations"][0]["terms"][0]["coefficient"] == pytest.approx(-0.1, rel=0.01)
    assert [found["kind"] for found in model["settings"]["set_aside"]] == ["kick", "kick"]


def test_a_step_too_small_to_matter_is_no_kick(wsindy):
    t = np.arange(0, 100, 0.02)
    model = fit(wsindy, "--time-order", 2, x=ring(t, np.cos) + 1e-9 * (t > 70), t=t)
    assert model["settings"]["set_aside"] == []


@pytest.mark.parametrize("speed", [0.5, -0.15, 1.5])
@pytest.mark.parametrize("width", [0.001, 0.004])
def test_a_shock_is_not_set_aside(wsindy, speed, width):
    x, t = np.linspace(0, 1, 150), np.linspace(0, 1, 120)
    u = white(0.5 - 0.5 * np.tanh((x[:, None] - 0.2 - speed * t) / width), np.random.default_rng(0))
    assert fit(wsindy, u=u, x=x, t=t)["settings"]["set_aside"] == []


@pytest.mark.parametrize(("offset", "blank", "count"), [(0, 0, 2 * 69), (10, 40, 2 * 69 + 80)])
def test_dead_sensors_and_a_blank_frame_are_set_aside(wsindy, offset, blank, count):
    """A frame of zeros is read as missing, and any other blank one is set aside by the fit."""
    u, x, t = drift(80, 70)
    u = white(u + offset, np.random.default_rng(0))
    u[20], u[55], u[:, 31] = 0, 40, blank
    model = fit(wsindy, u=u, x=x, t=t)
    assert_equations(model, DRIFT, within=0.03)
    assert sum(found["count"] for found in model["settings"]["set_aside"]) == count
    assert verdicts(model) == {"good"}


def test_hum_is_subtracted_and_a_fast_mode_is_not(wsindy):
    t, *fields = spiral(3000, step=0.005)
    x, y = white(np.array(fields), np.random.default_rng(0), 0.005)
    model = fit(wsindy, x=x + 0.1 * np.sin(100 * np.pi * t), y=y, t=t)
    assert_equations(model, SPIRAL, within=0.03)
    [hum] = model["settings"]["set_aside"]
    assert (hum["frequency"], hum["amplitude"]) == pytest.approx((50, 0.1), rel=0.01)
    t = np.linspace(0, 60, 6000)
    modes = solve(lambda _, u: [u[2], u[3], u[1] - u[0], 9 * u[0] - 300 * u[1]], [1, 1, 0, 0], t)
    x, y = white(modes[:2], np.random.default_rng(0), 0.002)
    assert fit(wsindy, "--time-order", 2, x=x, y=y, t=t)["settings"]["set_aside"] == []


@pytest.mark.parametrize("frames", [4, 5, 7])
def test_a_few_frames(wsindy, frames):
    u, x, t = drift(200, 41)
    u = white(u[:, :frames], np.random.default_rng(0), 0.001)
    assert_equations(fit(wsindy, u=u, x=x, t=t[:frames]), DRIFT, within=0.05)


@pytest.mark.parametrize("points", [20, 26, 32])
def test_no_term_is_selected_for_the_error_of_a_short_axis(wsindy, points):
    # Burgers' equation, by the Cole-Hopf transform.
    x, t = np.linspace(0, 2 * np.pi, points), np.linspace(0, 3, 120)
    first, second = 1.25 * np.exp(-0.2 * t), 0.3 * np.exp(-0.8 * t)
    angle = x[:, None]
    slope = first * np.sin(angle) + 2 * second * np.sin(2 * angle)
    u = 0.4 * slope / (1 + first * np.cos(angle) + second * np.cos(2 * angle))
    model = fit(wsindy, u=white(u, np.random.default_rng(0), 3e-3), x=x, t=t)
    assert_equations(model, {"u": {"(u^2)_x": -0.5, "u_xx": 0.2}}, within=0.05)


def test_log_spaced_times(wsindy):
    t, rng = np.r_[0, np.geomspace(0.02, 20, 14)], np.random.default_rng(0)
    for start in range(1, 5):
        a, b = white(
            solve(lambda _, u: [-2 * u[0] ** 2, u[0] ** 2 - 0.3 * u[1]], [start, 0], t), rng, 0.002
        )
        save_table(wsindy.folder / f"run{start}.csv", t=t, a=a, b=b)
    model = wsindy.json("fit", *sorted(wsindy.folder.glob("run*.csv")))
    assert_equations(model, {"a": {"a^2": -2}, "b": {"a^2": 1, "b": -0.3}}, within=0.02)


def test_the_remedy_for_a_short_record_works(wsindy):
    def decay(points):
        t = 0.2 * np.arange(points)
        return save_table(wsindy.folder / "decay.csv", t=t, u=3 * np.exp(-t))

    assert "Give at least 4 points" in wsindy.refuses("fit", decay(3))
    assert_equations(wsindy.json("fit", decay(4)), {"u": {"u": -1}}, within=0.01)
    assert "List at most 4 terms" in wsindy.refuses("fit", decay(6), "--degree", 8)
    model = wsindy.json("fit", "decay.csv", "--terms", "1, u, u^2, u^3")
    assert_equations(model, {"u": {"u": -1}}, within=0.01)


@pytest.mark.parametrize("samples", [8, 12, 30])
def test_error_bars_are_honest_on_clean_data(wsindy, samples):
    t, x, y = spiral(8 * samples, step=np.pi / samples)
    for equation in fit(wsindy, x=x, y=y, t=t)["equations"]:
        assert (
            equation["verdict"] == "good"
            and equation["misfit"] < 2
            and equation["path_error"] < 1e-3
        )
        for term in equation["terms"]:
            error = term["coefficient"] - SPIRAL[equation["field"]][term["name"]]
            assert abs(error) < 3 * term["std_error"] < 0.01


def test_a_map_is_not_passed_off_as_a_differential_equation(wsindy):
    x = [0.3]
    while len(x) < 400:
        x.append(3.9 * x[-1] * (1 - x[-1]))
    [equation] = fit(wsindy, x=x, t=np.arange(400.0))["equations"]
    assert (equation["text"], equation["verdict"]) == ("x_next = -3.9 x^2 + 3.9 x", "good")
    [equation] = fit(wsindy, "--kind", "ode", x=x, t=np.arange(400.0))["equations"]
    assert equation["verdict"] == "poor" and "do not resolve" in equation["summary"]


def test_a_covariance_too_large_for_memory_is_refused(wsindy):
    t, x, y = spiral(40_000, step=0.2)
    x, y, z = white(np.array([x, y, x * y]), np.random.default_rng(0))
    save_hdf5(wsindy.folder / "data.h5", x=x, y=y, z=z, t=t)
    message = wsindy.refuses("fit", "data.h5", "--degree", 20, "--keep-all")
    assert "covariance" in message and "GiB" in message and "Lower --degree" in message
