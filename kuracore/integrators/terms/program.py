"""Turning the expressions of terms into instructions, each of which works on a block of packs.

A sum over oscillators needs all of them first, so a program goes in rounds. Each round has a pass
for what is uniform, one over the oscillators, and then passes along links and triangles.
"""

from collections import Counter
from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Indices
from kuracore.model.formula import Op
from kuracore.model.language.expressions import OWN, SUMS, J, TermOp
from kuracore.model.language.forms import Form

LINKED_AT_ONCE = 4


class BlockOp(IntEnum):
    """What instructions do besides the arithmetic of `Op` and `TermOp`, on operands a, b and c."""

    COPY = max(TermOp) + 1
    MULTIPLY_ADD = auto()  # c + a b
    MULTIPLY_SUBTRACT = auto()  # c − a b
    SUM_OF_BLOCK = auto()  # of a b, into the block's place in the sums whose number is c's offset
    MEAN_OF_BLOCKS = auto()  # of those sums
    TAKE_OWN = auto()  # for each entry, a of the oscillator that it pulls
    TAKE_J = auto()
    TAKE_K = auto()
    ADD_TO_OWN = auto()  # a times the entry's weight, to the result of the oscillator that it pulls


class Pass(IntEnum):
    UNIFORM = auto()
    OSCILLATORS = auto()
    LINKED = auto()  # its instructions only name the sources and results of LINKED_AT_ONCE sums
    PAIRS = auto()
    TRIANGLES = auto()


# An operand is an offset in one of these. The first four are the same for every block.
TEMPORARY, UNIFORM, NUMBERS, P, STORED, POINTS, TANGENT, FIELD, RESULT = REGIONS = range(9)
Operand = tuple[int, int]
_NONE, TIME = (NUMBERS, 0), (UNIFORM, 0)
_OF_LEAF = {TermOp.SIGMA: POINTS, TermOp.P: P, TermOp.TANGENT: TANGENT, TermOp.FIELD: FIELD}
_PASS_OF = {TermOp.PAIRS: Pass.PAIRS, TermOp.TRIANGLES: Pass.TRIANGLES}


class TermProgram(NamedTuple):
    passes: Indices  # (passes, 3): its kind, its first instruction, and the one after its last
    instructions: Indices  # (instructions, 9): what it does, its result, and three operands
    numbers: list[float | str]  # literals and names
    own_values: list[str]  # the names of the first arrays that are stored
    stored: int  # how many arrays it keeps with a number for each oscillator
    temporaries: int
    uniforms: int
    means: int


@lru_cache(maxsize=256)
def program_of(form: Form) -> TermProgram:
    return _Writer(form).program()


class _Writer:
    def __init__(self, form: Form) -> None:
        self.e, self.results, self.order = form.e, form.results, form.e.needed(form.results)
        self.uses = Counter(n for each in self.order for n in self.e.nodes[each].arguments)
        self.uses.update(self.results)
        self.rounds: dict[int, int] = {}  # the first in which each expression can be known
        self.places: dict[int, Operand] = {}
        self.numbers: list[float | str] = [0.0, 1.0]
        self.own_values: list[str] = []
        self.means: dict[int, int] = {}
        self.passes: list[tuple[int, int, int]] = []
        self.lines: list[tuple[int, ...]] = []
        for n in self.order:
            self._note(n)
        self.counts = {STORED: len(self.own_values), UNIFORM: 1, TEMPORARY: 0}

    def _note(self, n: int) -> None:
        op, arguments, number = self.e.nodes[n]
        self.rounds[n] = max((self.rounds[each] for each in arguments), default=0) + (op in SUMS)
        if op in (Op.NUMBER, TermOp.VALUE):
            self.places[n] = NUMBERS, len(self.numbers)
            self.numbers.append(number if op == Op.NUMBER else self.e.names[int(number)])
        elif op == TermOp.OWN_VALUE:
            self.places[n] = STORED, len(self.own_values)
            self.own_values.append(self.e.names[int(number)])
        elif not arguments:
            self.places[n] = TIME if op == Op.TIME else (_OF_LEAF[TermOp(op)], int(number))
        elif op == TermOp.MEAN:
            self.means[n] = len(self.means)

    def _new(self, region: int) -> Operand:
        self.counts[region] += 1
        return region, self.counts[region] - 1

    def _write(self, op: int, result: Operand, *operands: Operand) -> None:
        padded = (result, *operands, _NONE, _NONE, _NONE)[:4]
        self.lines.append((op, *(number for operand in padded for number in operand)))

    def _end_pass(self, kind: Pass) -> None:
        if (first := self.passes[-1][2] if self.passes else 0) < len(self.lines):
            self.passes.append((kind, first, len(self.lines)))

    def program(self) -> TermProgram:
        e, last = self.e, max(self.rounds[n] for n in self.results)
        sums = [
            [n for n in self.order if e.nodes[n].op in SUMS and self.rounds[n] == r + 1]
            for r in range(last + 1)
        ]
        inputs = [{n: self._inputs(n) for n in each} for each in sums]
        works, done, kept = list[list[int]](), set[int](), set[int]()
        for r, of_sums in enumerate(inputs):
            wanted = self.results if r == last else [x for each in of_sums.values() for x in each]
            parts = e.needed(wanted, lambda n: self._is_own_work(n) and n not in done)
            works.append([n for n in parts if self._is_own_work(n) and n not in done])
            kept |= done.intersection(parts)
            kept |= {x for n, each in of_sums.items() if n not in self.means for x in each}
            done |= set(works[-1])
        for r, work in enumerate(works):
            self._uniform_pass(r)
            self._pass_over_oscillators(work, inputs[r], kept, is_last=r == last)
            self._passes_along_links(sums[r])
        tables = np.array(self.passes, np.int64), np.array(self.lines, np.int64)
        counts = (self.counts[region] for region in (STORED, TEMPORARY, UNIFORM))
        return TermProgram(*tables, self.numbers, self.own_values, *counts, len(self.means))

    def _is_own_work(self, n: int) -> bool:
        node = self.e.nodes[n]
        return self.e.depends[n] == OWN and bool(node.arguments) and node.op not in SUMS

    def _inputs(self, total: int) -> list[int]:
        """List what a sum needs of each oscillator."""
        parts = self.e.needed(self.e.nodes[total].arguments, lambda n: self.e.depends[n] > OWN)
        return [n for n in parts if self.e.depends[n] == OWN]

    def _uniform_pass(self, round: int) -> None:
        for n in self.order:
            op, arguments, _ = self.e.nodes[n]
            if arguments and not self.e.depends[n] and self.rounds[n] == round:
                self.places[n] = self._new(UNIFORM)
                if op == TermOp.MEAN:
                    sums = NUMBERS, self.means[n]
                    self._write(BlockOp.MEAN_OF_BLOCKS, self.places[n], _NONE, _NONE, sums)
                else:
                    self._write(op, self.places[n], *(self.places[each] for each in arguments))
        self._end_pass(Pass.UNIFORM)

    def _pass_over_oscillators(
        self, work: list[int], inputs: dict[int, list[int]], kept: set[int], *, is_last: bool
    ) -> None:
        self.places |= {n: self._new(STORED) for n in work if n in kept}
        if is_last:
            self.places |= {n: (RESULT, c) for c, n in enumerate(self.results) if n in work}
        steps = [self._step(n) for n in sorted([*work, *(n for n in inputs if n in self.means)])]
        self._write_steps(steps, {})
        for c, n in enumerate(self.results if is_last else ()):
            if self.places[n] != (RESULT, c):
                self._write(BlockOp.COPY, (RESULT, c), self.places[n])
        for total in (n for n in inputs if n not in self.means):
            self.places[total] = self._new(STORED)
            if self.e.nodes[total].op in _PASS_OF:
                self._write(BlockOp.COPY, self.places[total], _NONE)
                for n in (n for n in inputs[total] if self.places[n][0] != STORED):
                    source, self.places[n] = self.places[n], self._new(STORED)
                    self._write(BlockOp.COPY, self.places[n], source)
        self._end_pass(Pass.OSCILLATORS)

    def _passes_along_links(self, sums: list[int]) -> None:
        e = self.e
        linked = [n for n in sums if e.nodes[n].op == TermOp.LINKED]
        for first in range(0, len(linked), LINKED_AT_ONCE):
            for n in (linked[first:] + linked[-1:] * LINKED_AT_ONCE)[:LINKED_AT_ONCE]:
                self._write(BlockOp.COPY, self.places[n], self.places[e.nodes[n].arguments[0]])
            self._end_pass(Pass.LINKED)
        for op, kind in _PASS_OF.items():
            totals = [n for n in sums if e.nodes[n].op == op]
            bodies = [e.nodes[n].arguments[0] for n in totals]
            parts = e.needed(bodies, lambda n: e.depends[n] > OWN and e.nodes[n].op != TermOp.OTHER)
            taken = {n: self.places[n] for n in parts if e.depends[n] == OWN}
            steps = [
                (n, BlockOp.TAKE_OWN, ()) if n in taken else self._step(n)
                for n in sorted([*totals, *(n for n in parts if e.depends[n])])
            ]
            self._write_steps(steps, taken)
            self._end_pass(kind)

    def _step(self, n: int) -> tuple[int, int, tuple[int, ...]]:
        """Return the expression, the instruction that makes it, and the expressions that it reads."""
        op, arguments, number = self.e.nodes[n]
        if op == TermOp.OTHER:
            return n, BlockOp.TAKE_J if number == J else BlockOp.TAKE_K, ()
        return n, BlockOp.ADD_TO_OWN if op in _PASS_OF else op, arguments

    def _fused(
        self, steps: list[tuple[int, int, tuple[int, ...]]]
    ) -> list[tuple[int, int, tuple[int, ...]]]:
        """Let a sum take over a product that nothing else uses."""
        alone = (step for step in steps if self.uses[step[0]] == 1 and step[0] not in self.places)
        products = {n: arguments for n, op, arguments in alone if op == Op.MULTIPLY}
        fused, taken_over = [], set()
        for n, op, arguments in steps:
            if op == Op.ADD and arguments[0] in products:
                arguments = arguments[::-1]
            if op in (Op.ADD, Op.SUBTRACT, TermOp.MEAN) and (last := arguments[-1]) in products:
                taken_over.add(last)
                op = {Op.ADD: BlockOp.MULTIPLY_ADD, Op.SUBTRACT: BlockOp.MULTIPLY_SUBTRACT}.get(
                    op, op
                )  # type: ignore[call-overload]
                arguments = (*products[last], *arguments[:-1])
            fused.append((n, op, arguments))
        return [step for step in fused if step[0] not in taken_over]

    def _write_steps(
        self, steps: list[tuple[int, int, tuple[int, ...]]], taken: dict[int, Operand]
    ) -> None:
        """Write the instructions. A temporary is used again after the last one that reads it."""
        steps = self._fused(steps)
        last_reader = {each: n for n, _, arguments in steps for each in arguments}
        free = [(TEMPORARY, n) for n in reversed(range(self.counts[TEMPORARY]))]
        held: dict[int, Operand] = {}
        for n, op, arguments in steps:
            operands = [held.get(each) or self.places[each] for each in arguments]
            if op == TermOp.MEAN:
                factors = [*operands, (NUMBERS, 1)][:2]
                self._write(BlockOp.SUM_OF_BLOCK, _NONE, *factors, (NUMBERS, self.means[n]))
            else:
                if op in (BlockOp.TAKE_OWN, BlockOp.TAKE_J, BlockOp.TAKE_K):
                    operands = [self.places[n if n in taken else self.e.nodes[n].arguments[0]]]
                if n in taken or n not in self.places:
                    held[n] = free.pop() if free else self._new(TEMPORARY)
                self._write(op, held.get(n) or self.places[n], *operands)
            free += [
                held.pop(each)
                for each in dict.fromkeys(arguments)
                if last_reader[each] == n and each in held
            ]
