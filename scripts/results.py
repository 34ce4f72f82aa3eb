"""Loads a study's results.h5 into pandas, and redraws its figures with matplotlib.

    python scripts/results.py DIR -o FOLDER [--format pdf]

In a notebook, `load("DIR")` gives the tables and `draw(results)` a figure to restyle.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

FORMAT_VERSION = 2
LEVELS = ["#332288", "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#882255"]
MARKERS = "os^Dvx+"
# Each figure's column of the summary and its axis label.
MEASURES = {
    "recovery": ("p_exact", "P(exact support)"),
    "subset": ("p_subset", "P(subset of the true support)"),
    "error": ("mean_error", "mean coefficient error"),
    "concentration": ("concentration", "mean distance of (G, b) from its limit"),
}


@dataclass(frozen=True)
class Results:
    """The tables of one study."""

    title: str
    against: str
    """The summary's column on the horizontal axis: `m`, or `points` where m follows the data."""
    noise_kinds: list[str]
    """A phrase for each way in which the noise is not white."""
    trials: pd.DataFrame
    """A row for each fit."""
    summary: pd.DataFrame
    """A row for each method, stride and noise level."""
    coefficients: pd.DataFrame
    """The rows of `trials`, with a column for each equation and term."""
    truth: pd.Series
    """The true coefficients, indexed like the columns of `coefficients`."""


def load(path: str | Path) -> Results:
    """Reads results.h5, or the one in a study directory."""
    path = Path(path)
    with h5py.File(path / "results.h5" if path.is_dir() else path) as file:
        if file.attrs.get("format_version", 0) > FORMAT_VERSION:
            raise ValueError(f"{path} has a newer format. Use the script of a newer wsindy.")
        if "trials" not in file:
            raise ValueError(f"{path} holds no study results. Give the results.h5 of a study.")

        def names(dataset: str) -> list[str]:
            return list(file[dataset].asstr()[:])

        def table(group: str) -> pd.DataFrame:
            frame = pd.DataFrame({name: column[:] for name, column in file[group].items()})
            frame["method"] = pd.Categorical.from_codes(frame["method"], names("methods"))
            cell = ["method", "stride", "sigma", "m"]
            return frame[cell + [name for name in frame if name not in cell]]

        trials = table("trials").astype(dict.fromkeys(["exact", "subset", "failed"], bool))
        trials["reason"] = pd.Categorical.from_codes(trials["reason"], names("reasons"))
        columns = pd.MultiIndex.from_product(
            [names("equations"), names("terms")], names=["equation", "term"]
        )
        coefficients = file["coefficients"][:].reshape(len(trials), len(columns))
        return Results(
            title=file.attrs["title"],
            against=file.attrs["against"],
            noise_kinds=names("noise_kinds") if "noise_kinds" in file else [],
            trials=trials,
            summary=table("summary"),
            coefficients=pd.DataFrame(coefficients, columns=columns),
            truth=pd.Series(file["truth"][:].ravel(), index=columns),
        )


def draw(results: Results, measure: str = "recovery") -> Figure:
    """One of MEASURES against m: a panel for each method, and a marker for each noise level."""
    column, label = MEASURES[measure]
    summary = results.summary.sort_values(results.against)
    sigmas = sorted(summary["sigma"].unique())
    shades = LinearSegmentedColormap.from_list("", LEVELS)(np.linspace(0, 1, len(sigmas)))
    methods = summary["method"].cat.categories

    figure = Figure(figsize=(2 + 3.4 * len(methods), 3.8), layout="constrained")
    figure.suptitle("\n".join([results.title, *results.noise_kinds]), parse_math=False)
    panels = figure.subplots(ncols=len(methods), sharey=True, squeeze=False)[0]
    panels[0].set_ylabel(label)
    keys: dict[str, Line2D] = {}
    for place, (method, axes) in enumerate(zip(methods, panels, strict=True)):
        axes.set_title(f"({chr(ord('a') + place % 26)}) {method}", parse_math=False)
        axes.set(xscale="log", xlabel="$m$" if results.against == "m" else "grid points")
        for sigma, curve in summary[summary["method"] == method].groupby("sigma"):
            x, level = curve[results.against], sigmas.index(sigma)
            style = {"color": shades[level], "marker": MARKERS[level % len(MARKERS)]}
            keys[f"σ = {sigma:.3g}"] = axes.plot(x, curve[column], fillstyle="none", **style)[0]
            low, high = curve[f"{column}_low"], curve[f"{column}_high"]
            axes.vlines(x, low.where(low > 0, curve[column]), high, [shades[level]], linewidth=0.8)
        if column.startswith("p_"):
            axes.set_ylim(-0.04, 1.04)
        else:
            axes.set_yscale("log")
            # The rate is derived for white noise alone.
            if not results.noise_kinds:
                keys["slope −1/2"] = draw_guide(axes, summary[results.against], summary[column])
    figure.legend(keys.values(), keys, loc="outside right center", title="Bars: 95% intervals")
    return figure


def draw_guide(axes: Axes, x: pd.Series, y: pd.Series) -> Line2D:
    """The Monte-Carlo rate, just under all the curves."""
    ends = np.array([x.min(), x.max()])
    height = (y * np.sqrt(x))[y > 0].min() / 2
    return axes.plot(ends, height / np.sqrt(ends), color="gray", linewidth=1)[0]


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw a study's figures with matplotlib.")
    parser.add_argument("results", type=Path, help="a study directory, or its results.h5")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the folder to write to")
    parser.add_argument("--format", choices=["pdf", "png", "svg"], default="pdf")
    parser.add_argument("--force", action="store_true", help="replace figures that exist")
    options = parser.parse_args()
    try:
        results = load(options.results)
    except (OSError, ValueError) as error:
        parser.error(str(error))
    paths = {
        measure: options.output / f"{measure}.{options.format}"
        for measure, (column, _) in MEASURES.items()
        if column in results.summary
    }
    for path in paths.values():
        if path.exists() and not options.force:
            parser.error(f"{path} exists. Pass --force to replace it.")
    options.output.mkdir(parents=True, exist_ok=True)
    for measure, path in paths.items():
        draw(results, measure).savefig(path, dpi=200)
        print(path)


if __name__ == "__main__":
    main()
