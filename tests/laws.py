"""Data of laws that are not polynomials, solved without wsindy."""

import numpy as np
from samples import solve


def noisy(ratio, seed=0, exact=("t", "x"), **arrays):
    """The arrays with white noise, as a share of each one's spread."""
    random = np.random.default_rng(seed)
    return {
        name: u if name in exact else u + ratio * u.std() * random.normal(size=u.shape)
        for name, u in arrays.items()
    }


def ode(right, start, end, points, names):
    """t, and the first states under these names."""
    t = np.linspace(0, end, points)
    return {"t": t} | dict(zip(names, solve(right, start, t), strict=False))


def enzyme():
    """s_t = -2 s/(0.7 + s)."""
    return ode(lambda _, s: -2 * s / (0.7 + s), [6], 5, 400, "s")


def friction():
    """q_tt = -3 q - 0.15 sign(q_t)."""
    return ode(lambda _, q: [q[1], -3 * q[0] - 0.15 * np.tanh(500 * q[1])], [2, 0], 25, 2000, "q")


def pendulum(drive=0):
    """a_tt = -4 sin(a) - 0.2 a_t + drive cos(0.9 t)."""

    def right(t, a):
        return [a[1], -4 * np.sin(a[0]) - 0.2 * a[1] + drive * np.cos(0.9 * t)]

    return ode(right, [2.4, 0], 30, 1500, "a")


def epidemic():
    """b = 5e-4 and g = 0.12."""

    def right(_, u):
        return [-5e-4 * u[0] * u[1], 5e-4 * u[0] * u[1] - 0.12 * u[1], 0.12 * u[1]]

    return ode(right, [990, 10, 0], 60, 300, "SIR")


def predator():
    """r = 1.2, C = 5, a = 1.5, K = 1.3 and m = 0.7."""

    def right(_, u):
        eaten = 1.5 * u[0] * u[1] / (1.3 + u[0])
        return [1.2 * u[0] * (1 - u[0] / 5) - eaten, eaten - 0.7 * u[1]]

    return ode(right, [3, 0.5], 40, 600, "np")


def ring(right, end, points=(128, 120)):
    """u[x, t] of `u_t = right(x, u, d)` on a ring, where d differentiates."""
    x, t = np.linspace(0, 2 * np.pi, points[0], endpoint=False), np.linspace(0, end, points[1])
    k = 1j * np.fft.rfftfreq(len(x), 1 / len(x))
    start = np.sin(x) + 0.6 * np.cos(2 * x + 1) + 0.4 * np.sin(3 * x)
    u = solve(lambda _, u: right(x, u, lambda f: np.fft.irfft(k * np.fft.rfft(f))), start, t)
    return {"u": u, "x": x, "t": t}


def growth():
    """u_t = 0.15 u_xx + 0.4 u_x^2."""
    return ring(lambda _, u, d: 0.15 * d(d(u)) + 0.4 * d(u) ** 2, 1.5)


def conductor():
    """u_t = 0.08 u_xx + 0.05 (cos(x)*u_x)_x."""
    return ring(lambda x, u, d: d((0.08 + 0.05 * np.cos(x)) * d(u)), 4)


def beltrami():
    """A flow in 3-D whose advection the pressure balances, with a viscosity of 0.1."""
    x, t = np.linspace(0, 2 * np.pi, 24, endpoint=False), np.linspace(0, 3, 20)
    a, b, c, now = np.meshgrid(x, x, x, t, indexing="ij")
    decay = np.exp(-0.1 * now)
    u, v, w = (
        decay * (np.sin(c) + 0.5 * np.cos(b)),
        decay * (0.7 * np.sin(a) + np.cos(c)),
        decay * (0.5 * np.sin(b) + 0.7 * np.cos(a)),
    )
    return {"u": u, "v": v, "w": w, "x": x, "y": x, "z": x, "t": t}


def parameters(model):
    return {each["name"]: each["value"] for each in model["parameters"]}


def warnings(model):
    return " ".join(model["warnings"])
