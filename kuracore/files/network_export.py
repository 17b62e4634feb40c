"""An experiment's network as a file, from which the same network is read again."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files.array_writers import MOST_MAT_BYTES
from kuracore.files.atomic import check_format, check_writable, replacing
from kuracore.files.table_files import inert
from kuracore.model.networks.graph import Graph
from kuracore.readers.networks.links import whole_values
from kuracore.readers.networks.listing import is_symmetric

NETWORK_FORMATS = {
    ".graphml": "GraphML, with names, positions and groups",
    ".csv": "Edge list",
    ".mtx": "Matrix Market",
    ".npz": "SciPy sparse",
    ".mat": "MATLAB sparse",
}
_LINKS_A_SLICE = 50_000
_CONTROL = re.compile("[\0-\x1f\x7f\ufffe\uffff]")  # XML cannot hold these, and a line would end


def check_has_links(experiment: Experiment) -> None:
    if not experiment.network.has_links:
        label = experiment.network.label.lower()
        raise InputError("network", f"is {label}, which has no links to write")


def write_network(experiment: Experiment, path: Path, notices: list[str]) -> Iterator[float]:
    """Write a network, yielding the share done. If it is closed early, no file changes."""
    check_format(path, tuple(NETWORK_FORMATS))
    check_has_links(experiment)
    check_writable(path)
    graph, suffix = _with_groups_and_grid(experiment), path.suffix.lower()
    if suffix == ".mat" and 12 * graph.entries + 4 * graph.nodes > MOST_MAT_BYTES:
        raise InputError(str(path), "the network is too large for MAT; use .npz")
    has = {
        "names": graph.names and suffix != ".csv",
        "positions": graph.positions is not None,
        "groups": experiment.groups,
    }
    if suffix != ".graphml" and (lost := [name for name, there in has.items() if there]):
        notices.append(f"{path.name} lacks the nodes' {' and '.join(lost)}; GraphML has them.")
    with replacing(path) as temporary:
        yield 0.0
        yield from _WRITERS[suffix](graph, temporary, notices)
        yield 1.0


def _with_groups_and_grid(experiment: Experiment) -> Graph:
    """Return the graph with the groups as an attribute, and a lattice's grid as positions."""
    population = experiment.population
    graph, groups = population.graph, population.partition
    assert graph
    if groups and experiment.groups and experiment.groups.attribute is None:
        labels = tuple(groups.names[n] for n in groups.labels.tolist())
        graph = replace(graph, attributes={**graph.attributes, "group": labels})
    if grid := experiment.network.grid(experiment.system):
        row, column = np.divmod(np.arange(graph.nodes), grid[1])
        graph = replace(graph, positions=np.column_stack([column, row]).astype(float))
    return graph


def _sparse(graph: Graph) -> Any:
    from scipy.sparse import csr_array

    return csr_array(graph.matrix)


def _links(graph: Graph) -> tuple[Indices, Indices, Floats, bool]:
    """Return the sources, targets and weights of the links, and whether they are directed.

    An undirected link is listed once.
    """
    directed, entries = not is_symmetric(graph.matrix), _sparse(graph).tocoo()
    listed = slice(None) if directed else entries.col <= entries.row
    return entries.col[listed], entries.row[listed], entries.data[listed], directed


def _names(graph: Graph) -> list[str]:
    if graph.names is None:
        return list(map(str, range(1, graph.nodes + 1)))
    return [_CONTROL.sub(" ", name) for name in graph.names]


def _slices(*columns: Any) -> Iterator[tuple[float, Iterator[tuple[Any, ...]]]]:
    count = len(columns[0])
    for start in range(0, count, _LINKS_A_SLICE):
        parts = (column[start : start + _LINKS_A_SLICE].tolist() for column in columns)
        yield start / count, zip(*parts, strict=True)


def _write_edge_list(graph: Graph, path: Path, notices: list[str]) -> Iterator[float]:
    """Write a CSV file with a line for each link, yielding the share done.

    A node that would be lost, or read out of its order, gets a link of weight 0 to itself.
    """
    sources, targets, weights, directed = _links(graph)
    names, placed = _names(graph), np.zeros(graph.nodes, bool)
    numbers = whole_values(names)
    placed[np.maximum(sources, targets)] = True
    if numbers is not None:
        placed[sources] = placed[targets] = True
    elif len(sources) and graph.nodes > 1 and not directed and graph.matrix[1, 0]:
        placed[0] = True  # by the first line
    if len(unplaced := np.flatnonzero(~placed)):
        notices.append(
            f"Lines of weight 0 ({len(unplaced):,}) keep lone nodes, and the order of the nodes."
        )
    sources, targets = np.r_[unplaced, sources], np.r_[unplaced, targets]
    weights = np.r_[np.zeros(len(unplaced)), weights]
    order = np.argsort(np.maximum(sources, targets), kind="stable")
    cells = list(map(inert, names)) if numbers is None else numbers.tolist()
    # Quotes keep a name that begins with # from being a comment.
    has_marks = numbers is None and any(re.search(r"[#%;|]|//", name) for name in names)
    kind = "Directed" if directed else "Undirected"
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC if has_marks else csv.QUOTE_MINIMAL)
        table.writerow(["source", "target", "weight", "type"])
        for share, links in _slices(sources[order], targets[order], weights[order]):
            table.writerows((cells[a], cells[b], weight, kind) for a, b, weight in links)
            yield share


def _write_graphml(graph: Graph, path: Path, notices: list[str]) -> Iterator[float]:
    sources, targets, weights, directed = _links(graph)
    ids = [f'"{escape(name)}"' for name in _names(graph)]
    columns: dict[str, tuple[str, Any]] = {
        name: ("string", labels) for name, labels in graph.attributes.items()
    }
    if graph.positions is not None:
        axes = zip("xyz", graph.positions.T.tolist(), strict=False)
        columns |= {axis: ("double", values) for axis, values in axes}
    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        file.write('<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n')
        for n, (name, (kind, _)) in enumerate(columns.items()):
            title = escape(_CONTROL.sub(" ", name))
            file.write(f'<key id="d{n}" for="node" attr.name="{title}" attr.type="{kind}"/>\n')
        file.write('<key id="w" for="edge" attr.name="weight" attr.type="double"/>\n')
        file.write(f'<graph edgedefault="{"directed" if directed else "undirected"}">\n')
        for node, name in enumerate(ids):
            file.write(f"<node id={name}>{_data(columns, node)}</node>\n")
            if node % _LINKS_A_SLICE == 0:
                yield 0.0
        for share, links in _slices(sources, targets, weights):
            file.writelines(
                f'<edge source={ids[a]} target={ids[b]}><data key="w">{weight}</data></edge>\n'
                for a, b, weight in links
            )
            yield share
        file.write("</graph>\n</graphml>\n")


def _data(columns: Mapping[str, tuple[str, Any]], node: int) -> str:
    texts = (escape(_CONTROL.sub(" ", str(values[node]))) for _, values in columns.values())
    return "".join(f'<data key="d{n}">{text}</data>' for n, text in enumerate(texts))


def _write_matrix_market(graph: Graph, path: Path, notices: list[str]) -> Iterator[float]:
    from scipy.io import mmwrite

    symmetry: Any = "symmetric" if is_symmetric(graph.matrix) else "general"
    file: Any
    with path.open("wb") as file:
        mmwrite(file, _sparse(graph), " Row i is pulled by column j.", symmetry=symmetry)
    yield 1.0


def _write_npz(graph: Graph, path: Path, notices: list[str]) -> Iterator[float]:
    from scipy.sparse import save_npz

    with path.open("wb") as file:
        save_npz(file, _sparse(graph), compressed=False)
    yield 1.0


def _write_mat(graph: Graph, path: Path, notices: list[str]) -> Iterator[float]:
    from scipy.io import savemat

    file: Any  # SciPy's stubs allow only a path
    with path.open("wb") as file:
        savemat(file, {"A": _sparse(graph).tocsc()})
    yield 1.0


_WRITERS: dict[str, Callable[[Graph, Path, list[str]], Iterator[float]]] = {
    ".graphml": _write_graphml,
    ".csv": _write_edge_list,
    ".mtx": _write_matrix_market,
    ".npz": _write_npz,
    ".mat": _write_mat,
}
