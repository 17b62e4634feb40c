"""F(t) in compiled code: every kind of force is a program for the stack machine of formulas."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pointers import local_numbers
from kuracore.model.forcing import Forcing
from kuracore.model.formula import JUST_AFTER, STACK_SIZE, Op


def force_lines(forcing: Forcing) -> Floats:
    """Return rows of (operation, number): each component's program, and a STORE with its index."""
    programs = forcing.programs()
    lines = [line for c, program in programs.items() for line in (*program, (Op.STORE, c))]
    return np.array(lines, float).reshape(-1, 2)


@kernel
def _binary(op: int, a: float, b: float) -> float:
    if op == Op.ADD:
        return a + b
    if op == Op.SUBTRACT:
        return a - b
    if op == Op.MULTIPLY:
        return a * b
    return a / b if op == Op.DIVIDE else float(np.power(a, b))


@kernel
def _trigonometric(op: int, a: float) -> float:
    if op == Op.SIN:
        return float(np.sin(a))
    if op == Op.COS:
        return float(np.cos(a))
    if op == Op.TAN:
        return float(np.tan(a))
    return float(np.arctan(a) if op == Op.ATAN else np.tanh(a))


@kernel
def _switch(op: int, a: float) -> float:
    if op == Op.SIGN or a != a:
        return float(np.sign(a))
    return 1.0 if a > 0 or (a == 0 and op == Op.STEP) else 0.0


@kernel
def _unary(op: int, a: float) -> float:
    if op == Op.NEGATE:
        return -a
    if op <= Op.TANH:
        return _trigonometric(op, a)
    if op == Op.EXP:
        return float(np.exp(a))
    if op == Op.LOG:
        return float(np.log(a))
    if op == Op.SQRT:
        return float(np.sqrt(a))
    return abs(a) if op == Op.ABS else _switch(op, a)


@kernel
def _run(lines: Floats, line: int, t: float) -> tuple[float, int]:
    """Run (operation, number) lines up to a STORE, and return the value and that line."""
    stack = local_numbers(STACK_SIZE)
    top = -1
    while int(lines[line, 0]) != Op.STORE:
        op = int(lines[line, 0])
        if op <= Op.TIME:
            top += 1
            stack[top] = t if op == Op.TIME else lines[line, 1]
        elif op <= Op.POWER:
            top -= 1
            stack[top] = _binary(op, stack[top], stack[top + 1])
        else:
            stack[top] = _unary(op, stack[top])
        line += 1
    return stack[0], line


@kernel
def force_component(lines: Floats, line: int, t: float) -> tuple[float, float, int]:
    """Return the component whose program begins at this line, its value, and the next line."""
    value, last = _run(lines, line, t)
    if not np.isfinite(value):
        value, last = _run(lines, line, t * JUST_AFTER)
    return lines[last, 1], value, last + 1
