"""`submit`, on the private cluster of tests/slurm/cluster.sh where a test needs one."""

import os
import re
import subprocess

import pytest
from studies import parts, results, trials_lasting, wait_for, write_study

# Never a cluster that merely happens to be on the PATH.
needs_cluster = pytest.mark.skipif(
    "WSINDY_TEST_SLURM" not in os.environ, reason="not run through tests/slurm/cluster.sh"
)
AWKWARD = 'it\'s 100%j "$(touch ran)" `touch ran`; *'


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def jobs(done):
    return re.findall(r"^job (\d+)", done.stdout, re.MULTILINE)


def has_left(job):
    return not slurm("squeue", "--noheader", f"--jobs={job}")


def test_a_dry_run_prints_scripts_that_work(wsindy, tmp_path):
    study = write_study(tmp_path)
    command = ["submit", study, "-o", AWKWARD, "--shards", 3, "--dry-run", "--max-running", 2]
    printed = wsindy(*command, "--", "--time=5", "--comment=a b").stdout
    assert not (tmp_path / AWKWARD).exists()
    array, merge = ("#!/bin/bash" + script for script in printed.split("#!/bin/bash")[1:])
    assert "#SBATCH --array=0-2%2\n" in array and "--kill-on-invalid-dep=yes" in merge
    assert printed.count("'--time=5' '--comment=a b'") == 2

    wsindy("study", study, "-o", AWKWARD, "--shard", "1/3")
    assert "#SBATCH --array=0,2%2\n" in wsindy(*command).stdout
    for script, task in [(array, "0"), (array, "2"), (merge, "")]:
        environment = {**os.environ, "SLURM_ARRAY_TASK_ID": task}
        subprocess.run(["bash", "-c", script], cwd=tmp_path, env=environment, check=True)
    assert (tmp_path / AWKWARD / "figures/error.svg").exists() and not (tmp_path / "ran").exists()
    assert "--array" not in wsindy(*command).stdout


def test_without_sbatch_it_shows_a_loop_that_works(wsindy, tmp_path):
    command = ["submit", write_study(tmp_path), "-o", AWKWARD, "--shards", 3]
    message = wsindy(*command, env={"PATH": ""}, code=2).stderr
    assert all(word in message for word in ["sbatch is not on the PATH", "PBS", "LSF", "parallel"])
    assert not (tmp_path / AWKWARD).exists()
    loop = next(line for line in message.splitlines() if "for i in" in line)
    environment = {"PATH": f"{wsindy.path.parent}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-c", loop], cwd=tmp_path, env=environment, check=True)
    assert wsindy.json("status", AWKWARD)["complete"]


def test_options_that_would_break_the_array_are_refused(wsindy, tmp_path):
    command = ["submit", write_study(tmp_path), "-o", "out", "--dry-run", "--shards"]
    assert "--shards" in wsindy.refuses(*command, 0)
    assert "--array=0-1" in wsindy.refuses(*command, 4, "--", "--array=0-1")


@needs_cluster
def test_an_array_with_requeued_tasks_equals_a_local_run(wsindy, tmp_path):
    study, out = write_study(tmp_path), tmp_path / AWKWARD
    size = ("--trials", trials_lasting(wsindy, study, 8))
    array, merge = jobs(wsindy("submit", study, "-o", out, "--shards", 4, *size))
    wait_for(lambda: all(list(out.glob(f"parts/*-4-{task}-*")) for task in [1, 2]))
    # Task 1 is pre-empted, and task 2 gets the warning of its time limit.
    slurm("scontrol", "requeue", f"{array}_1")
    slurm("scancel", "--batch", "--signal=USR1", f"{array}_2")
    assert 0 < wsindy.json("status", out)["done"]
    wsindy("study", study, "-o", "local", *size)
    wait_for(lambda: has_left(merge), seconds=120)

    assert results(out) == results(tmp_path / "local")
    assert (out / "figures/error.png").exists() and not (tmp_path / "ran").exists()
    for task in [1, 2]:
        log = (out / f"slurm/{array}_{task}.log").read_text()
        assert "interrupted" in log and re.search(r"complete: .* [1-9]\d* done before", log), log
        assert "\x1b" not in log and "\r" not in log
    assert "repeated" not in (out / f"slurm/merge-{merge}.log").read_text()


@needs_cluster
def test_submitting_again_runs_only_what_is_missing(wsindy, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    for shard in ["0/3", "2/3"]:
        wsindy("study", study, "-o", out, "--shard", shard)
    command = ["submit", study, "-o", out, "--shards", 3, "--wait", "--"]
    assert "sbatch refused" in wsindy(*command, "--partition=none", code=2).stderr
    overriding = {"SBATCH_ARRAY_INX": "0", "SBATCH_WAIT": "1"}
    done = wsindy(*command, "--cpus-per-task=2", "--time=10", env=overriding)
    assert "runs 16 fits in 1 tasks" in done.stdout and "P(exact)" in done.stdout
    assert [log.name for log in out.glob("slurm/*_*.log")] == [f"{jobs(done)[0]}_1.log"]


@needs_cluster
def test_a_cancelled_array_saves_and_stays_cancelled(wsindy, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    array, merge = jobs(wsindy("submit", study, "-o", out, "--shards", 1, "--trials", 10**7))
    wait_for(lambda: parts(out))
    slurm("scancel", array)
    wait_for(lambda: has_left(merge))
    assert has_left(array)
    assert "fits are missing" in (out / f"slurm/merge-{merge}.log").read_text()
