"""Tables and arrays with a coordinate for each point, and the ODEs that look like them."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray
from samples import assert_close, fingerprint, save_hdf5

TIMES = np.linspace(0, 2, 21)


def wave(table):
    phase = table.x + table.get("y", 0) + 0.5 * table.get("z", 0)
    return table.assign(u=np.sin(phase - 2 * table.t) + 0.5 * np.cos(table.x))


def places(names, count, seed=0):
    values = np.random.default_rng(seed).uniform(0, 4, (count, len(names)))
    return pd.DataFrame(values, columns=list(names))


def sensors(names="xy", count=60):
    return wave(places(names, count).merge(pd.DataFrame({"t": TIMES}), "cross"))


def anywhere(names="xt", count=1500):
    return wave(places(names, count))


def particles(label, count=80):
    table = places("xy", count).rename_axis(label).reset_index()
    table = table.merge(pd.DataFrame({"t": TIMES}), "cross")
    return wave(
        table.assign(x=table.x + 0.2 * table.t * np.sin(table.y), y=table.y + 0.1 * table.t)
    )


def oscillators(runs, rows=120, noise=0.0):
    """Runs of an ODE whose states are called x, y and u."""
    rng, t = np.random.default_rng(0), np.linspace(0, 12, rows)
    tables = []
    for run in range(runs):
        a, b, c = rng.uniform(0, 6, 3)
        states = {"x": np.cos(t + a), "y": np.sin(1.7 * t + b), "u": np.cos(0.6 * t + c)}
        noisy = {name: v + noise * rng.normal(size=rows) for name, v in states.items()}
        tables.append(pd.DataFrame({"run": run, "t": t, **noisy}))
    return pd.concat(tables)


def read(wsindy, table, *options):
    table.to_csv(wsindy.folder / "a.csv", index=False)
    return wsindy.json("inspect", "a.csv", *options)


def summary(reading):
    """The fields, the axes, and the kind and shape of the first trajectory."""
    run = reading["trajectories"][0]
    kind = (run["points"] or {"kind": "grid"})["kind"]
    return " ".join(reading["fields"]), " ".join(reading["axes"]), kind, run["shape"]


def question(wsindy, table):
    table.to_csv(wsindy.folder / "a.csv", index=False)
    return wsindy.refuses("fit", "a.csv")


@pytest.mark.parametrize("names", ["xy", "xyz"])
def test_sensors_are_fixed_places_in_any_order_of_rows(wsindy, names):
    table, axes = sensors(names), " ".join([*names, "t"])
    rounded = table.assign(x=table.x.round(1))
    for rows in (table, table.sort_values("t"), table.sample(frac=0.8, random_state=0), rounded):
        assert summary(read(wsindy, rows)) == ("u", axes, "fixed", [60, 21])


@pytest.mark.parametrize("names", ["xt", "xyt", "txyz"])
def test_points_anywhere(wsindy, names):
    table, axes = anywhere(names), " ".join([*names.replace("t", ""), "t"])
    table.u += np.random.default_rng(1).normal(0, 0.4, len(table))
    for rows in (table, table.sort_values("t"), table.sort_values("x")):
        assert summary(read(wsindy, rows)) == ("u", axes, "anywhere", [1500])


def test_a_sprinkling_that_is_sorted_by_place_holds_no_tracks(wsindy):
    table = sensors(count=400).sample(frac=0.25, random_state=0).sort_values(list("xyt"))
    assert summary(read(wsindy, table)) == ("u", "x y t", "anywhere", [2100])


def test_one_random_place_at_each_tick_of_a_clock(wsindy):
    table = wave(places("x", 1000).assign(t=np.linspace(0, 4, 1000)))
    assert summary(read(wsindy, table)) == ("u", "x t", "anywhere", [1000])


def test_a_grid_stays_one_unless_its_points_are_a_sprinkling(wsindy):
    line = pd.DataFrame({"x": np.linspace(0, 4, 40)})
    table = wave(line.merge(pd.DataFrame({"t": TIMES}), "cross"))
    corner = table[(table.x < 1) | (table.t < 0.4)]
    for rows in (table.sample(frac=0.7, random_state=0), corner, table.assign(z=0)):
        assert summary(read(wsindy, rows)) == ("u", "x t", "grid", [40, 21])
    assert summary(read(wsindy, table.sample(250, random_state=0)))[2] == "anywhere"
    assert summary(read(wsindy, sensors("x"))) == ("u", "x t", "grid", [60, 21])


@pytest.mark.parametrize("label", ["id", "sensor", "Node ID"])
def test_the_label_of_a_sensor_is_no_field_and_no_run(wsindy, label):
    table = sensors()
    numbers = table.groupby("x").ngroup()
    for labels in (numbers, "S" + numbers.astype(str)):
        reading = read(wsindy, table.assign(**{label: labels}))
        assert summary(reading) == ("u", "x y t", "fixed", [60, 21])
        assert (len(reading["trajectories"]), reading["warnings"]) == (1, [])
    own_clocks = wave(table.assign(t=table.t + numbers / 600, **{label: numbers}))
    assert summary(read(wsindy, own_clocks)) == ("u", "x y t", "anywhere", [1260])


def test_runs_of_sensors(wsindy):
    table = pd.concat([sensors().assign(case="a"), sensors().assign(case="b", u=1.0)])
    assert "have the same x, y, t" in question(wsindy, table)
    assert len(read(wsindy, table, "--trajectory", "case")["trajectories"]) == 2
    assert len(read(wsindy, table.assign(run=1 * (table.case == "a")))["trajectories"]) == 2


def test_tracked_particles(wsindy):
    table, expected = particles("particle"), ("u", "x y t", "anywhere", [1680])
    by_frame = table.sort_values("t").assign(frame=lambda table: (10 * table.t).round())
    for rows in (table, by_frame, by_frame.drop(columns="particle")):
        assert summary(read(wsindy, rows)) == expected
    assert "--axes x,y,t for scattered points, or --trajectory id" in question(
        wsindy, particles("id")
    )
    assert summary(read(wsindy, particles("id"), "--axes", "x,y,t")) == expected
    assert len(read(wsindy, particles("id"), "--trajectory", "id")["trajectories"]) == 80


def test_states_that_are_named_as_places_stay_an_ode(wsindy):
    one, many = oscillators(1, 600, noise=0.3).drop(columns="run"), oscillators(40)
    irregular = one.sample(300, random_state=0)
    henon = [(0.1, 0.1)]
    for _ in range(599):
        henon.append((1 - 1.4 * henon[-1][0] ** 2 + henon[-1][1], 0.3 * henon[-1][0]))
    jumps = pd.DataFrame(henon, columns=["x", "u"]).assign(t=range(600), y=lambda d: d.x * d.u)
    replicates = pd.concat([one.assign(x=one.x + 0.01 * k, u=one.u - 0.01 * k) for k in range(3)])
    tables = [one, irregular, jumps[list("txyu")], replicates, many, many.drop(columns="run")]
    tables += [
        many.rename(columns={"run": "id"}),
        pd.concat([tables[2][:300], tables[2][300:].assign(t=range(300))]),
    ]
    counts = (3 * many).round().assign(run=many.run, t=many.t).rename(columns={"run": "id"})
    tables += [counts, many.drop(columns="run").assign(id=range(len(many)))]
    for table in tables:
        assert summary(read(wsindy, table))[:3] == ("x y u", "t", "grid")
    assert "--trajectory particle" in question(wsindy, many.rename(columns={"run": "particle"}))


def test_a_height_that_each_run_keeps_is_no_coordinate(wsindy):
    drops = [
        pd.DataFrame({"ball": f"b{k}", "height": k + 1, "t": np.linspace(0, 1 + k / 7, 40)})
        for k in range(20)
    ]
    reading = read(wsindy, pd.concat(drops).eval("v = 2.5 * height * t"))
    assert (reading["axes"], len(reading["trajectories"])) == (["t"], 20)


def test_a_field_may_be_named_as_a_place(wsindy):
    table = anywhere()
    assert summary(read(wsindy, table.rename(columns={"u": "y"})))[:2] == ("y", "x t")
    assert summary(read(wsindy, table.assign(y=table.u**2)))[:2] == ("u y", "x t")
    noisy = table.assign(y=table.u + np.random.default_rng(1).normal(0, 0.5, len(table)))
    assert "--axes x,y,t for a coordinate, or --axes x,t for a field" in question(wsindy, noisy)


def test_rows_that_nothing_explains_get_the_question(wsindy):
    message = question(wsindy, places("txu", 500))
    assert "--axes x,t for scattered points, or --axes t for an ODE" in message


def test_headings_with_units_and_other_names(wsindy):
    table = sensors().assign(z=0.0)
    headed = table.set_axis(["X (mm)", "Y (mm)", "Time (s)", "T (K)", "Z (mm)"], axis=1)
    assert summary(read(wsindy, headed)) == ("T", "X Y Time", "fixed", [60, 21])
    assert summary(read(wsindy, table, "--axes", "x,y,z,t"))[1] == "x y t"
    paraview = table.set_axis(["Points:0", "Points:1", "Time", "u", "Points:2"], axis=1)
    assert summary(read(wsindy, paraview))[2:] == ("fixed", [60, 21])
    assert summary(read(wsindy, anywhere().rename(columns={"t": "time_s"})))[1] == "x time_s"
    other = anywhere("xyt").set_axis(list("abcu"), axis=1)
    assert summary(read(wsindy, other, "--axes", "a,b,c")) == ("u", "a b c", "anywhere", [1500])


def test_inspect_describes_the_points(wsindy):
    x, y = np.meshgrid(np.arange(12) / 4, np.arange(10) / 4)
    turned = pd.DataFrame(
        {"x": 0.8 * x.ravel() + 0.6 * y.ravel(), "y": 0.8 * y.ravel() - 0.6 * x.ravel()}
    )
    [run] = read(wsindy, wave(turned.merge(pd.DataFrame({"t": TIMES}), "cross")))["trajectories"]
    spacing = pytest.approx([0.25, 0.25, 0.1])
    assert run["points"] == {"kind": "fixed", "count": 120, "frames": 21, "spacing": spacing}
    assert run["start"] + run["end"] == pytest.approx([0, -1.65, 0, 3.55, 1.8, 2])
    text = wsindy("inspect", "a.csv").stdout
    assert "points 120 fixed places, in 21 frames" in text
    assert "space  y: from -1.65 to 1.8, typically 0.25 apart" in text


def test_a_range_cuts_scattered_points(wsindy):
    for table, rows_each in ((sensors(), 11), (anywhere("xyt"), 1)):
        [run] = read(wsindy, table, "--range", "x=1:3,t=:1")["trajectories"]
        inside = table[table.x.between(1, 3) & (table.t <= 1)]
        assert run["points"]["count"] == len(inside) // rows_each
        assert run["end"] == pytest.approx(inside[list("xyt")].max().tolist())


def test_runs_of_points_get_one_unit_of_time(wsindy):
    for table in (sensors(), anywhere("xyt")):
        table.rename(columns={"t": "t (s)"}).to_csv(wsindy.folder / "a.csv", index=False)
        slow = table.assign(t=1000 * table.t).rename(columns={"t": "t (ms)"})
        slow.to_csv(wsindy.folder / "b.csv", index=False)
        first, second = wsindy.json("inspect", "a.csv", "b.csv")["trajectories"]
        assert second["end"] == pytest.approx(first["end"])
        assert second["points"]["kind"] == first["points"]["kind"]


def test_data_with_no_time_are_steady(wsindy):
    table = anywhere("xyt").drop(columns="t")
    line = table.drop(columns="y").sort_values("x")
    for rows in (table, table.sort_values("x"), line, sensors(count=200).query("t == 0")):
        message = question(wsindy, rows)
        assert "steady" in message
        assert "--time" not in message


def test_arrays_read_as_the_table_does(wsindy, tmp_path):
    table = sensors(count=200)
    read(wsindy, table)
    expected = fingerprint(wsindy, "a.csv")
    columns = {name: values.to_numpy() for name, values in table.items()}
    u, x, y = (columns[name].reshape(200, -1) for name in "uxy")
    x, y = x[:, 0], y[:, 0]
    np.savez(tmp_path / "columns.npz", **columns)
    np.savez(tmp_path / "listed.npz", points=table[["x", "y"]], t=table.t, u=table.u)
    table.to_xarray().to_netcdf(tmp_path / "columns.nc")
    save_hdf5(tmp_path / "places.h5", u=u.T, x=x, y=y, z=0 * x, t=TIMES)
    scipy.io.savemat(tmp_path / "nodes.mat", {"usol": u, "nodes": np.array([x, y]), "t": TIMES})
    stations = {"x": ("station", x), "y": ("station", y), "t": TIMES, "station": range(200)}
    xarray.Dataset({"u": (("t", "station"), u.T)}, stations).to_netcdf(tmp_path / "stations.nc")
    for name in (
        "columns.npz",
        "listed.npz",
        "columns.nc",
        "places.h5",
        "nodes.mat",
        "stations.nc",
    ):
        assert summary(wsindy.json("inspect", name)) == ("u", "x y t", "fixed", [200, 21]), name
        assert_close(fingerprint(wsindy, name), expected)
    assert wsindy.json("inspect", "places.h5", "--memory", "9K")["trajectories"][0]["streamed"]
    assert_close(fingerprint(wsindy, "places.h5", "--memory", "9K"), expected)


def test_arrays_of_components_tracks_and_equal_lengths(wsindy, tmp_path):
    u, x, y = (particles("id")[name].to_numpy().reshape(80, -1) for name in "uxy")
    np.savez(tmp_path / "a.npz", u=u, x=x, y=y, t=TIMES)
    reading = wsindy.json("inspect", "a.npz", "--axes", "x,y,t")
    assert summary(reading) == ("u", "x y t", "anywhere", [1680])
    np.savez(
        tmp_path / "a.npz", v=np.stack([u, u**2], 1), X=np.c_[x[:, 0], y[:, 0]], t=TIMES, f=TIMES**2
    )
    reading = wsindy.json("inspect", "a.npz", "--inputs", "f")
    assert (*summary(reading), reading["inputs"]) == ("v1 v2", "x y t", "fixed", [80, 21], ["f"])
    np.savez(tmp_path / "a.npz", u=u[:21], x=x[:21, 0], y=y[:21, 0], t=TIMES)
    assert "as many places as times" in wsindy.refuses("fit", "a.npz")
    assert summary(wsindy.json("inspect", "a.npz", "--axes", "x,y,t"))[2] == "fixed"


def test_points_in_python(ws):
    table = sensors()
    columns = {name: values.to_numpy() for name, values in table.items()}
    u, x, y = (columns[name].reshape(60, -1) for name in "uxy")
    stations = {"x": ("station", x[:, 0]), "y": ("station", y[:, 0]), "t": TIMES}
    for data in (
        [table],
        [table.set_index(["t", "x", "y"])],
        [columns],
        [{"u": table.u}, {name: columns[name] for name in "xyt"}],
        [{"u": u}, {"x": x[:, 0], "y": y[:, 0], "t": TIMES}],
        [{"u": u}, {"x": x, "y": y, "t": TIMES}],
        [xarray.Dataset({"u": (("station", "t"), u)}, stations)],
    ):
        assert "60 fixed places, in 21 frames" in str(ws.inspect(*data))
    a, b, u = anywhere().to_numpy().T
    assert "1500 anywhere" in str(ws.inspect({"u": u}, {"a": a, "b": b}))
