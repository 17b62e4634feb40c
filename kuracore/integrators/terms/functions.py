"""The operations of terms as vector instructions. The commonest functions have series of ours."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from kuracore.integrators.exponential.trigonometry import series_coefficients
from kuracore.integrators.simd.pack_types import VECTOR
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.tracing import Traced
from kuracore.model.formula import Op
from kuracore.model.language.expressions import TermOp

# π and log 2 in parts with so few bits that their products with a whole number are exact.
_PI = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
_LARGEST_ANGLE = 1e5  # for which that holds
_ROUNDING_BIAS = 1.5 * 2.0**52 + 1022


def from_numbers(builder: Any, numbers: list[Any]) -> Traced:
    vector = VECTOR(None)
    for place, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(place))
    return Traced(builder, vector)


def numbers_in(x: Traced) -> list[Any]:
    places = map(ir.IntType(32), range(WIDTH))
    return [x.builder.extract_element(x.vector, place) for place in places]


def _of_library(name: str) -> Callable[..., Traced]:
    """Make an operation that calls the C library for each oscillator."""

    def call(*arguments: Traced) -> Traced:
        builder, double = arguments[0].builder, ir.DoubleType()
        kind = ir.FunctionType(double, [double] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        each = zip(*map(numbers_in, arguments), strict=True)
        return from_numbers(builder, [builder.call(function, numbers) for numbers in each])

    return call


def where(a: Traced, relation: str, b: Traced | float, then: Traced | float, other: Any) -> Traced:
    """Choose for each oscillator. No relation holds for NaN."""
    holds = a.builder.fcmp_ordered(relation, a.vector, a.like(b).vector)
    return Traced(a.builder, a.builder.select(holds, a.like(then).vector, a.like(other).vector))


def _within(x: Traced, low: float, high: float) -> Traced:
    x = where(x, "<", low, low, x)
    return where(x, ">", high, high, x)


def _polynomial(x: Traced, coefficients: list[float]) -> Traced:
    """Sum it in pairs, by Estrin's scheme, so that few operations have to wait for each other."""
    parts = [x.like(each) for each in reversed(coefficients)]
    while len(parts) > 1:
        pairs = zip(parts[::2], parts[1::2], strict=False)
        parts, x = [low + high * x for low, high in pairs] + parts[len(parts) // 2 * 2 :], x * x
    return parts[0]


def _wave(x: Traced, offset: float, name: str) -> Traced:
    """Return sin(x + offset · π)."""
    builder, n = x.builder, (x * (1 / math.pi) + offset).call("rint")
    rest, half_turns = x, n - offset
    for part in _PI:
        rest = rest - half_turns * part
    sign = 1 - 2 * (n - 2 * (n * 0.5).call("rint")).call("fabs")
    square = rest * rest
    near = sign * (rest + rest * square * _polynomial(square, series_coefficients(1, 11)[:-1]))
    usual = builder.block
    with builder.if_then(builder.not_(x.call("fabs").all_below(x.like(_LARGEST_ANGLE))), False):
        far, rare = _of_library(name)(x), builder.block
    either = builder.phi(VECTOR)
    either.add_incoming(near.vector, usual)
    either.add_incoming(far.vector, rare)
    return Traced(builder, either)


def exponential(x: Traced) -> Traced:
    """Write eˣ as 2ⁿ⁻¹ · 2eʳ. Below 10⁻³⁰⁷ it is 0."""
    builder, rest = x.builder, _within(x, -708.6, 710.5)
    biased = rest * (1 / math.log(2)) + _ROUNDING_BIAS  # its lowest bits are the power's exponent
    for part in _LOG_2:
        rest = rest - (biased - _ROUNDING_BIAS) * part
    series = 2 + rest * _polynomial(rest, [2 / math.factorial(m) for m in range(13, 0, -1)])
    longs = ir.VectorType(ir.IntType(64), WIDTH)
    power = builder.shl(builder.bitcast(biased.vector, longs), ir.Constant(longs, [52] * WIDTH))
    return series * Traced(builder, builder.bitcast(power, VECTOR))  # type: ignore[no-any-return]


OPERATIONS: dict[int, Callable[..., Traced]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.NEGATE: operator.neg,
    Op.SQRT: lambda x: x.call("sqrt"),
    Op.ABS: lambda x: x.call("fabs"),
    Op.SIN: lambda x: _wave(x, 0, "sin"),
    Op.COS: lambda x: _wave(x, 0.5, "cos"),
    Op.EXP: exponential,
    Op.SIGN: lambda x: where(x, ">", 0, 1, where(x, "<", 0, -1, x)),
    Op.STEP: lambda x: where(x, ">=", 0, 1, where(x, "<", 0, 0, x)),
    Op.POSITIVE: lambda x: where(x, ">", 0, 1, where(x, "<=", 0, 0, x)),
    Op.POWER: _of_library("pow"),
    TermOp.ANGLE: _of_library("atan2"),
    TermOp.QUOTIENT: lambda a, b: where(a, "==", 0, 0, a / b),
    TermOp.ASIN: lambda x: _of_library("asin")(_within(x, -1, 1)),
    TermOp.ACOS: lambda x: _of_library("acos")(_within(x, -1, 1)),
    **{op: _of_library(op.name.lower()) for op in (Op.TAN, Op.ATAN, Op.TANH, Op.LOG)},
}
