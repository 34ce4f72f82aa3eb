"""The manual's examples, followed as written."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parent.parent / "docs"
NUMBER = re.compile(r"(?<![\w^])\d+(?:\.\d+)?(?:e-?\d+)?")


def blocks(page, language):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def shape(line):
    """A line less its numbers. A coefficient that rounds to 1 is not printed at all."""
    return re.sub(r"\s|\\,", "", NUMBER.sub("", line))


def test_the_tutorial_prints_what_it_shows(wsindy, tmp_path):
    (tmp_path / "duffing.toml").write_text(blocks("tutorial.md", "toml")[0])
    path = f"{wsindy.path.parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        env = {**os.environ, "PATH": path}
        return subprocess.check_output(command, cwd=tmp_path, env=env, encoding="utf-8")

    steps = re.split(r"^\$ ", "".join(blocks("tutorial.md", "console")), flags=re.MULTILINE)[1:]
    assert len(steps) > 10
    for command, *shown in map(str.splitlines, steps):
        printed = run("sh", "-c", command)
        assert set(map(shape, shown)) <= set(map(shape, printed.splitlines())), command + printed
    assert float(run(sys.executable, "-c", blocks("tutorial.md", "python")[0])) == pytest.approx(1)


def test_the_example_system_file_runs_without_warnings(wsindy, tmp_path):
    (tmp_path / "string.toml").write_text(blocks("systems.md", "toml")[0])
    assert wsindy.json("simulate", "string.toml", "-o", "string.h5")["warnings"] == []
