"""Arithmetic on a block of packs, each operand being an address and the bytes from pack to pack."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from kuracore.integrators.algebra import all_below, sqrt, zeros_like
from kuracore.integrators.exponential.trigonometry import series_coefficients
from kuracore.integrators.force import binary, unary
from kuracore.integrators.simd.addresses import number_at, pack_at, set_number_at, set_pack_at
from kuracore.integrators.simd.compiler import inline, kernel, renamed
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.tracing import Traced, formula
from kuracore.integrators.terms.program import BlockOp
from kuracore.model.formula import Op
from kuracore.model.language.expressions import TermOp

# π and log 2 in parts with so few bits that their products with a whole number are exact.
_PI = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
_LARGEST_ANGLE = 1e5  # for which that holds

Operand = tuple[int, int]


def _polynomial(x: Traced, coefficients: list[float]) -> Traced:
    value = x.like(coefficients[0])
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value


def _sine_from(x: Traced, half_turns: Traced, parity: Traced) -> Pack:
    """Return sin(x − half_turns · π), with the other sign where `parity` is odd."""
    for part in _PI:
        x = x - half_turns * part
    sign = 1 - 2 * (parity - 2 * (parity * 0.5).call("rint")).call("fabs")
    return np.array([sign * x * _polynomial(x * x, series_coefficients(1, 11))])


@formula
def _sine(x: Pack) -> Pack:
    n = (x[0] * (1 / math.pi)).call("rint")
    return _sine_from(x[0], n, n)


@formula
def _cosine(x: Pack) -> Pack:
    n = (x[0] * (1 / math.pi) + 0.5).call("rint")
    return _sine_from(x[0], n - 0.5, n)


@formula
def _exponential(x: Pack) -> Pack:
    """Write eˣ as 2ⁿ eʳ. The power comes in two halves, so that it overflows only if eˣ does."""
    rest = x[0].like(-750).maximum(-x[0].like(-720).maximum(-x[0]))  # NaN passes through
    n = (rest * (1 / math.log(2))).call("rint")
    for part in _LOG_2:
        rest = rest - n * part
    series = _polynomial(rest, [1 / math.factorial(m) for m in reversed(range(14))])
    half = (n * 0.5).call("rint")
    return np.array([series * half.power_of_two() * (n - half).power_of_two()])


@formula
def _size(x: Pack) -> Pack:
    return np.array([x[0].call("fabs")])


@formula
def unless_zero(test: Pack, value: Pack) -> Pack:
    """Return the value, but 0 where the test is 0, whatever the value is there."""
    return np.array([value[0].unless_zero(test[0])])


def _over_block(name: str, operation: Callable[[Pack, Pack, Pack], Pack]) -> Any:
    def loop(count: int, out: Operand, a: Operand, b: Operand, c: Operand) -> None:
        for n in range(count):
            x, y, z = pack_at(a[0] + n * a[1]), pack_at(b[0] + n * b[1]), pack_at(c[0] + n * c[1])
            set_pack_at(out[0] + n * out[1], of_packs(x, y, z))

    of_packs = formula(operation)
    return inline(renamed(loop, f"block_{name}"))


_multiply_add = _over_block("multiply_add", lambda a, b, c: a * b + c)
_multiply_subtract = _over_block("multiply_subtract", lambda a, b, c: c - a * b)
_multiply = _over_block("multiply", lambda a, b, c: a * b)
_add = _over_block("add", lambda a, b, c: a + b)
_subtract = _over_block("subtract", lambda a, b, c: a - b)
_divide = _over_block("divide", lambda a, b, c: a / b)
_quotient = _over_block("quotient", lambda a, b, c: unless_zero(a, a / b))
_copy = _over_block("copy", lambda a, b, c: a)
_negate = _over_block("negate", lambda a, b, c: zeros_like(a) - a)
_root = _over_block("root", lambda a, b, c: sqrt(a))
_absolute = _over_block("absolute", lambda a, b, c: _size(a))
_exp = _over_block("exp", lambda a, b, c: _exponential(a))
_sin = _over_block("sin", lambda a, b, c: _sine(a))
_cos = _over_block("cos", lambda a, b, c: _cosine(a))


@inline
def _are_moderate(count: int, a: Operand) -> bool:
    moderate = True
    for n in range(count):
        moderate &= all_below(_size(pack_at(a[0] + n * a[1])), _LARGEST_ANGLE)
    return moderate


@kernel
def _one_by_one(op: int, count: int, out: Operand, a: Operand, b: Operand) -> None:
    """Compute the rarer functions, with the C library."""
    for n in range(count):
        for e in range(0, 8 * WIDTH, 8):
            x, y = number_at(a[0] + n * a[1] + e), number_at(b[0] + n * b[1] + e)
            if op == TermOp.ANGLE:
                x = math.atan2(x, y)
            elif op == TermOp.ASIN or op == TermOp.ACOS:
                x = math.copysign(1.0, x) if abs(x) > 1 else x
                x = math.asin(x) if op == TermOp.ASIN else math.acos(x)
            else:
                x = binary(op, x, y) if op == Op.POWER else unary(op, x)
            set_number_at(out[0] + n * out[1] + e, x)


@inline
def compute(op: int, count: int, out: Operand, a: Operand, b: Operand, c: Operand) -> None:
    if op == BlockOp.MULTIPLY_ADD:
        _multiply_add(count, out, a, b, c)
    elif op == Op.MULTIPLY:
        _multiply(count, out, a, b, c)
    elif op == BlockOp.MULTIPLY_SUBTRACT:
        _multiply_subtract(count, out, a, b, c)
    elif op == Op.ADD:
        _add(count, out, a, b, c)
    elif op == Op.SUBTRACT:
        _subtract(count, out, a, b, c)
    elif op == BlockOp.COPY:
        _copy(count, out, a, b, c)
    elif op == Op.NEGATE:
        _negate(count, out, a, b, c)
    elif op == Op.DIVIDE:
        _divide(count, out, a, b, c)
    elif op == TermOp.QUOTIENT:
        _quotient(count, out, a, b, c)
    elif op == Op.SQRT:
        _root(count, out, a, b, c)
    elif op == Op.ABS:
        _absolute(count, out, a, b, c)
    elif op == Op.EXP:
        _exp(count, out, a, b, c)
    elif op == Op.SIN and _are_moderate(count, a):
        _sin(count, out, a, b, c)
    elif op == Op.COS and _are_moderate(count, a):
        _cos(count, out, a, b, c)
    else:
        _one_by_one(op, count, out, a, b)
