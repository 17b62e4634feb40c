"""Numbers of 32 bits inside a `@formula`, one for each oscillator of a pack."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import VECTOR
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.tracing import Traced

_LONGS, _INTEGERS = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (64, 32))
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_ROOT_HALF = int(np.float32(0.5**0.5).view(np.int32))  # its bits
_FRACTION_BITS = 23


def _all(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


class Word:
    """An integer modulo 2³².

    It lies in the lower half of 64 bits, where the processor multiplies two of them exactly. The
    upper half may hold anything, and is cleared only where it would matter.
    """

    def __init__(self, builder: Any, vector: Any) -> None:
        self._builder, self._vector = builder, vector

    @classmethod
    def of(cls, number: Traced) -> "Word":
        """Make a word of a whole number n below 2⁵², which is the lowest bits of 2⁵² + n."""
        return cls.unpacked(number + 2.0**52)

    def packed(self) -> Traced:
        """Return the bits as a number that can be stored. Only `unpacked` can read them."""
        return Traced(self._builder, self._builder.bitcast(self._vector, VECTOR))

    @classmethod
    def unpacked(cls, bits: Traced) -> "Word":
        return cls(bits.builder, bits.builder.bitcast(bits.vector, _LONGS))

    def single(self, *, signed: bool) -> "Single":
        convert = self._builder.sitofp if signed else self._builder.uitofp
        return Single(
            self._builder, convert(self._builder.trunc(self._vector, _INTEGERS), _SINGLES)
        )

    def __add__(self, constant: int) -> "Word":
        return Word(self._builder, self._builder.add(self._vector, _all(_LONGS, constant)))

    def __xor__(self, other: "Word") -> "Word":
        return Word(self._builder, self._builder.xor(self._vector, other._vector))

    def plus_place(self) -> "Word":
        """Add 0, 1, …: each oscillator's place in its pack."""
        places = ir.Constant(_LONGS, list(range(WIDTH)))
        return Word(self._builder, self._builder.add(self._vector, places))

    def times(self, constant: int) -> tuple["Word", "Word"]:
        """Return the high and the low word of the product."""
        builder = self._builder
        cleared = builder.and_(self._vector, _all(_LONGS, 2**32 - 1))
        product = builder.mul(cleared, _all(_LONGS, constant))
        return Word(builder, builder.lshr(product, _all(_LONGS, 32))), Word(builder, product)


def _operation(name: str) -> Callable[["Single", "Single | float"], "Single"]:
    def method(self: "Single", other: "Single | float") -> "Single":
        operand = other.vector if isinstance(other, Single) else _all(_SINGLES, float(other))
        return Single(self.builder, getattr(self.builder, name)(self.vector, operand))

    return method


class Single:
    """A float in single precision. Nothing is fused, so every processor gives the same bits."""

    def __init__(self, builder: Any, vector: Any) -> None:
        self.builder, self.vector = builder, vector

    __add__, __sub__ = _operation("fadd"), _operation("fsub")
    __mul__, __truediv__ = _operation("fmul"), _operation("fdiv")

    def sqrt(self) -> "Single":
        kind, name = ir.FunctionType(_SINGLES, [_SINGLES]), f"llvm.sqrt.v{WIDTH}f32"
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return Single(self.builder, self.builder.call(function, [self.vector]))

    def mantissa_and_exponent(self) -> tuple["Single", "Single"]:
        """Write a positive number as m · 2ᵉ, with m between √½ and √2."""
        builder, shift = self.builder, _all(_INTEGERS, _FRACTION_BITS)
        bits = builder.bitcast(self.vector, _INTEGERS)
        exponent = builder.ashr(builder.sub(bits, _all(_INTEGERS, _ROOT_HALF)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _SINGLES)
        return Single(builder, mantissa), Single(builder, builder.sitofp(exponent, _SINGLES))

    def double(self) -> Traced:
        return Traced(self.builder, self.builder.fpext(self.vector, VECTOR))
