"""An axis with the plotted nodes on it, one after another."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.plots.charts import Divisions
from kuracore.studies.patterns.plotted_nodes import NodeOrder
from kuracore.summaries import shortened

_MOST_BORDERS, _MOST_NAMES, _LONGEST_NAME = 40, 8, 14


def extent(order: NodeOrder) -> tuple[float, float]:
    """Return the axis's range, which counts to N even if only some nodes are drawn."""
    return 0.5, order.total + 0.5


def positions(order: NodeOrder) -> Floats:
    count = len(order.nodes)
    if order.by == "index":
        return np.asarray(order.nodes + 1, float)
    return 0.5 + (np.arange(count) + 0.5) * order.total / count


def subsample_in_words(order: NodeOrder) -> str:
    count = len(order.nodes)
    return f"{count} of {order.total:,} nodes" if count < order.total else ""


def axis_label(order: NodeOrder, symbol: str = "") -> str:
    """Label an axis of nodes. A `symbol` such as i or j tells the two axes of a matrix apart."""
    if order.by == "index":
        return f"node {symbol}".strip()
    if order.by == "group":
        return f"{symbol}, by group" if symbol else "group"
    return f"{symbol}, ranked by {order.by}" if symbol else f"rank by {order.by}"


def upright_label(order: NodeOrder, symbol: str = "") -> str:
    """Label a y axis of nodes, with a second line if only some nodes are drawn."""
    return "\n".join(filter(None, [axis_label(order, symbol), subsample_in_words(order)]))


def group_divisions(labels: Indices, names: tuple[str, ...], step: float) -> Divisions | None:
    """Return the groups' borders for cells of this size from 0.5 on; None if groups are mixed."""
    firsts = np.flatnonzero(np.diff(labels, prepend=-1))
    if len(firsts) > len(np.unique(labels)):
        return None
    edges = 0.5 + step * np.append(firsts, len(labels))
    named: list[tuple[float, str]] = []
    for middle, label in zip((edges[:-1] + edges[1:]) / 2, labels[firsts], strict=True):
        if not named or middle - named[-1][0] >= step * len(labels) / _MOST_NAMES * 0.99:
            named.append((float(middle), shortened(names[label], _LONGEST_NAME)))
    return Divisions(tuple(edges[1:-1]) if len(firsts) <= _MOST_BORDERS else (), tuple(named))


def divisions(order: NodeOrder, *, named: bool = True) -> Divisions | None:
    """Return the groups' borders, if each is in one piece, and their names if sorted by group."""
    if order.groups is None:
        return None
    found = group_divisions(order.groups, order.group_names, order.total / len(order.nodes))
    return (
        found if found is None or (named and order.by == "group") else Divisions(found.borders, ())
    )
