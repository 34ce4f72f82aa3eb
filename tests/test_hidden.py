"""Stated ODEs whose states were not all measured, against SciPy's least squares."""

import json
import runpy
import shutil
import subprocess

import h5py
import numpy as np
import pandas as pd
import pytest
from samples import save_table, solve
from scipy import signal, stats
from scipy.optimize import least_squares
from studies import trials

SIR = ["--equations", "S_t = -b*S*I; I_t = b*S*I - g*I", "--parameters", "b,g"]
SIR += ["--initial", "S=762,I=1"]
DAYS = np.arange(15.0)
ORAL = ["--equations", "G_t = -ka*G; A_t = ka*G - ke*A", "--observe", "C = A/V"]
ORAL += ["--initial", "G=dose,A=0"]
HOURS = np.array([0, 0.25, 0.5, 1, 2, 3, 4, 6, 9, 12, 24])
SYSTEM = """
equations = ["G_t = -ka*G", "A_t = ka*G - ke*A"]
parameters = { ka = [0.5, 1.5, 20], ke = 0.1, V = 30 }
initial = { G = 100, A = 0 }
observe.C = "A/V"
grid.t = { end = 24, points = 25 }
"""


def epidemic(b=0.0022, g=0.45):
    return solve(lambda _, u: [-b * u[0] * u[1], b * u[0] * u[1] - g * u[1]], [762, 1], DAYS)


def oral(t, dose, ka=1.5, ke=0.1, volume=30):
    return dose / volume * ka / (ka - ke) * (np.exp(-ke * t) - np.exp(-ka * t))


def normal(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def fit(wsindy, *options, **columns):
    return wsindy.json("fit", save_table(wsindy.folder / "data.csv", **columns), *options)


def values(model, key="value"):
    return {parameter["name"]: parameter[key] for parameter in model["parameters"]}


def verdict(model):
    [only] = {equation["verdict"] for equation in model["equations"]}
    return only


def yardstick(residuals, start):
    """Least squares from the truth: the estimates, their errors and the noise."""
    best = least_squares(residuals, start, x_scale=np.abs(start), jac="3-point", diff_step=1e-5)
    variance = 2 * best.cost / (len(best.fun) - len(start))
    return best.x, np.sqrt(variance * np.diag(np.linalg.inv(best.jac.T @ best.jac))), variance**0.5


def assert_agrees(model, residuals, start):
    estimates, errors, noise = yardstick(residuals, start)
    assert np.all(np.abs([*values(model).values()] - estimates) < 0.02 * errors)
    assert [*values(model, "std_error").values()] == pytest.approx(errors, rel=0.02)
    assert model["noise"] == pytest.approx([noise], rel=0.01)


def assert_covers(model, truth, errors=4):
    for name, value in truth.items():
        assert abs(values(model)[name] - value) < errors * values(model, "std_error")[name], name


def doses(seed=0):
    t, dose = np.tile(HOURS, 2), np.repeat([100, 300], len(HOURS))
    return {"t": t, "dose": dose, "C": oral(t, dose) * np.exp(0.1 * normal(len(t), seed))}


def test_an_epidemic_is_fitted_from_its_infected_alone(wsindy):
    infected = epidemic()[1] + 8 * normal(15)
    model = fit(wsindy, *SIR, t=DAYS, I=infected)
    assert_agrees(model, lambda p: epidemic(*p)[1] - infected, [0.0022, 0.45])
    assert (model["fields"], model["settings"]["hidden"]) == (["S", "I"], ["S"])
    assert (verdict(model), model["settings"]["noise"], model["format"]) == ("good", "gaussian", 3)
    one, two = (wsindy.json("fit", "data.csv", *SIR, "--threads", n) for n in (1, 2))
    assert one == two


@pytest.mark.parametrize("label", [["--trajectory", "dose"], []])
def test_each_run_has_its_dose_and_the_noise_is_found_log_normal(wsindy, label):
    data = doses()
    model = fit(wsindy, *ORAL, "--parameters", "ka=0.5:,ke,V", *label, **data)
    t, dose, seen = (data[name][data["t"] > 0] for name in ("t", "dose", "C"))
    assert_agrees(model, lambda p: np.log(oral(t, dose, *p) / seen), [1.5, 0.1, 30])
    assert (verdict(model), model["settings"]["noise"]) == ("good", "lognormal")
    additive = wsindy.json("fit", "data.csv", *ORAL, "--parameters=ka,ke,V", "--noise=gaussian")
    assert_agrees(additive, lambda p: oral(t, dose, *p) - seen, [1.5, 0.1, 30])


def test_rates_that_can_swap_are_named_and_a_start_chooses(wsindy):
    model = fit(wsindy, *ORAL, "--parameters", "V,ke,ka", **doses())
    ka, ke = values(model)["ka"], values(model)["ke"]
    assert ka > ke and verdict(model) == "ambiguous"
    assert f"ke = {ka:.4g}, ka = {ke:.4g}" in model["warnings"][0]
    slow = wsindy.json("fit", "data.csv", *ORAL, "--parameters", "ka=0.1,ke=2,V")
    assert values(slow)["ka"] == pytest.approx(ke, rel=1e-3)


def test_parameters_that_count_only_together_are_named(wsindy):
    options = [*ORAL[:-1], "G=F*dose,A=0", "--parameters", "ka=0.5:,ke,V,F"]
    model = fit(wsindy, *options, **doses())
    errors, intervals = values(model, "std_error"), values(model, "interval")
    assert errors["V"] is errors["F"] is None and intervals["V"] == [None, None]
    assert_covers(model, {"ka": 1.5, "ke": 0.1})
    assert "cannot separate V and F" in model["warnings"][0] and verdict(model) == "ambiguous"


def test_an_interval_is_the_profile_likelihoods_where_the_linear_one_misleads(wsindy):
    t = np.linspace(0, 6, 10)

    def product(v, k):
        return 4 - solve(lambda _, s: -v * s / (k + s), [4], t)[0]

    p = product(1.2, 1.5) + 0.1 * normal(10, 1)
    options = ["--equations", "s_t = -v*s/(K + s); p_t = v*s/(K + s)", "--initial", "s=4,p=0"]
    model = fit(wsindy, *options, "--parameters", "v,K", "--noise", "gaussian", t=t, p=p)
    least = np.sum((product(*values(model).values()) - p) ** 2)
    (low, high), best = values(model, "interval")["K"], values(model)["K"]
    assert high - best > 1.4 * (best - low)
    for end in (low, high):
        squares = 2 * least_squares(lambda v, k=end: product(v[0], k) - p, [1.2]).cost
        assert np.sqrt(8 * (squares / least - 1)) == pytest.approx(stats.t.ppf(0.975, 8), rel=0.03)


def test_a_rate_too_fast_for_the_samples_has_an_open_interval(wsindy):
    t = np.arange(12.0) * 2
    c = oral(t, 100, ka=30) + 0.03 * normal(12, 3)
    model = fit(wsindy, *ORAL[:-1], "G=100,A=0", "--parameters", "ka=0.5:,ke,V", t=t, C=c)
    assert values(model, "interval")["ka"][1] is None and verdict(model) == "ambiguous"
    assert any("ka" in warning for warning in model["warnings"])


def test_intervals_hold_the_truth_as_often_as_they_say(ws):
    options = {"equations": SIR[1], "parameters": ["b", "g"], "initial": {"S": 762, "I": 1}}
    clean, held = epidemic()[1], []
    for seed in range(200):
        model = ws.fit({"I": clean + 15 * normal(15, seed)}, {"t": DAYS}, **options)
        pairs = zip(model.parameter_intervals.values(), (0.0022, 0.45), strict=True)
        held += [low < truth < high for (low, high), truth in pairs]
    assert 0.9 <= np.mean(held) <= 0.98


def test_runs_may_measure_different_columns_at_different_times(wsindy):
    late = HOURS + 0.7 * (HOURS > 0)
    save_table(wsindy.folder / "plasma.csv", t=HOURS, C=oral(HOURS, 100) + 0.02 * normal(11))
    urine = 100 - 100 * np.exp(-1.5 * late) - 30 * oral(late, 100)
    save_table(wsindy.folder / "urine.csv", t=late, U=urine + 2 * normal(11, 1))
    options = ["--equations", ORAL[1] + "; U_t = ke*A", "--observe", "C=A/V", "--noise=gaussian"]
    options += ["--initial", "G=100,A=0,U=0", "--parameters", "ka=0.5:,ke,V"]
    model = wsindy.json("fit", "plasma.csv", "urine.csv", *options)
    assert_covers(model, {"ka": 1.5, "ke": 0.1, "V": 30})
    assert model["noise"] == pytest.approx([0.02, 2], rel=0.5)
    tables = [pd.read_csv(wsindy.folder / f"{name}.csv") for name in ("plasma", "urine")]
    pd.concat(tables).assign(run=np.repeat([1, 2], 11)).to_csv(
        wsindy.folder / "both.csv", index=False
    )
    assert values(wsindy.json("fit", "both.csv", *options)) == pytest.approx(values(model))


def test_a_state_with_no_initial_value_has_one_for_each_run(wsindy):
    t, starts = np.linspace(0, 8, 40), [(1, 0), (-2, 3)]
    x = np.concatenate(
        [solve(lambda _, u: [u[1], -4 * u[0] - 0.3 * u[1]], s, t)[0] for s in starts]
    )
    options = [
        "--equations",
        "x_tt = -k*x - c*x_t",
        "--parameters",
        "k,c,d",
        "--observe",
        "x = x+d",
    ]
    model = fit(wsindy, *options, t=np.tile(t, 2), x=x + 5 + 0.05 * normal(80))
    first = {"x(0)[1]": 1, "x_t(0)[1]": 0, "x(0)[2]": -2, "x_t(0)[2]": 3}
    assert_covers(model, {"k": 4, "c": 0.3, "d": 5} | first)
    assert verdict(model) == "good"


def test_a_stiff_model_is_fitted(wsindy):
    (wsindy.folder / "robertson.toml").write_text("""
        equations = ["A_t = -a*A + c*B*C", "B_t = a*A - c*B*C - 3e7 B^2", "C_t = 3e7 B^2"]
        parameters = { a = 0.04, c = 1e4 }
        initial = { A = 1, B = 0, C = 0 }
        grid.t = { end = 400, points = 41 }
    """)
    wsindy("simulate", "robertson.toml", "--sigma", 0.003, "-o", "all.h5")
    options = ["--fields", "A", "--equations", "robertson.toml", "--parameters", "a,c"]
    model = wsindy.json("fit", "all.h5", *options)
    assert_covers(model, {"a": 0.04, "c": 1e4})
    assert verdict(model) == "good"


@pytest.mark.parametrize("end", [4, 40])
def test_chaos_is_fitted_from_one_state_however_long_the_record(wsindy, end):
    def lorenz(_, u):
        return [10 * (u[1] - u[0]), u[0] * (28 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    t = np.arange(0, end, 0.02)
    x = solve(lorenz, [-8, 7, 27], t)[0] + 0.4 * normal(len(t))
    equations = "x_t = s*(y - x); y_t = r*x - y - x*z; z_t = x*y - b*z"
    model = fit(wsindy, "--equations", equations, "--parameters", "s,r,b", t=t, x=x)
    assert_covers(model, {"s": 10, "r": 28, "b": 8 / 3})
    assert verdict(model) == "good" and (model["settings"]["slack"] > 0) == (end > 4)
    assert model["noise"] == pytest.approx([0.4], rel=0.15)


@pytest.mark.parametrize("is_stepped", [True, False])
def test_an_input_drives_a_hidden_state(wsindy, is_stepped):
    t = np.arange(3000) * 0.02
    u = np.sign(np.sin(0.4 * t + 0.1)) if is_stepped else np.sin(0.4 * t) + np.cos(1.7 * t)
    y = signal.lsim(([2], np.polymul([3, 1], [0.5, 1])), u, t, interp=not is_stepped)[1]
    options = ["--equations", "h_t = (K*u - h)/a; y_t = (h - y)/b", "--initial", "h=0,y=0"]
    model = fit(wsindy, *options, "--parameters", "K,a=1:,b", t=t, u=u, y=y + 0.05 * normal(3000))
    assert_covers(model, {"K": 2, "a": 3, "b": 0.5})
    assert (model["inputs"], verdict(model)) == (["u"], "good")


def test_a_lag_inside_a_step_is_estimated(wsindy):
    t = np.linspace(0, 12, 37)
    c = oral(np.maximum(t - 0.8, 0), 100) + 0.03 * normal(37)
    equations = "G_t = -ka*G*step(t - lag); A_t = ka*G*step(t - lag) - ke*A"
    options = ["--equations", equations, "--observe", "C=A/V", "--initial", "G=100,A=0"]
    model = fit(wsindy, *options, "--parameters", "ka=0.5:,ke,V,lag", t=t, C=c)
    assert_covers(model, {"ka": 1.5, "ke": 0.1, "V": 30, "lag": 0.8})


def test_a_wrong_model_is_not_good_and_a_spike_is_set_aside(wsindy):
    t = np.linspace(0, 12, 60)
    c = oral(t, 100) + 0.03 * normal(60)
    options = ["--equations", "A_t = -k*A", "--parameters", "k", "--observe", "C = A"]
    assert verdict(fit(wsindy, *options, t=t, C=c)) == "poor"
    c[20] += 2
    model = fit(wsindy, *ORAL[:-1], "G=100,A=0", "--parameters", "ka=0.5:,ke,V", t=t, C=c)
    assert [found["at"] for found in model["settings"]["set_aside"]] == [[[pytest.approx(t[20])]]]
    assert model["noise"] == pytest.approx([0.03], rel=0.3)


def test_a_short_record_of_all_states_gets_the_estimates_of_least_squares(wsindy):
    t = np.linspace(0, 10, 12)

    def logistic(r, k, first):
        return k / (1 + (k / first - 1) * np.exp(-r * t))

    n = logistic(0.9, 50, 2) + 1.5 * normal(12, 2)
    options = ["--equations", "n_t = r*n*(1 - n/K)", "--parameters", "r,K", "--noise", "gaussian"]
    model = fit(wsindy, *options, t=t, n=n)
    estimates, errors, _ = yardstick(lambda p: logistic(*p) - n, [0.9, 50, 2])
    assert [*values(model).values()] == pytest.approx(estimates[:2], rel=1e-3)
    assert [*values(model, "std_error").values()] == pytest.approx(errors[:2], rel=0.02)
    assert model["format"] == 2 and "statement" not in model


def test_predict_and_the_report_give_the_hidden_paths_with_bands(wsindy):
    susceptible, infected = epidemic()
    fit(wsindy, *SIR, "-o", "sir.json", "--report", "sir.html", t=DAYS, I=infected + 8 * normal(15))
    scores = wsindy.json("predict", "sir.json", "data.csv", "-o", "paths.h5")
    assert scores["relative_error"] == pytest.approx(scores["noise_floor"], rel=0.2)
    with h5py.File(wsindy.folder / "paths.h5") as file:
        low, path, high = (file[f"fields/S{end}"][:] for end in ("_lower", "", "_upper"))
    model = json.loads((wsindy.folder / "sir.json").read_text())
    draws = np.random.default_rng(0).multivariate_normal(
        [*values(model).values()], model["statement"]["covariance"], 300
    )
    spread = np.std([epidemic(*draw)[0] for draw in draws], axis=0)
    assert high - low == pytest.approx(2 * 1.96 * spread, rel=0.15, abs=1e-9)
    assert np.all(np.abs(path - susceptible) <= high - low)
    page = (wsindy.folder / "sir.html").read_text()
    assert "S, hidden" in page and "Verdict: good" in page and "NaN" not in page


def test_simulate_and_export_take_the_model(wsindy):
    model = fit(wsindy, *ORAL, "--parameters", "ka=0.5:,ke,V", "-o", "pk.json", **doses())
    t = np.arange(13.0)
    exact = oral(t, 50, *values(model).values())
    wsindy("simulate", "pk.json", "--grid", "t=0:12:13", "--inputs", "dose=50", "-o", "out.h5")
    with h5py.File(wsindy.folder / "out.h5") as file:
        assert file["fields/C"][:] == pytest.approx(exact) and file["fields/G"][0] == 50
    wsindy("export", "pk.json", "--to", "python", "-o", "pk.py")
    code, inputs = runpy.run_path(str(wsindy.folder / "pk.py")), [lambda _: 50]
    states = code["simulate"](code["initial"](0, inputs), t, inputs)
    assert code["observe"](t, states, inputs)[0] == pytest.approx(exact)
    assert "C &= A/" in wsindy("export", "pk.json", "--to", "latex").stdout
    assert "function observe(" in wsindy("export", "pk.json", "--to", "julia").stdout
    if shutil.which("octave-cli"):
        wsindy("export", "pk.json", "--to", "matlab", "-o", "rhs.m")
        script = "[~, c] = rhs(0, [1; 6], @(t) 50); printf('%.12g', c)"
        printed = subprocess.check_output(["octave-cli", "--eval", script], cwd=wsindy.folder)
        assert float(printed) == pytest.approx(6 / values(model)["V"])


def test_one_system_file_serves_simulate_fit_and_a_study(wsindy):
    (wsindy.folder / "oral.toml").write_text(SYSTEM)
    wsindy("simulate", "oral.toml", "--noise", "lognormal", "--sigma", 0.05, "-o", "oral.h5")
    model = wsindy.json("fit", "oral.h5", "--fields", "C", "--equations", "oral.toml")
    assert_covers(model, {"ka": 1.5, "ke": 0.1, "V": 30})
    assert (model["settings"]["noise"], verdict(model)) == ("lognormal", "good")
    assert model["noise"] == pytest.approx([0.05], rel=0.4)
    study = (
        'system = "oral.toml"\nstrides = 1\nsigmas = [0.01, 0.1]\nnoise = "lognormal"\ntrials = 6\n'
    )
    (wsindy.folder / "study.toml").write_text(study + '[methods.stated]\nequations = "oral.toml"\n')
    wsindy("study", "study.toml", "-o", "out")
    found = pd.DataFrame(trials(wsindy.folder / "out"))
    small, large = found.groupby("sigma")["error"].mean()
    assert found["exact"].all() and 0 < 3 * small < large < 0.5
    (wsindy.folder / "study.toml").write_text(study + "[methods.free]\n")
    assert "states no model" in wsindy.refuses("study", "study.toml", "-o", "other")


def test_python_has_the_same_options_and_results(wsindy, ws):
    data = doses()
    wanted = fit(wsindy, *ORAL, "--parameters", "ka=0.5:,ke,V", **data)
    model = ws.fit(
        pd.DataFrame(data),
        equations=["G_t = -ka*G", "A_t = ka*G - ke*A"],
        parameters={"ka": (0.5, np.inf), "ke": None, "V": None},
        initial={"G": "dose", "A": 0},
        observe={"C": "A/V"},
        trajectory="dose",
    )
    assert model.parameters == pytest.approx(values(wanted))
    assert (model.hidden, model.columns) == (["G", "A"], ["C"]) and "C = A/" in str(model)
    exact = oral(HOURS, 50, *model.parameters.values())
    assert model.simulate(t=HOURS, inputs={"dose": 50})["C"] == pytest.approx(exact)
    assert model.simulate(grid="t=0:1:2", inputs="dose=50")["C"][1] == pytest.approx(exact[3])
    other = model.predict(pd.DataFrame({"t": HOURS, "C": exact, "dose": 50}))
    assert other.relative_error < 1e-4 and np.all(other["G_lower"] <= other["G_upper"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--observe", "I = E + I"], '"E" is not'),
        (["--observe", "cases = I"], '"cases" is not a column'),
        (["--initial", "S=762,R=0"], '"R" is no state with an equation'),
        (["--initial", "S=762-I"], "holds a state"),
        (["--equations", "I_t = b*S*I - g*I", "--initial", "I=1"], '"S" is not'),
        (
            ["--equations", "S_t = -b*S*J; J_t = b*S*J - g*J", "--initial", "J=1"],
            "no column measures",
        ),
        (["--parameters", "b,g=2:1"], "does not rise"),
        (["--parameters", "b,g,k"], '"k" is unused'),
        (["--range", "t=1:2"], "2 unknowns (b, g), and only 2 samples"),
        (["--noise", "lognormal"], "needs values above 0"),
        (["--equations", "S_t = b*S^2; I_t = g*S", "--parameters", "b=1:2,g"], "from every start"),
        (["--equations", "absent.toml"], "absent.toml"),
    ],
)
def test_a_faulty_statement_is_named(wsindy, options, words):
    save_table(wsindy.folder / "data.csv", t=DAYS, I=epidemic()[1] - 5)
    given = dict(zip((SIR + options)[::2], (SIR + options)[1::2], strict=True))
    assert words in wsindy.refuses(
        "fit", "data.csv", *(part for pair in given.items() for part in pair)
    )
    assert "is for a stated ODE" in wsindy.refuses("fit", "data.csv", "--initial", "I=1")


def test_one_subjects_theophylline_agrees_with_least_squares(wsindy, public_data):
    table = pd.read_csv(public_data / "real-theophylline.csv").query("Subject == 1")
    table.to_csv(wsindy.folder / "one.csv", index=False)
    options = [*ORAL[:2], "--observe", "conc = A/V", "--initial", "G=Dose,A=0"]
    model = wsindy.json("fit", "one.csv", *options, "--parameters", "ka,ke,V")
    assert_agrees(model, lambda p: oral(table.Time, 4.02, *p) - table.conc, [1.5, 0.1, 0.4])
