"""Records as a laboratory saves them, with no options: stretches, columns, runs and the ladder."""

import numpy as np
import pytest
from samples import assert_equations, coefficients, drift, save_hdf5, save_table, solve

SPRING = {"x": {"x": -16, "x_t": -0.4}}


def noisy(u, level=0.01, seed=0):
    return u + level * np.std(u) * np.random.default_rng(seed).normal(size=np.shape(u))


def spring(t, start=(1.5, 0), stiffness=16):
    return solve(lambda _, u: [u[1], -stiffness * u[0] - 0.4 * u[1]], start, t)


def fit_table(wsindy, *options, **columns):
    return wsindy.json("fit", save_table(wsindy.folder / "log.csv", **columns), *options)


def stretches(model):
    return [found for found in model["settings"]["set_aside"] if found["kind"] == "stretch"]


def roles(model):
    return {column["name"]: column["role"] for column in model["roles"]}


def verdicts(model):
    return {equation["verdict"] for equation in model["equations"]}


def pulled(seed=0):
    """At rest until t = 1, pulled and held until 3, and then free."""
    t = np.arange(750) * 0.02
    before = 1.5 * np.clip(t[:150] - 1, 0, 1) ** 2
    return t, noisy(np.r_[before, spring(t[150:])[0]], seed=seed)


@pytest.mark.parametrize("seed", range(3))
def test_a_pull_by_hand_is_set_aside(wsindy, seed):
    t, x = pulled(seed)
    model = fit_table(wsindy, t=t, x=x)
    assert_equations(model, SPRING, within=0.02)
    [found] = stretches(model)
    assert (found["from"], found["to"]) == pytest.approx((0, 3), abs=0.4)
    assert verdicts(model) == {"good"}
    assert stretches(wsindy.json("fit", "log.csv", "--keep-outliers")) == []


def test_an_idle_start_is_not_drawn_by_a_root(wsindy):
    t = np.arange(1000) * 0.01
    run = np.maximum(t - 3, 0)
    model = fit_table(wsindy, t=t, s=noisy(40 * (run - (1 - np.exp(-0.8 * run)) / 0.8), 0.002))
    assert_equations(model, {"s": {"1": 32, "s_t": -0.8}}, within=0.03)
    assert stretches(model)[0]["reason"] == "nothing moves"


def test_a_slow_start_that_the_law_explains_is_kept(wsindy):
    t = np.linspace(0, 30, 300)
    model = fit_table(wsindy, t=t, n=noisy(1 / (1 + 3000 * np.exp(-0.6 * t))))
    assert_equations(model, {"n": {"n": 0.6, "n^2": -0.6}}, within=0.03)
    assert stretches(model) == []


def test_a_change_of_law_gives_the_longer_stretch_and_the_other_constants(wsindy):
    t = np.arange(900) * 0.02
    first = spring(t[:600])
    x = np.r_[first[0], spring(t[599:], first[:, -1], stiffness=20)[0, 1:]]
    model = fit_table(wsindy, t=t, x=noisy(x))
    assert_equations(model, SPRING, within=0.02)
    [found] = stretches(model)
    assert found["from"] == pytest.approx(12, abs=1) and found["to"] == pytest.approx(t[-1])
    assert float(found["reason"].split("= ")[1].split()[0]) == pytest.approx(-20, rel=0.03)


def test_a_law_of_under_half_of_the_motion_is_not_good(wsindy):
    t, rng = np.arange(1500) * 0.02, np.random.default_rng(0)
    free = spring(t[:600], (3, 0))[0]
    shaken = np.convolve(rng.normal(size=1000), np.hanning(60), "same")[:900]
    shaken = free[-1] + (shaken - shaken[0]) / shaken.std()
    assert "good" not in verdicts(fit_table(wsindy, t=t, x=noisy(np.r_[free, shaken])))


@pytest.mark.parametrize("step", [1e-6, 0.5])
@pytest.mark.parametrize("options", [[], ["--equations", "u_t = a - k*u", "--parameters", "a,k"]])
def test_a_burst_is_set_aside_by_either_score(wsindy, options, step):
    t = np.arange(800) * 0.1
    u = np.round(noisy(20 + 60 * np.exp(-0.04 * t), 0.005) / step) * step + 30 * (
        (t >= 50) & (t < 52)
    )
    model = fit_table(wsindy, *options, t=t, u=u)
    assert_equations(model, {"u": {"1": 0.8, "u": -0.04}}, within=0.02)
    assert [found["count"] for found in stretches(model)] == [20]


def test_a_burst_is_seen_in_a_sensor_whose_step_is_large(wsindy):
    t = np.arange(1500) * 2.0
    u = np.round(noisy(22 + 9 * np.exp(-t / 900), 0.06) / 0.32) * 0.32 + 34 * (abs(t - 2501) < 22)
    u[1400] += 14
    save_table(wsindy.folder / "log.csv", t=t, u=u)
    [_, found] = wsindy.json("inspect", "log.csv")["set_aside"]
    assert (found["kind"], found["count"]) == ("stretch", 22)


def test_a_coarsely_rounded_sensor_is_not_stuck(wsindy):
    t = np.arange(900) * 0.5
    model = fit_table(wsindy, t=t, u=np.round(noisy(3 * np.exp(-0.008 * t), 0.004) / 0.03) * 0.03)
    assert_equations(model, {"u": {"u": -0.008}}, within=0.02)
    assert model["settings"]["set_aside"] == []


def test_ranges_cut_any_axis(wsindy):
    t, x = pulled()
    fit_table(wsindy, t=t, x=x)
    both = ["--range", "t=3.2:8", "--range", "t=9:"]
    runs = wsindy.json("inspect", "log.csv", *both)["trajectories"]
    assert [(run["start"], run["shape"]) for run in runs] == [([3.2], [241]), ([9], [300])]
    model = wsindy.json("fit", "log.csv", *both, "-o", "model.json")
    assert_equations(model, SPRING, within=0.02)
    assert stretches(model) == []
    # The part of the fitted record is not remembered for another.
    save_table(wsindy.folder / "new.csv", t=t[:150], x=spring(t[:150])[0])
    assert wsindy.json("predict", "model.json", "new.csv")["relative_error"] < 0.02

    u, space, time = drift(120, 90)
    save_hdf5(wsindy.folder / "u.h5", u=np.where(space[:, None] > 4, 0, u), x=space, t=time)
    cut = ["fit", "u.h5", "--range", "x=:3.9,t=0.5:"]
    whole, streamed = wsindy.json(*cut), wsindy.json(*cut, "--memory", "40KiB")
    assert_equations(whole, {"u": {"u_x": -1.5, "u_xx": 0.1}})
    assert_equations(streamed, coefficients(whole), within=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [("t=5", "t=1.6:12.6"), ("t=3:1", "rising"), ("y=1:2", "no axis"), ("t=40:", "0 to 14.98")],
)
def test_a_wrong_range_is_refused(wsindy, text, words):
    t, x = pulled()
    save_table(wsindy.folder / "log.csv", t=t, x=x)
    assert words in wsindy.refuses("fit", "log.csv", "--range", text)


def test_columns_are_told_apart_and_fields_overrides(wsindy):
    t, rng = np.arange(700) * 0.02, np.random.default_rng(1)
    x = noisy(spring(t)[0])
    columns = {
        "packet": 1000 + np.arange(700),
        "x": x,
        "v": np.gradient(x, t),
        "force": 3 * x + x**3,
        "gain": np.full(700, 2.5),
        "supply": 5 + 0.01 * rng.normal(size=700),
        "room": 21 + np.cumsum(0.01 * rng.normal(size=700)),
        "lamp": t // 4 % 2,
    }
    model = fit_table(wsindy, "-o", "model.json", t=t, **columns)
    assert_equations(model, SPRING, within=0.02)
    wanted = dict.fromkeys(columns, "no-law") | {"x": "state", "v": "derived", "force": "derived"}
    assert roles(model) == wanted and model["inputs"] == []
    summary = wsindy("fit", "log.csv").stdout
    assert "v is left out: it was computed from x." in summary and "field  v" not in summary
    assert wsindy.json("predict", "model.json", "log.csv")["relative_error"] < 0.02
    named = wsindy.json("fit", "log.csv", "--fields", "x,gain,supply")
    assert named["fields"] == ["x", "gain", "supply"] and named["roles"] == []


@pytest.mark.parametrize("level", [0, 0.01])
def test_states_that_were_measured_apart_are_not_derived(wsindy, level):
    t = np.arange(700) * 0.02
    x, v = noisy(spring(t), level)
    energy = {"energy": v**2 / 2 + 8 * x**2} if level else {}
    model = fit_table(wsindy, t=t, **energy, x=x, v=v)
    assert_equations(model, {"x": {"v": 1}, "v": {"x": -16, "v": -0.4}}, within=0.02)


@pytest.mark.parametrize(("delay", "steps"), [(1.0, "held"), (0.5, "between")])
def test_a_stepped_column_is_an_input_and_its_moment_is_found(wsindy, delay, steps):
    t, rng = np.arange(300) * 0.05, np.random.default_rng(0)
    u, w = np.repeat(rng.uniform(-10, 10, 30), 10), np.zeros(300)
    for k in range(1, 300):
        w[k] = w[k - 1]
        for level, share in [(u[k - 1], delay), (u[k], 1 - delay)]:
            w[k] += (3 * level - w[k]) * -np.expm1(-4 * 0.05 * share)
    model = fit_table(wsindy, "-o", "model.json", t=t, u=u, w=noisy(w, 0.003))
    assert_equations(model, {"w": {"u": 12, "w": -4}}, within=0.005)
    assert roles(model)["u"] == "input" and model["settings"]["input_steps"] == steps
    assert wsindy.json("predict", "model.json", "log.csv")["relative_error"] < 0.01


def test_a_smooth_column_with_no_law_drives_another(wsindy):
    t, rng = np.arange(1200) * 0.025, np.random.default_rng(2)
    tones = rng.uniform(0.3, 5, 12), rng.uniform(0, 6, 12)

    def force(now):
        return np.sin(np.multiply.outer(now, tones[0]) + tones[1]).sum(axis=-1)

    [x] = solve(lambda now, u: 2 * force(now) - 0.7 * u, [0], t)
    model = fit_table(wsindy, t=t, f=force(t), x=noisy(x))
    assert_equations(model, {"x": {"f": 2, "x": -0.7}}, within=0.02)
    assert roles(model) == {"f": "input", "x": "state"}


@pytest.mark.parametrize(("turn", "low"), [(2 * np.pi, 0), (2 * np.pi, -np.pi), (360, -180)])
def test_a_wrapped_angle_is_unwrapped(wsindy, turn, low):
    t = np.arange(600) * 0.02
    angle = noisy(turn * 8 * -np.expm1(-0.3 * t), 0.0005)
    model = fit_table(wsindy, "--time-order", 1, t=t, a=(angle - low) % turn + low)
    assert coefficients(model)["a"]["a"] == pytest.approx(-0.3, rel=0.01)
    assert model["settings"]["set_aside"] == [] and "unwrapped" in model["warnings"][0]


def test_replicates_are_averaged_and_give_the_noise(wsindy):
    t = np.repeat([0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24], 4)
    c = 10 * np.exp(-0.15 * t) + 0.2 * np.random.default_rng(1).normal(size=48)
    model = fit_table(wsindy, t=t, c=c)
    assert_equations(model, {"c": {"c": -0.15}}, within=0.03)
    assert model["noise"] == [pytest.approx(0.1, rel=0.3)]
    [run] = wsindy.json("inspect", "log.csv")["trajectories"]
    assert (run["shape"], run["end"]) == ([12], [24])


def test_rows_of_one_time_that_differ_wholly_are_no_replicates(wsindy):
    t = np.repeat(np.geomspace(1, 50, 20), 2)
    save_table(wsindy.folder / "log.csv", t=t, c=np.exp(-0.1 * t) - 5 * (np.arange(40) % 2))
    assert "label" in wsindy.refuses("fit", "log.csv")


def decays(label):
    t, rng = np.arange(30) * 0.4, np.random.default_rng(0)
    return [
        f"{label(run)}{now:.1f},{(2 + run) * np.exp(-0.3 * now) + 0.01 * rng.normal():.4f}"
        for run in range(4)
        for now in t
    ]


@pytest.mark.parametrize(
    ("header", "label", "options"),
    [
        ("", lambda run: "", []),
        ("strain,well,", lambda run: f"{'ab'[run // 2]},{'pq'[run % 2]},", []),
        ("strain,replicate,", lambda run: f"{'ab'[run // 2]},{run % 2},", []),
        ("dose,", lambda run: f"{0.5 * run},", []),
        ("a,b,", lambda run: f"{run // 2},{run % 2},", ["--trajectory", "a,b"]),
    ],
)
def test_runs_are_found_however_they_are_named(wsindy, header, label, options):
    (wsindy.folder / "log.csv").write_text("\n".join([f"{header}t,c", *decays(label)]))
    assert len(wsindy.json("inspect", "log.csv", *options)["trajectories"]) == 4
    assert_equations(wsindy.json("fit", "log.csv", *options), {"c": {"c": -0.3}})


def test_captions_between_runs_are_passed_over(wsindy):
    rows = [row.replace(",", " ") for row in decays(lambda run: "")]
    for run in range(3, 0, -1):
        rows.insert(30 * run, f"Experiment no. {run}")
    (wsindy.folder / "log.txt").write_text("\n".join(["t c", *rows]))
    assert len(wsindy.json("inspect", "log.txt")["trajectories"]) == 4


def test_a_melted_table_is_read_as_runs_on_request(wsindy):
    rows = decays(lambda run: f"{'wxyz'[run]},")
    (wsindy.folder / "log.csv").write_text("\n".join(["variable,t,value", *rows]))
    assert "--trajectory variable" in wsindy("inspect", "log.csv").stderr
    model = wsindy.json("fit", "log.csv", "--trajectory", "variable")
    assert_equations(model, {"value": {"value": -0.3}})


def test_a_heading_with_a_comma_can_be_named(wsindy):
    t = np.arange(400) * 0.02
    runs = [noisy(spring(t, (start, 0))[0], seed=start) for start in (1, 2)]
    header = ",".join(f'Time (s) Run #{i},"Angle, Ch 1 (rad) Run #{i}"' for i in (1, 2))
    rows = np.column_stack([t, runs[0], t, runs[1]])
    np.savetxt(wsindy.folder / "log.csv", rows, delimiter=",", header=header, comments="")
    assert_equations(wsindy.json("fit", "log.csv", "--fields", "x=Angle, Ch 1"), SPRING)


def test_runs_that_share_terms_get_their_own_constants(wsindy):
    t, rates = np.linspace(0, 20, 120), [0.1, 0.14, 0.18, 0.22, 0.26]
    levels = [noisy((3 - k * t / 2) ** 2, 0.004, seed) for seed, k in enumerate(rates)]
    columns = {"run": np.repeat(range(5), 120), "t": np.tile(t, 5), "h": np.ravel(levels)}
    model = fit_table(wsindy, **columns)
    assert_equations(model, {"h": {"sqrt(h)": -0.18}}, within=0.02)
    found = [-run["coefficients"][0][0] for run in model["runs"]]
    assert found == pytest.approx(rates, rel=0.01) and verdicts(model) == {"approximate"}
    assert "not the coefficient of sqrt(h)" in wsindy("fit", "log.csv").stdout


def test_a_flawed_instrument_gives_the_knee_and_not_a_quartic(wsindy):
    t = np.arange(1500) * 0.01
    x = spring(t)[0]
    model = fit_table(wsindy, t=t, x=noisy(x + 0.006 * np.sin(7 * x + 1), 0.0005))
    assert_equations(model, SPRING, within=0.02)
    assert verdicts(model) == {"approximate"}
    errors = {rung["size"]: rung["path_error"] for rung in model["ladder"]}
    [chosen] = [rung for rung in model["ladder"] if rung["chosen"]]
    assert chosen["equations"] == [model["equations"][0]["text"]]
    assert (errors[1] or 1) > 20 * errors[2] and errors[3] > errors[2] / 2
    assert errors[2] == pytest.approx(model["equations"][0]["path_error"])


def test_a_pde_has_a_ladder_by_its_residual(wsindy):
    u, x, t = drift()
    model = wsindy.json("fit", save_hdf5(wsindy.folder / "u.h5", u=noisy(u, 0.001), x=x, t=t))
    ladder = model["ladder"]
    assert [(rung["size"], rung["chosen"]) for rung in ladder[:3]] == [
        (1, False),
        (2, True),
        (3, False),
    ]
    assert ladder[0]["relative_residual"] > 20 * ladder[1]["relative_residual"]
    assert ladder[0]["equations"][0].endswith(" u_x") and ladder[0]["path_error"] is None


def test_a_hard_spring_far_from_zero_keeps_its_cube(wsindy):
    t = np.arange(900) * 0.05
    x = solve(lambda _, u: [u[1], -2 * u[0] - u[0] ** 3 - 0.1 * u[1]], [2, 0], t)[0]
    [equation] = fit_table(wsindy, t=t, x=noisy(x) + 500)["equations"]
    assert {term["name"] for term in equation["terms"]} == {"1", "x", "x_t", "(x - 500)^3"}


def test_the_summary_leads_with_the_law_in_the_units_of_the_data(wsindy):
    t = np.arange(300) * 0.25
    save_table(
        wsindy.folder / "log.csv",
        **{"time (min)": t, "T (K)": noisy(293 + 40 * np.exp(-0.05 * t), 0.0001)},
    )
    summary = wsindy("fit", "log.csv").stdout
    assert summary.splitlines()[:3] == [
        "T_t = -0.05 T + 14.65",
        "  that is, T_t = -0.05 (T - 293)",
        "  with T in K, time in min",
    ]
    assert summary.index("misses the record") < summary.index("each size") < summary.index("method")


def test_the_report_predicts_the_kept_stretch_and_offers_a_log_axis(wsindy):
    t = np.arange(600) * 0.05
    c = np.where(t < 5, 3, 20 * np.exp(-0.25 * (t - 5)))
    c *= 1 + 0.01 * np.random.default_rng(0).normal(size=600)
    model = fit_table(wsindy, "--report", "fit.html", **{"time (h)": t, "c (<b>mM)": c})
    assert_equations(model, {"c": {"c": -0.25}})
    page = (wsindy.folder / "fit.html").read_text()
    for words in ["time [h]", "c [&lt;b&gt;mM]", "On a log axis", "each size", "its own start"]:
        assert words in page
    assert "<b>mM" not in page


def test_python_has_the_same_account(ws):
    pd = pytest.importorskip("pandas")
    t, x = pulled()
    frame = pd.DataFrame({"t": t, "x": x, "double": 2 * x})
    with pytest.warns(ws.WsindyWarning, match="double is left out"):
        model = ws.fit(frame, range="t=3.2:")
    assert model.roles == {"x": "state", "double": "derived"} and model.runs == []
    [chosen] = [rung for rung in model.ladder if rung.chosen]
    assert (chosen.size, chosen.equations) == (2, [str(model)])
    assert model.summary().startswith(str(model)) and model.predict().relative_error < 0.03
    assert ws.Model.from_json(model.to_json()).ladder == model.ladder


@pytest.mark.parametrize("seed", range(4))
def test_a_heater_that_is_switched_on_late(wsindy, seed):
    t = np.arange(520) * 0.25
    u = 20 + 55 * -np.expm1(-0.04 * np.maximum(t - 30, 0))
    model = fit_table(wsindy, t=t, u=noisy(u, 0.008, seed))
    assert_equations(model, {"u": {"1": 3, "u": -0.04}}, within=0.02)
