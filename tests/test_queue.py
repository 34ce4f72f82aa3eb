"""A study beside its queue: against stand-ins for Slurm's commands, which log their calls."""

import json
import os
import signal
import subprocess

import pytest
from studies import CELLS, parts, wait_for, write_study

SBATCH = """#!/bin/bash
echo "sbatch $*" >> "$STATE/calls"
echo "environment" ${!SBATCH_@} >> "$STATE/calls"
if [[ -e $STATE/refusal ]]; then cat "$STATE/refusal" >&2; exit 1; fi
id=$(grep -c ^sbatch "$STATE/calls")
touch "$STATE/job-$id"
cluster=
for option; do [[ $option == --clusters=* ]] && cluster=";${option##*[=,]}"; done
echo "$id$cluster"
"""
# As in Slurm, a filter in the environment hides a job even from --jobs.
SQUEUE = """#!/bin/bash
echo "squeue $*" >> "$STATE/calls"
for option; do [[ $option == --jobs=* ]] && id=${option#--jobs=}; done
if [[ ! -e $STATE/job-${id%_*} ]]; then echo "Invalid job id specified" >&2; exit 1; fi
[[ $SQUEUE_PARTITION ]] || echo RUNNING
"""
SCONTROL = """#!/bin/bash
echo "scontrol $*" >> "$STATE/calls"
echo "MaxArraySize            = 4"
"""


@pytest.fixture
def slurm(tmp_path):
    folder = tmp_path / "slurm-state"
    folder.mkdir()
    for name, text in {"sbatch": SBATCH, "squeue": SQUEUE, "scontrol": SCONTROL}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}:{os.environ['PATH']}", "STATE": str(folder), "SQUEUE_PARTITION": "x"}


def calls(tmp_path, program):
    lines = (tmp_path / "slurm-state/calls").read_text().splitlines()
    return [line for line in lines if line.startswith(program)]


@pytest.mark.parametrize("shard", [["--shard", "0/1"], []])
def test_a_small_run_does_not_shrink_a_queued_study(wsindy, tmp_path, slurm, shard):
    study = write_study(tmp_path)
    wsindy("submit", study, "-o", "out", "--shards", 2, "--trials", 30, env=slurm)
    assert "keeps its 30" in wsindy("study", study, "-o", "out", "--trials", 2, *shard).stderr
    status = wsindy.json("status", "out")
    assert (status["done"], status["total"]) == (2 * CELLS, 30 * CELLS)
    assert wsindy("merge", "out", "--require-complete", code=None).returncode != 0
    for task in "01":
        environment = os.environ | slurm | {"SLURM_ARRAY_TASK_ID": task}
        subprocess.run(["bash", tmp_path / "out/slurm/array.sh"], env=environment, check=True)
    assert sum(c["trials"] for c in wsindy.json("merge", "out")["cells"]) == 30 * CELLS


def test_a_local_study_shrinks_with_a_warning(wsindy, tmp_path):
    study = write_study(tmp_path)
    wsindy("study", study, "-o", "out", "--trials", 30, "--shard", "0/30")
    assert "from 30 trials to 2" in wsindy("study", study, "-o", "out", "--trials", 2).stderr
    assert wsindy.json("status", "out")["complete"]


def test_a_second_submit_waits_for_the_first_jobs_to_end(wsindy, tmp_path, slurm):
    command = ["submit", write_study(tmp_path), "-o", "out", "--shards", 2, "--", "--clusters=a,b"]
    wsindy(*command, env=slurm)
    assert "--clusters=b /" in calls(tmp_path, "sbatch")[1]
    assert wsindy.json("status", "out")["jobs"] == {"array": "1", "merge": "2", "cluster": "b"}
    assert "array 1, merge 2, on the cluster b" in wsindy("status", "out").stdout
    for job in (1, 2):
        assert "`scancel --clusters=b 1 2`" in wsindy(*command, env=slurm, code=2).stderr
        (tmp_path / f"slurm-state/job-{job}").unlink()
    assert all("--clusters=b" in call for call in calls(tmp_path, "squeue"))
    assert "job 3 runs" in wsindy(*command, env=slurm).stdout


def test_the_stored_jobs_are_read_or_refused(wsindy, tmp_path, slurm):
    command = ["submit", write_study(tmp_path), "-o", "out", "--shards", 2]
    wsindy(*command, env=slurm)
    path = tmp_path / "out/slurm/jobs.json"
    assert json.loads(path.read_text()) == {
        "format": 1,
        "array": "1",
        "merge": "2",
        "cluster": None,
    }
    for text in ['{"format": 2}', '{"format": 1, "array": "1; ls"}', "{"]:
        path.write_text(text)
        assert "delete that file" in wsindy(*command, env=slurm, code=2).stderr
        assert "jobs.json" in wsindy.json("status", "out")["warnings"][0]
    path.unlink()
    wsindy(*command, env=slurm)


def test_variables_that_would_override_the_scripts_do_not_reach_sbatch(wsindy, tmp_path, slurm):
    names = ["ARRAY_INX", "SIGNAL", "NO_REQUEUE", "WAIT", "OPEN_MODE", "ERROR", "WAIT_ALL_NODES"]
    given = {f"SBATCH_{name}": "1" for name in [*names, "ACCOUNT"]}
    wsindy("submit", write_study(tmp_path), "-o", "out", "--shards", 2, env=slurm | given)
    assert (
        calls(tmp_path, "environment") == ["environment SBATCH_ACCOUNT SBATCH_WAIT_ALL_NODES"] * 2
    )


def test_options_that_hide_or_undo_the_array_are_refused(wsindy, tmp_path, slurm):
    command = ["submit", write_study(tmp_path), "-o", "out", "--shards", 2, "--"]
    for word in ["--quiet", "--qui", "-Q", "-vQ", "-Ha0-1", "--arr=1", "-W", "--help", "job.sh"]:
        assert word in wsindy(*command, "--time=5", word, env=slurm, code=2).stderr
    assert not (tmp_path / "slurm-state/calls").exists() and not (tmp_path / "out").exists()
    sound = ["-JaQW", "-p", "short", "--qos", "low", "--wait-all-nodes=1", "-v"]
    wsindy(*command, *sound, env=slurm)
    assert " ".join(sound) in calls(tmp_path, "sbatch")[0]


def test_too_many_shards_get_the_clusters_limit(wsindy, tmp_path, slurm):
    refusal = "sbatch: error: Batch job submission failed: Invalid job array specification"
    (tmp_path / "slurm-state/refusal").write_text(refusal)
    command = ["submit", write_study(tmp_path), "-o", "out", "--shards", 9]
    assert "MaxArraySize (4 here)" in wsindy(*command, env=slurm, code=2).stderr


def test_a_filter_does_not_end_the_wait_and_questions_are_few(wsindy, tmp_path, slurm):
    with pytest.raises(subprocess.TimeoutExpired):
        wsindy(
            "submit",
            write_study(tmp_path),
            "-o",
            "out",
            "--shards",
            2,
            "--wait",
            env=slurm,
            timeout=5,
        )
    assert len(calls(tmp_path, "squeue")) <= 3


def test_a_filter_does_not_keep_a_task_from_requeueing(wsindy, tmp_path, slurm):
    wsindy(
        "submit", write_study(tmp_path), "-o", "out", "--shards", 1, "--trials", 10**8, env=slurm
    )
    task = {"SLURM_ARRAY_JOB_ID": "1", "SLURM_ARRAY_TASK_ID": "0"}
    run = subprocess.Popen(["bash", tmp_path / "out/slurm/array.sh"], env=os.environ | slurm | task)
    wait_for(lambda: parts(tmp_path / "out"))
    run.send_signal(signal.SIGUSR1)
    run.wait(30)
    assert calls(tmp_path, "scontrol") == ["scontrol requeue 1_0"]


def test_the_table_says_how_much_data_is_needed(wsindy, tmp_path):
    text = (
        'system = "lorenz"\nstrides = [64, 512, 20000]\nnoise_ratios = [0.01234, 30]\ntrials = 4\n'
    )
    (tmp_path / "my.toml").write_text(text + "[methods.robust]\ndegree = 2\n")
    printed = wsindy("study", "my.toml", "-o", "out").stdout
    quiet, loud = (line.split() for line in printed.split("95% or more")[1].splitlines()[2:4])
    assert quiet[2:6] == ["0.01234", "512", "489", "1.00"]
    assert loud[2:] == ["30", "-", "over", "3907", "-"]
