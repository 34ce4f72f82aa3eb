"""The names that a release's manual gave are still there. Add to these lists with each release.

The Rust names are in crates/wsindy/tests/documented.rs, and the HDF5 paths in test_stored_files.py.
"""

import re
from pathlib import Path

import numpy as np
import pytest

OLD = Path(__file__).parent / "fixtures/format-1"
DATA = """--fields --axes --time --spacing --inputs --trajectory --sheet --decimal --date-order
    --memory"""
WEAK_FORM = """--degree --derivatives --trig --terms --test-function bump polynomial --support
    --queries"""
NOISE = "--sigma --noise gaussian uniform"
FIT = f"""{DATA} {WEAK_FORM} {NOISE} --time-order --add-terms --parameters --equations
    --incompressible --wide --keep-all --convolution auto fft direct --method robust mstls
    mstls-scaled one-shot stls --threshold --filter none moving-average savitzky-golay
    --keep-outliers"""
OUTPUT = "-o --output --force"
# Each command's options, and their choices.
COMMANDS = {
    "fit": f"{FIT} {OUTPUT} --json --report",
    "inspect": f"{DATA} --json",
    "assemble": f"{FIT} {OUTPUT} --json",
    "simulate": f"""{OUTPUT} {NOISE} --json --initial --grid --inputs --stride --noise-ratio
        --correlation --proportional --outliers --outlier-size --seed --print-system""",
    "predict": f"{DATA} {OUTPUT} --json --periodic --bounded",
    "export": f"{OUTPUT} --to latex python julia matlab",
    "theory": f"{WEAK_FORM} {NOISE} --json --data",
    "study": "-o --output --trials --shard --json --print",
    "status": "--json",
    "merge": "--require-complete --force --json",
    "plot": "--force",
    "submit": "-o --output --trials --shards --max-running --wait --dry-run",
    "completions": "bash elvish fish powershell zsh",
}


def inside(key, names):
    return " ".join(f"{key}.{name}" for name in names.split())


EQUATION = "field time_order text relative_residual misfit explained verdict summary rivals"
TERM = "name expression coefficient std_error derivative powers function frequency"
# A command, and the keys of what it prints with --json.
JSON = {
    "fit": (
        [OLD / "data.h5", "--terms", "x, y, f, sin(k*x)", "--parameters", "k=1", "--keep-all"],
        f"""format fields inputs axes noise condition_number warnings
        {inside("parameters", "name value std_error")}
        {inside("settings", "data noise_kind set_aside")}
        {inside("equations", EQUATION)} {inside("equations.terms", TERM)}""",
    ),
    "inspect": (
        [OLD / "data.h5"],
        "files fields inputs axes sources trajectories noise noise_kind set_aside warnings",
    ),
    "predict": (
        [OLD / "wave.toml", OLD / "wave.h5", "--bounded"],
        """relative_error field_errors noise_floor holds_until trajectories.holds_until
        weak_residual weak_residuals weak_noise_floor weak_noise_floors periodic integrated
        trajectories.boundary_points""",
    ),
    "simulate": (
        [OLD / "system.toml", "--sigma", 1, "--correlation", 0.5, "-o", "new.h5"],
        "equations shape std sigma noise_kinds warnings",
    ),
    "theory": (
        [OLD / "wave.toml", "--sigma", 0.1],
        f"""{inside("moment_matrix", "terms matrix inverse")} limit_model.equations spurious_terms
        gap critical_noise lower_bound upper_bound one_shot_lower_bound margin
        {inside("by_equation", "gap critical_noise margin")}""",
    ),
}


def keys(value):
    """The keys at every depth, joined by dots, with no mark for a list."""
    if isinstance(value, list):
        return set().union(*map(keys, value))
    if isinstance(value, dict):
        return {*value, *(f"{key}.{inner}" for key in value for inner in keys(value[key]))}
    return set()


def missing(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_and_options(wsindy, command):
    words = set(re.findall(r"[\w-]+", wsindy(command, "-h").stdout))
    assert {*COMMANDS[command].split(), "--threads", "--help", "--version"} <= words


@pytest.mark.parametrize("command", JSON)
def test_json_keys(wsindy, command):
    arguments, names = JSON[command]
    assert set(names.split()) - keys(wsindy.json(command, *arguments)) == set()


def test_python_functions_and_errors(ws):
    functions = "fit inspect weak_system simulate study theory load_model load_results"
    assert not missing(ws, f"{functions} Model WSINDy")
    assert issubclass(ws.InputError, ValueError) and issubclass(ws.Failure, RuntimeError)
    assert issubclass(ws.MissingFileError, FileNotFoundError)
    assert issubclass(ws.WsindyWarning, Warning)


def test_python_attributes(ws):
    data = ws.simulate(OLD / "system.toml", sigma=0.01)
    assert not missing(data, "fields axes sigma model")
    assert not missing(ws.inspect(data), "fields axes noise needs details")
    assert not missing(ws.weak_system(data), "G b terms")
    assert not missing(ws.theory(data.model), "critical_noise limit_model gap margin details")
    results = ws.load_results(OLD / "study")
    assert not missing(results, "summary trials coefficients equations terms")

    model = ws.fit(data, degree=1)
    assert not missing(model, "coefficients std_errors parameters parameter_std_errors")
    assert not missing(model, "fields inputs axes incompressible noise settings warnings")
    assert not missing(model, "summary to_json to_dict save from_json")
    assert not missing(model, "predict simulate export to_sympy report")
    assert not missing(model.terms[0], "name expression coefficient std_error field")
    assert not missing(model.equations[0], "text terms verdict summary")
    assert not missing(model.equations[0], "relative_residual misfit rivals")
    assert not missing(model.predict(), "holds_until relative_error weak_residual")

    samples = np.column_stack([data[name] for name in "xyf"])
    estimator = ws.WSINDy(degree=1, inputs="x2").fit(samples, t=data["t"])
    assert not missing(estimator, "predict score simulate print coef_ get_feature_names_out model_")
