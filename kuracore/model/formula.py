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
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, suggest

MAX_LENGTH = 300
STACK_SIZE = MAX_LENGTH  # every value on the stack takes at least one character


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
}
FUNCTIONS = {op.name.lower(): op for op in UNARY if op is not Op.NEGATE}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS = {
    ast.Add: Op.ADD,
    ast.Sub: Op.SUBTRACT,
    ast.Mult: Op.MULTIPLY,
    ast.Div: Op.DIVIDE,
    ast.Pow: Op.POWER,
}
_SPELLINGS = str.maketrans({"^": "**", "−": "-", "×": "*", "·": "*", "π": "pi"})


@lru_cache(maxsize=256)
def parse(text: str, *, allow_time: bool = True) -> Program:
    if len(text) > MAX_LENGTH:
        raise InputError("", f"a formula has at most {MAX_LENGTH} characters")
    source = " ".join(text.lower().translate(_SPELLINGS).split())
    # No function takes two arguments, so a comma between digits can only be a decimal one.
    source = re.sub(r"(?<=\d),(?=\d)", ".", source)
    if not source:
        raise InputError("", "enter a number")
    if stray := re.search(r"[^a-z0-9.+\-*/() ]", source):
        raise InputError("", f"'{stray[0]}' has no meaning in a formula")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(re.sub(r"(?<![\w.])0+(?=\d)", "", source), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        hint = "; write products with *" if re.search(r"[\d)] ?[a-df-z(]", source) else ""
        raise InputError("", f"cannot read '{text.strip()}' as a number or formula{hint}") from None
    return tuple(_instructions(tree.body, allow_time))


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
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            if name not in FUNCTIONS:
                raise InputError("", f"unknown function '{name}'; {suggest(name, FUNCTIONS)}")
            yield from _instructions(argument, allow_time)
            yield Instruction(FUNCTIONS[name])
        case _:
            raise InputError("", "use only numbers, + - * / ^, brackets and functions like cos(1)")


def _named(name: str, allow_time: bool) -> Instruction:
    if name in _CONSTANTS:
        return Instruction(Op.NUMBER, _CONSTANTS[name])
    if name == "t" and allow_time:
        return Instruction(Op.TIME)
    if name in FUNCTIONS:
        raise InputError("", f"{name} needs an argument in brackets")
    known = "t, pi and e" if allow_time else "pi and e"
    raise InputError("", f"unknown name '{name}'; the names here are {known}")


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
