import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kuracore import InputError
from kuracore.model.formula import evaluate, number, parse


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2.6*cos(0.5)", 2.6 * math.cos(0.5)),
        (" PI / 4 ", math.pi / 4),
        ("1e-4", 1e-4),
        ("1E-04", 1e-4),
        ("0,5", 0.5),
        ("1,05e3", 1050),
        ("−2×π", -2 * math.pi),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("007", 7),
        ("100.003", 100.003),
        (".5", 0.5),
    ],
)
def test_reads_what_people_type(text, value):
    assert number(text) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "enter a number"),
        ("2pi", "write products with"),
        ("0.5 ms", "leave the unit out"),
        ("coss(1)", "did you mean 'cos'"),
        ("t", "unknown name 't'"),
        ("1/0", "not a finite number"),
        ("9^9^9", "not a finite number"),
        ("__import__('os')", "has no meaning"),
        ("pi.real", "use only numbers"),
        ("1 if 1 else 2", "use only numbers"),
        ("1,000,000", "cannot read"),
        ("1, 5", "only pulse takes several"),
        ("2>1", "has no meaning"),
        ("step(1)", "unknown function"),
        ("(" * 150 + "1" + ")" * 150, "at most 300"),
    ],
)
def test_refuses_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        number(text)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("step(t-3)", [0, 1, 1, 1, 1]),
        ("(t>3)*(t<3.5)", [0, 0, 1, 0, 0]),
        ("3 <= t <= 3,5", [0, 1, 1, 1, 0]),
        ("t ≥ 3.5", [0, 0, 0, 1, 1]),
        ("2*pulse(t,3,0.5)", [0, 2, 2, 0, 0]),
        ("pulse(t,3,1)*0,5", [0, 0.5, 0.5, 0.5, 0]),
        ("pulse(2*t, abs(-6,2), 1)", [0, 0, 1, 1, 0]),
    ],
)
def test_steps_pulses_and_comparisons_switch_at_their_times(text, values):
    assert list(evaluate(parse(text), np.array([2, 3, 3.25, 3.5, 4]))) == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("step(3)", r"does not depend on t; write step\(t - 3\)"),
        ("pulse(3, 0.2)", r"write pulse\(t, start, width\)"),
        ("pulse(t, 3, 0,2)", "with decimal points"),
        ("pulse(t, 3, -1)", "must be positive"),
        ("t == 3", "compares with"),
        ("pulse(" * 12 + "t" + ",1,1)" * 12, "too many pulses"),
    ],
)
def test_a_switch_that_cannot_be_meant_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_survives_being_typed(value):
    assert number(repr(value)) == number(repr(value).replace(".", ",")) == value


@given(st.text("0123456789.,+-*/^() <>=tepisncoxjlu", max_size=25) | st.text(max_size=10))
def test_any_text_gives_a_number_or_a_message(text):
    with contextlib.suppress(InputError):
        assert isinstance(evaluate(parse(text), 0.3), float)


def _combine(parts):
    operations = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}
    binary = st.tuples(parts, st.sampled_from(list(operations)), parts).map(
        lambda x: (f"({x[0][0]}){x[1]}({x[2][0]})", operations[x[1]](x[0][1], x[2][1]))
    )
    return binary | parts.map(lambda x: (f"atan({x[0]})", math.atan(x[1])))


_LEAVES = st.just(("t", 0.3)) | st.integers(-9, 9).map(lambda n: (str(n), float(n)))


@given(st.recursive(_LEAVES, _combine, max_leaves=8))
def test_nested_formulas_have_their_arithmetic_value(case):
    assert evaluate(parse(case[0]), 0.3) == pytest.approx(case[1], abs=1e-9)
