"""A network from Python: a matrix, a DataFrame, or a graph of NetworkX or igraph.

None of those libraries is imported. Their objects are known by their methods.
"""

from typing import Any

import numpy as np

from kuracore.errors import InputError, Question
from kuracore.model.values import refuse_masked
from kuracore.network_files.edge_columns import named_ends
from kuracore.network_files.edge_lists import from_columns
from kuracore.network_files.graph_records import GraphRecords
from kuracore.network_files.listing import LAYOUT_ANSWERS, Listing, NetworkChoices
from kuracore.network_files.matrix_tables import from_labelled, from_matrix


def from_python(values: Any, choices: NetworkChoices) -> Listing:
    if hasattr(values, "iloc"):
        return _from_frame(values, choices)
    if hasattr(values, "is_multigraph"):
        return _from_networkx(values).listing(choices)
    if hasattr(values, "get_edgelist"):
        return _from_igraph(values).listing(choices)
    if hasattr(values, "tocsr"):
        return from_matrix(values, choices)
    if not hasattr(values, "__array__"):
        kinds = "a matrix, a DataFrame, or a graph of NetworkX or igraph"
        raise InputError("", f"must be {kinds}, not {type(values).__name__}")
    refuse_masked(values)
    array = np.asarray(values)
    if array.ndim == 2 and (choices.layout == "edges" or choices.columns):
        return from_columns(list(array.T), [], choices)
    return from_matrix(array, choices)


def _from_networkx(graph: Any) -> GraphRecords:
    records = GraphRecords("a graph of NetworkX", directed=graph.is_directed())
    for node, values in graph.nodes(data=True):
        records.add_node(node, values)
    for source, target, values in graph.edges(data=True):
        records.add_link(source, target, values)
    return records


def _from_igraph(graph: Any) -> GraphRecords:
    records = GraphRecords("a graph of igraph", directed=graph.is_directed())
    for vertex in graph.vs:
        values = vertex.attributes()
        if "_nx_name" in values:  # it was made from a graph of NetworkX
            values.setdefault("name", values.pop("_nx_name"))
        records.add_node(vertex.index, values)
    for edge in graph.es:
        records.add_link(edge.source, edge.target, edge.attributes())
    return records


def _from_frame(frame: Any, choices: NetworkChoices) -> Listing:
    if frame.ndim != 2:
        raise InputError("", "is one column, and neither a matrix nor an edge list")
    rows, columns = [str(label) for label in frame.index], [str(label) for label in frame.columns]
    is_matrix = len(rows) == len(columns) and (set(rows) == set(columns) or not named_ends(columns))
    if (choices.layout or ("matrix" if is_matrix and not choices.columns else "edges")) == "edges":
        parts = [frame.iloc[:, n].to_numpy() for n in range(len(columns))]
        if frame.isna().to_numpy().any():
            parts = [
                frame.iloc[:, n].astype(object).fillna("").to_numpy() for n in range(len(parts))
            ]
        names = [label if isinstance(label, str) else "" for label in frame.columns]
        return from_columns(parts, names, choices)
    try:
        values = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("", "holds something other than numbers") from None
    counted = [str(n) for n in range(len(rows))]
    if rows == counted and set(columns) != set(counted):
        rows = []  # pandas made them up
    is_small = len(columns) <= 3 and choices.layout is None and set(rows) != set(columns)
    if is_small and choices.oscillators not in (None, len(columns)):
        raise Question("", "could be a matrix or a list of links.", LAYOUT_ANSWERS)
    return from_labelled(values, rows, columns, choices)
