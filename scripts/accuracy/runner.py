"""Runs the binary in a scratch folder."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .cases import Options, toml


@dataclass
class Runner:
    binary: Path
    folder: Path
    trials: int
    seed: int
    studies: int = 0

    def run(self, *args: object) -> str:
        command = [str(self.binary), *map(str, args)]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"wsindy {args[0]} failed:\n{done.stderr}")
        return done.stdout

    def fit(self, file: str, *options: object) -> Any:
        return json.loads(self.run("fit", file, "--json", *options))

    def study(self, head: Options, methods: dict[str, Options]) -> dict[str, list[Any]]:
        """Each method's summary cells, by rising noise."""
        self.studies += 1
        name = f"study-{self.studies}"
        text = toml({"strides": [1], "trials": self.trials, "seed": self.seed} | head)
        text += "".join(f"[methods.{key}]\n{toml(options)}" for key, options in methods.items())
        (self.folder / f"{name}.toml").write_text(text)
        cells = json.loads(self.run("study", f"{name}.toml", "-o", name, "--json"))["cells"]
        cells.sort(key=lambda cell: cell["sigma"])
        return {key: [cell for cell in cells if cell["method"] == key] for key in methods}

    def rescale(self, file: str, factors: dict[str, float]) -> None:
        """Multiplies datasets of a data file, such as `fields/u` or `axes/t`, in place."""
        with h5py.File(self.folder / file, "r+") as data:
            for name, factor in factors.items():
                data[name][...] = np.asarray(data[name]) * factor


def coefficients(model: Any) -> dict[tuple[str, str], tuple[float, float]]:
    """The coefficient and standard error of each term, by field and term name."""
    return {
        (equation["field"], term["name"]): (term["coefficient"], term["std_error"])
        for equation in model["equations"]
        for term in equation["terms"]
    }
