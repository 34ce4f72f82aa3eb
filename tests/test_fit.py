"""The commands fit, inspect and assemble: what they print and write, and what they refuse."""

import json
import os
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io
from samples import DRIFT, assert_equations, drift, save_hdf5


@pytest.fixture(autouse=True)
def data(tmp_path):
    u, x, t = drift(96, 80)
    noisy = u + 1e-3 * np.random.default_rng(0).normal(size=u.shape)
    scipy.io.savemat(tmp_path / "a.mat", {"uu": noisy, "x": x, "tt": t}, do_compression=True)
    save_hdf5(tmp_path / "a.h5", u=u, x=x, t=t)
    np.savez(tmp_path / "a.npz", u=u, x=x, t=t)


def test_text_json_and_file_agree(wsindy, tmp_path):
    text = wsindy("fit", "a.mat", "-o", "model.json").stdout
    model = wsindy.json("fit", "a.mat", "--threads", 1)
    assert model == json.loads((tmp_path / "model.json").read_text())
    assert_equations(model, DRIFT)
    assert model["equations"][0]["text"] in text.splitlines()
    for part in ("u (from uu)", "96 points from 0 to 6", "support", "±", "good", "condition"):
        assert part in text


def test_the_files_own_names_work_in_options(wsindy):
    model = wsindy.json("fit", "a.mat", "--fields", "uu", "--axes", "x,tt", "--time", "tt")
    assert_equations(model, {"uu": {"uu_x": -1.5, "uu_xx": 0.1}})
    assert model["settings"]["data"] == {"fields": ["uu"], "axes": ["x", "tt"], "time": "tt"}
    assert_equations(wsindy.json("fit", "a.mat", "--fields", "u", "--axes", "x,t"), DRIFT)


def test_inspect_gives_contents_reading_and_noise(wsindy):
    text = wsindy("inspect", "a.mat").stdout
    assert "MATLAB v5" in text and "96 × 80" in text and "time   t (from tt)" in text
    assert wsindy.json("inspect", "a.mat")["noise"] == [pytest.approx(1e-3, rel=0.1)]


def test_h5py_solves_the_weak_system(wsindy, tmp_path):
    options = ["--degree", 2, "--derivatives", 2, "--trig", 1, "--queries", "9,7"]
    summary = wsindy.json("assemble", "a.h5", "-o", "weak.h5", *options)
    with h5py.File(tmp_path / "weak.h5") as file:
        names = list(file["terms/name"].asstr())
        assert (names, file["G"].shape) == (summary["terms"], (63, len(names)))
        assert (file["queries/x"].shape, file["queries/t"].shape) == ((9,), (7,))
        assert list(file["rows/centre"][8]) == [file["queries/x"][1], file["queries/t"][1]]
        assert list(file["terms/derivative"][names.index("(u^2)_xx")]) == [2, 0]
        assert list(file["terms/powers"][names.index("(u^2)_xx")]) == [2]
        assert list(file["terms/frequency"][names.index("sin(u)")]) == [1]
        assert file.attrs["format_version"] == 2 and file.attrs["wsindy_version"]
        assert json.loads(file.attrs["settings"]) == summary["settings"]
        columns = [names.index("u_x"), names.index("u_xx")]
        weights = np.linalg.lstsq(file["G"][()][:, columns], file["b"][:, 0], rcond=None)[0]
    assert weights == pytest.approx([-1.5, 0.1], rel=1e-4)
    assert "weak system" in wsindy.refuses("fit", "weak.h5")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["absent.mat"], "absent.mat"),
        (["."], "folder"),
        (["a.mat", "--fields", "w"], "uu (96 × 80)"),
        (["a.mat", "--inputs", "w"], "--inputs"),
        (["a.mat", "--axes", "x,s"], '"s"'),
        (["a.mat", "--time", "s"], "--time"),
        (["a.mat", "--trajectory", "s"], "--trajectory"),
        (["a.mat", "--support", "1.5"], "--support"),
        (["a.mat", "--support", "nan"], "--support"),
        (["a.mat", "--spacing", "nan,1"], "--spacing"),
        (["a.mat", "--spacing", "-1,1"], "--spacing"),
        (["a.mat", "--queries", "2", "--degree", "4", "--derivatives", "4"], "rows"),
        (["a.mat", "--memory", "lots"], "--memory"),
        (["a.mat", "--threads", "0"], "--threads"),
    ],
)
def test_bad_input(wsindy, options, named):
    for command in ("fit", "assemble"):
        assert named in wsindy.refuses(command, *options, "-o", "out")


@pytest.mark.parametrize("name", ["a.mat", "a.h5", "a.npz"])
@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_truncated_files(wsindy, tmp_path, name, share):
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: int(share * len(whole))])
    assert name in wsindy.refuses("fit", name)
    assert name in wsindy.refuses("inspect", name)


@pytest.mark.parametrize("command", ["fit", "assemble"])
def test_outputs_are_protected(wsindy, tmp_path, command):
    (tmp_path / "out").write_text("precious")
    assert "--force" in wsindy.refuses(command, "absent.mat", "-o", "out")
    assert "input" in wsindy.refuses(command, "a.h5", "-o", "./a.h5", "--force")
    assert "folder" in wsindy.refuses(command, "a.h5", "-o", "no/out")
    wsindy(command, "a.h5", "-o", "out", "--force")
    assert (tmp_path / "out").read_bytes() != b"precious"


def test_a_closed_pipe_is_no_error(binary, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [binary, "fit", "a.mat", "-o", "model.json"]
    done = subprocess.run(command, cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "model.json").exists()


def test_names_cannot_steer_the_terminal(wsindy, tmp_path):
    u, x, t = drift()
    save_hdf5(tmp_path / "b.h5", **{"u\x1b[2J": u, "x": x, "t": t})
    for command in ("fit", "inspect"):
        assert "\x1b" not in wsindy(command, "b.h5").stdout


def test_bash_completes_commands_and_choices(wsindy):
    script = wsindy("completions", "bash").stdout
    ask = "COMP_WORDS=(wsindy fit --method ro); COMP_CWORD=3; _wsindy wsindy ro --method"
    command = ["bash", "-c", f'eval "$(cat)"; {ask}; echo "${{COMPREPLY[@]}}"']
    assert subprocess.check_output(command, input=script, text=True).split() == ["robust"]
