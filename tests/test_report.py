"""`wsindy fit --report`: one page that holds everything, loads nothing, and runs nothing."""

import json
from html.parser import HTMLParser

import h5py
import numpy as np
import pytest


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data + "\n"

    def is_inert(self):
        links = [value for name, value in self.attributes if name.endswith(("href", "src"))]
        return (
            all(link.startswith("data:image/png") for link in links)
            and not {"script", "link", "img", "iframe"} & set(self.tags)
            and not any(name.startswith("on") for name, _ in self.attributes)
        )


@pytest.mark.parametrize(
    ("system", "stride", "figures", "maps"),
    [("lorenz", 50, 8, False), ("kdv", 2, 4, True), ("reaction-diffusion", 2, 6, True)],
)
def test_the_page_holds_the_whole_fit(wsindy, tmp_path, system, stride, figures, maps):
    wsindy("simulate", system, "--stride", stride, "--noise-ratio", 0.02, "-o", "u.h5")
    model = wsindy.json("fit", "u.h5", "--degree", 3, "--report", "fit.html")
    page = Page(tmp_path / "fit.html")
    assert page.is_inert()
    assert page.tags.count("svg") == figures
    assert ("image" in page.tags) == maps
    for equation in model["equations"]:
        assert equation["text"] in page.text
        assert equation["summary"] in page.text
    assert page.text.count("\n± ") == sum(len(e["terms"]) for e in model["equations"])
    assert all(f"\n{key}\n" in page.text for key in model["settings"])
    assert all(part in page.text for part in ("Relative error", "Residual", "\ntest function\n"))


def test_names_stay_text_and_a_poor_fit_says_so(wsindy, tmp_path):
    name, axis = "<img src=x onerror=alert(1)>&amp;", '"><script>alert(2)<'
    t = np.linspace(0, 30, 3000)
    with h5py.File(tmp_path / "u.h5", "w") as file:
        file[axis] = t
        file[name] = np.sin(t) + np.sin(2.3 * t) + np.random.default_rng(0).normal(0, 0.01, t.size)
    wsindy("fit", "u.h5", "--degree", 2, "--time-order", 1, "--report", "fit.html")
    page = Page(tmp_path / "fit.html")
    assert page.is_inert()
    assert name in page.text
    assert axis in page.text
    assert "Verdict: poor" in page.text


def test_data_that_are_not_periodic_or_stay_on_disk(wsindy, tmp_path):
    wsindy("simulate", "ks", "--noise-ratio", 0.02, "-o", "whole.h5")
    with (
        h5py.File(tmp_path / "whole.h5") as whole,
        h5py.File(tmp_path / "part.h5", "w") as part,
    ):
        part["u"], part["x"] = whole["fields/u"][50:300], whole["axes/x"][50:300]
        part["t"] = whole["axes/t"][...]
    wsindy("fit", "part.h5", "--memory", "200K", "--report", "fit.html", "-o", "model.json")
    page = Page(tmp_path / "fit.html")
    assert "not periodic" in page.text
    assert "Weak residual" in page.text
    assert json.loads((tmp_path / "model.json").read_text())["equations"][0]["text"] in page.text


def test_outputs_are_checked_before_the_fit(wsindy, tmp_path):
    wsindy("simulate", "lorenz", "--stride", 100, "-o", "u.h5")
    (tmp_path / "old.html").write_text("precious")
    assert "--force" in wsindy.refuses("fit", "u.h5", "-o", "new.json", "--report", "old.html")
    assert "same file" in wsindy.refuses("fit", "u.h5", "-o", "same", "--report", "./same")
