"""The LaTeX of an equation, read as a person reads print, has the value of the equation."""

import json
import math
import random
import re

import pytest

FUNCTIONS = {"sin": math.sin, "tanh": math.tanh, "sqrt": math.sqrt, "abs": abs}
VALUES = {"x": 0.7, "y": 1.3, "t": 0.4}
TOKEN = re.compile(r"\\[a-z]+|\d+(?:\.\d+)?|\S")
CLOSING = {"(": ")", "{": "}", r"\lvert": r"\rvert"}


class Print:
    """Spaces mean nothing, so digits on both sides of one are one number. Factors side by side
    hold together more tightly than a slash, and a written sign of a product less so."""

    def __init__(self, latex):
        self.tokens = TOKEN.findall(re.sub(r"\\\\|&|\\quad|\\,", "", latex))[::-1]

    def takes(self, *wanted):
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def sum(self):
        total = -self.product() if self.takes("-") else self.product()
        while sign := self.takes("+", "-"):
            total += self.product() if sign == "+" else -self.product()
        return total

    def product(self):
        value = self.neighbours()
        while sign := self.takes("/", r"\cdot", r"\times"):
            value = value / self.neighbours() if sign == "/" else value * self.neighbours()
        return value

    def neighbours(self):
        value, ends = self.power(), ["+", "-", "/", r"\cdot", r"\times", *CLOSING.values()]
        while self.tokens and self.tokens[-1] not in ends:
            assert not self.tokens[-1][0].isdigit()
            value *= self.power()
        return value

    def power(self):
        base = self.atom()
        return base ** self.atom() if self.takes("^") else base

    def atom(self):
        token = self.tokens.pop()
        if token in CLOSING:
            inner = self.sum()
            assert self.takes(CLOSING[token])
            return abs(inner) if token == r"\lvert" else inner
        if token[1:] in FUNCTIONS:
            return FUNCTIONS[token[1:]](self.atom())
        return VALUES[token] if token in VALUES else float(token)


def formula(draw, depth):
    """Text in the grammar, whose value is above 0."""
    if depth == 0 or draw.random() < 0.15:
        return draw.choice(["x", "y", "t", "x", "y", "2", "0.5", "1", "2e-5", "4e7"])
    a, b, c = (formula(draw, depth - 1) for _ in range(3))
    small = draw.choice(["x", "-y", "2", "-1", "0.5", "t/2"])
    forms = [f"{a}*{b}", f"{a}/{b}", f"{a}/{b}*{c}", f"{a}/({b}*{c})", f"{a} + {b}"]
    forms += [f"{a}^({small})", f"tanh({a})", f"sqrt({a})", f"abs(-{a})", f"2 + sin({small})"]
    return f"({draw.choice(forms)})"


def exported(wsindy, fields, rights):
    """The left and right sides of the equations, for one term or none in each."""
    equations = [
        {"field": field, "time_order": 1, "terms": [{"expression": right, "coefficient": 1}]}
        for field, right in zip(fields, rights, strict=True)
    ]
    model = {"format": 2, "fields": fields, "axes": ["t"], "equations": equations}
    (wsindy.folder / "model.json").write_text(json.dumps(model))
    latex = wsindy("export", "model.json", "--to", "latex").stdout
    return re.findall(r"^  (.*) &= (.*?)(?: \\\\)?$", latex, re.M)


def test_random_terms_keep_their_values(wsindy):
    draw = random.Random(0)
    # Inside a function, a formula keeps its shape. Outside, its factors are gathered.
    rights = [f"sqrt(x + {formula(draw, 3)})" for _ in range(150)]
    for _ in range(150):
        a, b, c = (f"tanh({formula(draw, 1)})" for _ in range(3))
        factor = draw.choice(["0.5", "3e-7", "-2"]), draw.choice(["2", "2e-5", "y"])
        rights.append(f"{factor[0]}*{factor[1]}^x/{a}*{b}/{c}")
    fields = ["x", "y", *(f"f{i}" for i in range(len(rights) - 2))]
    for right, (_, latex) in zip(rights, exported(wsindy, fields, rights), strict=True):
        expected, reader = eval(right.replace("^", "**"), FUNCTIONS | VALUES), Print(latex)
        assert reader.sum() == pytest.approx(expected, rel=1e-3), (right, latex)
        assert not reader.tokens


@pytest.mark.parametrize(
    ("right", "latex"),
    [
        ("0.5*2^x", r"0.5 \cdot 2^{x}"),
        ("tanh(x/2e-5)", r"\tanh(x/(2 \times 10^{-5}))"),
        ("tanh(x/2*t)", r"\tanh(x\,t/2)"),
        ("1.00001^t", "1.00001^{t}"),
        ("sin(x*(t - 1))", r"\sin(x \cdot (t - 1))"),
        ("x(t - 1)", "x(t - 1)"),
    ],
)
def test_what_was_misread(wsindy, right, latex):
    assert exported(wsindy, ["x"], [right])[0][1] == latex


def test_no_two_names_look_alike(wsindy):
    spelled = {
        "x1": r"\text{x1}",
        "x_1": r"\text{x\_1}",
        "x2": "x_{2}",
        "theta": r"\text{theta}",
        "θ": r"\theta",
        "μ": r"\mu",
        "\N{MICRO SIGN}": r"{[\mu]}",
        "u": "u",
        "uₜ": "{[{u_{t}}]}",
        "a-b": r"{[\text{a-b}]}",
        "2": r"{[\text{2}]}",
    }
    sides = exported(wsindy, list(spelled), [f"`{name}`" for name in spelled])
    assert [right for _, right in sides] == list(spelled.values())
