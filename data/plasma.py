"""Writes plasma.csv: a drug's level after two doses by mouth, with 8% of log-normal noise."""

from pathlib import Path

import numpy as np

ka, ke, volume = 1.5, 0.1, 30
t = np.tile([0, 0.25, 0.5, 1, 2, 3, 4, 6, 9, 12, 24], 2)
dose = np.repeat([100, 300], 11)
level = dose / volume * ka / (ka - ke) * (np.exp(-ke * t) - np.exp(-ka * t))
level *= np.exp(0.08 * np.random.default_rng(2).normal(size=t.size))
np.savetxt(
    Path(__file__).with_suffix(".csv"),
    np.column_stack([dose, t, level]),
    fmt="%.3g",
    delimiter=",",
    header="# Simulated: see plasma.py\ndose (mg),time (h),C (mg/L)",
    comments="",
)
