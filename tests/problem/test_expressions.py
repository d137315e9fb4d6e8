"""Formulas are arithmetic on names, and nothing else."""

import math

import pytest

import mopso_design as md
from mopso_design.problem.expressions import Expression

VALUES = {"t": 2.0, "metal": "steel", "yield": 300, "wing span": 4, "µ": 0.5, "min": 7, "e": 1}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 3 * t^2", 13),
        ("-t ** 2", -4),
        ("2e11 ^ 2 / 4e22", 1),
        ("yield / wing span * µ", 37.5),
        ("min(min, t, 1e1) + e", 3),
        ("7.85 if metal == 'steel' and not t > 2 else 2.7", 7.85),
        ("cos(pi) + sqrt(\n16)", 3),
    ],
)
def test_a_formula_has_the_value_worked_by_hand(text, value):
    assert Expression(text, VALUES)(VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["1 / (t - 2)", "sqrt(-t)", "(-t) ^ 0.5", "9 ^ 9 ^ 9", "max(1, x)"]
)
def test_undefined_arithmetic_is_nan(text):
    values = VALUES | {"x": math.nan}
    assert math.isnan(Expression(text, values)(values))


@pytest.mark.parametrize(
    "text",
    ["open('x')", "t.real", "(t).real", "[t]", "t = 2", "1,5 * t", "2 t", "", "(t)(1)", "2j"],
)
def test_anything_else_is_refused(text):
    with pytest.raises(md.InputError):
        Expression(text, VALUES)
