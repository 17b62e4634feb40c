"""Words of 32 bits inside a `@formula`, one for each oscillator of a pack.

Each lies in the lower half of 64 bits, where the processor multiplies two of them exactly. The
upper half may hold anything, and is cleared only where it would matter.
"""

from typing import Any

from llvmlite import ir

from kuracore.integrators.simd.pack_types import VECTOR
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.tracing import Traced

_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_LOWER_HALF = 2**32 - 1
# The lowest bits of the float 2⁵² + n are those of n.
_OFFSET, _OFFSET_BITS = 2.0**52, 0x433 << 52
_FRACTION_BITS, _ROOT_HALF_BITS, _ONE_BITS = 2**52 - 1, 0x3FE6A09E667F3BCD, 0x3FF << 52


def _constant(value: int) -> Any:
    return ir.Constant(_INTEGERS, [value] * WIDTH)


def _as_float(builder: Any, integers: Any) -> Traced:
    """Of integers below 2⁵². Few processors have an instruction for it."""
    bits = builder.or_(integers, _constant(_OFFSET_BITS))
    return Traced(builder, builder.bitcast(bits, VECTOR)) - _OFFSET  # type: ignore[no-any-return]


class Word:
    def __init__(self, builder: Any, vector: Any) -> None:
        self._builder, self._vector = builder, vector

    @classmethod
    def of(cls, number: Traced) -> "Word":
        """From a whole number below 2⁵², modulo 2³²."""
        return cls(number.builder, number.builder.bitcast((number + _OFFSET).vector, _INTEGERS))

    def number(self) -> Traced:
        return _as_float(self._builder, self._cleared())

    def __add__(self, constant: int) -> "Word":
        return Word(self._builder, self._builder.add(self._vector, _constant(constant)))

    def __xor__(self, other: "Word") -> "Word":
        return Word(self._builder, self._builder.xor(self._vector, other._vector))

    def times(self, constant: int) -> tuple["Word", "Word"]:
        """The high and the low word of the product."""
        builder = self._builder
        product = builder.mul(self._cleared(), _constant(constant))
        return Word(builder, builder.lshr(product, _constant(32))), Word(builder, product)

    def _cleared(self) -> Any:
        return self._builder.and_(self._vector, _constant(_LOWER_HALF))


def places(like: Traced) -> Traced:
    """0, 1, …: each oscillator's place in its pack."""
    return Traced(like.builder, ir.Constant(VECTOR, [float(n) for n in range(WIDTH)]))


def mantissa_and_exponent(x: Traced) -> tuple[Traced, Traced]:
    """x = m · 2ᵉ with m between √½ and √2, for a positive x."""
    builder = x.builder
    bits = builder.add(builder.bitcast(x.vector, _INTEGERS), _constant(_ONE_BITS - _ROOT_HALF_BITS))
    fraction = builder.and_(bits, _constant(_FRACTION_BITS))
    mantissa = builder.bitcast(builder.add(fraction, _constant(_ROOT_HALF_BITS)), VECTOR)
    return Traced(builder, mantissa), _as_float(builder, builder.lshr(bits, _constant(52))) - 1023
