"""Times wsindy, PySINDy and a NumPy version of the method in one run, and checks their answers.

    scripts/venv.sh scripts/benchmark/requirements.txt
    cargo build --release --workspace
    .venv/bin/python -m scripts.benchmark [--big] [SECTION ...]

It prints a Markdown table. Times drift between runs, so compare only the ratios.
"""

import argparse
import os
import platform
import re
import tempfile
from importlib import metadata
from pathlib import Path

from .measure import ROOT, Bench
from .sections import SECTIONS


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    return f"{name[1] if name else platform.machine()}, {os.cpu_count()} CPUs"


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.benchmark",
        description=__doc__,
        epilog="\n".join(f"{name:9} {section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all but big")
    parser.add_argument("--big", action="store_true", help="add big, which writes a 2 GiB file")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/wsindy")
    parser.add_argument("--scratch", type=Path, help="where to put temporary files")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    if not options.binary.is_file():
        parser.error(f"{options.binary} is missing. Run `cargo build --release`.")
    chosen = options.sections or [name for name in SECTIONS if name != "big"]

    with tempfile.TemporaryDirectory(prefix="wsindy-benchmark-", dir=options.scratch) as folder:
        bench = Bench(options.binary.resolve(), Path(folder).resolve())
        peers = [f"{name} {metadata.version(name)}" for name in ["numpy", "scipy", "pysindy"]]
        print(f"{hardware()}; {bench.wsindy('--version').output.strip()}, {', '.join(peers)}")
        print("\n| Work | wsindy | Against | Ratio | Target | Answer |\n|---|---|---|---|---|---|")
        for name in dict.fromkeys(chosen + ["big"] * options.big):
            for row in SECTIONS[name](bench):
                target = row.target + {True: ": met", False: ": MISSED", None: ""}[row.met]
                ratio = f"{row.ratio:.{0 if row.ratio >= 100 else 2}f}"
                cells = [row.work, row.ours, row.other, ratio, target, row.answer]
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
