"""Libraries too large to search whole, and data that no sparse model explains."""

import numpy as np
from samples import assert_equations, fit, solve

FIELDS = 14


def lorenz96(weak: float) -> dict[str, np.ndarray]:
    """The ring with 5% noise, and a term of the size `weak` in the first equation."""

    def right(_: float, x: np.ndarray) -> np.ndarray:
        rates = (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 8
        rates[0] += weak * x[5] * x[8]
        return rates

    t = np.linspace(0, 30, 3000)
    u = solve(right, list(8 + np.sin(np.arange(FIELDS) ** 2)), t)
    u += 0.05 * u.std() * np.random.default_rng(0).normal(size=u.shape)
    return {"t": t} | {f"x{i:02}": values for i, values in enumerate(u)}


def product(i: int, j: int) -> str:
    return "*".join(f"x{k:02}" for k in sorted([i % FIELDS, j % FIELDS]))


def test_many_fields_with_a_weak_term_on_any_number_of_threads(wsindy):
    data = lorenz96(weak=0.03)
    model = fit(wsindy, "--degree", 2, "--threads", 1, **data)
    truth = {
        f"x{i:02}": {product(i + 1, i - 1): 1, product(i - 2, i - 1): -1, f"x{i:02}": -1, "1": 8}
        for i in range(FIELDS)
    }
    truth["x00"][product(5, 8)] = 0.03
    assert_equations(model, truth, within=0.2)
    assert fit(wsindy, "--degree", 2, "--threads", 3, **data)["equations"] == model["equations"]


def test_smooth_random_curves_end_without_a_good_equation(wsindy):
    random = np.random.default_rng(1)
    t = np.linspace(0, 60, 1500)
    phases = random.uniform(0, 3, (4, 30, 1)) * t + random.uniform(0, 7, (4, 30, 1))
    u = np.sin(phases).sum(axis=1) + 0.02 * random.normal(size=(4, len(t)))
    model = fit(wsindy, t=t, **{f"x{i}": values for i, values in enumerate(u)})
    assert {equation["verdict"] for equation in model["equations"]} == {"poor"}
