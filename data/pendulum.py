"""Writes pendulum.csv: th'' = -9.81 sin(th) - 0.2 th', as a data logger might save it."""

from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

t = 0.05 * np.arange(400)
solution = solve_ivp(
    lambda _, s: [s[1], -9.81 * np.sin(s[0]) - 0.2 * s[1]],
    (t[0], t[-1]),
    [2.5, 0],
    t_eval=t,
    rtol=1e-10,
    atol=1e-12,
)
angle = solution.y[0] + 0.02 * np.random.default_rng(0).normal(size=len(t))
dropped = {83, 84, 85, 251}
rows = [f"{t[i]:.2f}," + ("" if i in dropped else f"{angle[i]:.3f}") for i in range(len(t))]
lines = ["# A simulated pendulum: see pendulum.py", "time (s),th (rad)", *rows]
Path(__file__).with_suffix(".csv").write_text("\n".join(lines) + "\n")
