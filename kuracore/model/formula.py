"""Arithmetic that users type, such as `2.6*cos(0.5)` or `0.5*sin(2*t)`.

The text is parsed into instructions for a small stack machine. It is never run as Python.
"""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterator
from enum import IntEnum, auto
from functools import lru_cache
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, suggest

MAX_LENGTH = 300
JUST_AFTER = 1 + 2.0**-24  # where a formula is 0/0 at one instant t, it is taken at t times this
STACK_SIZE = MAX_LENGTH  # every value on the stack takes at least one character
_MOST_INSTRUCTIONS = 1000  # a pulse repeats its arguments, so nested ones grow fast


class Op(IntEnum):
    STORE = auto()  # ends the program of one component of F; its number is the component
    NUMBER = auto()
    TIME = auto()
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    POWER = auto()
    NEGATE = auto()
    SIN = auto()
    COS = auto()
    TAN = auto()
    ATAN = auto()
    TANH = auto()
    EXP = auto()
    LOG = auto()
    SQRT = auto()
    ABS = auto()
    SIGN = auto()
    STEP = auto()  # 1 from zero upwards, and otherwise 0
    POSITIVE = auto()  # 1 above zero, and otherwise 0


class Instruction(NamedTuple):
    op: Op
    number: float = 0.0


Program = tuple[Instruction, ...]

BINARY: dict[Op, Callable[..., Any]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
}
UNARY: dict[Op, Callable[..., Any]] = {
    Op.NEGATE: np.negative,
    Op.SIN: np.sin,
    Op.COS: np.cos,
    Op.TAN: np.tan,
    Op.ATAN: np.arctan,
    Op.TANH: np.tanh,
    Op.EXP: np.exp,
    Op.LOG: np.log,
    Op.SQRT: np.sqrt,
    Op.ABS: np.abs,
    Op.SIGN: np.sign,
    Op.STEP: lambda x: np.heaviside(x, 1.0),
    Op.POSITIVE: lambda x: np.heaviside(x, 0.0),
}
# The functions of plain numbers. Formulas of t also have `step`, `pulse` and comparisons.
FUNCTIONS = {op.name.lower(): op for op in UNARY if op not in (Op.NEGATE, Op.STEP, Op.POSITIVE)}
_USAGE = {
    "step": "write step(t - 3), which is 0 before t = 3 and 1 from then on",
    "pulse": "write pulse(t, start, width), as in pulse(t, 3, 0.2), with decimal points",
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS = {
    ast.Add: Op.ADD,
    ast.Sub: Op.SUBTRACT,
    ast.Mult: Op.MULTIPLY,
    ast.Div: Op.DIVIDE,
    ast.Pow: Op.POWER,
}
_SPELLINGS = str.maketrans(
    {"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi", "≤": "<=", "≥": ">="}
)


@lru_cache(maxsize=256)
def parse(text: str, *, allow_time: bool = True) -> Program:
    """Return the instructions that compute a formula. Raises InputError."""
    if len(text) > MAX_LENGTH:
        raise InputError("", f"a formula has at most {MAX_LENGTH} characters")
    source = " ".join(text.lower().translate(_SPELLINGS).split())
    source = _with_decimal_points(source)
    if not source:
        raise InputError("", "enter a number")
    signs = "<>=" if allow_time else ""
    if stray := re.search(rf"[^a-z0-9.,+\-*/() {signs}]", source):
        raise InputError("", f"'{stray[0]}' has no meaning in a formula")
    if re.search("(?<![<>])=", source):
        raise InputError("", "a formula compares with <, <=, > and >= only")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(re.sub(r"(?<![\w.])0+(?=\d)", "", source), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        hint = "; write products with *" if re.search(r"[\d)] ?[a-df-z(]", source) else ""
        if re.search(r"\d ?[mu]?s$", source):
            hint = "; leave the unit out, and give times in the experiment's unit of time"
        raise InputError("", f"cannot read '{text.strip()}' as a number or formula{hint}") from None
    return _program(tree.body, allow_time)


def _with_decimal_points(source: str) -> str:
    """Turn each comma between digits into a point, unless it separates a pulse's arguments."""
    characters, in_pulse = list(source), [False]
    for n, character in enumerate(source):
        if character == "(":
            in_pulse.append(source[:n].rstrip().endswith("pulse"))
        elif character == ")" and len(in_pulse) > 1:
            in_pulse.pop()
        elif character == "," and not in_pulse[-1]:
            if not (source[n - 1 : n].isdecimal() and source[n + 1 : n + 2].isdecimal()):
                raise InputError("", "',' has no meaning here; only pulse takes several arguments")
            characters[n] = "."
    return "".join(characters)


def _program(node: ast.expr, allow_time: bool) -> Program:
    program = tuple(islice(_instructions(node, allow_time), _MOST_INSTRUCTIONS + 1))
    if len(program) > _MOST_INSTRUCTIONS:
        raise InputError("", "has too many pulses or comparisons inside one another")
    return program


def _instructions(node: ast.expr, allow_time: bool) -> Iterator[Instruction]:
    match node:
        case ast.Constant(value=int() | float() as value):
            yield Instruction(Op.NUMBER, float(value))
        case ast.Name(id=name):
            yield _named(name, allow_time)
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            yield from _instructions(operand, allow_time)
            if isinstance(sign, ast.USub):
                yield Instruction(Op.NEGATE)
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            yield from _instructions(left, allow_time)
            yield from _instructions(right, allow_time)
            yield Instruction(_OPERATORS[type(operator)])
        case ast.Compare(left=first, ops=relations, comparators=others) if all(
            isinstance(each, ast.Lt | ast.LtE | ast.Gt | ast.GtE) for each in relations
        ):
            yield from _comparison([_program(each, True) for each in (first, *others)], relations)
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            yield from _call(name, [_program(each, allow_time) for each in arguments], allow_time)
        case _:
            raise InputError("", "use only numbers, + - * / ^, brackets and functions like cos(1)")


def _comparison(terms: list[Program], relations: list[ast.cmpop]) -> Iterator[Instruction]:
    """Yield the instructions that give 1 where a chain such as 3 < t < 4 holds, and else 0."""
    for n, (relation, (left, right)) in enumerate(zip(relations, pairwise(terms), strict=True)):
        yield from left + right if isinstance(relation, ast.Gt | ast.GtE) else right + left
        yield Instruction(Op.SUBTRACT)
        yield Instruction(Op.POSITIVE if isinstance(relation, ast.Gt | ast.Lt) else Op.STEP)
        if n:
            yield Instruction(Op.MULTIPLY)


def _call(name: str, arguments: list[Program], allow_time: bool) -> Iterator[Instruction]:
    known = [*FUNCTIONS, *_USAGE] if allow_time else list(FUNCTIONS)
    if name not in known:
        raise InputError("", f"unknown function '{name}'; {suggest(name, known)}")
    if len(arguments) != (3 if name == "pulse" else 1):
        raise InputError("", _USAGE.get(name, f"{name} needs an argument in brackets"))
    # step(3) is always 1, where the user surely means a step at t = 3.
    if name in _USAGE and not depends_on_time(arguments[0]):
        raise InputError("", f"this {name} does not depend on t; {_USAGE[name]}")
    if name != "pulse":
        yield from (*arguments[0], Instruction(Op.STEP if name == "step" else FUNCTIONS[name]))
        return
    x, start, width = arguments
    if not depends_on_time(width) and not evaluate(width) > 0:
        raise InputError("", f"the width of a pulse must be positive; {_USAGE[name]}")
    yield from _comparison([start, x, (*start, *width, Instruction(Op.ADD))], [ast.LtE(), ast.Lt()])


def _named(name: str, allow_time: bool) -> Instruction:
    if name in _CONSTANTS:
        return Instruction(Op.NUMBER, _CONSTANTS[name])
    if name == "t" and allow_time:
        return Instruction(Op.TIME)
    if name in FUNCTIONS:
        raise InputError("", f"{name} needs an argument in brackets")
    if name in _USAGE and allow_time:
        raise InputError("", _USAGE[name])
    known = "t, pi and e" if allow_time else "pi and e"
    raise InputError("", f"unknown name '{name}'; the names here are {known}")


def depends_on_time(program: Program) -> bool:
    return any(line.op is Op.TIME for line in program)


def evaluate(program: Program, t: Floats | float = 0.0) -> Any:
    """The value at one time or several; NaN or infinite where the formula is."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for op, value in program:
            if op in BINARY:
                right = stack.pop()
                stack.append(BINARY[op](stack.pop(), right))
            elif op in UNARY:
                stack.append(UNARY[op](stack.pop()))
            else:
                stack.append(t if op is Op.TIME else value)
    return stack.pop()


def number(text: str) -> float:
    """The finite value of a formula without t."""
    value = float(evaluate(parse(text, allow_time=False)))
    if not math.isfinite(value):
        raise InputError("", f"'{text.strip()}' is not a finite number")
    return value
