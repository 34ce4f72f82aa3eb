"""Runs the `console` blocks of the manual, and compares what they show with what is printed.

A line of `...` stands for any lines. `python -m scripts.examples` writes the release build's
numbers into the pages, and the tests check that none is stale.
"""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = ["README.md"] + [
    f"docs/{name}.md"
    for name in ("tutorial", "commands", "formats", "terms", "wide", "records", "hidden", "kinds")
]
NUMBER = re.compile(r"(?<![\w^])\d+(?:\.\d+)?(?:e-?\d+)?")
STEP = re.compile(r"^\$ (.*)\n((?:(?!\$ |```).*\n)*)", re.MULTILINE)
SAVED = re.compile(r"Save this as `([\w.]+)`[^$]*?```toml\n(.*?)```", re.DOTALL)


def refreshed(page: str, binary: Path, folder: Path) -> str:
    """The page with the lines that its commands print in `folder`."""
    shutil.copytree(ROOT / "data", folder / "data")
    for name, text in SAVED.findall(page):
        (folder / name).write_text(text, encoding="utf-8")
    env = {**os.environ, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}

    def run(step: re.Match[str]) -> str:
        printed = subprocess.check_output(
            ["sh", "-c", step[1]], cwd=folder, env=env, stderr=subprocess.STDOUT, encoding="utf-8"
        )
        lines = aligned(step[2].splitlines(), printed.splitlines())
        if lines is None:
            raise AssertionError(f"{step[0]}\nprints instead:\n{printed}")
        return "".join(f"{line}\n" for line in [f"$ {step[1]}", *lines])

    return STEP.sub(run, page)


def aligned(shown: Sequence[str], printed: Sequence[str]) -> list[str] | None:
    """The printed line for each shown one, if the two differ only in numbers."""
    if not shown:
        return None if printed else []
    if shown[0] == "...":
        options = (aligned(shown[1:], printed[skip:]) for skip in range(len(printed) + 1))
        return next((["...", *rest] for rest in options if rest is not None), None)
    if not printed or words(shown[0]) != words(printed[0]):
        return None
    rest = aligned(shown[1:], printed[1:])
    line = shown[0] if agree(shown[0], printed[0]) else printed[0]
    return None if rest is None else [line, *rest]


def words(line: str) -> str:
    """A line less its numbers. A coefficient that rounds to 1 is not printed at all."""
    return re.sub(r"\s|\\,", "", NUMBER.sub("", line))


def agree(shown: str, printed: str) -> bool:
    """Processors round differently, so the last digit of a fraction may be off by one."""

    def close(a: Decimal, b: Decimal) -> bool:
        place = min(int(a.as_tuple().exponent), int(b.as_tuple().exponent))
        return abs(a - b) <= (Decimal(10) ** place if place < 0 else 0)

    ours, theirs = (list(map(Decimal, NUMBER.findall(line))) for line in (shown, printed))
    return len(ours) == len(theirs) and all(map(close, ours, theirs))


if __name__ == "__main__":
    program = Path(os.environ.get("WSINDY_BINARY", ROOT / "target/release/wsindy")).resolve()
    for path in (ROOT / name for name in PAGES):
        with tempfile.TemporaryDirectory() as work:
            updated = refreshed(path.read_text(encoding="utf-8"), program, Path(work))
        path.write_text(updated, encoding="utf-8")
