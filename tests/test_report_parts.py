"""The parts of the report that check a fit by eye."""

import numpy as np
from test_report import Page

DUFFING = """
equations = ["x_tt = -0.2 x_t + x - x^3 + f"]
grid.t = { end = 40, points = 2000 }
initial = { x = 2, x_t = 0 }
inputs.f = "0.2 cos(2 t) + 0.1 sin(0.7 t)"
"""


def test_a_forced_ode_with_spikes(wsindy, tmp_path):
    (tmp_path / "s.toml").write_text(DUFFING)
    name = "<i>run&.h5"
    wsindy("simulate", "s.toml", "--noise-ratio", 0.01, "--outliers", 0.003, "-o", name)
    model = wsindy.json("fit", name, "--time-order", 2, "--report", "fit.html")
    page = Page(tmp_path / "fit.html")
    assert page.is_inert() and "i" not in page.tags
    parts = [name, "misfit against the number of terms", "Weak residual over time"]
    parts += ["Error against time", "Phase portrait", "Input f", "\nset aside\n", "\nspike\n"]
    parts += [f"these {model['settings']['library_size']} terms", "\nx^2*f\n"]
    assert [part for part in parts if part not in page.text] == []
    assert page.tags.count("b") == len(model["equations"][0]["terms"])
    assert page.text.count("Weak residual:") == 1
    assert "Relative residual" not in page.text


def test_a_rod_with_listed_terms(wsindy, tmp_path):
    x, t = np.linspace(0, 1, 60)[:, None], np.linspace(0, 6, 120)
    u = np.exp(-4 * x) * np.sin(2 * t - 4 * x) + np.exp(-t * 25 / 16) * np.sin(5 * x)
    u += np.random.default_rng(0).normal(0, 0.002, u.shape)
    np.savez(tmp_path / "rod.npz", u=u, x=x[:, 0], t=t)
    wsindy("fit", "rod.npz", "--terms", "u, u_x, u_xx", "--report", "fit.html")
    text = Page(tmp_path / "fit.html").text
    parts = ["over space and time", "Error against time", "\nResidual\n", "these 3 terms"]
    assert [part for part in parts if part not in text] == []
    assert "Set aside" not in text and "Phase portrait" not in text
