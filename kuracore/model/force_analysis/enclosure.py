"""What a formula can do within intervals of time, from running its program on intervals.

A narrow feature is made where the argument of some function sweeps quickly through the range in
which that function changes. So each operation is judged on its own, and a small pulse is found
even on top of a large background.
"""

from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.force_analysis.intervals import (
    ONE,
    WHOLE_LINE,
    ZERO,
    Interval,
    Numbers,
    cosine,
    function_of,
    power,
)
from kuracore.model.formula import BINARY, UNARY, Op, Program

# How far an argument may move within an interval that counts as smooth.
_LARGEST_PHASE = 1.6  # radians
_LARGEST_RATIO = 4.0  # of a divisor, or of what is under a root or logarithm
_HIGHEST_PLAIN_POWER = 4  # higher ones make pulses, as sin(t)^100 does

_WAVES = (Op.SIN, Op.COS, Op.TAN)
_SWITCHES = (Op.SIGN, Op.STEP, Op.POSITIVE)
_INEXACT = (*_WAVES, Op.ATAN, Op.TANH, Op.EXP, Op.LOG, Op.POWER)
_LIBRARY_ERROR = 1e-15  # by how much NumPy's inexact functions may differ from the kernels'


@dataclass(frozen=True, slots=True)
class Enclosure:
    """Bounds on a formula, or a part of one, on each interval of time."""

    first: Numbers  # the value at the interval's start
    last: Numbers  # and at its end
    value: Interval
    slope: Interval
    rough: Numbers = np.False_  # it may hide a feature that is narrower than the interval
    switches: Numbers = np.False_  # it may jump, or have a corner
    phase: Numbers = 0.0  # how far the argument of its fastest sine moves


def enclose(program: Program, start: Floats, end: Floats, *, rounding: bool = False) -> Enclosure:
    """Bound a formula on each interval from `start` to `end`, both shaped (n,).

    With `rounding`, the bounds also hold what another library of functions might give.
    """
    stack: list[Enclosure] = []
    span = Interval(0.0, end - start)
    with np.errstate(all="ignore"):
        for op, number in program:
            if op is Op.TIME:
                stack.append(Enclosure(start, end, Interval(start, end), ONE))
            elif op is Op.NUMBER:
                stack.append(_constant(np.float64(number)))
            else:
                count = 2 if op in BINARY else 1
                stack[-count:] = [_apply(op, stack[-count:], span, rounding)]
    return stack[0]


def _constant(number: Numbers) -> Enclosure:
    return Enclosure(number, number, Interval.point(number), ZERO)


def _apply(op: Op, inputs: list[Enclosure], span: Interval, rounding: bool) -> Enclosure:
    function = BINARY.get(op) or UNARY[op]
    first = function(*(each.first for each in inputs))
    if not np.ndim(first):
        return _constant(first)
    a, b = inputs[0], inputs[-1]
    own = _of_two(op, a, b) if op in BINARY else _of_one(op, a)
    own = replace(own, first=first, last=function(*(each.last for each in inputs)))
    if not rounding:
        own = _tightened(own, a.value.constant & b.value.constant, span)
    elif op in _INEXACT:
        error = abs(own.value).low * _LIBRARY_ERROR
        own = replace(own, value=own.value + Interval(-error, error))
    # Nothing shows of a factor while the other one is zero.
    shows = ~_is_zero(a) if op is Op.DIVIDE else np.True_
    if op is Op.MULTIPLY:
        shows = ~_is_zero(a) & ~_is_zero(b)
    return replace(
        own,
        rough=shows & (own.rough | a.rough | b.rough),
        switches=shows & (own.switches | a.switches | b.switches),
        phase=np.where(shows, np.maximum(own.phase, np.maximum(a.phase, b.phase)), 0.0),
    )


def _is_zero(part: Enclosure) -> Numbers:
    return part.value.constant & (part.value.low == 0)


def _tightened(part: Enclosure, constant: Numbers, span: Interval) -> Enclosure:
    """Narrow the bounds by the slope, since they are too wide where t occurs more than once."""
    slope = WHOLE_LINE.where(np.isnan(part.slope.width), part.slope)
    ends, reachable = Interval.between(part.first, part.last), slope * span
    low = np.minimum(np.fmax(part.value.low, part.first + reachable.low), ends.low)
    high = np.maximum(np.fmin(part.value.high, part.first + reachable.high), ends.high)
    undefined = np.isnan(part.value.low) | np.isnan(part.value.high)
    value = part.value.where(undefined, Interval(low, high))
    monotonic = ((slope.low >= 0) | (slope.high <= 0)) & part.value.finite
    value = ends.where(monotonic | constant, value)
    return replace(part, value=value, slope=ZERO.where(constant, slope))


def _changes_scale(x: Interval) -> Numbers:
    size = abs(x)
    return size.high > _LARGEST_RATIO * size.low


def _exponent_is_rough(x: Interval) -> Numbers:
    """Whether exp(x) changes too fast over the interval. Far below zero, x may move further."""
    x = x.through(lambda bound: np.clip(bound, -750, 710))
    return x.width > np.maximum(1, -x.high / 4)


def _of_one(op: Op, x: Enclosure) -> Enclosure:
    value, derivative = function_of(op, x.value)
    result = Enclosure(None, None, value, derivative * x.slope)
    if op in _WAVES:
        rough = x.value.width > _LARGEST_PHASE
        if op is Op.TAN:
            rough = rough | _changes_scale(cosine(x.value)) | ~value.finite
        return replace(result, rough=rough, phase=x.value.width)
    if op in (Op.ATAN, Op.TANH):
        flat = 20 if op is Op.TANH else 1e17  # beyond this, the function is constant
        moved = x.value.through(lambda bound: np.arcsinh(np.clip(bound, -flat, flat))).width
        return replace(result, rough=moved > 1)
    if op is Op.EXP:
        return replace(result, rough=_exponent_is_rough(x.value))
    if op in (Op.LOG, Op.SQRT):
        return replace(result, rough=_changes_scale(x.value))
    if op in _SWITCHES:
        return replace(result, switches=value.low < value.high)
    return replace(result, switches=x.value.reaches_zero) if op is Op.ABS else result


def _of_two(op: Op, a: Enclosure, b: Enclosure) -> Enclosure:
    if op is Op.ADD:
        return _difference(
            a, replace(b, first=-b.first, last=-b.last, value=-b.value, slope=-b.slope)
        )
    if op is Op.SUBTRACT:
        return _difference(a, b)
    if op is Op.MULTIPLY:
        return Enclosure(None, None, a.value * b.value, a.slope * b.value + b.slope * a.value)
    if op is Op.DIVIDE:
        value = a.value / b.value
        slope = (a.slope - value * b.slope) / b.value
        return Enclosure(None, None, value, slope, rough=_changes_scale(b.value))
    return _raised(a, b)


def _difference(a: Enclosure, b: Enclosure) -> Enclosure:
    """Bound a − b. Smooth terms that agree in all their bounds cancel.

    That happens in abs(sin(t)) - sin(t), half of the time.
    """
    smooth = ~(a.rough | b.rough | a.switches | b.switches)
    same = smooth & (a.first == b.first) & (a.last == b.last) & a.slope.finite
    for ours, theirs in ((a.value, b.value), (a.slope, b.slope)):
        same = same & (ours.low == theirs.low) & (ours.high == theirs.high)
    return Enclosure(None, None, a.value - b.value, ZERO.where(same, a.slope - b.slope))


def _raised(base: Enclosure, exponent: Enclosure) -> Enclosure:
    x, n, fixed = base.value, exponent.value.low, exponent.value.constant
    logarithm = abs(x).through(np.log)
    growth = exponent.value * logarithm
    value = power(x, n).where(fixed, (exponent.value * x.through(np.log)).through(np.exp))
    slope = (power(x, n - 1) * Interval.point(n) * base.slope).where(
        fixed, value * (exponent.slope * logarithm + exponent.value * base.slope / x)
    )
    polynomial = fixed & (n >= 0) & (n == np.floor(n))
    steep = ~(fixed & (abs(n) <= _HIGHEST_PLAIN_POWER)) & _exponent_is_rough(growth)
    return Enclosure(None, None, value, slope, rough=steep | (~polynomial & _changes_scale(x)))
