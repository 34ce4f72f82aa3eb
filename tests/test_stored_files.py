"""What users stored with a release opens whole, and a seed still gives the same numbers."""

import json
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from samples import assert_equations
from studies import parts, trials

from scripts.results import load

FIXTURES = Path(__file__).parent / "fixtures"
FIRST, SECOND = FIXTURES / "format-1", FIXTURES / "format-2"
DIRECTORIES = ["format-1/study", "format-2/study", "format-2/study-enzyme", "format-2/study-noise"]
MODELS = {
    "format-1/model.json": "x_t = -0.1984 x + 1.998 y\ny_t = -2.002 x - 0.2026 y + 1.001 f",
    "format-2/model.json": "s_t = -1.202 s/(0.5021 + s) + f",
    "format-2/enzyme.json": "s_t = -1.2 s/(0.5 + s)",
    "format-2/flow.json": (
        "u_t = -0.9998 (u^2)_x - 0.9998 (u*v)_y + 0.03 u_xx + 0.03 u_yy - p_x\n"
        "v_t = -0.9998 (u*v)_x - 0.9998 (v^2)_y + 0.03 v_xx + 0.03 v_yy - p_y"
    ),
}


def assert_holds(new, old):
    """Every key of `old` is in `new`, at any depth, with its value."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_holds(new[key], value)
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


def layout(path):
    """Each array and attribute of an HDF5 file, with its kind of value."""
    found = set()

    def visit(name, node):
        found.update((name, key, np.asarray(value).dtype.kind) for key, value in node.attrs.items())
        if isinstance(node, h5py.Dataset):
            found.add((name, node.dtype.kind, node.ndim))

    with h5py.File(path) as file:
        file.visititems(visit)
        return found | {key for key in ("format_version", "settings") if key in file.attrs}


def assert_same_arrays(new, old, *names, within=1e-6):
    assert layout(new) >= layout(old)
    with h5py.File(new) as ours, h5py.File(old) as theirs:
        for name in names:
            np.testing.assert_allclose(ours[name], theirs[name], atol=within)


def test_a_model_with_hidden_states_and_its_system_file_still_open(wsindy, ws):
    path = FIXTURES / "format-3/drug.json"
    assert_holds(ws.load_model(path).to_dict(), json.loads(path.read_text()))
    wsindy("simulate", path, "--inputs", "dose=200", "--grid", "t=0:24:13", "-o", "model.h5")
    wsindy("simulate", FIXTURES / "format-3/drug.toml", "-o", "system.h5")
    for name in ("model.h5", "system.h5"):
        assert_same_arrays(wsindy.folder / name, FIXTURES / "format-3/drug.h5", "fields/C")


@pytest.mark.parametrize("name", ["valve", "henon", "well"])
def test_a_delay_a_map_and_process_noise_still_open(wsindy, ws, name):
    path = FIXTURES / f"format-3/{name}.json"
    stored = json.loads(path.read_text())
    assert_holds(ws.load_model(path).to_dict(), stored)
    wsindy("simulate", path.with_suffix(".toml"), "--sigma", 0.02, "-o", "data.h5")
    scores = wsindy.json("predict", path, "data.h5")
    assert scores["relative_error"] < 1.5 * scores["noise_floor"]


@pytest.mark.parametrize("name", MODELS)
def test_a_model_loses_nothing_and_is_saved_in_the_newest_format(ws, name):
    model = ws.load_model(FIXTURES / name)
    assert str(model) == MODELS[name]
    assert_holds(model.to_dict(), json.loads((FIXTURES / name).read_text()) | {"format": 2})


@pytest.mark.parametrize(
    ("folder", "data", "runs"),
    [
        (FIRST, "data.h5", 1),
        (FIRST, "trajectories.h5", 2),
        (SECOND, "data.h5", 1),
        (SECOND, "prediction.h5", 1),
    ],
)
def test_a_model_predicts_its_data(wsindy, folder, data, runs):
    scores = wsindy.json("predict", folder / "model.json", folder / data, "-o", "new.h5")
    assert scores["relative_error"] < 0.02 and len(scores["trajectories"]) == runs
    assert layout(wsindy.folder / "new.h5") >= layout(folder / data)


def test_a_field_in_space_and_time_is_fitted(wsindy):
    model = wsindy.json("fit", FIRST / "wave.h5", "--degree", 1, "--derivatives", 2)
    assert_equations(model, {"u": {"u_x": -1, "u_xx": 0.1}})


@pytest.mark.parametrize(
    ("system", "options", "data", "field", "within"),
    [
        (FIRST / "system.toml", ["--sigma", 0.01, "--seed", 5], "data.h5", "y", 1e-6),
        (FIRST / "wave.toml", [], "wave.h5", "u", 1e-6),
        # The system is the fitted model, and the prediction estimates its start.
        (SECOND / "system.toml", [], "prediction.h5", "s", 0.01),
        (SECOND / "system.toml", [], "study/solution.h5", "s", 1e-6),
    ],
)
def test_a_system_and_a_seed_give_the_same_data(wsindy, system, options, data, field, within):
    wsindy("simulate", system, *options, "-o", "new.h5")
    new, old = wsindy.folder / "new.h5", system.parent / data
    assert_same_arrays(new, old, f"fields/{field}", "axes/t", within=within)


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        (FIRST, ["--degree", 1, "--method", "mstls", "--support", 0.2, "--queries", 8]),
        (SECOND, ["--terms", "1, f, s/(0.5 + s)", "--support", 0.3, "--queries", 12]),
    ],
)
def test_the_same_settings_give_the_same_weak_system(wsindy, folder, options):
    wsindy("assemble", folder / "data.h5", *options, "-o", "new.h5")
    names = ["G", "b", "terms/derivative", "terms/powers", "terms/frequency", "rows/centre"]
    assert_same_arrays(wsindy.folder / "new.h5", folder / "weak-system.h5", *names)


@pytest.mark.parametrize(("folder", "fits"), [(FIRST, 4), (SECOND, 2)])
def test_a_study_file_runs_and_writes_the_newest_format(wsindy, tmp_path, folder, fits):
    wsindy("study", folder / "study.toml", "-o", "out")
    out = tmp_path / "out"
    assert list(trials(out)["exact"]) == [1] * fits
    assert tomllib.loads((out / "study.toml").read_text())["format"] == 2
    for path in out / "results.h5", *parts(out):
        with h5py.File(path) as file:
            assert file.attrs["format_version"] == 2


@pytest.mark.parametrize("name", DIRECTORIES)
def test_results_are_read_whole(ws, name):
    results = ws.load_results(FIXTURES / name)
    with h5py.File(FIXTURES / name / "results.h5") as file:
        assert results.terms == list(file["terms"].asstr())
        np.testing.assert_array_equal(results.coefficients, file["coefficients"])
        np.testing.assert_array_equal(results.truth, file["truth"])
        for table, columns in ("trials", results.trials), ("summary", results.summary):
            for key in file[table].keys() - {"method", "reason"}:
                np.testing.assert_array_equal(columns[key], file[table][key])
    assert all(phrase in results.text for phrase in load(FIXTURES / name).noise_kinds)


@pytest.mark.parametrize("name", DIRECTORIES)
def test_a_study_directory_is_drawn_and_resumed(wsindy, tmp_path, name):
    old = shutil.copytree(FIXTURES / name, tmp_path / "old")
    assert wsindy.json("status", old)["complete"]
    wsindy("plot", old)
    assert all(kind in (old / "figures/error.svg").read_text() for kind in load(old).noise_kinds)
    resumed = wsindy.json("study", old / "study.toml", "-o", old, "--trials", 3, "--shard", "0/1")
    assert resumed == {"computed": 1, "reused": 2}
    wsindy("merge", old, "--require-complete")
    assert np.array_equal(trials(old)["error"][:2], trials(FIXTURES / name)["error"])
    assert layout(old / "results.h5") >= layout(FIXTURES / name / "results.h5")


@pytest.mark.parametrize("name", ["format-1/study", "format-2/study-noise"])
def test_a_study_draws_the_same_noise_again(wsindy, tmp_path, name):
    wsindy("study", FIXTURES / name / "study.toml", "-o", "new")
    errors = [trials(folder)["error"] for folder in (tmp_path / "new", FIXTURES / name)]
    np.testing.assert_allclose(*errors, rtol=1e-6)
