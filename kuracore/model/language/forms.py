"""Several terms as one graph of expressions, which does not depend on the parameters' values."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import Any, NamedTuple

from kuracore.model.formula import BINARY, UNARY, Instruction, Op, Program
from kuracore.model.language.expressions import Expressions, TermOp
from kuracore.model.language.meaning import Meaning, Scope
from kuracore.model.language.rewriting import collected, with_one_sum_of_pairs
from kuracore.model.language.syntax import parse_term

SCALE = "the scale"  # the name of a factor before all terms
_LONGEST_PROGRAM = 300  # as deep as the stack of a force's formulas


class TermText(NamedTuple):
    formula: str
    is_phase: bool
    prefix: str  # the scope has this before the names of the term's own keys


@dataclass(frozen=True, eq=False)
class TermForm:
    """The expressions of a sum of terms. They never change once made, so threads can share them."""

    e: Expressions
    results: list[int]  # for each component: the FIELD, plus the terms or their derivative

    def has(self, op: int) -> bool:
        return op in self._operations

    @cached_property
    def _operations(self) -> set[int]:
        return {self.e.nodes[n].op for n in self.e.needed(self.results)}


@lru_cache(maxsize=256)
def form_of(texts: tuple[TermText, ...], scope: Scope, *, derivative: bool = False) -> TermForm:
    """Write the terms in the way that takes the fewest operations. Raises FormulaError."""
    ways = product((False, True), repeat=2) if scope.dimension <= 8 else [(False, False)]
    forms = [_written(texts, scope, derivative, *way) for way in ways]
    best = min(forms, key=_cost)
    if scope.links == "graph" and best.has(TermOp.PAIRS):  # then one pass serves all sums
        return _written(texts, scope, derivative, False, False, by_pairs=True)
    return best


def _written(
    texts: tuple[TermText, ...],
    scope: Scope,
    derivative: bool,
    expand: bool,
    collect: bool,
    *,
    by_pairs: bool = False,
) -> TermForm:
    e = Expressions()
    vectors = [
        Meaning(e, scope, text.prefix, expand, by_pairs).term(
            parse_term(text.formula), is_phase=text.is_phase
        )
        for text in texts
    ]
    sums = [e.sum(vector[c] for vector in vectors) for c in range(scope.dimension)]
    sums = [with_one_sum_of_pairs(e, x) for x in sums] if by_pairs else sums
    sums = [e.times(e.named(SCALE), x) for x in (e.derivatives(sums) if derivative else sums)]
    results = [e.add(e.node(TermOp.FIELD, number=c), x) for c, x in enumerate(sums)]
    return TermForm(e, [collected(e, x) for x in results] if collect else results)


def _cost(form: TermForm) -> float:
    """Estimate the work for one oscillator, in multiplications."""
    costs: dict[int, float] = {TermOp.PAIRS: 1e6, TermOp.LINKED: 5, Op.ADD: 0.2}  # most are fused
    e = form.e
    needed = e.needed(form.results)
    return sum(costs.get(e.nodes[n].op, 1) for n in needed if e.depends[n] and e.nodes[n].arguments)


def programs_of_time(
    form: TermForm, values: Mapping[str, Any], shift: float
) -> tuple[Program, ...]:
    """Return the largest parts that depend on t alone, as a force's formulas of t + `shift`."""
    e, programs, timed, largest = form.e, dict[int, Program](), set[int](), list[int]()
    for n in e.needed(form.results):
        op, arguments, number = e.nodes[n]
        if op == Op.TIME:
            shifted = (Instruction(Op.NUMBER, shift), Instruction(Op.ADD)) if shift else ()
            programs[n] = (Instruction(Op.TIME), *shifted)
            timed.add(n)
        elif op in (Op.NUMBER, TermOp.VALUE):
            value = values[e.names[int(number)]] if op == TermOp.VALUE else number
            programs[n] = (Instruction(Op.NUMBER, float(value)),)
        elif (op in BINARY or op in UNARY) and all(each in programs for each in arguments):
            lines = [line for each in arguments for line in programs[each]]
            if len(lines) < _LONGEST_PROGRAM:
                programs[n] = (*lines, Instruction(Op(op)))
                timed |= {n} if timed.intersection(arguments) else set()
        if n not in programs:
            largest += [each for each in arguments if each in timed]
    return tuple(dict.fromkeys(programs[n] for n in largest if e.nodes[n].op != Op.TIME))
