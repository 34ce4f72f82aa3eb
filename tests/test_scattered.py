"""PDEs from scattered points and meshes, on exact solutions."""

import json
import re

import meshio
import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Delaunay

BURGERS = {"(u^2)_x": -0.5, "u_xx": 0.1}
PLUME = {"u_x": -0.6, "u_xx": 0.05, "u_yy": 0.08}
TIMES = np.linspace(0, 3, 31)


def burgers(count, sigma, seed=0):
    """Three fronts that merge, by Cole and Hopf."""
    rng = np.random.default_rng(seed)
    x, t = rng.uniform(0, 5, count), rng.uniform(0, 3, count)
    speeds, places = np.array([[1.4, 0.5, -0.2, -1.0], [0, 5, 13, 27]])[:, :, None]
    weights = np.exp(-5 * speeds * x + 2.5 * speeds**2 * t - places)
    u = (speeds * weights).sum(0) / weights.sum(0)
    return pd.DataFrame({"x": x, "t": t, "u": u + sigma * rng.normal(size=count)})


def plume(x, y, t, z=0):
    waves = enumerate([(1, 1, 0), (2, -1, 1), (1, 3, 0), (3, 0, 1), (0, 2, 2), (0, 0, 1)])
    along_z = 0.1 * np.any(z)
    return sum(
        np.exp(-(0.05 * p * p + 0.08 * q * q + along_z * r * r) * t)
        * np.sin(p * (x - 0.6 * t) + q * y + r * z + phase)
        for phase, (p, q, r) in waves
    )


def sensors(count, sigma, seed=0):
    rng = np.random.default_rng(seed)
    places = pd.DataFrame(rng.uniform(0, 6, (count, 2)), columns=["x", "y"])
    table = places.merge(pd.DataFrame({"t": TIMES}), "cross")
    return table.assign(u=plume(table.x, table.y, table.t) + sigma * rng.normal(size=len(table)))


def save(wsindy, table, name="a.csv"):
    table.to_csv(wsindy.folder / name, index=False)
    return name


def assert_law(model, truth, within, field=0):
    terms = model["equations"][field]["terms"]
    assert {t["name"]: t["coefficient"] for t in terms} == pytest.approx(truth, rel=within)
    for term in terms:
        assert abs(term["coefficient"] - truth[term["name"]]) < 4 * term["std_error"]


@pytest.mark.parametrize(("sigma", "within"), [(0, 1e-3), (0.03, 0.02), (0.2, 0.15)])
def test_points_anywhere_give_the_law_and_their_noise(wsindy, sigma, within):
    model = wsindy.json("fit", save(wsindy, burgers(3000, sigma)))
    assert_law(model, BURGERS, within)
    assert model["noise"] == pytest.approx([sigma], rel=0.1, abs=1e-3)
    assert model["settings"]["scattered"][0]["points"] == 3000


def test_intervals_hold_the_truth_and_have_no_bias(wsindy):
    scores = []
    for seed in range(20):
        table = save(wsindy, burgers(1500, 0.1, seed))
        model = wsindy.json("fit", table, "--terms", "(u^2)_x, u_xx", "--keep-all")
        terms = model["equations"][0]["terms"]
        scores.append([(t["coefficient"] - BURGERS[t["name"]]) / t["std_error"] for t in terms])
    assert np.abs(np.mean(scores, axis=0)).max() < 0.8
    assert 0.6 < np.std(scores) < 1.4


def test_sensors_that_drop_out_give_the_law_on_any_number_of_threads(wsindy):
    table = save(wsindy, sensors(700, 0.03).sample(frac=0.9, random_state=0))
    one, two = (wsindy.json("fit", table, "--derivatives", 2, "--threads", n) for n in [1, 2])
    assert_law(one, PLUME, 0.03)
    assert one["equations"] == two["equations"]


def test_three_space_dimensions(wsindy):
    rng = np.random.default_rng(0)
    places = pd.DataFrame(rng.uniform(0, 4, (4000, 3)), columns=["x", "y", "z"])
    table = places.merge(pd.DataFrame({"t": TIMES[::2]}), "cross")
    table["u"] = plume(table.x, table.y, table.t, table.z) + 0.005 * rng.normal(size=len(table))
    model = wsindy.json("fit", save(wsindy, table), "--derivatives", 2, "--degree", 1)
    assert_law(model, PLUME | {"u_zz": 0.1}, 0.03)


def series(wsindy, xy, fields):
    cells, entries = Delaunay(xy).simplices, []
    for k, t in enumerate(TIMES):
        mesh = meshio.Mesh(np.c_[xy, 0 * xy[:, 0]], [("triangle", cells)], fields(*xy.T, t))
        mesh.write(wsindy.folder / f"f{k}.vtu")
        entries.append(f'<DataSet timestep="{t}" file="f{k}.vtu"/>')
    text = f'<VTKFile type="Collection"><Collection>{"".join(entries)}</Collection></VTKFile>'
    (wsindy.folder / "run.pvd").write_text(text)
    return "run.pvd"


def test_no_test_function_covers_an_obstacle_in_a_mesh_that_may_be_streamed(wsindy):
    """Heat leaves a pipe, inside which the field has a source and obeys no such law."""
    rng = np.random.default_rng(0)
    xy = rng.uniform(-3, 3, (3500, 2))
    xy = xy[np.hypot(*xy.T) > 0.7]

    def fields(x, y, t):
        pipe = np.log(x * x + y * y) / 2
        waves = enumerate([(1, 1), (2, -1), (1, 3), (3, 0)])
        u = sum(
            np.exp(-0.1 * (p * p + q * q) * t) * np.sin(p * x + q * y + k) for k, (p, q) in waves
        )
        return {"u": pipe + u + 0.003 * rng.normal(size=len(x))}

    options = ["fit", series(wsindy, xy, fields), "--derivatives", 2, "--degree", 2]
    held, streamed = wsindy.json(*options), wsindy.json(*options, "--memory", "600k")
    assert_law(held, {"u_xx": 0.1, "u_yy": 0.1}, 0.01)
    assert held["equations"][0]["verdict"] == "good"
    assert streamed["equations"][0]["text"] == held["equations"][0]["text"]


def test_a_stated_model_the_papers_method_and_the_weak_system(wsindy):
    table = save(wsindy, burgers(3000, 0.02))
    stated = ["--equations", "u_t = -a*u*u_x + nu*u_xx", "--parameters", "a,nu"]
    found = wsindy.json("fit", table, *stated)["parameters"]
    assert [p["value"] for p in found] == pytest.approx([1, 0.1], rel=0.02)
    terms = wsindy.json("fit", table, "--method", "mstls", "--degree", 2)["equations"][0]["terms"]
    assert {t["name"]: t["coefficient"] for t in terms} == pytest.approx(BURGERS, rel=0.05)
    wsindy("assemble", table, "-o", "system.h5")
    assert "grid" in wsindy.refuses("fit", table, "--method", "mstls", "--filter", "moving-average")


def test_predict_scores_by_the_weak_residual_and_says_that_it_does_not_solve(wsindy):
    wsindy("fit", save(wsindy, burgers(3000, 0.02)), "-o", "model.json", "--report", "a.html")
    other = save(wsindy, burgers(2000, 0.02, seed=1), "b.csv")
    right = wsindy.json("predict", "model.json", other)
    assert not right["integrated"]
    assert right["weak_residual"] == pytest.approx(right["weak_noise_floor"], rel=0.3)
    assert "solved only on a grid" in wsindy("predict", "model.json", other).stdout

    faster = save(wsindy, burgers(2000, 0.02, seed=1).eval("t = t / 2"), "c.csv")
    wrong = wsindy.json("predict", "model.json", faster)
    assert wrong["weak_residual"] > 3 * wrong["weak_noise_floor"]
    page = (wsindy.folder / "a.html").read_text()
    assert "The 3000 points" in page
    assert "Weak residual over space and time" in page


def test_too_few_points_lower_the_library_or_stop_the_fit_with_the_count(wsindy):
    table = save(wsindy, sensors(120, 0.01))
    model = wsindy.json("fit", table, "--time-order", 1, "--degree", 1)
    assert model["settings"]["derivatives"] == 2
    assert model["equations"][0]["verdict"] != "good"
    assert re.search("needs about 196 scattered points, and there are 120", json.dumps(model))
    assert "about 196 points" in wsindy.refuses("fit", table, "--derivatives", 4)
    assert "at least 32 points" in wsindy.refuses("fit", save(wsindy, sensors(20, 0.01)))


def test_a_field_without_a_law_is_not_good(wsindy):
    table, rng = burgers(2000, 0), np.random.default_rng(1)
    waves = rng.normal(size=(40, 3)) * [3, 3, 9]
    table["u"] = sum(np.sin(k * table.x + w * table.t + phase) for k, w, phase in waves)
    table["u"] += 0.1 * rng.normal(size=len(table))
    model = wsindy.json("fit", save(wsindy, table), "--degree", 3)
    assert model["equations"][0]["verdict"] == "poor"
