"""Runs the frozen programs in released/, which were written against wsindy 0.1.0."""

import os
import subprocess
import sys
from pathlib import Path

RELEASED = Path(__file__).parent / "released"


def test_the_released_commands_still_work(binary, tmp_path):
    command = ["bash", RELEASED / "commands.sh", binary, sys.executable]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=300)


def test_the_released_python_program_still_works(site, tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(site)}
    command = [sys.executable, RELEASED / "program.py"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=300)
