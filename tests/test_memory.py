"""Work that a limit on memory does not allow is refused beforehand, with both figures."""

import re
import resource
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")

STUDY = """system = "lorenz"
grid = ["t=0:10:{points}"]
strides = [1]
noise_ratios = [0.01]
trials = 4
[methods.mstls]
{options}
"""


def limited(wsindy, mebibytes, *args, code, threads=1, kind=resource.RLIMIT_AS):
    done = subprocess.run(
        [wsindy.path, *map(str, args), "--threads", str(threads)],
        cwd=wsindy.folder,
        preexec_fn=lambda: resource.setrlimit(kind, (mebibytes << 20, mebibytes << 20)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == code, done.stderr
    return done.stderr


def need(message, limit):
    """The estimate in MiB, from a refusal that also names the limit."""
    found = re.search(
        rf"about ([\d.]+) (.)iB of memory, .* of the {limit} MiB that `ulimit", message
    )
    assert found, message
    return float(found[1]) * (1024 if found[2] == "G" else 1)


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_simulation_is_refused_and_runs_in_what_it_asked_for(wsindy, tmp_path, kind):
    command = ["simulate", "kdv", "--grid", "x=-30:30:262144", "--grid", "t=0:1e-9:3", "-o", "a.h5"]
    message = limited(wsindy, 140, *command, code=2, kind=kind)
    asked, left = need(message, 140), float(re.search(r"([\d.]+) MiB is left", message)[1])
    assert 90 < asked < 130 and not list(tmp_path.iterdir())
    limited(wsindy, int(asked + 140 - left) + 4, *command, code=0, kind=kind)


def test_a_limit_is_not_spent_on_reserved_addresses(wsindy):
    limited(wsindy, 1100, "simulate", "lorenz", "--grid", "t=0:1:3000000", "-o", "a.h5", code=0)


def test_a_large_weak_system_is_refused(wsindy):
    wsindy("simulate", "lorenz", "--stride", 10, "-o", "a.h5")
    options = ["--degree", 18, "--queries", "all", "--method", "mstls"]
    assert 400 < need(limited(wsindy, 400, "fit", "a.h5", *options, code=2), 400) < 600


def test_a_study_is_refused_before_it_is_solved(wsindy, tmp_path):
    (tmp_path / "my.toml").write_text(STUDY.format(points=5_000_000, options="degree = 2"))
    assert need(limited(wsindy, 600, "study", "my.toml", "-o", "out", code=2), 600) > 1000
    assert not (tmp_path / "out").exists()


def test_a_study_runs_only_the_trials_at_once_that_fit(wsindy, tmp_path):
    (tmp_path / "my.toml").write_text(STUDY.format(points=400_000, options="degree = 2"))
    limited(wsindy, 330, "study", "my.toml", "-o", "out", "--shard", "0/1", code=0, threads=4)
    assert wsindy.json("merge", "out")["cells"][0]["p_exact"]["value"] == 1


def test_an_allocation_that_no_estimate_foresaw_is_no_crash(wsindy, tmp_path):
    t = np.linspace(0, 100, 3_000_000)
    np.savez(tmp_path / "a.npz", t=t, x=np.sin(t))
    assert "there is no memory" in limited(wsindy, 260, "fit", "a.npz", code=1)
