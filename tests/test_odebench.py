"""What the ODEBench script counts as a law. The peers are not run."""

import numpy as np
import pytest

from scripts.odebench.formula import Formula
from scripts.odebench.protocol import Record, System, solve

TRUTH = "x0*(1 - x0) - 0.3*x0/(0.2 + x0)"
TIMES = np.linspace(0, 10, 101)
RECORDS = [Record(TIMES, solve([Formula(TRUTH)], np.array([x]), TIMES)) for x in (2.0, 0.3)]
SYSTEM = System(1, [TRUTH], RECORDS)


@pytest.mark.parametrize(
    ("text", "is_law", "generalises"),
    [
        (TRUTH, True, True),
        ("1e-9 + x0 - x0^2/2 - x0*x0/2 - 1.5*x0/(1 + 5.01*x0)", True, True),
        ("x0 - x0^2 - 0.3*x0/(0.2 + x0) + 0.002*sin(x0)", False, True),
        ("x0 - x0^2", False, False),
        ("x0^2", False, False),
        ("log(-x0)", False, False),
    ],
)
def test_a_law_is_the_true_function_in_no_more_terms(text, is_law, generalises):
    found = [Formula(text)]
    assert (SYSTEM.has_law(found), SYSTEM.generalises(found)) == (is_law, generalises)


@pytest.mark.parametrize("text", ["x0.real", "print(1)", "'a'", "[x0]"])
def test_only_arithmetic_is_a_formula(text):
    with pytest.raises(ValueError, match="no formula"):
        Formula(text)
