"""The memory that the terms of one lane work in, and the layout of entries in it."""

from collections.abc import Hashable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.packing import WIDTH, allocate, block_count, pack_count, packed
from kuracore.integrators.simd.records import as_record
from kuracore.integrators.terms.machine_code import machine_code
from kuracore.integrators.terms.passes import LINKED_AT_ONCE, PassKind, plan_of
from kuracore.model.language.expressions import TermOp
from kuracore.model.language.forms import TermForm
from kuracore.model.networks.entries import AllPairs, Entries
from kuracore.model.terms.added_field import AddedField
from kuracore.model.terms.term import CouplingTerm

_WINDOW = 4096  # oscillators are sorted by their number of entries within so many
_NONE, _NO_INDICES = np.empty(0), np.empty(0, np.int32)
_ROW = 2 + 2 * LINKED_AT_ONCE


class EntryLayout(NamedTuple):
    """Entries in packs. A pack has one for each oscillator of a *set* of eight with about as many.

    Where every j pulls every i, no entry is listed: set n is pack n, and has a pack for each j.
    """

    members: Any = _NO_INDICES  # (sets · WIDTH,): the oscillators of each set
    bounds: Indices = np.empty(0, np.int64)  # (sets + 1,): its first pack of entries
    j: Any = _NO_INDICES  # (packs · WIDTH,), like the next two
    k: Any = _NO_INDICES
    weights: Floats = _NONE  # 0 where an oscillator has no more entries; all to all, (G · G,)
    labels: Any = _NO_INDICES  # all to all: the group of each oscillator, padded to whole packs
    groups: int = 0  # all to all: G


class TermArrays(NamedTuple):
    """A row of `passes` has the kind and the address of a pass, and then by its kind

    OSCILLATORS        its first mean, and the one after its last
    LINKED             the stored arrays that it sums, and those that get the sums
    PAIRS, TRIANGLES   the EntryLayout, with addresses for its arrays
    """

    passes: Indices = np.empty((0, _ROW), np.int64)
    numbers: Floats = _NONE  # the value of each name of the form, and last the shift of the time
    stored: Floats = _NONE  # (arrays, packs, WIDTH), flat
    sums: Floats = _NONE  # (blocks, means, WIDTH), flat
    means: Floats = np.empty((0, WIDTH))
    rows: Floats = _NONE  # as in link_sums.py, with LINKED_AT_ONCE numbers in each


_layouts: "WeakKeyDictionary[Entries, EntryLayout]" = WeakKeyDictionary()


def term_record(
    added: AddedField,
    coupling: CouplingTerm,
    oscillators: int,
    row_packs: int,
    *,
    derivative: bool = False,
    shared: dict[Hashable, Any] | None = None,
) -> Indices:
    """Make the record of a lane's TermArrays. Its sums along the links take `row_packs` of rows.

    Lanes that take turns on the same links can be given one dict, and then have `shared` memory.
    """
    form = added.form(derivative=derivative)
    values = [added.values[name] for name in form.e.names]
    numbers = np.array(
        [*(x if isinstance(x, float) else 0 for x in values), added.time_shift], float
    )
    own_values = (x.tobytes() for x in values if not isinstance(x, float))
    key, shared = (form, added.triangles, *own_values), {} if shared is None else shared
    if key not in shared:
        shared[key] = _arrays_without_numbers(form, added, coupling, oscillators, row_packs)
    arrays, read_by_address = shared[key]
    return as_record(arrays._replace(numbers=numbers), read_by_address)


def _arrays_without_numbers(
    form: TermForm, added: AddedField, coupling: CouplingTerm, oscillators: int, row_packs: int
) -> tuple[TermArrays, object]:
    """Return the arrays, and the code and the layouts whose addresses are in `passes`."""
    e, plan, code = form.e, plan_of(form), machine_code(form, added.scope.links)
    stored = allocate(plan.arrays, pack_count(oscillators))
    values = [added.values[name] for name in e.names]
    for n in (n for n in plan.stored if e.nodes[n].op == TermOp.OWN_VALUE):
        stored[plan.stored[n]] = packed(values[int(e.nodes[n].number)][:, None])[:, 0]
    rows, layouts = list[list[int]](), list[EntryLayout]()
    for each, address in zip(plan.passes, code.addresses, strict=True):
        if each.kind == PassKind.OSCILLATORS:
            first = plan.means[each.means[0]] if each.means else 0
            rest = [first, first + len(each.means)]
        elif each.kind == PassKind.LINKED:
            sums = (each.stores + each.stores[-1:] * LINKED_AT_ONCE)[:LINKED_AT_ONCE]
            rest = [plan.stored[n] for n in (*(e.nodes[n].arguments[0] for n in sums), *sums)]
        else:
            layouts.append(
                _layout(added.entries(e.nodes[each.stores[0]].op, coupling, oscillators))
            )
            rest = [*(array.ctypes.data for array in layouts[-1][:-1]), layouts[-1].groups]
        rows.append([each.kind, address, *rest, *[0] * _ROW][:_ROW])
    has_links = any(each.kind == PassKind.LINKED for each in plan.passes)
    arrays = TermArrays(
        np.array(rows, np.int64),
        _NONE,
        stored.reshape(-1),
        allocate(block_count(oscillators) + 1, len(plan.means)).reshape(-1),
        allocate(len(plan.means)),
        allocate(row_packs * has_links, LINKED_AT_ONCE).reshape(-1),
    )
    return arrays, (code, layouts)


def _layout(entries: Entries | AllPairs) -> EntryLayout:
    if isinstance(entries, AllPairs):
        N, (labels, weights) = len(entries.labels), entries
        members = np.arange(WIDTH * pack_count(N), dtype=np.int32)
        labels = labels[np.minimum(members, N - 1)].astype(np.int32)
        weights, bounds = (
            np.array(weights, float).ravel(),
            N * np.arange(pack_count(N) + 1, dtype=np.int64),
        )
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
    is_real = (ranks < counts[whose]).ravel()  # or else it repeats the last one, with the weight 0
    places = (entries.bounds[originals[whose]] + np.minimum(ranks, counts[whose] - 1)).ravel()
    j, k = (entries.others[places, c].astype(np.int32) for c in (0, -1))
    # A set with no entries looks at the first weights after its own.
    weights = np.append(np.where(is_real, entries.weights[places], 0.0), np.zeros(WIDTH))
    whole = (members.ravel().astype(np.int32), bounds.astype(np.int64))
    return EntryLayout(*whole, j, k, weights)
