"""Terms as arithmetic on plain numbers: a graph in which each distinct operation stands once.

Vectors are written out, component by component. An expression is the position of its last
operation in `Expressions.nodes`, and so comes after all that it is made of.
"""

import math
from collections.abc import Callable, Iterable
from enum import IntEnum, auto
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from kuracore.errors import InputError
from kuracore.model.formula import BINARY, UNARY, Op

_MOST_NODES = 100_000


class TermOp(IntEnum):
    """What terms need besides the `Op` of a force, whose NUMBER is a literal here."""

    VALUE = len(Op) + 1  # a named number, the same for all oscillators
    OWN_VALUE = auto()  # one that each oscillator has for itself
    SIGMA = auto()  # a component, like the next three
    P = auto()
    TANGENT = auto()  # of the vector along which a derivative is taken
    FIELD = auto()  # of q without the terms
    ASIN = auto()
    ACOS = auto()
    ANGLE = auto()  # of (y, x)
    QUOTIENT = auto()  # 0 where the numerator is, even over 0
    OTHER = auto()  # its argument at oscillator j or k; the node's number is J or K
    MEAN = auto()  # over all oscillators
    LINKED = auto()  # Σⱼ Aᵢⱼ xⱼ / dᵢ, of an x that belongs to one oscillator
    PAIRS = auto()  # the same of an x that depends on both i and j
    TRIANGLES = auto()  # the sum over i's triangles, with their divisor


# Whom an expression depends on, as bits. With none of them, it is *uniform*.
OWN, J, K = 1, 2, 4
SUMS = (TermOp.MEAN, TermOp.LINKED, TermOp.PAIRS, TermOp.TRIANGLES)
_OWN_RESULTS = (TermOp.OWN_VALUE, TermOp.SIGMA, TermOp.TANGENT, TermOp.FIELD, *SUMS[1:])
IN_NUMPY: dict[int, Callable[..., Any]] = {**BINARY, **UNARY}  # type: ignore[dict-item]
IN_NUMPY |= {
    TermOp.ASIN: lambda x: np.arcsin(np.clip(x, -1, 1)),
    TermOp.ACOS: lambda x: np.arccos(np.clip(x, -1, 1)),
    TermOp.ANGLE: np.arctan2,
    TermOp.QUOTIENT: lambda a, b: np.where(a == 0, 0.0, np.divide(a, b)),
}


class Node(NamedTuple):
    op: int
    arguments: tuple[int, ...] = ()
    number: float = 0  # a literal, a component, or a position in `Expressions.names`


class Expressions:
    """Makes expressions, and folds what needs no computing."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.depends: list[int] = []
        self.names: list[str] = []
        self._known: dict[Node, int] = {}
        self.zero, self.one = self.literal(0), self.literal(1)

    def node(self, op: int, *arguments: int, number: float = 0) -> int:
        """Return the expression for an operation, adding a node only if there is no equal one."""
        if op in IN_NUMPY and all(self.nodes[n].op == Op.NUMBER for n in arguments):
            with np.errstate(all="ignore"):
                folded = float(IN_NUMPY[op](*(self.nodes[n].number for n in arguments)))
            if math.isfinite(folded):
                return self.literal(folded)
        if op in (Op.ADD, Op.MULTIPLY):
            arguments = tuple(sorted(arguments))
        if (new := Node(op, arguments, number)) not in self._known:
            if len(self.nodes) > _MOST_NODES:
                raise InputError("", f"takes over {_MOST_NODES:,} operations in this dimension")
            self._known[new] = len(self.nodes)
            self.nodes.append(new)
            self.depends.append(self._dependence(new))
        return self._known[new]

    def _dependence(self, node: Node) -> int:
        if node.op in _OWN_RESULTS:
            return OWN
        if node.op in (TermOp.OTHER, TermOp.MEAN):
            return int(node.number)
        return reduce(int.__or__, (self.depends[n] for n in node.arguments), 0)

    def literal(self, number: float) -> int:
        return self.node(Op.NUMBER, number=float(number))

    def literal_value(self, x: int) -> float | None:
        return self.nodes[x].number if self.nodes[x].op == Op.NUMBER else None

    def named(self, name: str, *, each_its_own: bool = False) -> int:
        if name not in self.names:
            self.names.append(name)
        op = TermOp.OWN_VALUE if each_its_own else TermOp.VALUE
        return self.node(op, number=self.names.index(name))

    def add(self, a: int, b: int) -> int:
        return a if b == self.zero else b if a == self.zero else self.node(Op.ADD, a, b)

    def sum(self, parts: Iterable[int]) -> int:
        return reduce(self.add, parts, self.zero)

    def negative(self, a: int) -> int:
        node = self.nodes[a]
        return node.arguments[0] if node.op == Op.NEGATE else self.node(Op.NEGATE, a)

    def subtract(self, a: int, b: int) -> int:
        if a == self.zero:
            return self.negative(b)
        return a if b == self.zero else self.node(Op.SUBTRACT, a, b)

    def times(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        return a if b == self.one else b if a == self.one else self.node(Op.MULTIPLY, a, b)

    def over(self, a: int, b: int) -> int:
        return a if b == self.one else self.node(Op.DIVIDE, a, b)

    def dot(self, a: Iterable[int], b: Iterable[int]) -> int:
        return self.sum(map(self.times, a, b))

    def power(self, a: int, exponent: int) -> int:
        n = self.literal_value(exponent)
        if n is None or not (n.is_integer() and abs(n) <= 64):
            return self.node(Op.SQRT, a) if n == 0.5 else self.node(Op.POWER, a, exponent)
        result = self.one
        for bit in f"{abs(int(n)):b}":
            result = self.times(self.times(result, result), a if bit == "1" else self.one)
        return result if n >= 0 else self.over(self.one, result)

    def summed(self, op: int, x: int) -> int:
        if x == self.zero or (op == TermOp.MEAN and not self.depends[x]):
            return x
        return self.node(op, x)

    def of_other(self, x: int, which: int) -> int:
        """Return an oscillator's own expression as it is at j or k."""
        return self.node(TermOp.OTHER, x, number=which) if self.depends[x] else x

    def as_own(self, x: int) -> int:
        """Return an expression of j alone, or of k alone, as every oscillator's own."""
        own: dict[int, int] = {}
        for n in self.needed([x], lambda n: self.nodes[n].op != TermOp.OTHER and self.depends[n]):
            op, arguments, _ = self.nodes[n]
            if op == TermOp.OTHER:
                own[n] = arguments[0]
            else:
                own[n] = self.node(op, *map(own.__getitem__, arguments)) if self.depends[n] else n
        return own[x]

    def needed(self, results: Iterable[int], enters: Callable[[int], Any] = bool) -> list[int]:
        """List the results and all their parts, each after its own parts.

        The arguments of a node are followed only if `enters(node)` is true.
        """
        found, waiting = set[int](), list(results)
        while waiting:
            if (n := waiting.pop()) not in found:
                found.add(n)
                waiting += self.nodes[n].arguments if enters(n) else ()
        return sorted(found)

    def as_sum(self, x: int) -> dict[int, int]:
        """Write x as Σ coefficient · part with uniform coefficients. The part `one` is the rest."""
        parts: dict[int, int] = {}
        shares = {x: self.one}
        for n in reversed(self.needed([x], self._is_linear)):
            (op, arguments, _), share = self.nodes[n], shares.pop(n, None)
            if share is None:  # it was a coefficient
                continue
            if not self._is_linear(n):
                part, share = (n, share) if self.depends[n] else (self.one, self.times(share, n))
                parts[part] = self.add(parts.get(part, self.zero), share)
                continue
            first, last, minus = arguments[0], arguments[-1], self.negative(share)
            if op == Op.MULTIPLY:
                first, last = (last, first) if self.depends[last] else (first, last)
                passed = [(first, self.times(share, last))]
            elif op == Op.DIVIDE:
                passed = [(first, self.over(share, last))]
            else:
                passed = [(first, share)] * (op != Op.NEGATE)
                passed.append((last, share if op == Op.ADD else minus))
            for part, coefficient in passed:
                shares[part] = self.add(shares.get(part, self.zero), coefficient)
        return parts

    def _is_linear(self, n: int) -> bool:
        op, arguments, _ = self.nodes[n]
        if not self.depends[n]:
            return False
        if op == Op.MULTIPLY:
            return not all(self.depends[each] for each in arguments)
        if op == Op.DIVIDE:
            return not self.depends[arguments[1]]
        return op in (Op.ADD, Op.SUBTRACT, Op.NEGATE)

    def derivatives(self, results: list[int]) -> list[int]:
        """Return how the results change as σ moves along the tangent vector. A jump counts as 0."""
        changes: dict[int, int] = {}
        for n in self.needed(results):
            op, arguments, number = self.nodes[n]
            d = [changes[each] for each in arguments]
            if op == TermOp.SIGMA:
                changes[n] = self.node(TermOp.TANGENT, number=number)
            elif op == TermOp.P:
                changes[n] = self.node(TermOp.MEAN, self.node(TermOp.TANGENT, number=number))
            elif all(each == self.zero for each in d):
                changes[n] = self.zero
            elif op in SUMS:
                changes[n] = self.summed(op, d[0])
            elif op == TermOp.OTHER:
                changes[n] = self.of_other(d[0], int(number))
            elif len(arguments) == 2:
                changes[n] = self._change_of_two(n, *d)
            else:
                changes[n] = self._change_of_one(n, d[0])
        return [changes[n] for n in results]

    def _change_of_two(self, n: int, da: int, db: int) -> int:
        op, (a, b), _ = self.nodes[n]
        if op in (Op.ADD, Op.SUBTRACT):
            return self.add(da, db) if op == Op.ADD else self.subtract(da, db)
        if op == Op.MULTIPLY:
            return self.add(self.times(da, b), self.times(a, db))
        if op in (Op.DIVIDE, TermOp.QUOTIENT):
            return self.node(op, self.subtract(da, self.times(n, db)), b)
        if op == TermOp.ANGLE:
            turned = self.subtract(self.times(b, da), self.times(a, db))
            return self.node(TermOp.QUOTIENT, turned, self.dot((a, b), (a, b)))
        by_base = self.node(TermOp.QUOTIENT, self.times(self.times(b, n), da), a)
        return self.add(by_base, self.times(self.times(n, self.node(Op.LOG, a)), db))

    def _change_of_one(self, n: int, da: int) -> int:
        op, (a,), _ = self.nodes[n]
        one, square = self.one, self.times(a, a)
        if op in (TermOp.ASIN, TermOp.ACOS):  # beyond ±1 they are constant
            radicand = self.subtract(one, square)
            inside = self.times(self.node(Op.POSITIVE, radicand), da)
            slope = self.node(
                TermOp.QUOTIENT, inside, self.node(Op.SQRT, self.node(Op.ABS, radicand))
            )
            return slope if op == TermOp.ASIN else self.negative(slope)
        if op == Op.SQRT:  # the distance from an oscillator to itself stays 0
            return self.node(TermOp.QUOTIENT, da, self.add(n, n))
        slopes: dict[int, Callable[[], int]] = {
            Op.NEGATE: lambda: self.literal(-1),
            Op.SIN: lambda: self.node(Op.COS, a),
            Op.COS: lambda: self.negative(self.node(Op.SIN, a)),
            Op.TAN: lambda: self.add(one, self.times(n, n)),
            Op.ATAN: lambda: self.over(one, self.add(one, square)),
            Op.TANH: lambda: self.subtract(one, self.times(n, n)),
            Op.EXP: lambda: n,
            Op.LOG: lambda: self.over(one, a),
            Op.ABS: lambda: self.node(Op.SIGN, a),
        }
        return self.times(slopes[op](), da) if op in slopes else self.zero
