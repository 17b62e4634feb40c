import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from kuracore.model.force_analysis.enclosure import enclose
from kuracore.model.formula import FUNCTIONS, evaluate, parse


def _combine(parts):
    operators = st.sampled_from(["+", "-", "*", "/", "^", ">", "<="])
    return st.builds("({}){}({})".format, parts, operators, parts) | st.builds(
        "{}({})".format, st.sampled_from([*FUNCTIONS, "-"]), parts
    )


def _less_its_echo(formula):
    return f"({formula})-({re.sub(r'(?<![a-z])t(?![a-z])', '(t-0.2)', formula)})"


_LEAVES = st.sampled_from(["t", "t", "t-2", "2", "-3", "0.5", "7*t", "tanh(500*(t-2.1))"])
_PLAIN = st.recursive(_LEAVES, _combine, max_leaves=5).filter(lambda formula: len(formula) < 100)
FORMULAS = _PLAIN | _PLAIN.map(_less_its_echo)
STARTS = np.linspace(0, 6, 25)


@example(_less_its_echo("tanh(500*(t-2.1))"), 4)
@given(FORMULAS, st.sampled_from([4, 0.7, 0.25, 0.01]))
def test_an_enclosure_holds_every_value_of_its_interval(formula, width):
    program = parse(formula)
    bounds = enclose(program, STARTS, STARTS + width).value
    times = STARTS + width * np.linspace(0, 1, 41)[:, None]
    values = evaluate(program, times) + 0 * times
    with np.errstate(all="ignore"):
        slack = 1e-9 * (1 + abs(values))
        outside = (values < bounds.low - slack) | (values > bounds.high + slack)
    assert not outside.any()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_functions_bounds_are_its_least_and_greatest_value(function):
    """Bounds that are infinite, or not numbers, would leave no value outside either."""
    starts = np.array([0.2, 0.7, 2, 4])  # no pole and no turning point is within 0.25
    bounds = enclose(parse(f"{function}(t)"), starts, starts + 0.25).value
    ends = getattr(np, function)([starts, starts + 0.25])
    assert bounds.low == pytest.approx(ends.min(axis=0))
    assert bounds.high == pytest.approx(ends.max(axis=0))


def test_t_twice_does_not_widen_the_bounds():
    bounds = enclose(parse("t*t - 6*t + 9"), np.array([3.5]), np.array([4.0])).value
    assert (bounds.low, bounds.high) == (0.25, 1)
