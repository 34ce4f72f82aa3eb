"""Measures how often the robust estimator finds the right equation, and prints Markdown tables.

scripts/venv.sh scripts/requirements.txt
cargo build --release
.venv/bin/python -m scripts.accuracy [SECTION ...]
"""

import argparse
import tempfile
from pathlib import Path

from .runner import Runner
from .sections import SECTIONS

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scripts.accuracy",
        description=__doc__,
        epilog="\n".join(f"{name:9} {section.__doc__}" for name, section in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--trials", type=int, default=20, help="draws a cell (default: 20)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/wsindy")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}. Choose from {', '.join(SECTIONS)}.")
    if not options.binary.is_file():
        parser.error(f"{options.binary} is missing. Run `cargo build --release`.")
    with tempfile.TemporaryDirectory(prefix="wsindy-accuracy-") as folder:
        runner = Runner(options.binary.resolve(), Path(folder), options.trials, options.seed)
        for name in options.sections or SECTIONS:
            print(f"\n## {SECTIONS[name].__doc__}\n")
            for line in SECTIONS[name](runner):
                print(line, flush=True)


if __name__ == "__main__":
    main()
