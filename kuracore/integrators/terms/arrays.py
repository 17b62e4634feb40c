"""The memory that the interpreter works in for one lane, and the layout of entries in it."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.packing import WIDTH, allocate, pack_count, packed
from kuracore.integrators.simd.records import as_record
from kuracore.integrators.terms.program import LINKED_AT_ONCE, Pass, program_of
from kuracore.model.language.expressions import TermOp
from kuracore.model.networks.entries import AllPairs, Entries
from kuracore.model.terms.added_field import AddedField
from kuracore.model.terms.term import CouplingTerm

BLOCK = 32  # packs that one instruction works on
MOST_THREADS = 64  # any further ones only wait
_WINDOW = 4096  # oscillators are sorted by their number of entries within so many
_NONE, _NO_INDICES = np.empty(0), np.empty(0, np.int32)
_NO_TABLE = np.empty((0, 0), np.int64)


class EntryLayout(NamedTuple):
    """Entries in packs. A pack has one for each oscillator of a *set* of eight with about as many.

    Where every j pulls every i, no entry is listed: set n is pack n, and has a pack for each j.
    """

    members: Any = _NO_INDICES  # (sets · WIDTH,): the oscillators of each set
    bounds: Indices = np.empty(0, np.int64)  # (sets + 1,): its first pack of entries
    sets: Any = _NO_INDICES  # (packs,): the set of each pack
    j: Any = _NO_INDICES  # (packs · WIDTH,), like the next two
    k: Any = _NO_INDICES
    weights: Floats = _NONE  # 0 where an oscillator has no more entries; all to all, (G · G,)
    labels: Any = _NO_INDICES  # all to all: the group of each oscillator, padded to whole packs
    groups: int = 0  # all to all: G


class TermArrays(NamedTuple):
    passes: Indices = _NO_TABLE
    instructions: Indices = _NO_TABLE
    numbers: Floats = _NONE  # as packs, after which comes the shift of the time
    stored: Floats = _NONE  # (arrays, packs, WIDTH), flat
    sums: Floats = _NONE  # (means, blocks, WIDTH), flat
    scratch: Floats = np.empty((0, 0))  # a thread's weights, temporaries, a spare pack, uniforms
    first_uniform: int = 0  # in packs
    counters: Indices = _NO_TABLE  # for each thread: see interpreter.py
    rows: Floats = _NONE  # as in link_sums.py, with LINKED_AT_ONCE numbers in each
    pairs: Indices = np.empty(0, np.int64)  # the record of an EntryLayout, like the next
    triangles: Indices = np.empty(0, np.int64)


_layouts: "WeakKeyDictionary[Entries, EntryLayout]" = WeakKeyDictionary()


def term_arrays(
    added: AddedField,
    coupling: CouplingTerm,
    oscillators: int,
    row_packs: int,
    threads: int,
    *,
    derivative: bool = False,
) -> TermArrays:
    """Make them for a lane whose sums along the links take `row_packs` packs of rows."""
    program, packs = program_of(added.form(derivative=derivative)), pack_count(oscillators)
    kinds, threads = set(program.passes[:, 0].tolist()), min(threads, MOST_THREADS)
    numbers = [added.values[x] if isinstance(x, str) else x for x in program.numbers]
    stored = allocate(program.stored, packs)
    for array, name in zip(stored, program.own_values, strict=False):
        array[:] = packed(added.values[name][:, None])[:, 0]
    first_uniform, layouts = BLOCK * (1 + program.temporaries) + 1, []
    for kind, op in ((Pass.PAIRS, TermOp.PAIRS), (Pass.TRIANGLES, TermOp.TRIANGLES)):
        entries = added.entries(op, coupling, oscillators) if kind in kinds else None
        layouts.append(as_record(_layout(entries)) if entries else TermArrays().pairs)
    return TermArrays(
        program.passes,
        program.instructions,
        np.repeat([*numbers, added.time_shift], WIDTH),
        stored.reshape(-1),
        allocate(program.means, -(-packs // BLOCK)).reshape(-1),
        allocate(threads, first_uniform + program.uniforms).reshape(threads, -1),
        first_uniform,
        np.zeros((threads, 5 * BLOCK), np.int64),
        allocate(row_packs * (Pass.LINKED in kinds), LINKED_AT_ONCE).reshape(-1),
        *layouts,
    )


def _layout(entries: Entries | AllPairs) -> EntryLayout:
    if isinstance(entries, AllPairs):
        N, (labels, weights) = len(entries.labels), entries
        members = np.arange(WIDTH * pack_count(N), dtype=np.int32)
        labels = labels[np.minimum(members, N - 1)].astype(np.int32)
        weights, bounds = np.array(weights, float).ravel(), N * np.arange(pack_count(N) + 1)
        return EntryLayout(
            members, bounds, weights=weights, labels=labels, groups=len(entries.weights)
        )
    if entries not in _layouts:
        _layouts[entries] = _listed(entries)
    return _layouts[entries]


def _listed(entries: Entries) -> EntryLayout:
    """Lay entries out. The copies that fill the last pack get those of the last oscillator."""
    N = len(entries.bounds) - 1
    originals = np.minimum(np.arange(WIDTH * pack_count(N)), N - 1)
    counts = np.diff(entries.bounds)[originals]
    members = np.lexsort((counts, np.arange(len(counts)) // _WINDOW)).reshape(-1, WIDTH)
    bounds = np.append(0, np.cumsum(counts[members].max(axis=1)))
    sets = np.repeat(np.arange(len(members)), np.diff(bounds))
    ranks, whose = (np.arange(len(sets)) - bounds[sets])[:, None], members[sets]
    is_real = ranks < counts[whose]
    places = np.where(is_real, entries.bounds[originals[whose]] + ranks, 0).ravel()
    j, k = (entries.others[places, c].astype(np.int32) for c in (0, -1))
    weights = np.where(is_real.ravel(), entries.weights[places], 0.0)
    whole = (members.ravel().astype(np.int32), bounds.astype(np.int64), sets.astype(np.int32))
    return EntryLayout(*whole, j, k, weights)
