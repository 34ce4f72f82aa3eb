"""A model as SymPy's equations. Names become symbols directly, and are never parsed."""

import ast
import json
import operator
from collections.abc import Callable
from typing import Any

from . import _native

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
}


def equations(text: str) -> list[Any]:
    """A `sympy.Eq` for each equation of the model in the JSON `text`."""
    try:
        import sympy
    except ImportError as error:
        raise ImportError("to_sympy needs SymPy. Install it with `pip install sympy`.") from error

    model = json.loads(text)
    axes = [sympy.Symbol(name) for name in model["axes"]]
    variables = [sympy.Function(name)(*axes) for name in model["fields"] + model["inputs"]]
    unlike_sympy: dict[str, Callable[..., Any]] = {
        "symbol": lambda index: (variables + axes)[index],
        "derivative": lambda of, *orders: sympy.Derivative(
            of, *((axis, order) for axis, order in zip(axes, orders, strict=True) if order)
        ),
        "abs": sympy.Abs,
        "min": sympy.Min,
        "max": sympy.Max,
        "mod": lambda a, b: sympy.Mod(a, abs(b)),
        "step": lambda a: sympy.Heaviside(a, 1),
    }

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return sympy.Number(value)
            case ast.UnaryOp(kind, operand):
                return _OPERATORS[type(kind)](build(operand))
            case ast.BinOp(left, kind, right):
                return _OPERATORS[type(kind)](build(left), build(right))
            case ast.Call(ast.Name(name), arguments):
                return (unlike_sympy.get(name) or getattr(sympy, name))(*map(build, arguments))
            case ast.Call(ast.Call() as delayed, [time]):
                return build(delayed).func(build(time))
        raise AssertionError(ast.dump(node))

    velocity = model.get("incompressible", [])
    found = []
    for equation, formulas in zip(model["equations"], _native.formulas(text), strict=True):
        field = variables[model["fields"].index(equation["field"])]
        summands = (
            term["coefficient"] * build(ast.parse(formula, mode="eval").body)
            for term, formula in zip(equation["terms"], formulas, strict=True)
        )
        left = sympy.Derivative(field, (axes[-1], equation["time_order"]))
        if equation["time_order"] == 0:
            left = sympy.Function(f"{equation['field']}_next")(*axes)
        right = sympy.Add(*summands)
        if equation.get("process_noise"):
            wiener = sympy.Function(f"W_{equation['field']}")(*axes)
            right += equation["process_noise"] * sympy.Derivative(wiener, axes[-1])
        if equation["field"] in velocity:
            axis = axes[velocity.index(equation["field"])]
            right -= sympy.Derivative(sympy.Function(_native.pressure(text))(*axes), axis)
        found.append(sympy.Eq(left, right, evaluate=False))
    return found
