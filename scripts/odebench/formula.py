"""A right side as text, from any of the contestants, and its values and terms."""

import ast
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf

Array = NDArray[np.float64]

NAMES = "abs atan cos cosh exp log pi sign sin sinh sqrt tan tanh".split()
FUNCTIONS = {name: getattr(np, name) for name in NAMES} | {
    "Abs": np.abs,
    "cot": lambda a: 1 / np.tan(a),
    "erf": erf,
    "max": np.maximum,
    "min": np.minimum,
    "sech": lambda a: 1 / np.cosh(a),
    "step": lambda a: np.heaviside(a, 1),
}
ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.Call, ast.Name, ast.operator, ast.unaryop, ast.Load)
VARIABLES = [f"x{i}" for i in range(10)]


class Formula:
    """Arithmetic on `t` and `x0`, `x1`, …. Any other text is refused, and never run."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tree = ast.parse(text.replace("^", "**").strip(), mode="eval").body
        known = {*FUNCTIONS, *VARIABLES, "t"}
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Constant) and type(node.value) in (int, float):
                continue
            if not isinstance(node, ARITHMETIC) or getattr(node, "id", "t") not in known:
                raise ValueError(f"{text!r} is no formula in {VARIABLES[0]}, … and t")
        self.code = _compiled(self.tree)

    def __call__(self, t: Any, x: Any) -> Any:
        return eval(self.code, FUNCTIONS.copy(), _scope(t, x))

    def terms(self, t: Array, x: Array) -> list[Array]:
        """The values of each summand once products are multiplied out, and like terms gathered.

        Divisors, other powers and the arguments of functions stay whole.
        """
        scope = FUNCTIONS | _scope(t, x)

        def whole(node: ast.expr) -> Array:
            return np.asarray(eval(_compiled(node), scope) + 0 * t)

        def split(node: ast.expr) -> list[Array]:
            match node:
                case ast.UnaryOp(ast.USub(), operand):
                    return [-a for a in split(operand)]
                case ast.BinOp(left, ast.Add(), right):
                    return _gathered(split(left) + split(right))
                case ast.BinOp(left, ast.Sub(), right):
                    return _gathered(split(left) + [-b for b in split(right)])
                case ast.BinOp(left, ast.Mult(), right):
                    return _product(split(left), split(right))
                case ast.BinOp(left, ast.Div(), right):
                    return [a / whole(right) for a in split(left)]
                case ast.BinOp(left, ast.Pow(), ast.Constant(int(power))) if 2 <= power <= 20:
                    terms = base = split(left)
                    for _ in range(power - 1):
                        terms = _product(terms, base)
                    return terms
            return [whole(node)]

        with np.errstate(all="ignore"):
            return split(self.tree)


def _compiled(node: ast.expr) -> Any:
    return compile(ast.Expression(node), "<formula>", "eval")


def _scope(t: Any, x: Any) -> dict[str, Any]:
    return dict(zip(VARIABLES, x, strict=False), t=t)


def _product(left: list[Array], right: list[Array]) -> list[Array]:
    return _gathered([a * b for a in left for b in right])


def _gathered(terms: list[Array]) -> list[Array]:
    """Adds up the terms that are multiples of each other, to rounding."""
    sums: list[Array] = []
    for term in terms:
        for i, other in enumerate(sums):
            if (term @ other) ** 2 >= (1 - 1e-12) * (term @ term) * (other @ other):
                sums[i] = other + term
                break
        else:
            sums.append(term)
    return sums
