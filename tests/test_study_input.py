"""Mistakes in study files and directories, each refused before any trial runs."""

import h5py
import pytest
from studies import SYSTEM, parts, results, write_study


def test_all_mistakes_are_reported_together(wsindy, tmp_path):
    study = write_study(
        tmp_path,
        ("trials", "trails"),
        ("[8, 2]", "[2000, 0, 2]"),
        ("0.01, 0.1", "0.01, nan"),
        ("degree = 3", "degree = 2\nsuport = 1"),
        ('"moving-average"', '"median"'),
    )
    message = wsindy.refuses("study", study, "-o", "deep/out")
    for mistake in [
        'the key "trails" is unknown',
        "strides holds 0",
        "sigmas holds nan",
        "methods.raw.suport",
        "methods.filtered.filter",
        "stride 2000 leaves 3 points",
        "methods.raw: the library lacks y^3",
    ]:
        assert mistake in message
    assert message.count("lacks y^3") == 1
    assert not (tmp_path / "deep").exists()


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("[8, 2]", "[2000]", "stride 2000 leaves 3 points"),
        ("[8, 2]", "[8, 8]", "strides holds 8 twice"),
        ("[8, 2]", "[]", "strides is empty"),
        ("[8, 2]", "[8, 2", "is not TOML"),
        (
            "degree = 3",
            'terms = "x, y, y^3 | x, y"',
            "lacks y^3, a true term of the equation for y",
        ),
        ("degree = 3", "time_order = 2", "time_order is 2"),
        ("support = 0.1", "support = 2", "methods.raw.support"),
        ("trials = 6", "trials = 0", "trials is 0"),
        ("seed = 7", "seed = -1", "seed is -1"),
        ("seed = 7", "noise_ratios = 1", "both sigmas and noise_ratios"),
        ("seed = 7", 'noise = "pink"', 'noise is "pink"'),
        ("seed = 7", "format = 3", "Upgrade wsindy"),
        ("seed = 7", 'data = "a.h5"', "both system and data"),
        ("cycle.toml", "lorentz", "neither built in nor a file"),
        ('system = "cycle.toml"', 'data = "a.h5"', "truth is missing"),
        ('system = "cycle.toml"', 'data = "a.h5"\ntruth = "u_t = u"', "a.h5"),
    ],
)
def test_a_mistake_is_named(wsindy, tmp_path, old, new, named):
    message = wsindy.refuses("study", write_study(tmp_path, (old, new)), "-o", "deep/out")
    assert named in message and "cycle-study.toml" in message
    assert not (tmp_path / "deep").exists()


def test_wrong_usage_is_refused(wsindy, tmp_path):
    study = write_study(tmp_path)
    assert "quick" in wsindy.refuses("study", "slow", "-o", "out")
    assert "--trials" in wsindy.refuses("study", study, "-o", "out", "--trials", 0)
    assert "not a directory" in wsindy.refuses("study", study, "-o", "cycle.toml")
    for shard in ["4/4", "0/0", "1", "a/b", "0/99999999"]:
        assert "--shard" in wsindy.refuses("study", study, "-o", "out", "--shard", shard)
    for command in ["status", "merge", "plot"]:
        assert "not a study directory" in wsindy.refuses(command, ".")


def test_a_directory_of_another_study_is_refused_with_the_difference(wsindy, tmp_path):
    wsindy("study", write_study(tmp_path), "-o", "out")
    for old, new, named in [
        ("seed = 7", "seed = 8", "seed is 7 there and 8 here"),
        ("degree = 3", "degree = 4", "methods.raw.degree is 3 there and 4 here"),
        ("0.01, 0.1", "0.01, 0.2", "sigmas includes 0.1 there and not here"),
        ("[8, 2]", "[8]", "strides includes 2 there"),
        ("methods.raw", "methods.plain", "methods includes raw there"),
        ("seed = 7", 'seed = 7\nnoise = "uniform"', "noise is gaussian there and uniform here"),
        ("cycle.toml", "lorenz", "system.equations"),
    ]:
        assert named in wsindy.refuses("study", write_study(tmp_path, (old, new)), "-o", "out")
    study = write_study(tmp_path)
    (tmp_path / "cycle.toml").write_text(SYSTEM.replace("x = 0.1", "x = 3"))
    assert "system.initial.x is 0.1 there and 3 here" in wsindy.refuses("study", study, "-o", "out")
    (tmp_path / "cycle.toml").write_text("# The same system.\n" + SYSTEM)
    assert "0 fits computed" in wsindy("study", study, "-o", "out").stderr


def test_files_of_the_user_are_never_replaced(wsindy, tmp_path):
    study = write_study(tmp_path, name="study.toml")
    assert "did not write its study.toml" in wsindy.refuses("study", study, "-o", ".")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/results.h5").write_text("mine")
    assert "results.h5 exists" in wsindy.refuses("study", study, "-o", "out")


def test_newer_formats_are_refused(wsindy, tmp_path):
    study, out = write_study(tmp_path), tmp_path / "out"
    wsindy("study", study, "-o", out)
    for path, command in [(out / "results.h5", "plot"), (parts(out)[0], "merge")]:
        with h5py.File(path, "r+") as file:
            file.attrs.update(format_version=3, wsindy_version="9.0.0")
        assert "Upgrade wsindy" in wsindy.refuses(command, out)
    text = (out / "study.toml").read_text()
    (out / "study.toml").write_text(text.replace("directory_format = 1", "directory_format = 2"))
    assert "Upgrade wsindy" in wsindy.refuses("study", study, "-o", out)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_file_saved_on_windows_gives_the_same_results(wsindy, tmp_path, encoding):
    study = write_study(tmp_path, ("seed", "# Müller's study\nseed"))
    wsindy("study", study, "-o", "plain")
    text = (tmp_path / study).read_text()
    (tmp_path / study).write_text(text, encoding=encoding, newline="\r\n")
    wsindy("study", study, "-o", "windows")
    assert results(tmp_path / "windows") == results(tmp_path / "plain")
