"""A network that the user gives: a matrix in the experiment's file, or its copy of another file."""

from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from kuracore.errors import InputError
from kuracore.experiment.arrays_by_hash import StoredArrays
from kuracore.experiment.stored_network import graph_in, listing_in
from kuracore.model.section import APPEARANCE, System, described
from kuracore.model.values import Rows, Switch, Text
from kuracore.network_files.listing import Listing
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Partition
from kuracore.networks.network_kinds import DividedNetwork
from kuracore.table_fitting.node_order import NodeNames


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
        """Before `directed` and `transpose` apply. None if only the hash of its arrays is here."""
        if self.values is not None:
            return Listing(self.values.array, layout="matrix")
        assert self.data
        return listing_in(self.data)

    @property
    def node_names(self) -> NodeNames | None:
        """By which the rows of a table are matched with the nodes."""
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
