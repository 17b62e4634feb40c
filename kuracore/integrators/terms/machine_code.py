"""A small function for each pass of some terms, handed straight to LLVM.

That takes some hundredths of a second, where Numba would take seconds. It reads the values of all
numbers from memory, so it is made again only for another formula.

    void pass(int64 *table, double t, int64 first, int64 end, int64 block)

A pass over the oscillators takes the packs from `first` to `end`, and notes its sums as those of
the `block`. One over entries takes those of the sets from `first` to `end`; see arrays.py.
"""

from collections.abc import Callable
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from llvmlite import binding, ir
from numba.core import config
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from kuracore.integrators.simd.pack_types import INDEX, VECTOR
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.simd.tracing import Traced
from kuracore.integrators.terms.functions import OPERATIONS, from_numbers, numbers_in, where
from kuracore.integrators.terms.passes import Pass, PassKind, plan_of
from kuracore.model.formula import Op
from kuracore.model.language.expressions import OWN, J, TermOp
from kuracore.model.language.forms import TermForm

PACK = 8 * WIDTH  # bytes
_DOUBLE, _SHORT = ir.DoubleType(), ir.IntType(32)
_MOST_OPTIMISED = 2500  # operations; beyond them, optimising would take seconds


class At(IntEnum):
    """The entries of the table. They are addresses, unless it says otherwise."""

    NUMBERS = 0
    MEANS = auto()  # a pack for each
    SUMS = auto()  # (blocks, means) packs
    STORED = auto()
    PACKS = auto()  # how many each stored array has
    P = auto()
    POINTS = auto()
    TANGENT = auto()
    RESULT = auto()
    STEP = auto()  # bytes from one pack of those three to the next
    FIELD = auto()
    FIELD_STEP = auto()
    MEMBERS = auto()  # from here on, as in an EntryLayout
    BOUNDS = auto()
    J = auto()
    K = auto()
    WEIGHTS = auto()
    LABELS = auto()
    GROUPS = auto()


_STATES = {TermOp.SIGMA: At.POINTS, TermOp.TANGENT: At.TANGENT, TermOp.FIELD: At.FIELD}


class MachineCode(NamedTuple):
    addresses: list[int]  # of each pass, or 0 for one along the links
    engine: Any  # which holds the code


@lru_cache(maxsize=256)
def machine_code(form: TermForm, links: str) -> MachineCode:
    """Compile the passes, for links as in a `Scope`. It needs a large stack."""
    module, passes, options = ir.Module(), plan_of(form).passes, dict[str, Any]()
    cpu_target.target_context.codegen()._customize_tm_options(options)  # for this processor
    options["opt"] = 2 if len(form.e.needed(form.results)) <= _MOST_OPTIMISED else 0
    names = [f"pass{n}" * (each.kind != PassKind.LINKED) for n, each in enumerate(passes)]
    for name, each in zip(names, passes, strict=True):
        if each.kind == PassKind.OSCILLATORS:
            _PassWriter(module, name, form, each).over_oscillators()
        elif name:
            writer = _PassWriter(module, name, form, each)
            writer.over_entries("graph" if each.kind == PassKind.TRIANGLES else links)
    module.triple = binding.get_process_triple()
    with global_compiler_lock:
        machine = binding.Target.from_triple(module.triple).create_target_machine(**options)
        code, own_memory = binding.parse_assembly(str(module)), config.USE_LLVMLITE_MEMORY_MANAGER
        engine = binding.create_mcjit_compiler(code, machine, use_lmm=own_memory)
        engine.finalize_object()
        addresses = [engine.get_function_address(name) if name else 0 for name in names]
    return MachineCode(addresses, engine)


class _PassWriter:
    def __init__(self, module: Any, name: str, form: TermForm, made: Pass) -> None:
        kind = ir.FunctionType(ir.VoidType(), [INDEX.as_pointer(), _DOUBLE, INDEX, INDEX, INDEX])
        function = ir.Function(module, kind, name)
        table, self._t, self._first, self._end, self._block = function.args
        self._b = b = ir.IRBuilder(function.append_basic_block())
        self._at = {entry: b.load(b.gep(table, [INDEX(int(entry))])) for entry in At}
        self._e, self._results, self._pass, self._plan = form.e, form.results, made, plan_of(form)
        self._known: dict[int, Traced] = {}
        self._zero, self._rows = Traced(b, VECTOR(None)), self._array(None)

    def _pointer(self, kind: Any, start: Any, *offsets: tuple[Any, Any]) -> Any:
        """Point to an address plus some products of an index and a size in bytes."""
        for pair in offsets:
            start = self._b.add(
                start, self._b.mul(*(INDEX(x) if isinstance(x, int) else x for x in pair))
            )
        return self._b.inttoptr(start, kind.as_pointer())

    def _load(self, start: Any, *offsets: tuple[Any, Any]) -> Traced:
        return Traced(self._b, self._b.load(self._pointer(VECTOR, start, *offsets), align=8))

    def _store(self, x: Traced, start: Any, *offsets: tuple[Any, Any]) -> None:
        self._b.store(x.vector, self._pointer(VECTOR, start, *offsets), align=8)

    def _number(self, start: Any, index: Any) -> Any:
        return self._b.load(self._pointer(_DOUBLE, start, (index, 8)))

    def _for_all(self, number: Any) -> Traced:
        return from_numbers(self._b, [number] * WIDTH)

    def _indices(self, array: At, part: Any, count: int = WIDTH) -> list[Any]:
        """Load the indices of one of the parts of this length that make up an array."""
        first = self._pointer(_SHORT, self._at[array], (part, 4 * count))
        return [
            self._b.zext(self._b.load(self._b.gep(first, [INDEX(n)])), INDEX) for n in range(count)
        ]

    def _array(self, n: int | None) -> Any:
        """Return the address of the array that holds an expression; for None, of the rows."""
        number = len(self._plan.stored) if n is None else self._plan.stored[n]
        return self._b.add(
            self._at[At.STORED], self._b.mul(self._at[At.PACKS], INDEX(PACK * number))
        )

    def _in_row(self, n: int, oscillator: Any) -> Any:
        rows = self._pass.rows
        return self._pointer(_DOUBLE, self._rows, (oscillator, 8 * len(rows)), (rows.index(n), 8))

    def _gathered(self, n: int, oscillators: list[Any]) -> Traced:
        return from_numbers(self._b, [self._b.load(self._in_row(n, i)) for i in oscillators])

    def _compute(self, wanted: list[int], given: Callable[[int], Traced | None]) -> list[Traced]:
        """Write the operations that lead to these from what is known, or `given` on demand."""
        e, known, waiting = self._e, self._known, wanted[::-1]
        while waiting:
            n = waiting[-1]
            op, arguments, _ = e.nodes[n]
            if n not in known and (value := given(n)) is not None:
                known[n] = value
            if n not in known and (missing := [each for each in arguments if each not in known]):
                waiting += missing[::-1]
            elif waiting.pop() not in known:
                known[n] = OPERATIONS[op](*(known[each] for each in arguments))
        return [known[n] for n in wanted]

    def _uniform(self, n: int) -> Traced | None:
        op, _, number = self._e.nodes[n]
        if op == Op.NUMBER:
            return self._zero.like(number)
        if op in (Op.TIME, TermOp.VALUE):
            return self._for_all(
                self._t if op == Op.TIME else self._number(self._at[At.NUMBERS], int(number))
            )
        if op == TermOp.P:
            return self._load(self._at[At.P], (int(number), PACK))
        if op == TermOp.MEAN:
            return self._load(self._at[At.MEANS], (self._plan.means[n], PACK))
        return None

    def _before_the_loop(self, wanted: list[int], is_given: Callable[[int], bool]) -> None:
        e = self._e
        parts = e.needed(wanted, lambda n: e.depends[n] and not is_given(n))
        self._compute([n for n in parts if not e.depends[n]], self._uniform)

    def _loop(
        self, first: Any, end: Any, count: int, body: Callable[..., list[Traced]]
    ) -> list[Traced]:
        """Write a loop, whose `body` gets the index and so many running sums, and returns them."""
        b, before = self._b, self._b.block
        test, inside, after = (b.append_basic_block() for _ in range(3))
        b.branch(test)
        b.position_at_end(test)
        index, sums = b.phi(INDEX), [b.phi(VECTOR) for _ in range(count)]
        b.cbranch(b.icmp_signed("<", index, end), inside, after)
        b.position_at_end(inside)
        new = [each.vector for each in body(index, [Traced(b, each) for each in sums])]
        starts, nexts = [first, *[VECTOR(None)] * count], [b.add(index, INDEX(1)), *new]
        for value, start, following in zip([index, *sums], starts, nexts, strict=True):
            value.add_incoming(start, before)
            value.add_incoming(following, b.block)
        b.branch(test)
        b.position_at_end(after)
        return [Traced(b, each) for each in sums]

    def over_oscillators(self) -> None:
        e, at, (_, stores, means, rows, is_last) = self._e, self._at, self._pass
        earlier = self._plan.passes[: self._plan.passes.index(self._pass)]
        is_stored = {n for each in earlier for n in each.stores}.__contains__
        summed, results = [e.nodes[n].arguments[0] for n in means], self._results * is_last
        self._before_the_loop([*stores, *rows, *summed, *results], is_stored)

        def body(i: Any, sums: list[Traced]) -> list[Traced]:
            def given(n: int) -> Traced | None:
                op, _, c = e.nodes[n]
                if op in _STATES:
                    step = at[At.FIELD_STEP if op == TermOp.FIELD else At.STEP]
                    return self._load(at[_STATES[TermOp(op)]], (i, step), (int(c), PACK))
                is_held = is_stored(n) or op == TermOp.OWN_VALUE
                return self._load(self._array(n), (i, PACK)) if is_held else None

            for n in stores:
                self._store(self._compute([n], given)[0], self._array(n), (i, PACK))
            for n in rows:
                for place, value in enumerate(numbers_in(self._compute([n], given)[0])):
                    oscillator = self._b.add(self._b.mul(i, INDEX(WIDTH)), INDEX(place))
                    self._b.store(value, self._in_row(n, oscillator))
            for c, n in enumerate(results):
                self._store(
                    self._compute([n], given)[0], at[At.RESULT], (i, at[At.STEP]), (c, PACK)
                )
            return [
                so_far + self._compute([n], given)[0]
                for so_far, n in zip(sums, summed, strict=True)
            ]

        for n, total in zip(
            means, self._loop(self._first, self._end, len(means), body), strict=True
        ):
            row = self._block, PACK * len(self._plan.means)
            self._store(total, at[At.SUMS], row, (self._plan.means[n], PACK))
        self._b.ret_void()

    def over_entries(self, links: str) -> None:
        e, b, at, totals = self._e, self._b, self._at, self._pass.stores
        bodies = [e.nodes[n].arguments[0] for n in totals]
        self._before_the_loop(bodies, lambda n: e.depends[n] == OWN)
        arrays = {n: self._array(n) for n in totals}
        needed = e.needed(bodies, lambda n: e.depends[n] > OWN and e.nodes[n].op != TermOp.OTHER)

        def of_set(number: Any, _: list[Traced]) -> list[Traced]:
            members = self._indices(At.MEMBERS, number)
            self._known |= {n: self._gathered(n, members) for n in needed if e.depends[n] == OWN}
            bounds = self._pointer(INDEX, at[At.BOUNDS], (number, 8))
            first, end = b.load(bounds), b.load(b.gep(bounds, [INDEX(1)]))

            def of_entries(n: Any, sums: list[Traced]) -> list[Traced]:
                weight, of_other = self._entries(
                    links, number, n if links == "graph" else b.sub(n, first)
                )

                def given(x: int) -> Traced | None:
                    op, arguments, which = e.nodes[x]
                    return of_other(arguments[0], which) if op == TermOp.OTHER else None

                values = zip(sums, self._compute(bodies, given), strict=True)
                if links == "groups":
                    return [so_far + weight * where(weight, "==", 0, 0, x) for so_far, x in values]
                return [so_far + weight * x for so_far, x in values]

            sums = self._loop(first, end, len(totals), of_entries)
            if links == "graph":  # an oscillator with no entries has gone through those of others
                first_weight = self._load(at[At.WEIGHTS], (first, PACK))
                sums = [where(first_weight, "==", 0, 0, total) for total in sums]
            for n, total in zip(totals, sums, strict=True):
                for member, value in zip(members, numbers_in(total), strict=True):
                    b.store(value, self._pointer(_DOUBLE, arrays[n], (member, 8)))
            return []

        self._loop(self._first, self._end, 0, of_set)
        b.ret_void()

    def _entries(self, links: str, members: Any, n: Any) -> tuple[Traced, Callable[..., Traced]]:
        """Return the weights of pack n of entries, and what gives an expression at j or k.

        All to all, n is j itself, and `members` the pack of oscillators that it pulls.
        """
        b, weights = self._b, self._at[At.WEIGHTS]
        if links == "graph":
            j, k = self._indices(At.J, n), self._indices(At.K, n)
            return self._load(weights, (n, PACK)), lambda x, of: self._gathered(
                x, j if of == J else k
            )
        weight = self._for_all(self._number(weights, 0))
        if links == "groups":
            (label,), rows = (
                self._indices(At.LABELS, n, 1),
                self._indices(At.LABELS, members),
            )
            places = (b.add(b.mul(row, self._at[At.GROUPS]), label) for row in rows)
            weight = from_numbers(b, [self._number(weights, place) for place in places])
        return weight, lambda x, _: self._for_all(b.load(self._in_row(x, n)))
