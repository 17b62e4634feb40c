"""Links between nodes as a matrix, with the nodes in their order."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.model.networks.graph import MAX_NODES
from kuracore.readers.networks.account import first_names
from kuracore.readers.networks.listing import (
    Listing,
    NetworkChoices,
    check_counts,
    check_weights,
    checked_matrix,
    count_entries,
    is_dense,
    is_symmetric,
    listed_both_ways,
)
from kuracore.readers.table_fitting.node_order import whole_value
from kuracore.readers.tables.files import check_cancelled
from kuracore.summaries import counted

WEIGHT_NAMES = ("weight", "weights", "value", "w", "strength", "wt", "count")


def from_links(
    sources: Any, targets: Any, weights: Floats | None, nodes: int, directed: Any = True
) -> Listing:
    """Make the matrix [target, source] of links whose ends count from 0. Repeated links add up.

    `directed` is one truth value for all links, or an array with one for each.
    """
    from scipy.sparse import coo_array

    check_counts(nodes, len(sources))
    sources, targets = np.asarray(sources, np.int32), np.asarray(targets, np.int32)
    weights = np.ones(len(sources)) if weights is None else np.asarray(weights, float)
    check_weights(weights)
    notes = []
    if np.any(directed) and not np.all(directed):
        back = ~np.asarray(directed) & (sources != targets)
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        weights = np.r_[weights, weights[back]]
        notes.append("Some links are directed and some not; the latter count as two, one each way.")
    elif not np.any(directed):  # a–b and b–a are parallel links, and so go on the same side
        keys, reverse = (
            a.astype(np.int64) * nodes + b for a, b in ((sources, targets), (targets, sources))
        )
        turned = (sources > targets) & np.isin(reverse, keys)
        sources, targets = np.where(turned, targets, sources), np.where(turned, sources, targets)
    if zeros := np.count_nonzero((weights == 0) & (sources != targets)):
        notes.append(f"A link of weight 0 is no link; the list has {zeros:,}.")
    check_cancelled()
    matrix = coo_array((weights, (targets, sources)), shape=(nodes, nodes)).tocsr()
    given = int(np.count_nonzero(weights))
    distinct = matrix.nnz
    if given < len(weights):
        real = weights != 0
        distinct = len(np.unique(targets[real].astype(np.int64) * nodes + sources[real]))
    check_cancelled()
    notes.append(repeats_note(given - distinct))
    return Listing(checked_matrix(matrix), bool(np.any(directed)), notes=tuple(notes))


def repeats_note(count: int) -> str:
    if not count:
        return "No link is repeated."
    repeat = "repeats" if count == 1 else "repeat"
    return f"{counted(count, 'link')} {repeat} an earlier one, and their weights are added up."


def with_assumed_direction(listing: Listing) -> Listing:
    """Decide whether a list that does not say so is directed, and record the reason.

    It is undirected if it has no link both ways, or every link both ways with equal weights.
    """
    matrix = listing.matrix
    pairs = listed_both_ways(matrix)
    single = count_entries(matrix) - int(np.count_nonzero(matrix.diagonal())) - 2 * pairs
    if not pairs:
        directed, cause = False, "no link is listed both ways"
    elif single:
        directed, cause = True, f"some pairs ({pairs:,}) are listed both ways and others are not"
    elif is_symmetric(matrix):
        directed, cause = False, "every link is listed both ways"
    else:
        directed, cause = True, "the two ways of a link differ in weight"
    assumption = (
        f"The list does not say whether it is directed. It is taken as "
        f"{'directed' if directed else 'undirected'}, since {cause}."
    )
    return replace(listing, directed=directed, assumption=assumption)


def from_numbered_links(
    sources: Indices, targets: Indices, weights: Floats | None, choices: NetworkChoices
) -> Listing:
    """Make the matrix of links between numbered nodes, in numerical order.

    Numbers that no link uses are lone nodes if that gives the experiment's N, and else left out.
    """
    most = int(max(sources.max(), targets.max()))
    if most <= 2 * MAX_NODES:
        present = np.zeros(most + 1, bool)
        present[sources] = present[targets] = True
        numbers = np.flatnonzero(present)
    else:
        numbers = np.union1d(sources, targets)
    first = min(int(numbers[0]), 1)
    span, note = most + 1 - first, f"The nodes are numbered from {first} to {most}."
    choices.offers.numbered = span
    if choices.lone_last and (N := choices.oscillators or 0) > span:
        note = _lone_last_note(first, most, N, N - len(numbers))
        numbers, span = np.arange(first, first + N), N
    elif gaps := span - len(numbers):
        unused = f"{counted(gaps, 'number')} from {first} to {most} {'is' if gaps == 1 else 'are'}"
        note = f"The nodes are in numerical order. {unused} in no link, and"
        if choices.oscillators == span:
            numbers, note = np.arange(first, most + 1), f"{note} kept as lone nodes."
        else:
            note += " left out"
            note += f"; with N = {span:,} they are lone nodes." if span <= MAX_NODES else "."
        choices.offers.gaps = (span - gaps, span) if span <= MAX_NODES else ()
    if len(numbers) == span:
        sources, targets = sources - first, targets - first
    elif most <= 2 * MAX_NODES:
        place: Any = np.cumsum(present, dtype=np.int32) - 1
        sources, targets = place[sources], place[targets]
    else:
        sources, targets = np.searchsorted(numbers, sources), np.searchsorted(numbers, targets)
    listing = from_links(sources, targets, weights, len(numbers))
    return replace(listing, names=_names_of(numbers)).noting(note)


def _lone_last_note(first: int, most: int, nodes: int, unused: int) -> str:
    start = "from 1, since there is no 0" if first else "from 0"
    return (
        f"The list's largest number is {most}, but system.oscillators is {nodes:,}. So the nodes "
        f"are counted {start}, up to {first + nodes - 1}, with {counted(unused, 'lone node')} for "
        "the numbers that no link uses."
    ) + (" If node 0 is lone, end the list with a line that has only 0." if first else "")


def _names_of(numbers: Indices) -> tuple[str, ...] | None:
    """Return sorted node numbers as names, or None if they are simply 1 to N."""
    plain = numbers[0] == 1 and numbers[-1] == len(numbers)
    return None if plain else tuple(map(str, numbers.tolist()))


def whole_values(names: Sequence[str]) -> Indices | None:
    """Return the names as numbers, if each is a whole number."""
    values = []
    for name in names:
        if (value := whole_value(name)) is None:
            return None
        values.append(value)
    return np.array(values, np.int64)


def with_names(listing: Listing, names: Sequence[str], ids: Sequence[str] = ()) -> Listing:
    """Name the nodes, and sort them by their names if those are numbers, or else by numeric ids."""
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise InputError("", f"has two nodes named '{twice[:50]}'")
    listing = replace(listing, names=tuple(names))
    numbers = whole_values(names)
    if numbers is not None and len(np.unique(numbers)) == len(numbers):
        listing = replace(
            _reordered(listing, np.argsort(numbers)), names=_names_of(np.sort(numbers))
        )
        first, last = numbers.min(), numbers.max()
        return listing.noting(f"The nodes are in numerical order, from {first} to {last}.")
    order = "in the order given"
    if ids and (numbers := whole_values(ids)) is not None and (np.diff(numbers) < 0).any():
        listing, order = _reordered(listing, np.argsort(numbers)), "in the order of their numbers"
    return listing.noting(f"The nodes are {order}: {first_names(listing.names or ())}")


def _reordered(listing: Listing, order: Indices) -> Listing:
    if (np.diff(order) > 0).all():
        return listing
    matrix, rows = listing.matrix[order][:, order], order.tolist()
    if not is_dense(matrix):
        matrix.sort_indices()
    return replace(
        listing,
        matrix=matrix,
        names=listing.names and tuple(listing.names[n] for n in rows),
        positions=None if listing.positions is None else listing.positions[order],
        attributes={key: tuple(each[n] for n in rows) for key, each in listing.attributes.items()},
    )


def usable_positions(positions: Any) -> Floats | None:
    """Return positions (N, 2) or (N, 3), unless some are missing or all are the same."""
    try:
        array = np.array(positions, float)
    except (TypeError, ValueError, OverflowError):
        return None
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not (abs(array) < 1e100).all():
        return None
    varies = np.ptp(array, axis=0) > 0
    return (array if varies[-1] else array[:, :2]) if varies.any() else None
