"""The value of expressions, in NumPy. Their machine code is tested against this."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.formula import Op
from kuracore.model.language.expressions import IN_NUMPY, OWN, Expressions, J, TermOp
from kuracore.model.networks.entries import AllPairs, Entries

_PAIRS_AT_ONCE = 100_000


def evaluate_all(
    e: Expressions,
    results: list[int],
    states: Mapping[int, Floats],
    values: Mapping[str, Any],
    linked: Callable[[Floats], Floats],
    entries: Callable[[int], Entries | AllPairs],
) -> Floats:
    """Return the results as (…, N, results).

    `states` has (…, N or 1, components) for SIGMA, P, TIME and perhaps TANGENT; FIELD is 0.
    `linked` sums values (…, N, C) along the links, and `entries` gives those of PAIRS or TRIANGLES.
    """
    shape, found = states[TermOp.SIGMA].shape[:-1], dict[int, Any]()
    order = e.needed(results)
    waiting = [n for n in order if e.nodes[n].op in (TermOp.PAIRS, TermOp.TRIANGLES)]
    with np.errstate(all="ignore"):
        for n in (n for n in order if e.depends[n] <= OWN and n not in found):
            op, arguments, number = e.nodes[n]
            if op in IN_NUMPY:
                found[n] = IN_NUMPY[op](*(found[each] for each in arguments))
            elif op in (TermOp.VALUE, TermOp.OWN_VALUE):
                found[n] = values[e.names[int(number)]]
            elif op == TermOp.MEAN:
                found[n] = np.broadcast_to(found[arguments[0]], shape).mean(-1, keepdims=True)
            elif op == TermOp.LINKED:
                found[n] = linked(np.broadcast_to(found[arguments[0]], shape)[..., None])[..., 0]
            elif n in waiting:  # with all others of its kind that are ready, as they share parts
                ready = [m for m in waiting if e.nodes[m].op == op and _is_ready(e, m, found)]
                bodies = [e.nodes[m].arguments[0] for m in ready]
                found |= zip(ready, _summed(e, bodies, found, shape, entries(op)), strict=True)
                waiting = [m for m in waiting if m not in ready]
            elif op in states:
                found[n] = states[op][..., int(number)]
            else:
                found[n] = number if op == Op.NUMBER else 0.0
    return np.stack([np.broadcast_to(found[n], shape) for n in results], axis=-1)


def _is_ready(e: Expressions, total: int, found: dict[int, Any]) -> bool:
    parts = e.needed(e.nodes[total].arguments, lambda n: e.depends[n] > OWN)
    return all(n in found for n in parts if e.depends[n] <= OWN)


def _summed(
    e: Expressions,
    bodies: list[int],
    known: dict[int, Any],
    shape: tuple[int, ...],
    entries: Entries | AllPairs,
) -> Floats:
    """Sum each body over every oscillator's entries, for some oscillators at a time."""
    N, order = shape[-1], e.needed(bodies, lambda n: e.depends[n] > OWN)
    whole = {n: np.broadcast_to(known[n], shape) for n in order if e.depends[n] <= OWN}
    totals = np.zeros((len(bodies), *shape))
    is_all = isinstance(entries, AllPairs)
    bounds = entries.bounds if isinstance(entries, Entries) else N * np.arange(N + 1)
    first, most = 0, _PAIRS_AT_ONCE * N // max(totals[0].size, 1)
    while first < N:
        end = max(int(bounds.searchsorted(bounds[first] + most, "right")) - 1, first + 1)
        counts, rows = np.diff(bounds[first : end + 1]), np.arange(first, end)
        if isinstance(entries, AllPairs):
            own, others = rows[:, None], [np.arange(N)[None]]
            weights = entries.weights[entries.labels[own], entries.labels]
        else:
            some = slice(bounds[first], bounds[end])
            own, others = rows.repeat(counts), list(entries.others[some].T)
            weights = entries.weights[some]
        found: dict[int, Any] = {}
        for n in order:
            op, arguments, number = e.nodes[n]
            if n in whole:
                found[n] = whole[n][..., own]
            elif op == TermOp.OTHER:
                found[n] = whole[arguments[0]][..., others[0 if number == J else 1]]
            else:
                found[n] = IN_NUMPY[op](*(found[each] for each in arguments))
        for total, body in zip(totals, bodies, strict=True):
            parts = np.where(weights != 0, weights * found[body], 0)
            if is_all:
                total[..., rows] = parts.sum(axis=-1)
            elif counts.any():
                starts = bounds[rows[counts > 0]] - bounds[first]
                total[..., rows[counts > 0]] = np.add.reduceat(parts, starts, axis=-1)
        first = end
    return totals
