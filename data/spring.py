"""Writes spring.csv: a mass that is pulled, held and let go, beside columns that do not matter."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(3)
t = np.arange(700) * 0.025
swing = np.maximum(t - 3.5, 0)
frequency = np.sqrt(9 - 0.15**2)
free = np.exp(-0.15 * swing) * (
    np.cos(frequency * swing) + 0.15 / frequency * np.sin(frequency * swing)
)
x = 25 + 4 * np.clip(t - 1, 0, 1.5) ** 2 / 1.5**2 * free + 0.02 * rng.normal(size=t.size)
columns = [t, x, np.gradient(x, t), 5 + 0.01 * rng.normal(size=t.size)]
np.savetxt(
    Path(__file__).with_suffix(".csv"),
    np.column_stack(columns),
    fmt="%.3f",
    delimiter=",",
    header="# A simulated spring: see spring.py\ntime (s),x (cm),v (cm/s),supply (V)",
    comments="",
)
