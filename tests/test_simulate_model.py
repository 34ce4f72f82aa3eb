"""A fitted model and a system stand for each other."""

import json

import h5py
import numpy as np
import pytest

ROTATION = """
equations = ["u_t = -0.1 u + 2 v", "v_t = -2 u - 0.1 v"]
grid.t = { end = 10, points = 400 }
initial = { u = 1, v = 0 }
"""
START = ("--initial", "u=0,v=2", "--grid", "t=0:3:31")


def read(path, *names):
    with h5py.File(path) as file:
        found = {}
        file.visititems(lambda name, item: found.update({name.split("/")[-1]: item}))
        return [found[name][...] for name in names]


def write_model(path, field, axes, time_order, terms, inputs=()):
    terms = [dict(zip(("coefficient", "powers", "derivative"), t, strict=True)) for t in terms]
    equation = {"field": field, "time_order": time_order, "terms": terms}
    model = {"format": 1, "fields": [field], "inputs": inputs, "axes": axes}
    path.write_text(json.dumps(model | {"equations": [equation]}))


@pytest.fixture
def rotation(wsindy, tmp_path):
    (tmp_path / "rotation.toml").write_text(ROTATION)
    wsindy("simulate", "rotation.toml", "-o", "data.h5")
    wsindy("fit", "data.h5", "-o", "model.json")


@pytest.mark.parametrize("source", ["model.json", "rotation.toml"])
def test_a_new_start_and_grid(wsindy, tmp_path, rotation, source):
    wsindy("simulate", source, *START, "-o", "new.h5")
    t, u = read(tmp_path / "new.h5", "t", "u")
    assert np.allclose(t, np.linspace(0, 3, 31))
    assert np.allclose(u, 2 * np.exp(-0.1 * t) * np.sin(2 * t), atol=1e-5)

    (tmp_path / "printed.toml").write_text(
        wsindy("simulate", source, *START, "--print-system").stdout
    )
    wsindy("simulate", "printed.toml", "-o", "again.h5")
    assert np.array_equal(read(tmp_path / "again.h5", "u")[0], u)
    assert wsindy.json("predict", "rotation.toml", "new.h5")["relative_error"] < 1e-3


def test_a_forced_wave_with_awkward_names(wsindy, tmp_path):
    name = "h, a=b"
    terms = [(4.0, [1, 0], [2, 0]), (1.0, [0, 1], [0, 0])]
    write_model(tmp_path / "wave.json", name, ["pos", "time"], 2, terms, ["f"])
    wsindy(
        *("simulate", "wave.json", "-o", "wave.h5", "--inputs", "f=max(2, 1)"),
        *("--initial", f"`{name}`=sin(pos); `{name}`_t=0"),
        *("--grid", "time=0:1:11", "--grid", "pos=0:2 pi:16"),
    )
    x, t, h = read(tmp_path / "wave.h5", "pos", "t", name)
    assert np.allclose(h, np.sin(x)[:, None] * np.cos(2 * t) + t**2, atol=1e-7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "needs --grid for t; --initial for u"),
        (("--initial", "w=1"), "unknown name"),
        (("--initial", "u=1,u=2"), "repeats a name"),
        (("--initial", "1"), "NAME=VALUE"),
        (("--grid", "t=0:3"), "START:END:POINTS"),
        (("--inputs", "f=1"), "no input"),
        (("--initial", "u=1", "--grid", "t=3:0:31"), "not after its start"),
        (("--initial", "u=sin(", "--grid", "t=0:3:31"), "initial.u"),
    ],
)
def test_mistakes(wsindy, tmp_path, options, message):
    write_model(tmp_path / "decay.json", "u", ["t"], 1, [(-1.0, [1], [0])])
    assert message in wsindy.refuses("simulate", "decay.json", *options, "-o", "new.h5")


@pytest.mark.parametrize(
    "source",
    [
        'system = "model.json"\ninitial = "u=0,v=2"\ngrid = "t=0:10:400"',
        'system = "model.json"\ninitial = { u = 0, v = 2 }\ngrid.t = { end = 10, points = 400 }',
        'data = "data.h5"\ntruth = "model.json"',
    ],
)
def test_a_model_in_a_study(wsindy, tmp_path, rotation, source):
    design = "\nstrides = [1]\nsigmas = [0.001]\ntrials = 2\n[methods.robust]\n"
    (tmp_path / "study.toml").write_text(source + design)
    wsindy("study", "study.toml", "-o", "out")
    (tmp_path / "model.json").unlink()
    wsindy("study", "out/study.toml", "-o", "out", "--trials", 3)
    with h5py.File(tmp_path / "out/results.h5") as results:
        assert list(results["trials/exact"]) == [1, 1, 1]
