"""What a study computes, writes and prints."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from pypdf import PdfReader
from scipy import stats
from studies import CELLS, SYSTEM, trials, write_study

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "scripts"))
import results as script  # noqa: E402


def test_results_hold_every_fit_in_order_with_its_coefficients(wsindy, tmp_path):
    printed = wsindy("study", write_study(tmp_path), "-o", "out").stdout
    assert "P(exact)" in printed and "Slope of the mean error against m" in printed
    table = trials(tmp_path / "out")
    assert {len(column) for column in table.values()} == {6 * CELLS}
    keys = list(zip(*(table[name] for name in ["method", "stride", "sigma", "trial"]), strict=True))
    assert keys == sorted(set(keys))
    assert set(zip(table["stride"], table["m"], strict=True)) == {(2, 201), (8, 51)}
    with h5py.File(tmp_path / "out/results.h5") as file:
        assert list(file["methods"].asstr()) == ["raw", "filtered"]
        assert (file.attrs["format_version"], file.attrs["seed"]) == (2, 7)
        found, truth = file["coefficients"][:], file["truth"][:]
        assert truth[1, list(file["terms"].asstr()).index("y^3")] == -0.5
    true = truth != 0
    assert np.array_equal(table["exact"], ((found != 0) == true).all((1, 2)))
    assert np.array_equal(table["subset"], ((found != 0) <= true).all((1, 2)))
    assert np.allclose(table["error"], np.abs(found[:, true] / truth[true] - 1).max(1))
    assert table["exact"][table["sigma"] == 0.01].all()
    assert len(set(table["error"][table["method"] == 0])) > 20, "each trial has its own noise"


def test_the_summary_matches_scipy(wsindy, tmp_path):
    study = write_study(tmp_path, ("[8, 2]", "[8, 4, 2]"), ("0.01, 0.1", "0.03, 0.3"))
    printed = wsindy.json("study", study, "-o", "out", "--trials", 30)
    loaded = script.load(tmp_path / "out")
    cells = loaded.trials.groupby(["method", "stride", "sigma"], observed=True)
    for (_, fits), row, shown in zip(
        cells, loaded.summary.itertuples(), printed["cells"], strict=True
    ):
        wilson = stats.binomtest(fits.exact.sum(), 30).proportion_ci(method="wilson")
        assert (row.p_exact_low, row.p_exact_high) == pytest.approx(tuple(wilson), abs=1e-9)
        assert (row.p_exact, row.p_subset) == (fits.exact.mean(), fits.subset.mean())
        high = fits.error.mean() + stats.t.ppf(0.975, 29) * fits.error.sem()
        assert row.mean_error_high == pytest.approx(high, rel=1e-4)
        assert row.median_error == pytest.approx(fits.error.median())
        assert (row.median_error_low, row.median_error_high) == tuple(np.sort(fits.error)[[9, 20]])
        assert shown["mean_error"]["value"] == row.mean_error
    for _, curve in loaded.summary.groupby(["method", "sigma"], observed=True):
        slope = np.polyfit(np.log(curve.m), np.log(curve.mean_error), 1)[0]
        assert curve.slope.to_numpy() == pytest.approx(slope)


def test_all_methods_see_the_same_noise(wsindy, tmp_path):
    wsindy("study", write_study(tmp_path, ('filter = "moving-average"', "")), "-o", "out")
    first, second = trials(tmp_path / "out")["error"].reshape(2, -1)
    assert np.array_equal(first, second)


def test_figures_are_drawn_with_names_as_text(wsindy, tmp_path):
    study = write_study(tmp_path, ("methods.raw", 'methods."<b>&$x"'))
    wsindy("study", study, "-o", "out")
    shutil.rmtree(tmp_path / "out/figures")
    listed = wsindy("plot", "out").stdout.split()
    names = ["recovery", "subset", "error", "convergence", "data"]
    kinds = ["svg", "png", "pdf"]
    assert listed == [f"out/figures/{name}.{kind}" for name in names for kind in kinds]
    assert all((tmp_path / path).read_bytes().startswith(b"\x89PNG") for path in listed[1::3])
    error = ElementTree.parse(tmp_path / "out/figures/error.svg").getroot()
    texts = [text for text in error.itertext() if text.strip()]
    assert {"<b>&$x", "filtered", "(a)", "(b)", "slope −1/2"} <= set(texts)
    assert any(text.startswith("Bars are 95% confidence intervals") for text in texts)

    (page,) = PdfReader(tmp_path / "out/figures/error.pdf", strict=True).pages
    assert "".join(page.extract_text().split()) == "".join("".join(texts).split())
    assert page.mediabox.width == 0.75 * float(error.get("width"))


def test_the_script_redraws_the_figures(wsindy, tmp_path):
    wsindy("study", write_study(tmp_path), "-o", "out")
    loaded = script.load(tmp_path / "out/results.h5")
    assert loaded.coefficients["x_t", "y"].median() == pytest.approx(2, rel=0.02)
    assert loaded.truth["y_t", "x"] == -2
    drawn = [line for axes in script.draw(loaded, "error").axes for line in axes.lines[:-1]]
    assert {y for line in drawn for y in line.get_ydata()} == set(loaded.summary.mean_error)
    command = [sys.executable, ROOT / "scripts/results.py", "out", "-o", "redrawn"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert {path.stem for path in tmp_path.glob("redrawn/*.pdf")} == {"recovery", "subset", "error"}


def test_clean_data_with_its_truth_gives_what_its_system_gives(wsindy, tmp_path):
    wsindy("study", write_study(tmp_path), "-o", "simulated")
    wsindy("simulate", "cycle.toml", "-o", "clean.h5")
    source = 'data = "clean.h5"\n' + SYSTEM.split("\n")[1].replace("equations", "truth")
    study = write_study(tmp_path, ('system = "cycle.toml"', source))
    assert "warning" not in wsindy("study", study, "-o", "loaded", "--trials", 3).stderr
    wrong = write_study(tmp_path, ('system = "cycle.toml"', source.replace("2 y", "3 y")), name="w")
    assert "do not obey the truth x_t" in wsindy("study", wrong, "-o", "wrong").stderr
    (tmp_path / "clean.h5").rename(tmp_path / "moved.h5")
    wsindy("study", "loaded/study.toml", "-o", "loaded", "--trials", 6)
    errors = [trials(tmp_path / name)["error"] for name in ["simulated", "loaded"]]
    assert np.array_equal(*errors)

    wsindy("simulate", "cycle.toml", "-o", "clean.h5", "--sigma", 1e-9)
    assert "other names or values" in wsindy.refuses("study", study, "-o", "loaded")


def test_a_noise_ratio_scales_the_spread_of_the_fine_solution(wsindy, tmp_path):
    wsindy("study", write_study(tmp_path, ("sigmas", "noise_ratios")), "-o", "out", "--trials", 1)
    with h5py.File(tmp_path / "out/solution.h5") as file:
        spread = np.std([file["fields/x"], file["fields/y"]])
    assert np.unique(trials(tmp_path / "out")["sigma"]) == pytest.approx(
        [0.01 * spread, 0.1 * spread]
    )


def test_a_failed_trial_is_recorded_with_its_reason(wsindy, tmp_path):
    done = wsindy("study", write_study(tmp_path, ("0.01, 0.1", "0.01, 1.7e308")), "-o", "out")
    table = script.load(tmp_path / "out").trials
    assert len(table) == 6 * CELLS and table.exact.equals(table.sigma < 1)
    assert table.failed.any() and f"{table.failed.sum()} fits failed" in done.stderr
    assert table.failed.equals(table.reason != "") and table.failed.equals(table.error.isna())


def test_the_weak_system_concentrates_at_the_monte_carlo_rate(wsindy, tmp_path):
    changes = [("seed", "concentration = true\nseed"), ("[8, 2]", "[16, 1]"), ("0.01, 0.1", "1")]
    # Without 1, x^2 and y^2, the library is not closed under noise.
    changes.append(("degree = 3", 'terms = "x, y, y^3, x^2*y^2"'))
    changes.append(("support = 0.1", "support = 0.5"))
    wsindy("study", write_study(tmp_path, *changes), "-o", "out", "--trials", 40)
    summary = script.load(tmp_path / "out").summary
    raw = summary[summary.method == "raw"]
    # Against the clean G, the distance would stall at the bias, which is large at σ = 1.
    slope = np.polyfit(np.log(raw.m), np.log(raw.concentration), 1)[0]
    assert slope == pytest.approx(-0.5, abs=0.1)
    assert (tmp_path / "out/figures/concentration.png").exists()


def test_a_second_order_pde_with_the_robust_method(wsindy, tmp_path):
    (tmp_path / "wave.toml").write_text("""
        strides = [2, 1]
        sigmas = 0.01
        noise = "uniform"
        trials = 2
        methods.default = { degree = 2, derivatives = 2 }
        [system]
        equations = ["u_tt = 0.5 u_xx - u"]
        grid = { x = { end = "2 pi", points = 96 }, t = { end = 8, points = 97 } }
        initial = { u = "exp(2 sin(x))", u_t = "cos(2 x)" }
    """)
    summary = wsindy.json("study", "wave.toml", "-o", "out")
    assert summary["against"] == "points"
    assert [(c["points"], c["p_exact"]["value"]) for c in summary["cells"]] == [
        (9312, 1),
        (2352, 1),
    ]


def test_quick_shows_the_critical_noise(wsindy, tmp_path):
    cells = wsindy.json("study", "quick", "-o", "out", "--trials", 8)["cells"]
    exact = {(c["method"], c["sigma"]): c["p_exact"]["value"] for c in cells if c["stride"] == 2}
    assert exact["raw", 0.018] == 1 and exact["raw", 0.18] == 0 and exact["filtered", 0.18] >= 0.5
    assert exact["robust", 0.18] == 1
    figure = (tmp_path / "out/figures/recovery.svg").read_text()
    assert "σc = 0.0577." in figure and "σ = 0.18 (3.1 σc)" in figure


@pytest.mark.parametrize(
    "path", sorted((ROOT / "crates/wsindy-study/studies").iterdir()), ids=lambda p: p.stem
)
def test_each_study_file_is_built_in_and_sound(wsindy, path):
    assert wsindy("study", path.stem, "--print").stdout == path.read_text()
    assert "#SBATCH" in wsindy("submit", path.stem, "-o", "out", "--shards", 2, "--dry-run").stdout
