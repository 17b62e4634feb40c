"""Interval arithmetic on arrays: the range of each function of a formula, and of its derivative.

NaN in a bound means that the function may be undefined somewhere in the interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.model.formula import UNARY, Op

Numbers = Any  # an array with an entry for each interval, or one value for all


@dataclass(frozen=True, slots=True)
class Interval:
    low: Numbers
    high: Numbers

    @classmethod
    def between(cls, a: Numbers, b: Numbers) -> "Interval":
        return cls(np.minimum(a, b), np.maximum(a, b))

    @classmethod
    def point(cls, value: Numbers) -> "Interval":
        return cls(value, value)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        return self._corners(np.multiply, other)

    def __truediv__(self, other: "Interval") -> "Interval":
        return WHOLE_LINE.where(other.reaches_zero, self._corners(np.divide, other))

    def __abs__(self) -> "Interval":
        sizes = Interval.between(abs(self.low), abs(self.high))
        return Interval(np.where(self.reaches_zero, 0.0, sizes.low), sizes.high)

    def _corners(self, function: Callable[..., Any], other: "Interval") -> "Interval":
        a = Interval.between(function(self.low, other.low), function(self.high, other.low))
        if other.low is other.high:
            return a
        b = Interval.between(function(self.low, other.high), function(self.high, other.high))
        return Interval(np.minimum(a.low, b.low), np.maximum(a.high, b.high))

    def where(self, condition: Numbers, otherwise: "Interval") -> "Interval":
        """Take this interval where the condition holds, and the other one elsewhere."""
        return Interval(
            np.where(condition, self.low, otherwise.low),
            np.where(condition, self.high, otherwise.high),
        )

    def through(self, rising: Callable[[Numbers], Numbers]) -> "Interval":
        """Return the range of a function that never falls."""
        return Interval(rising(self.low), rising(self.high))

    @property
    def width(self) -> Numbers:
        return self.high - self.low

    @property
    def constant(self) -> Numbers:
        return self.low == self.high

    @property
    def finite(self) -> Numbers:
        return np.isfinite(self.low) & np.isfinite(self.high)

    @property
    def reaches_zero(self) -> Numbers:
        """Whether it holds zero and something else."""
        return (self.low <= 0) & (self.high >= 0) & (self.low < self.high)


WHOLE_LINE = Interval(np.float64(-np.inf), np.float64(np.inf))
ZERO, ONE = Interval.point(np.float64(0)), Interval.point(np.float64(1))


def _wave(x: Interval, function: Callable[[Numbers], Numbers], peak: float) -> Interval:
    """The range of the sine or cosine, which is 1 at `peak`."""

    def holds(angle: float) -> Numbers:
        return np.floor((x.high - angle) / math.tau) >= np.ceil((x.low - angle) / math.tau)

    ends = Interval.between(function(x.low), function(x.high))
    whole = Interval(
        np.where(holds(peak + math.pi), -1.0, ends.low), np.where(holds(peak), 1.0, ends.high)
    )
    return whole.where(x.finite, ends)


def sine(x: Interval) -> Interval:
    return _wave(x, np.sin, math.pi / 2)


def cosine(x: Interval) -> Interval:
    return _wave(x, np.cos, 0.0)


def square(x: Interval) -> Interval:
    return abs(x).through(np.square)


def power(x: Interval, exponent: Numbers) -> Interval:
    """Return bounds on x to an exponent that is constant in each interval."""
    ends = Interval.between(np.power(x.low, exponent), np.power(x.high, exponent))
    at_zero = np.where(x.reaches_zero, np.power(0.0, exponent), ends.low)
    bounded = Interval(np.minimum(ends.low, at_zero), np.maximum(ends.high, at_zero))
    return WHOLE_LINE.where(x.reaches_zero & (exponent < 0), bounded)


def function_of(op: Op, x: Interval) -> tuple[Interval, Interval]:
    """The ranges of a function of one argument and of its derivative."""
    if op is Op.NEGATE:
        return -x, -ONE
    if op in (Op.SIN, Op.COS):
        return (sine(x), cosine(x)) if op is Op.SIN else (cosine(x), -sine(x))
    if op is Op.ABS:
        return abs(x), Interval(np.where(x.low < 0, -1.0, 1.0), np.where(x.high > 0, 1.0, -1.0))
    value = x.through(UNARY[op])  # the others never fall, except for the tangent at its poles
    if op is Op.TAN:
        pole = (x.width >= math.pi) | (np.cos(x.low) * np.cos(x.high) <= 0)
        return WHOLE_LINE.where(pole, value), WHOLE_LINE.where(pole, ONE + square(value))
    derivatives: dict[Op, Callable[[], Interval]] = {
        Op.ATAN: lambda: ONE / (ONE + square(x)),
        Op.TANH: lambda: ONE / square(abs(x).through(np.cosh)),
        Op.EXP: lambda: value,
        Op.LOG: lambda: ONE / x,
        Op.SQRT: lambda: ONE / (value + value),
    }
    if op in derivatives:
        return value, derivatives[op]()
    return value, ZERO.where(value.constant, WHOLE_LINE)  # a switch
