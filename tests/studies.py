"""A small study, and ways to watch it, for the tests of studies and clusters."""

import subprocess
import time

import h5py

SYSTEM = """
equations = ["x_t = 0.8 x + 2 y", "y_t = -2 x - 0.5 y^3"]
grid.t = { end = 20, points = 4001 }
initial = { x = 0.1, y = 0 }
"""

STUDY = """
system = "cycle.toml"
strides = [8, 2]
sigmas = [0.01, 0.1]
trials = 6
seed = 7

[methods.raw]
method = "mstls"
degree = 3
support = 0.1
queries = 60

[methods.filtered]
method = "mstls"
filter = "moving-average"
degree = 3
support = 0.1
queries = 60
"""

# Two methods, two strides and two noise levels.
CELLS = 8


def write_study(folder, *changes, name="cycle-study.toml"):
    """Write the study and its system, with each (old, new) replaced once, and return its name."""
    text = STUDY
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / "cycle.toml").write_text(SYSTEM)
    (folder / name).write_text(text)
    return name


def trials(directory):
    with h5py.File(directory / "results.h5") as file:
        return {name: column[:] for name, column in file["trials"].items()}


def results(directory):
    return (directory / "results.h5").read_bytes()


def parts(directory):
    return sorted(directory.glob("parts/*.h5"))


def start(wsindy, *args):
    command = [wsindy.path, *map(str, args)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, cwd=wsindy.folder, stdout=pipe, stderr=pipe, text=True)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the wait timed out"
        time.sleep(0.01)


def trials_lasting(wsindy, study, seconds):
    """The trials in a cell that keep one thread busy for about this long on this machine."""
    wsindy("study", study, "-o", "timing", "--trials", 30, "--shard", "0/1", "--threads", 1)
    return int(30 * seconds / wsindy.json("status", "timing")["core_seconds"]) + 1
