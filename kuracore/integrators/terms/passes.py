"""Dividing the expressions of terms into passes over the oscillators.

A sum over oscillators needs all of them first, so the work goes in rounds. Each round has a pass
over the oscillators, and then passes along the links and triangles.
"""

from enum import IntEnum, auto
from functools import lru_cache
from typing import NamedTuple

from kuracore.model.language.expressions import OWN, SUMS, Expressions, TermOp
from kuracore.model.language.forms import TermForm

LINKED_AT_ONCE = 4


class PassKind(IntEnum):
    OSCILLATORS = auto()
    LINKED = auto()
    PAIRS = auto()
    TRIANGLES = auto()


_KIND_OF = {TermOp.PAIRS: PassKind.PAIRS, TermOp.TRIANGLES: PassKind.TRIANGLES}


class Pass(NamedTuple):
    kind: PassKind
    stores: list[int]  # the expressions that it makes and keeps for each oscillator
    means: list[int]  # those that it makes as a mean over all
    rows: list[int]  # those that its round keeps side by side, so that an entry is one cache line
    is_last: bool = False  # then it writes the results


class TermPlan(NamedTuple):
    passes: list[Pass]
    stored: dict[int, int]  # the number of the array that holds an expression
    means: dict[int, int]  # likewise for the means, in the order in which they are made

    @property
    def arrays(self) -> int:
        """How many numbers it keeps for each oscillator: the stored ones, and then the rows."""
        return len(self.stored) + max(len(each.rows) for each in self.passes)


@lru_cache(maxsize=256)
def plan_of(form: TermForm) -> TermPlan:
    e, order, rounds = form.e, form.e.needed(form.results), dict[int, int]()
    for n in order:
        op, arguments, _ = e.nodes[n]
        rounds[n] = max((rounds[each] for each in arguments), default=0) + (op in SUMS)
    own_values = [n for n in order if e.nodes[n].op == TermOp.OWN_VALUE]
    passes, held, made_in = list[Pass](), set(own_values), dict[int, Pass]()

    def is_to_be_made(n: int) -> bool:
        op, arguments, _ = e.nodes[n]
        return e.depends[n] == OWN and bool(arguments) and op not in SUMS and n not in made_in

    def keep(wanted: list[int], present: Pass) -> None:
        """Let the pass that makes each of these keep it."""
        for n in (n for n in dict.fromkeys(wanted) if n not in held):
            made_in.get(n, present).stores.append(n)
            held.add(n)

    for round in range(max(rounds[n] for n in form.results) + 1):
        sums = [n for n in order if e.nodes[n].op in SUMS and rounds[n] == round + 1]
        of_kind = {op: [n for n in sums if e.nodes[n].op == op] for op in SUMS}
        inputs = {n: _inputs(e, n) for n in sums}
        rows = sorted({x for op in _KIND_OF for n in of_kind[op] for x in inputs[n]})
        present = Pass(PassKind.OSCILLATORS, [], of_kind[TermOp.MEAN], rows, is_last=not sums)
        wanted = [x for each in inputs.values() for x in each] if sums else form.results
        parts = e.needed(wanted, is_to_be_made)
        keep([n for n in parts if n in made_in], present)
        made_in |= {n: present for n in parts if is_to_be_made(n)}
        linked = of_kind[TermOp.LINKED]
        keep([x for n in linked for x in inputs[n]], present)
        groups = [linked[n : n + LINKED_AT_ONCE] for n in range(0, len(linked), LINKED_AT_ONCE)]
        passes += [present, *(Pass(PassKind.LINKED, each, [], []) for each in groups)]
        passes += [
            Pass(kind, of_kind[op], [], rows) for op, kind in _KIND_OF.items() if of_kind[op]
        ]
        held.update(n for n in sums if n not in present.means)
    stored = [*own_values, *(n for each in passes for n in each.stores)]
    means = [n for each in passes for n in each.means]
    return TermPlan(passes, *({n: k for k, n in enumerate(each)} for each in (stored, means)))


def _inputs(e: Expressions, total: int) -> list[int]:
    """List what a sum needs of each oscillator."""
    op, arguments, _ = e.nodes[total]
    if op not in _KIND_OF:
        return list(arguments)
    return [n for n in e.needed(arguments, lambda n: e.depends[n] > OWN) if e.depends[n] == OWN]
