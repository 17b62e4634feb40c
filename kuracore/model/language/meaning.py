"""What a typed term means: its tree, checked and written out as expressions.

See docs/reference/terms.md.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from kuracore.errors import nearest
from kuracore.model.formula import FUNCTIONS, Op
from kuracore.model.language.expressions import Expressions, J, K, TermOp
from kuracore.model.language.rewriting import as_products, cosine_and_sine, with_others_work_moved
from kuracore.model.language.smoothness import hides_a_pulse
from kuracore.model.language.syntax import Syntax
from kuracore.model.values import LARGEST_NUMBER

_OF_A_NUMBER: dict[str, int] = {**FUNCTIONS, "asin": TermOp.ASIN, "acos": TermOp.ACOS}
_SUMS = ("mean", "neighbours", "neighbors", "triangles")
_ARGUMENT_COUNTS = dict.fromkeys((*_OF_A_NUMBER, *_SUMS, "step", "norm", "unit"), 1)
_ARGUMENT_COUNTS |= {"dot": 2, "cross": 2, "atan2": 2, "pulse": 3}
_NAMES = ("sigma", "theta", "omega", "p", "t", "pi", "e")
_COMPONENT = re.compile(r"(sigma|p|e)_?([0-9]{1,2})")
_MOST_PRODUCTS = 300  # of one component, where the alternative costs N²


def is_reserved(name: str) -> bool:
    """Whether the language has a use for this name, so that no parameter can have it."""
    is_suffixed = name.endswith(("_i", "_j", "_k"))
    return is_suffixed or name in (*_NAMES, *_ARGUMENT_COUNTS) or bool(_COMPONENT.fullmatch(name))


class Scope(NamedTuple):
    """Everything that a term's expressions depend on. It has names of numbers, but no values."""

    dimension: int
    numbers: frozenset[str]  # the names of plain numbers; K is "K", or has entries such as "K.0.1"
    own_numbers: frozenset[str]  # likewise of those that each oscillator has for itself
    links: str  # "mean" all to all, "groups", or "graph"
    has_triangles: bool


class _Matrix(NamedTuple):
    """K times a factor."""

    factor: int


Vector = list[int]
Value = int | Vector | _Matrix


@dataclass(frozen=True)
class Meaning:
    """Turns syntax trees into expressions. In the scope, a term's own keys have `prefix`."""

    e: Expressions
    scope: Scope
    prefix: str = ""
    expand: bool = False  # see `as_products`
    by_pairs: bool = False  # no sum over neighbours is split into factors
    others: tuple[int, ...] = ()  # who `_j` and `_k` are here

    def term(self, tree: Syntax, *, is_phase: bool) -> Vector:
        """Return the vector that the term adds to q. Raises FormulaError."""
        if is_phase and self.scope.dimension != 2:
            raise tree.refusal("a phase exists only in 2D; write the term as a vector, in `field`")
        value = self._value(tree)
        if not isinstance(value, _Matrix) and hides_a_pulse(
            self.e, value if isinstance(value, list) else [value]
        ):
            raise tree.refusal(
                "a pulse has to be a factor of its own that depends on t alone, as in "
                "exp(-(t - 5)^2)*p, or steps could miss it"
            )
        if is_phase and isinstance(value, int):
            x, y = self._sigma()
            return [self.e.negative(self.e.times(value, y)), self.e.times(value, x)]
        if not is_phase and isinstance(value, list):
            return value
        wanted = "a number to dθ/dt" if is_phase else "a vector to q"
        raise tree.refusal(f"this term adds {wanted}, but the formula gives {_kind(value)}")

    def _value(self, tree: Syntax) -> Value:
        e, parts = self.e, tree.parts
        if tree.kind == "number":
            if float(tree.text) > LARGEST_NUMBER:
                raise tree.refusal("this number is too large")
            return e.literal(float(tree.text))
        if tree.kind == "name":
            return self._name(tree)
        if tree.kind == "call":
            return self._call(tree)
        if tree.kind == "negative":
            return self._each(self._value(parts[0]), e.negative)
        if tree.kind == "vector":
            if len(parts) != (D := self.scope.dimension):
                raise tree.refusal(f"a vector has {D} components here, and not {len(parts)}")
            return [self._number(part) for part in parts]
        if tree.kind == "index":
            vector, index = self._vector(parts[0]), e.literal_value(self._number(parts[1]))
            return vector[self._component(parts[1], index)]
        if tree.kind == "compare":
            return self._comparison(tree, tree.text.split(), [self._number(x) for x in parts])
        return self._power(*parts) if tree.kind == "^" else self._operation(tree)

    def _number(self, tree: Syntax) -> int:
        if not isinstance(value := self._value(tree), int):
            cure = "; use dot, norm or a component such as sigma[1]" * isinstance(value, list)
            raise tree.refusal(f"this is {_kind(value)}, where a number is needed{cure}")
        return value

    def _vector(self, tree: Syntax) -> Vector:
        if not isinstance(value := self._value(tree), list):
            raise tree.refusal(f"this is {_kind(value)}, where a vector is needed")
        return value

    def _component(self, tree: Syntax, number: float | None) -> int:
        if number not in range(1, self.scope.dimension + 1):
            raise tree.refusal(f"components count from 1 to {self.scope.dimension}")
        return int(number or 0) - 1

    def _each(self, value: Value, change: Callable[[int], int]) -> Value:
        if isinstance(value, _Matrix):
            return _Matrix(change(value.factor))
        return [change(x) for x in value] if isinstance(value, list) else change(value)

    def _sigma(self, which: int = 0) -> Vector:
        own = [self.e.node(TermOp.SIGMA, number=c) for c in range(self.scope.dimension)]
        return [self.e.of_other(x, which) for x in own] if which else own

    def _named(self, name: str) -> int | None:
        for full in (self.prefix + name, name):
            if full in self.scope.numbers or full in self.scope.own_numbers:
                return self.e.named(full, each_its_own=full in self.scope.own_numbers)
        return None

    def _name(self, tree: Syntax) -> Value:
        e, name, which = self.e, tree.text, 0
        if name.endswith(("_j", "_k")):
            if len(self.others) <= (position := "jk".index(name[-1])):
                place = "triangles(…)" if position else "neighbours(…)"
                raise tree.refusal(f"{name} is another oscillator's, and is known only in {place}")
            which = self.others[position]
        name = re.sub("_[ijk]$", "", name)
        if name in ("theta", "omega") and self.scope.dimension != 2:
            raise tree.refusal(f"{name} exists only in 2D; use sigma")
        if name in ("sigma", "theta"):
            sigma = self._sigma(which)
            return sigma if name == "sigma" else e.node(TermOp.ANGLE, sigma[1], sigma[0])
        if name == "K":
            return _Matrix(e.one)
        if (value := self._named(name)) is not None:
            return e.of_other(value, which) if which else value
        return self._vector_or_constant(tree, name, which)

    def _vector_or_constant(self, tree: Syntax, name: str, which: int) -> Value:
        e, D = self.e, self.scope.dimension
        if found := _COMPONENT.fullmatch(name):
            c = self._component(tree, int(found[2]))
            if found[1] == "e":
                return [e.one if axis == c else e.zero for axis in range(D)]
            return self._sigma(which)[c] if found[1] == "sigma" else e.node(TermOp.P, number=c)
        if name == "p":
            return [e.node(TermOp.P, number=c) for c in range(D)]
        if name == "t":
            return e.node(Op.TIME)
        if name in (constants := {"pi": math.pi, "e": math.e, "D": D}):
            return e.literal(constants[name])
        raise tree.refusal(self._about_unknown(name))

    def _about_unknown(self, name: str) -> str:
        if name in _ARGUMENT_COUNTS:
            return f"{name} needs an argument in brackets"
        hints = {"T": "the time is t", "k": "the coupling is K", "n": "the population's size is N"}
        if name in hints:
            return f"unknown name '{name}'; {hints[name]}"
        ours = [each for each in self.scope.numbers | self.scope.own_numbers if each.isidentifier()]
        meant = nearest(name, [*_NAMES, *sorted(ours)])
        hint = f"did you mean '{meant}'?" if meant else "add it to the parameters"
        return f"unknown name '{name}'; {hint}"

    def _operation(self, tree: Syntax) -> Value:
        e, sign, (left, right) = self.e, tree.kind, tree.parts
        a = self._value(left)
        if sign == "/":
            divisor = self._number(right)
            if e.depends[divisor] and not isinstance(a, list):
                return self._each(a, lambda x: e.over(x, divisor))
            return self._each(a, lambda x: e.times(x, e.over(e.one, divisor)))
        b = self._value(right)
        if sign in "+-":
            join = e.add if sign == "+" else e.subtract
            if isinstance(a, int) and isinstance(b, int):
                return join(a, b)
            if isinstance(a, list) and isinstance(b, list):
                return list(map(join, a, b))
            raise right.refusal(f"this is {_kind(b)}, and cannot be added to {_kind(a)}")
        return self._product(tree, a, b)

    def _product(self, tree: Syntax, a: Value, b: Value) -> Value:
        e, sign, right = self.e, tree.kind, tree.parts[1]
        if isinstance(a, int):
            return self._each(b, lambda x: e.times(a, x))
        if isinstance(b, int):
            return self._each(a, lambda x: e.times(x, b))
        if isinstance(b, _Matrix):
            raise right.refusal("K has to stand before a vector, as in K*p")
        if isinstance(a, _Matrix):
            return [e.times(a.factor, x) for x in self._K_times(b)]
        if sign == "*":
            raise tree.refusal("two vectors are multiplied with dot(a, b) or cross(a, b)")
        return e.dot(a, b) if sign == "·" else self._cross(tree, a, b)

    def _K_times(self, vector: Vector) -> Vector:
        e, axes = self.e, range(len(vector))
        if (k := self._named("K")) is not None:
            return [e.times(k, x) for x in vector]
        return [e.dot((self._named(f"K.{r}.{c}") or e.zero for c in axes), vector) for r in axes]

    def _cross(self, tree: Syntax, a: Vector, b: Vector) -> Value:
        def wedge(r: int, c: int) -> int:
            return self.e.subtract(self.e.times(a[r], b[c]), self.e.times(a[c], b[r]))

        if len(a) > 3:
            raise tree.refusal("the cross product exists only in 2D and 3D")
        return wedge(0, 1) if len(a) == 2 else [wedge(1, 2), wedge(2, 0), wedge(0, 1)]

    def _power(self, base: Syntax, exponent: Syntax) -> int:
        e, x, power = self.e, self._number(base), self._number(exponent)
        n = e.literal_value(power)
        if base.text == "norm" and e.nodes[x].op == Op.SQRT and n and n % 2 == 0:
            return e.power(e.nodes[x].arguments[0], e.literal(n / 2))
        return e.node(Op.EXP, power) if e.literal_value(x) == math.e else e.power(x, power)

    def _comparison(self, tree: Syntax, signs: list[str], numbers: list[int]) -> int:
        """Return 1 where all of a chain holds, and otherwise 0."""
        e, result = self.e, self.e.one
        for sign, (left, right) in zip(signs, pairwise(numbers), strict=True):
            excess = e.subtract(left, right) if ">" in sign else e.subtract(right, left)
            result = e.times(
                result, self._switch(tree, Op.STEP if "=" in sign else Op.POSITIVE, excess)
            )
        return result

    def _switch(self, tree: Syntax, op: int, x: int) -> int:
        ops = {self.e.nodes[n].op for n in self.e.needed([x])}
        if {Op.TIME, TermOp.OWN_VALUE} <= ops and not ops & {TermOp.SIGMA, TermOp.P}:
            reason = "a switch has to come at one time for all oscillators, or steps could miss it"
            raise tree.refusal(reason)
        return self.e.node(op, x)

    def _call(self, tree: Syntax) -> Value:
        e, name, parts = self.e, tree.text, tree.parts
        if name not in _ARGUMENT_COUNTS:
            at_name = tree._replace(span=(tree.span[0], tree.span[0] + len(name)))
            if self._named(name) is not None or name in (*_NAMES, "K"):
                raise at_name.refusal(f"{name} is no function; write products with *")
            meant = nearest(name, _ARGUMENT_COUNTS)
            hint = f"did you mean '{meant}'?" if meant else f"use {', '.join(_ARGUMENT_COUNTS)}"
            raise at_name.refusal(f"unknown function '{name}'; {hint}")
        if len(parts) != (count := _ARGUMENT_COUNTS[name]):
            words = ("one argument", "two arguments", "three: pulse(t, start, width)")[count - 1]
            raise tree.refusal(f"{name} takes {words}")
        if name in _SUMS:
            return self._sum(tree)
        if name in ("dot", "cross"):
            a, b = map(self._vector, parts)
            return e.dot(a, b) if name == "dot" else self._cross(tree, a, b)
        if name in ("norm", "unit"):
            if isinstance(x := self._value(parts[0]), int) and name == "norm":
                return e.node(Op.ABS, x)
            vector = x if isinstance(x, list) else self._vector(parts[0])
            length = e.node(Op.SQRT, e.dot(vector, vector))
            return (
                length if name == "norm" else [e.node(TermOp.QUOTIENT, c, length) for c in vector]
            )
        return self._function(tree, [self._number(part) for part in parts])

    def _function(self, tree: Syntax, numbers: list[int]) -> int:
        e, name, x = self.e, tree.text, numbers[0]
        if name in ("step", "pulse") and e.literal_value(x) is not None:
            raise tree.refusal("this never changes; write step(t - 3) or pulse(t, start, width)")
        if name == "pulse":
            return self._comparison(tree, ["<=", "<"], [numbers[1], x, e.add(*numbers[1:])])
        if name in ("step", "sign"):
            return self._switch(tree, Op.STEP if name == "step" else Op.SIGN, x)
        if name in ("sin", "cos", "tan") and e.depends[x]:
            cosine, sine = cosine_and_sine(e, x)
            return e.over(sine, cosine) if name == "tan" else sine if name == "sin" else cosine
        return e.node(TermOp.ANGLE if name == "atan2" else _OF_A_NUMBER[name], *numbers)

    def _sum(self, tree: Syntax) -> Value:
        e, name, body = self.e, tree.text, tree.parts[0]
        if name == "triangles" and not self.scope.has_triangles:
            raise tree.refusal(
                "there are no triangles: give a network with links, or a table of them"
            )
        orders: Any = {"mean": [()], "triangles": [(J, K), (K, J)]}.get(name, [(J,)])
        values = [replace(self, others=others)._value(body) for others in orders]
        if isinstance(values[0], _Matrix):
            raise body.refusal("K has to stand before a vector, as in K*sigma_j")
        rows: Any = [value if isinstance(value, list) else [value] for value in values]
        parts = [e.sum(each) for each in zip(*rows, strict=True)]
        if name == "mean":
            sums = [self._mean(x) for x in parts]
        elif name == "triangles":
            sums = [e.summed(TermOp.TRIANGLES, with_others_work_moved(e, x)) for x in parts]
        else:
            sums = self._over_neighbours(parts)
        return sums if isinstance(values[0], list) else sums[0]

    def _mean(self, x: int) -> int:
        op, _, c = self.e.nodes[x]
        return (
            self.e.node(TermOp.P, number=c) if op == TermOp.SIGMA else self.e.summed(TermOp.MEAN, x)
        )

    def _over_neighbours(self, bodies: list[int]) -> list[int]:
        """Sum each body over i's neighbours j.

        Where it is cheaper, a body is split into products f(i) g(j), and only the g are summed.
        Otherwise the sum goes pair by pair.
        """
        e, links = self.e, self.scope.links
        most = 4 * self.scope.dimension + 8 if links == "graph" else _MOST_PRODUCTS
        found = [as_products(e, body, most, expand=self.expand) for body in bodies]
        products = [each for each in found if each]
        distinct = {factors for each in products for factors in each}
        is_cheaper = len(products) == len(found) and (links != "graph" or len(distinct) <= most)
        if self.by_pairs or not is_cheaper:
            return [e.summed(TermOp.PAIRS, with_others_work_moved(e, body)) for body in bodies]

        def summed(factors: tuple[int, ...]) -> int:
            own = reduce(e.times, sorted(map(e.as_own, factors)), e.one)
            return self._mean(own) if links == "mean" else e.summed(TermOp.LINKED, own)

        return [e.sum(e.times(f, summed(g)) for g, f in each.items()) for each in products]


def _kind(value: Value) -> str:
    if isinstance(value, _Matrix):
        return "the matrix K"
    return "a vector" if isinstance(value, list) else "a number"
