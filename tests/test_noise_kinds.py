"""Correlated, proportional and spiky noise, in `simulate` and in studies."""

import json
import shutil

import h5py
import numpy as np
import pytest
from studies import parts, results, trials, write_study

from scripts.results import draw, load

ALL_KINDS = "correlation = 0.8\nproportional = 0.05\noutliers = 0.01"
PHRASES = ["5% proportional noise", "correlation 0.8 in t", "1% outliers of ±5 standard deviations"]
CONSTANT = 'equations = ["u_t = -u"]\ngrid.t = { end = 1, points = 99 }\ninitial.u = 0\n'


def simulated(wsindy, *options):
    wsindy("simulate", "ks", "-o", "a.h5", "--force", *options)
    with h5py.File(wsindy.folder / "a.h5") as file:
        return file["fields/u"][...], json.loads(file.attrs["settings"])


def study_with(folder, keys, *changes):
    return write_study(folder, ("seed = 7", f"seed = 7\n{keys}"), *changes)


def test_the_kinds_combine_on_the_points_that_are_kept(wsindy):
    fine, _ = simulated(wsindy)
    clean = fine[::2, ::2]
    options = ["--stride", 2, "--sigma", 0.03, "--proportional", 0.05, "--correlation", "-0.4,0.7"]
    u, _ = simulated(wsindy, *options)
    z = (u - clean) / np.hypot(0.03, 0.05 * clean)
    # With 64,000 correlated samples, each has a standard error of 0.011 at most.
    moments = [np.mean(z * z), np.mean(z[1:] * z[:-1]), np.mean(z[:, 1:] * z[:, :-1])]
    assert moments == pytest.approx([1, -0.4, 0.7], abs=0.05)

    spiky, settings = simulated(wsindy, *options, "--outliers", 0.02)
    moved = np.abs(spiky - u)[spiky != u]
    assert moved.size / u.size == pytest.approx(0.02, abs=0.0025)
    np.testing.assert_allclose(moved, 5 * fine.std())
    recorded = {"correlation": [-0.4, 0.7], "proportional": 0.05, "outlier_size": 5}
    assert recorded.items() <= settings.items()
    options += ["--outliers", 0.02]
    assert np.array_equal(spiky, simulated(wsindy, *options, "--threads", 1)[0])
    assert not np.any(spiky == simulated(wsindy, *options, "--seed", 1)[0])


def test_simulate_says_what_it_added(wsindy):
    command = ["simulate", "kdv", "-o", "a.h5", "--force"]
    kinds = ["--correlation", 0.8, "--proportional", 0.05, "--outliers", 0.01]
    assert wsindy.json(*command, *kinds)["noise_kinds"] == PHRASES
    assert f"of σ = 2, {', '.join(PHRASES)}" in wsindy(*command, *kinds, "--sigma", 2).stdout
    assert "with no noise" in wsindy(*command, "--sigma", 0, "--correlation", 0.8).stdout


def test_options_at_zero_leave_white_noise(wsindy, tmp_path):
    white, settings = simulated(wsindy, "--sigma", 1)
    zeros = ["--correlation", "0,0", "--proportional", 0, "--outliers", 0, "--outlier-size", 9]
    same, same_settings = simulated(wsindy, "--sigma", 1, *zeros)
    assert np.array_equal(white, same) and settings == same_settings

    wsindy("study", write_study(tmp_path), "-o", "white")
    study = study_with(tmp_path, "correlation = 0\nproportional = 0\noutliers = 0")
    wsindy("study", study, "-o", "zeros")
    out = tmp_path / "zeros"
    assert results(out) == results(tmp_path / "white")
    assert wsindy.json("merge", out).get("noise_kinds", []) == load(out).noise_kinds == []
    assert "slope −1/2" in (out / "figures/error.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ks --correlation 0.5", "no noise to correlate"),
        ("ks --correlation 0.5 --outliers 0.1", "no noise to correlate"),
        ("ks --sigma 1 --correlation 1", "--correlation is 1"),
        ("ks --sigma 1 --correlation 0,nan", "--correlation is NaN"),
        ("ks --sigma 1 --correlation 0,0,0", "one for each axis (x, t)"),
        ("ks --proportional -0.1", "--proportional is -0.1"),
        ("ks --outliers 1", "0.01 for 1%"),
        ("ks --outliers 0.1 --outlier-size 0", "--outlier-size is 0"),
        ("ks --outlier-size 3", "--outlier-size is set without --outliers"),
        ("constant.toml --outliers 0.1", "standard deviation, which is 0"),
    ],
)
def test_bad_options_are_refused(wsindy, tmp_path, arguments, message):
    (tmp_path / "constant.toml").write_text(CONSTANT)
    assert message in wsindy.refuses("simulate", *arguments.split(), "-o", "a.h5")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("correlation = -1", "correlation is -1"),
        ('correlation = "pink"', 'correlation is "pink"'),
        ("correlation = [0.5, 0.5]", "correlation has 2 values"),
        ("proportional = [0.1, 0.2]", "Give one number"),
        ("proportional = inf", "proportional is inf"),
        ("outliers = 5", "outliers is 5"),
        ("outlier_size = 5", "outlier_size is set without outliers"),
        ("outliers = 0.1\nconcentration = true", "limit that does not hold"),
        ("proportional = 0.1\nconcentration = true", "limit that does not hold"),
    ],
)
def test_bad_keys_are_refused(wsindy, tmp_path, keys, message):
    assert message in wsindy.refuses("study", study_with(tmp_path, keys), "-o", "out")


def test_each_kind_scatters_a_coefficient_as_theory_says(wsindy, tmp_path):
    """Small noise moves a least-squares fit linearly, so each kind has a white equivalent."""
    study = """
        strides = [1]
        trials = 400
        methods.raw = { method = "stls", terms = "1", support = 0.2, queries = 20 }
        [system]
        equations = ["u_t = 1"]
        grid.t = { end = 1, points = 2001 }
        initial.u = 999.5
    """
    # The clean values are 1000 to within 0.05%, and have the variance 1/12.
    kinds = {
        "white": "sigmas = 0.01",
        "correlated": "sigmas = 0.005\ncorrelation = 0.6",  # (1 + R) / (1 − R) = 4
        "proportional": "proportional = 1e-5",
        "spiky": "outliers = 0.03\noutlier_size = 0.2",
    }
    spreads = {}
    for name, keys in kinds.items():
        (tmp_path / "ramp.toml").write_text(keys + study)
        wsindy("study", "ramp.toml", "-o", name)
        spreads[name] = load(tmp_path / name).coefficients["u_t", "1"].std()
    # A ratio of two spreads of 400 has a standard error of 5%.
    assert spreads == pytest.approx(dict.fromkeys(kinds, spreads["white"]), rel=0.2)


def test_a_study_names_its_noise_and_draws_no_guide(wsindy, tmp_path):
    out = tmp_path / "out"
    text = wsindy("study", study_with(tmp_path, ALL_KINDS), "-o", out).stdout
    assert ", ".join(PHRASES) in text
    assert wsindy.json("merge", out)["noise_kinds"] == load(out).noise_kinds == PHRASES
    wsindy("plot", out)
    for name in ["recovery", "subset", "error", "convergence", "data"]:
        figure = (out / f"figures/{name}.svg").read_text()
        assert all(phrase in figure for phrase in PHRASES) and "slope" not in figure
    assert not any("slope" in key.get_text() for key in draw(load(out), "error").legends[0].texts)


def test_shards_and_threads_change_nothing(wsindy, tmp_path):
    study = study_with(tmp_path, ALL_KINDS)
    wsindy("study", study, "-o", "whole", "--threads", 1)
    for shard in ["2/3", "0/3", "1/3"]:
        wsindy("study", study, "-o", "shards", "--shard", shard, "--threads", 3)
    wsindy("merge", "shards", "--require-complete")
    assert results(tmp_path / "shards") == results(tmp_path / "whole")


@pytest.mark.parametrize(
    ("ours", "theirs", "difference"),
    [
        ("", "correlation = 0.5", "correlation is not set there and [0.5] here"),
        ("proportional = 0.1", "", "proportional is 0.1 there and not set here"),
        ("outliers = 0.1", "outliers = 0.1\noutlier_size = 4", "outlier_size is 5.0 there and 4.0"),
    ],
)
def test_trials_of_other_noise_never_mix(wsindy, tmp_path, ours, theirs, difference):
    wsindy("study", study_with(tmp_path, ours), "-o", "ours", "--shard", "0/2")
    done = wsindy.json("status", "ours")["done"]
    other = study_with(tmp_path, theirs)
    assert difference in wsindy.refuses("study", other, "-o", "ours")
    wsindy("study", other, "-o", "theirs", "--shard", "1/2")
    for part in parts(tmp_path / "theirs"):
        shutil.copy(part, tmp_path / "ours/parts")
    assert "a study with another noise" in wsindy("merge", "ours").stderr
    assert len(trials(tmp_path / "ours")["trial"]) == done
