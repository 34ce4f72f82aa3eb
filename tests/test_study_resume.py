"""However a study is stopped, extended, split or damaged, it ends with the same bytes."""

import random
import resource
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
from studies import CELLS, parts, results, start, trials, trials_lasting, wait_for, write_study


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


def unbroken(wsindy, study, *options):
    wsindy("study", study, "-o", "unbroken", "--threads", 1, *options)
    return results(wsindy.folder / "unbroken")


def test_sigkill_at_random_moments_loses_nothing(wsindy, study, tmp_path):
    size, out = ("--trials", trials_lasting(wsindy, study, 3)), tmp_path / "out"
    moments, progress = random.Random(1), []
    for kill in range(8):
        before = len(parts(out))
        run = start(wsindy, "study", study, "-o", out, "--threads", 1 + kill % 2, *size)
        # The first kills land in the set-up, and the others after some trials are saved.
        if kill >= 4:
            wait_for(lambda: len(parts(out)) > before or run.poll() is not None)  # noqa: B023
        time.sleep(moments.uniform(0, 0.01 * 2**kill if kill < 4 else 0.2))
        run.kill()
        run.communicate()
        if parts(out):
            status = wsindy.json("status", out)
            assert status["warnings"] == []
            progress.append(status["done"] / status["total"])
    assert progress == sorted(progress) and any(0 < share < 1 for share in progress)
    wsindy("study", study, "-o", out, "--threads", 3, *size)
    assert results(out) == unbroken(wsindy, study, *size)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_and_stops(wsindy, study, tmp_path, stop):
    out = tmp_path / "out"
    run = start(wsindy, "study", study, "-o", out, "--trials", 10**8)
    wait_for(lambda: parts(out))
    saved = wsindy.json("status", out)
    time.sleep(0.1)
    run.send_signal(stop)
    message = run.communicate(timeout=30)[1]
    assert run.returncode == 1 and "Run the same command again" in message
    assert 0 < saved["done"] < wsindy.json("status", out)["done"]
    assert not list(out.rglob(".*")), "no temporary file is left"


def test_a_study_grows_by_computing_only_what_is_new(wsindy, study, tmp_path):
    expected, out = unbroken(wsindy, study), tmp_path / "out"
    small = write_study(tmp_path, ("[8, 2]", "[2]"), ("0.01, 0.1", "0.1"), name="small.toml")
    text = (tmp_path / small).read_text()
    (tmp_path / small).write_text(text[: text.index("[methods.filtered]")])
    assert "4 fits computed" in wsindy("study", small, "-o", out, "--trials", 4).stderr
    before = {path: path.read_bytes() for path in parts(out)}
    assert "44 fits computed, 4 done before" in wsindy("study", study, "-o", out).stderr
    assert results(out) == expected
    assert all(path.read_bytes() == contents for path, contents in before.items())

    assert "16 fits lie outside" in wsindy("study", study, "-o", out, "--trials", 4).stderr
    assert trials(out)["trial"].max() == 3
    assert "0 fits computed" in wsindy("study", study, "-o", out).stderr
    assert results(out) == expected


def test_shards_start_together_and_resume_with_another_count(wsindy, study, tmp_path):
    runs = [start(wsindy, "study", study, "-o", "out", "--shard", f"{i}/5") for i in [0, 1, 3, 4]]
    assert [(run.communicate(timeout=60)[1], run.returncode) for run in runs] == [("", 0)] * 4
    missing = wsindy("merge", "out").stderr
    assert "raw, stride 2, sigma 0.01: trials 2" in missing
    assert "fits are missing" in wsindy("merge", "out", "--require-complete", code=1).stderr
    left = 6 * CELLS - wsindy.json("status", "out")["done"]
    again = [wsindy.json("study", study, "-o", "out", "--shard", f"{i}/3") for i in range(3)]
    assert sum(run["computed"] for run in again) == left
    assert wsindy("merge", "out", "--require-complete").stderr == ""
    assert results(tmp_path / "out") == unbroken(wsindy, study)


def test_a_shard_waits_for_the_one_that_computes_the_solution(wsindy, study, tmp_path):
    claim = tmp_path / "out/.solving"
    claim.parent.mkdir()
    claim.write_text("held")
    run = start(wsindy, "study", study, "-o", "out", "--shard", "0/2")
    time.sleep(0.5)
    assert run.poll() is None and "not there yet" in wsindy("status", "out").stdout
    # Its holder never beats, as if it were killed, so the claim lapses.
    run.communicate(timeout=60)
    assert run.returncode == 0 and not claim.exists()


def test_merge_names_bad_parts_and_the_next_run_replaces_them(wsindy, study, tmp_path):
    out = tmp_path / "out"
    for shard in range(4):
        wsindy("study", study, "-o", out, "--shard", f"{shard}/4")
    cut, flipped, lost, sound = (next(out.glob(f"parts/*-4-{i}-*")) for i in range(4))
    cut.write_bytes(cut.read_bytes()[:900])
    with h5py.File(flipped) as file:
        offset = file["trials/error"].id.get_offset()
    contents = bytearray(flipped.read_bytes())
    contents[offset] ^= 1
    flipped.write_bytes(contents)
    lost.unlink()
    shutil.copy(sound, out / "parts/copy.h5")
    other = write_study(tmp_path, ("seed = 7", "seed = 8"), name="other.toml")
    wsindy("study", other, "-o", "other", "--shard", "0/1")
    shutil.copy(parts(tmp_path / "other")[0], out / "parts/stray.h5")

    message = wsindy("merge", out).stderr
    assert cut.name in message and flipped.name in message and sound.name not in message
    assert "stray.h5 belongs to a study with another seed" in message
    assert "repeated fits are counted once" in message
    assert f"{6 * CELLS - len(trials(out)['trial'])} of 48 fits are missing" in message
    wsindy("study", study, "-o", out)
    assert results(out) == unbroken(wsindy, study)
    assert {path.name for path in out.glob("damaged/*")} == {cut.name, flipped.name}


def test_no_damage_to_a_part_reaches_the_results(wsindy, study, tmp_path):
    out, draw = tmp_path / "out", random.Random(2)
    wsindy("study", study, "-o", out)
    expected, contents = results(out), parts(out)[0].read_bytes()
    for copy in range(300):
        damaged = bytearray(contents)
        damaged[draw.randrange(len(damaged))] ^= 1 << draw.randrange(8)
        # These names sort first, so a copy that passed for sound would be the one that counts.
        (out / f"parts/+{copy}.h5").write_bytes(damaged)
    assert "damaged parts" in wsindy("merge", out).stderr
    assert results(out) == expected


def test_results_outlive_their_parts(wsindy, study, tmp_path):
    out = tmp_path / "out"
    for shard in range(2):
        wsindy("study", study, "-o", out, "--shard", f"{shard}/2")
    wsindy("merge", out)
    whole = results(out)
    parts(out)[0].unlink()
    assert "results.h5 is kept" in wsindy("merge", out).stderr
    assert results(out) == whole
    wsindy("merge", out, "--force")
    assert len(trials(out)["trial"]) < 6 * CELLS


def test_a_damaged_solution_is_made_again(wsindy, study, tmp_path):
    out = tmp_path / "out"
    wsindy("study", study, "-o", out, "--trials", 3)
    with h5py.File(out / "solution.h5", "r+") as file:
        file["fields/x"][5] = np.float64(9)
    assert "checksum" in wsindy.refuses("merge", out)
    assert "24 fits computed" in wsindy("study", study, "-o", out).stderr
    assert results(out) == unbroken(wsindy, study)


def test_a_solution_of_other_equations_is_never_used(wsindy, study, tmp_path):
    out = tmp_path / "out"
    wsindy("study", study, "-o", out)
    (out / "study.toml").write_text((out / "study.toml").read_text().replace("0.8 x", "0.9 x"))
    assert "other equations" in wsindy.refuses("merge", out)


@pytest.mark.parametrize("largest", [100, 4_000, 50_000])
def test_a_full_disk_is_a_clear_error_that_damages_nothing(wsindy, study, tmp_path, largest):
    """Writes fail past a size: at the study file, at a part, or in the merge."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest, largest))

    out = tmp_path / "out"
    wsindy("study", study, "-o", out)
    before = results(out)
    command = [wsindy.path, "study", study, "-o", out, "--trials", "40"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 1 and "free space" in done.stderr, done.stderr
    assert results(out) == before and not list(out.rglob(".*"))
    assert "warning" not in wsindy("study", study, "-o", out, "--trials", 40).stderr
    assert results(out) == unbroken(wsindy, study, "--trials", 40)
