"""A network that the user gives: a matrix in the experiment's file, or its copy of another file."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainValidator, model_validator

from kuracore.errors import InputError
from kuracore.experiment.attachments.arrays_by_hash import StoredArrays
from kuracore.model.networks.graph import Graph, Matrix
from kuracore.model.networks.groups import Partition
from kuracore.model.networks.kinds import DividedNetwork
from kuracore.model.section import APPEARANCE, System, described
from kuracore.model.values import Rows, Switch, Text
from kuracore.readers.networks.listing import Listing, check_counts, check_weights, is_dense
from kuracore.readers.table_fitting.node_order import NodeNames

_Arrays = Mapping[str, NDArray[Any]]
_unpacked: WeakKeyDictionary[StoredArrays, Listing] = WeakKeyDictionary()
_newest: WeakKeyDictionary[StoredArrays, tuple[tuple[bool, bool], Graph]] = WeakKeyDictionary()


def stored_network(listing: Listing) -> StoredArrays:
    matrix = listing.matrix
    arrays = {"directed": np.array([listing.directed], np.uint8)}
    if is_dense(matrix):
        arrays["matrix"] = matrix
    else:
        arrays["row_starts"] = matrix.indptr.astype(np.int32, copy=False)
        arrays["sources"] = matrix.indices.astype(np.int32, copy=False)
        if (matrix.data != 1).any():
            arrays["weights"] = matrix.data
    if listing.names:
        arrays["names"] = _as_bytes(listing.names)
    if listing.positions is not None:
        arrays["positions"] = np.asarray(listing.positions, float)
    for n, (name, labels) in enumerate(listing.attributes.items()):
        arrays[f"attribute_{n}"] = _as_bytes((name, *labels))
    return StoredArrays.of(arrays)


def _as_bytes(texts: Sequence[str]) -> NDArray[Any]:
    joined = "\0".join([text.replace("\0", " ") for text in texts]) + "\0"
    return np.frombuffer(joined.encode(errors="replace"), np.uint8)


def listing_in(stored: StoredArrays) -> Listing | None:
    """Return the network in these arrays, or None if they are missing.

    It is checked in full, since the kernels trust its indices.
    """
    if stored.arrays is None:
        return None
    if stored not in _unpacked:
        try:
            _unpacked[stored] = _listing(stored.arrays)
        except (KeyError, ValueError):
            reason = "is damaged: it holds no network. Kurascope writes this key; do not edit it"
            raise InputError("", reason) from None
    return _unpacked[stored]


def graph_in(stored: StoredArrays, directed: bool | None, transpose: bool) -> Graph | None:
    """Return the graph of these arrays, or None if they are missing.

    The newest is cached, so that one made off the window's thread need not be made again.
    """
    if (listing := listing_in(stored)) is None:
        return None
    key = listing.directed if directed is None else directed, transpose
    newest = _newest.get(stored)
    if newest is None or newest[0] != key:
        newest = _newest[stored] = key, listing.graph(*key)
    return newest[1]


def _require(holds: Any) -> None:
    if not holds:
        raise ValueError


def _listing(arrays: _Arrays) -> Listing:
    matrix = _matrix(arrays)
    N = matrix.shape[0]
    _require(arrays["directed"].shape == (1,))
    positions = arrays.get("positions")
    if positions is not None:
        _require(positions.dtype == float and positions.shape in ((N, 2), (N, 3)))
        _require(np.isfinite(positions).all())
    attributes: dict[str, tuple[str, ...]] = {}
    for n in range(sum(name.startswith("attribute_") for name in arrays)):
        texts = _texts(arrays[f"attribute_{n}"], N + 1)
        attributes[texts[0]] = texts[1:]
    names = _texts(arrays["names"], N) if "names" in arrays else None
    return Listing(matrix, bool(arrays["directed"][0]), names, positions, attributes)


def _texts(array: NDArray[Any], count: int) -> tuple[str, ...]:
    _require(array.dtype == np.uint8 and array.size - np.count_nonzero(array) == count)
    return tuple(array.tobytes().decode().split("\0")[:count])


def _matrix(arrays: _Arrays) -> Matrix:
    from scipy.sparse import csr_array

    if (dense := arrays.get("matrix")) is not None:
        _require(dense.dtype == float and dense.ndim == 2 and dense.shape[0] == dense.shape[1])
        check_counts(len(dense))
        check_weights(dense)
        return dense
    starts, sources = arrays["row_starts"], arrays["sources"]
    _require(starts.dtype == sources.dtype == np.int32 and starts.ndim == sources.ndim == 1)
    N = len(starts) - 1
    check_counts(N, len(sources))
    _require(starts[0] == 0 and starts[-1] == len(sources) and (starts[1:] >= starts[:-1]).all())
    _require(sources.min(initial=0) >= 0 and sources.max(initial=0) < N)
    weights = arrays["weights"] if "weights" in arrays else np.ones(len(sources))
    _require(weights.dtype == float and weights.shape == sources.shape and weights.all())
    check_weights(weights)
    matrix = csr_array((weights, sources, starts), shape=(N, N))
    _require(matrix.has_canonical_format)
    return matrix


def _checked_data(value: Any) -> StoredArrays:
    listing_in(stored := StoredArrays.from_value(value))
    return stored


class TableNetwork(DividedNetwork):
    """Your own matrix: row i is pulled by column j."""

    label = "Your own"
    kind: str = "table"
    values: Rows | None = described(
        "Matrix", "The weight with which the column's node pulls the row's.", None
    )
    directed: Switch | None = described(
        "Directed", "If not, each link pulls both ways. If empty, it is as the file has it.", None
    )
    transpose: Switch = described("Transpose", "Column j is pulled by row i instead.", False)
    self_loops: Switch = described(
        "Self-loops", "If off, no node pulls itself, or counts itself in its degree.", True
    )
    source: Annotated[Text | None, APPEARANCE] = described(
        "Source", "The file that the network was read from.", None
    )
    account: Annotated[Text | None, APPEARANCE] = described(
        "Reading", "How that file was read.", None
    )
    data: Annotated[StoredArrays, PlainValidator(_checked_data)] | None = described(
        "Links", "The experiment's own copy of the network.", None
    )

    @model_validator(mode="after")
    def _has_one_network(self) -> Self:
        if self.values is None and self.data is None:
            raise InputError("values", "is missing; give the matrix, or name a file with path")
        if self.values is not None and self.data is not None:
            raise InputError("values", "give either values or data, not both")
        return self

    @property
    def listing(self) -> Listing | None:
        """The links before `directed` and `transpose` apply; None if only their hash is here."""
        if self.values is not None:
            return Listing(self.values.array, layout="matrix")
        assert self.data
        return listing_in(self.data)

    @property
    def node_names(self) -> NodeNames | None:
        """The nodes' names, by which the rows of a table are matched with the nodes."""
        listing = self.listing
        return NodeNames(listing.nodes, listing.names) if listing else None

    @property
    def is_missing(self) -> bool:
        return self.listing is None

    @property
    def missing_reason(self) -> str:
        return (
            f"the links of {self.source or 'your network'} are missing: this file does not carry "
            "them. Import the network again, or name its file with network.path"
        )

    def graph(self, system: System, groups: Partition | None) -> Graph:
        if self.values is not None:
            graph: Graph | None = Listing(self.values.array).graph(self.directed, self.transpose)
        else:
            assert self.data
            graph = graph_in(self.data, self.directed, self.transpose)
        if graph is None:
            raise InputError("network", self.missing_reason)
        return graph if self.self_loops else graph.without_self_loops()

    def entries(self, system: System) -> float:
        if (listing := self.listing) is None:
            return 0
        directed = listing.directed if self.directed is None else self.directed
        return float(min(listing.matrix.size * (1 if directed else 2), listing.nodes**2))

    def check(self, system: System) -> None:
        N, listing = system.oscillators, self.listing
        if self.values is not None and (shape := self.values.array.shape) != (N, N):
            reason = f"is {shape[0]:,} × {shape[1]:,}, but system.oscillators is {N:,}"
            raise InputError("values", reason)
        if listing and listing.nodes != N:
            raise InputError("", f"has {listing.nodes:,} nodes, but system.oscillators is {N:,}")
        super().check(system)

    def resized(self, old: System, new: System) -> Self:
        listing = self.listing
        if new.oscillators != (listing.nodes if listing else old.oscillators):
            reason = f"must stay {old.oscillators:,}, the nodes of your network"
            raise InputError("system.oscillators", reason)
        return self
