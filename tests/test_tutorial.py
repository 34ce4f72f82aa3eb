"""The manual's examples, followed as written."""

import re
import subprocess
import sys

import pytest

from scripts.examples import PAGES, ROOT, aligned, refreshed


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_what_is_printed(binary, tmp_path, name):
    page = (ROOT / name).read_text(encoding="utf-8")
    assert "\n$ wsindy" in page
    assert refreshed(page, binary, tmp_path) == page, "run `python -m scripts.examples`"
    if name == "docs/tutorial.md":
        command = [sys.executable, "-c", blocks("tutorial.md", "python")[0]]
        assert float(subprocess.check_output(command, cwd=tmp_path)) == pytest.approx(1)


def test_other_output_is_noticed():
    printed = ["field x", "x_t = 2.013 x", "good"]
    assert aligned(["...", "x_t = 2.012 x", "good"], printed) == ["...", "x_t = 2.012 x", "good"]
    assert aligned(["...", "x_t = 2.011 x", "good"], printed) == ["...", *printed[1:]]
    assert aligned(printed[1:], printed) is None
    assert aligned(["...", "poor"], printed) is None


def test_the_example_system_file_runs_without_warnings(wsindy, tmp_path):
    (tmp_path / "string.toml").write_text(blocks("systems.md", "toml")[0])
    assert wsindy.json("simulate", "string.toml", "-o", "string.h5")["warnings"] == []
