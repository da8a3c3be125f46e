import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ibmsim.scenario.formula import FUNCTIONS, Formula

quick = settings(max_examples=300, derandomize=True, deadline=None, database=None)
PIECES = [*FUNCTIONS, *"()+-*/^,.<>=x[]'_ ", "**", "9", "1e308", "0", "9" * 400, "lambda", "if", "\0", "\n"]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2 * x^2 − x²", 9),
        ("1 / 2", 0.5),
        ("logistic(logit(0.2))", 0.2),
        ("where(2 < x <= 3, min(x, 1, 2), 7)", 1),
        ("9^9^9^9", math.inf),
        ("log(-x) > 0", math.nan),
    ],
)
def test_values(text, value):
    assert Formula(text)({"x": 3}) == pytest.approx(value, nan_ok=True)


@quick
@given(st.text(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_number_or_a_clear_error(text):
    try:
        formula, message = Formula(text), None
    except ValueError as error:
        formula, message = None, str(error)
    if formula:
        assert formula(dict.fromkeys(formula.names, 2.0)).shape == ()
    else:
        assert message.endswith((".", "?"))


def _joined(parts):
    (left, a), (sign, operation), (right, b) = parts
    with np.errstate(all="ignore"):
        return f"({left}) {sign} ({right})", operation(a, b)


SIGNS = [("+", np.add), ("-", np.subtract), ("*", np.multiply), ("/", np.divide), ("^", np.float_power)]
EXPRESSIONS = st.recursive(
    st.just(("x", 1.5)) | st.floats(-9, 9).map(lambda number: (repr(number), number)),
    lambda inner: st.tuples(inner, st.sampled_from(SIGNS), inner).map(_joined),
    max_leaves=10,
)


@quick
@given(EXPRESSIONS)
def test_an_expression_has_the_value_that_it_was_built_from(expression):
    text, value = expression
    np.testing.assert_array_equal(Formula(text)({"x": 1.5}), value)


@pytest.mark.parametrize(
    "text", ["(x+" * 300 + "1" + ")" * 300, "-" * 3900 + "1", "x^" * 1900 + "1"], ids=len
)
def test_nesting_far_beyond_the_limit_names_the_limit(text):
    with pytest.raises(ValueError, match="nests over 100 deep"):
        Formula(text)
