"""`wsindy theory`, against closed forms and against least squares on noisy data."""

import itertools

import h5py
import numpy as np
import pytest

PAPER_BURGERS = ("--degree", 6, "--derivatives", 6, "--support", 0.25, "--queries", 32)


@pytest.mark.parametrize(
    ("system", "critical"),
    [
        ("cubic-oscillator", 0.12910),
        ("burgers", 0.057735),
        ("lorenz", None),
        ("hyper-ks", None),
    ],
)
def test_critical_noise_of_the_papers_systems(wsindy, system, critical):
    theory = wsindy.json("theory", system)
    assert theory["critical_noise"] == (critical and pytest.approx(critical, rel=1e-5))
    assert theory["margin"] is not None
    if critical is not None:
        assert theory["one_shot_lower_bound"] <= theory["lower_bound"] < critical
        assert critical < theory["upper_bound"]


def test_the_account_names_the_spurious_terms(wsindy):
    text = wsindy("theory", "cubic-oscillator", "--sigma", 0.2).stdout
    assert "Critical noise (gaussian): 0.12910" in text
    assert "x_t = -0.1 x^3 + 2 y^3 + 0.012 x - 0.24 y    (spurious: x, y)" in text
    assert "Gap δ1: -0.14, so no threshold" in text


@pytest.mark.parametrize("law", ["gaussian", "uniform"])
def test_raw_least_squares_approaches_the_limit_model(wsindy, tmp_path, law):
    (tmp_path / "quintic.toml").write_text(
        'equations = ["x_t = y", "y_t = -0.6 y - x^5"]\n'
        "grid.t = { end = 6, points = 2_000_000 }\ninitial = { x = 2, y = 0 }\n"
    )
    noise = ("--sigma", 0.4, "--noise", law)
    limit = wsindy.json("theory", "quintic.toml", *noise)["limit_model"]["equations"][1]["terms"]
    limit = {term["name"]: term["coefficient"] for term in limit}
    assert limit["x^3"] == pytest.approx(10 * 0.4**2)
    assert limit["x"] == pytest.approx({"gaussian": -15, "uniform": -21}[law] * 0.4**4)

    def distance(stride, seed):
        wsindy(
            "simulate",
            "quintic.toml",
            *noise,
            f"--stride={stride}",
            f"--seed={seed}",
            "-o=u.h5",
        )
        library = ("--terms", ", ".join(limit), "--support", 0.15, "--queries", 400)
        wsindy("assemble", "u.h5", *library, "--method", "mstls", "-o", "g.h5", "--force")
        (tmp_path / "u.h5").unlink()
        with h5py.File(tmp_path / "g.h5") as file:
            found = np.linalg.lstsq(file["G"][...], file["b"][:, 1], rcond=None)[0]
            return np.abs(found - [limit[name] for name in file["terms/name"].asstr()]).max()

    coarse, fine = (np.mean([distance(stride, seed) for seed in range(3)]) for stride in (64, 1))
    # The truth is 1.6 from the limit, and the two laws' limits are 0.15 from each other.
    # Sampling leaves about 0.035.
    assert fine < 0.075
    assert fine < coarse / 4


def test_the_margin_matches_a_search_over_subsets(wsindy, tmp_path):
    wsindy("simulate", "burgers", "--stride", 4, "-o", "u.h5")
    theory = wsindy.json("theory", "burgers", "--data", "u.h5", *PAPER_BURGERS)
    wsindy("assemble", "u.h5", "--method", "mstls", *PAPER_BURGERS, "-o", "g.h5")
    with h5py.File(tmp_path / "g.h5") as file:
        g, b, names = file["G"][...], file["b"][:, 0], list(file["terms/name"].asstr())
    support = [names.index(name) for name in ("u_xx", "(u^2)_x", "u^3", "u^2", "1")]

    def margin(kept):
        residual = b - g[:, kept] @ np.linalg.lstsq(g[:, kept], b, rcond=None)[0]
        return np.linalg.norm(residual) / np.linalg.norm(b) - (6 - len(kept)) / 43

    subsets = (list(kept) for size in range(1, 5) for kept in itertools.combinations(support, size))
    assert theory["margin"] == pytest.approx(min(map(margin, subsets)), rel=1e-8)


def test_the_equations_alone_suffice(wsindy, tmp_path):
    (tmp_path / "blows.toml").write_text(
        'equations = ["u_t = u^2"]\ngrid.t = { end = 9, points = 99 }\ninitial.u = 1\n'
    )
    theory = wsindy.json("theory", "blows.toml", "--sigma", 0.5)
    assert theory["critical_noise"] == pytest.approx(1)
    assert theory["margin"] is None
    assert "blows up" in theory["warnings"][0]
    assert theory["moment_matrix"] == {
        "terms": ["u^2", "1"],
        "matrix": [[1, 0], [0.25, 1]],
        "inverse": [[1, 0], [-0.25, 1]],
    }
    wsindy("simulate", "cubic-oscillator", "--stride", 100, "-o", "u.h5")
    wsindy("fit", "u.h5", "-o", "model.json")
    assert wsindy.json("theory", "model.json")["critical_noise"] == pytest.approx(0.1291, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ks", "--sigma", "nan"], "--sigma is NaN"),
        (["ks", "--sigma", -1], "--sigma is -1"),
        (["ks", "--derivatives", 2], "lacks the true term u_xxxx"),
        (["sine-gordon", "--noise", "uniform", "--sigma", 2], "below 1.8138"),
        (["nowhere.json"], "nowhere.json"),
    ],
)
def test_bad_input(wsindy, arguments, message):
    assert message in wsindy.refuses("theory", *arguments)
