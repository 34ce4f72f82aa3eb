"""The equations and noise levels on which accuracy is measured."""

import json
from dataclasses import dataclass, field

# A built-in system, a stride and σ.
PAPER_CELLS = [
    ("cubic-oscillator", 64, 0.129),
    ("cubic-oscillator", 16, 0.41),
    ("burgers", 8, 0.18),
    ("burgers", 4, 0.577),
    ("lorenz", 64, 1.29),
    ("lorenz", 16, 4.0),
    ("hyper-ks", 12, 0.0097),
    ("hyper-ks", 8, 0.0967),
    ("hyper-ks", 4, 0.3),
]

# The paper's library of each system, and its test functions.
PAPER_SETTINGS = {
    "lorenz": ({"degree": 6}, {"support": 0.02, "queries": 1000}),
    "cubic-oscillator": ({"degree": 6}, {"support": 0.02, "queries": 1000}),
    "hyper-ks": ({"degree": 8, "derivatives": 8}, {"support": 0.2, "queries": 32}),
    "burgers": ({"degree": 6, "derivatives": 6}, {"support": 0.25, "queries": 32}),
}

# Public MATLAB files, with their equations in the names that wsindy gives their fields.
PUBLIC = {
    "pdefind-burgers": ["u_t = -0.5 (u^2)_x + 0.1 u_xx"],
    "pdefind-kdv": ["u_t = -3 (u^2)_x - u_xxx"],
    "pdefind-ks": ["u_t = -0.5 (u^2)_x - u_xx - u_xxxx"],
    "pinns-allen-cahn": ["u_t = 1e-4 u_xx + 5 u - 5 u^3"],
    "pinns-burgers-shock": ["u_t = -0.5 (u^2)_x + 0.0031831 u_xx"],
    "pinns-nls-complex": [
        "u_re_t = -0.5 u_im_xx - u_re^2*u_im - u_im^3",
        "u_im_t = 0.5 u_re_xx + u_re*u_im^2 + u_re^3",
    ],
    "weakident-heat": ["u_t = 0.159155 u_xx"],
    "weakident-transport": ["u_t = -u_x + 0.05 u_xx"],
    "weakident-lorenz": ["u1_t = 5 u2 - 5 u1", "u2_t = 15 u1 - u2 - u1*u3", "u3_t = u1*u2 - 2 u3"],
    "weakident-vanderpol": ["u1_t = u2", "u2_t = -u1 + 4 u2 - 4 u1^2*u2"],
}

Options = dict[str, object]


def toml(table: dict[str, object]) -> str:
    """Keys with plain values, whose JSON is also TOML."""
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())


@dataclass(frozen=True)
class System:
    """A system file, and the options that its library needs."""

    equations: list[str]
    grid: dict[str, tuple[float | str, int]]
    initial: dict[str, object]
    options: Options = field(default_factory=dict)

    def text(self) -> str:
        axes = "".join(
            f"{name} = {{ start = 0, end = {json.dumps(end)}, points = {points} }}\n"
            for name, (end, points) in self.grid.items()
        )
        head = toml({"format": 1, "equations": self.equations})
        return f"{head}[grid]\n{axes}[initial]\n{toml(self.initial)}"


WAVES = "0.5 sin(x + 1) + 0.4 cos(2*x) + 0.3 sin(3*x + 2)"

# No constant of the estimator was chosen on these. Keep it so: add systems, and tune on others.
HELD_OUT = {
    "selkov": System(
        ["x_t = -x + 0.08 y + x^2*y", "y_t = 0.6 - 0.08 y - x^2*y"],
        {"t": (60, 3000)},
        {"x": 0.2, "y": 0.3},
    ),
    "hopf": System(
        ["x_t = 0.3 x - y - x^3 - x*y^2", "y_t = x + 0.3 y - x^2*y - y^3"],
        {"t": (25, 5000)},
        {"x": 0.02, "y": 0},
    ),
    "halvorsen": System(
        [
            "x_t = -1.4 x - 4 y - 4 z - y^2",
            "y_t = -1.4 y - 4 z - 4 x - z^2",
            "z_t = -1.4 z - 4 x - 4 y - x^2",
        ],
        {"t": (20, 3000)},
        {"x": -5, "y": 0, "z": 0},
    ),
    "sprott-b": System(
        ["x_t = y*z", "y_t = x - y", "z_t = 1 - x*y"],
        {"t": (80, 2500)},
        {"x": 0.5, "y": 0.2, "z": 0.1},
    ),
    "thomas": System(
        ["x_t = sin(y) - 0.15 x", "y_t = sin(z) - 0.15 y", "z_t = sin(x) - 0.15 z"],
        {"t": (200, 3000)},
        {"x": 1, "y": 0.1, "z": -0.5},
        {"trig": [1]},
    ),
    "competition": System(
        ["x_t = 3 x - x^2 - 2 x*y", "y_t = 2 y - y^2 - x*y"],
        {"t": (8, 2000)},
        {"x": 0.03, "y": 0.1},
    ),
    "kdv-burgers": System(
        ["u_t = -0.5 (u^2)_x + 0.02 u_xx - 0.01 u_xxx"],
        {"x": ("2 pi", 256), "t": (4, 150)},
        {"u": WAVES},
    ),
    "modified-kdv": System(
        ["u_t = -(u^3)_x - 0.05 u_xxx"],
        {"x": ("2 pi", 256), "t": (3, 200)},
        {"u": WAVES},
    ),
    "cahn-hilliard": System(
        ["u_t = (u^3)_xx - u_xx - 0.03 u_xxxx"],
        {"x": ("2 pi", 256), "t": (0.8, 200)},
        {"u": "0.15 sin(3*x + 2) + 0.1 cos(5*x) + 0.3 sin(x) + 0.2 cos(7*x + 1)"},
    ),
    "klein-gordon": System(
        ["u_tt = 0.2 u_xx - u - u^3"],
        {"x": ("2 pi", 128), "t": (15, 200)},
        {"u": f"2 * ({WAVES})", "u_t": 0},
        {"time_order": 2},
    ),
    "fitzhugh-nagumo": System(
        ["u_t = 0.02 u_xx + u - u^3 - v", "v_t = 0.05 v_xx + 0.5 u - 0.2 v"],
        {"x": ("2 pi", 128), "t": (20, 200)},
        {"u": WAVES, "v": "0.4 cos(x) + 0.3 sin(4*x)"},
    ),
    "anisotropic-fisher": System(
        ["u_t = 0.05 u_xx + 0.04 u_xy + 0.03 u_yy - 0.4 u_y + u - u^2"],
        {"x": ("2 pi", 64), "y": ("2 pi", 64), "t": (3, 50)},
        {"u": "0.3 exp(sin(2*x + y) + cos(3*y) * sin(x + 1)) * (1 + 0.5 sin(4*x - 2*y))"},
    ),
}
