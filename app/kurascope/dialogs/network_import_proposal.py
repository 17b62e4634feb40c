"""The experiment that importing a network would give. All of it is made off the window's thread."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.named_network import account_of_reading, network_of
from kuracore.experiment.network_edits import ready_for_size
from kuracore.experiment.replaced_network import for_network
from kuracore.experiment.schema import Experiment
from kuracore.experiment.table_network import TableNetwork
from kuracore.network_files.listing import Listing, NetworkChoices, Offers
from kuracore.network_files.network_reader import read_network
from kuracore.networks.graph import Graph
from kuracore.networks.groups import Groups

_MOST_CELLS = 168  # along a side of the picture: one to a pixel


@dataclass(frozen=True)
class NetworkRequest:
    source: Path | str  # a file, or pasted text
    experiment: Experiment
    choices: NetworkChoices
    directed: bool | None = None
    transpose: bool = False
    groups: str | bool | None = None  # an attribute; True keeps those there are; None: as suits


@dataclass(frozen=True)
class NetworkProposal:
    offers: Offers
    listing: Listing | None = None
    sentences: tuple[str, ...] = ()
    picture: Floats | None = None
    groups: str | bool = False
    experiment: Experiment | None = None
    refusal: str = ""


def propose_network(request: NetworkRequest, earlier: NetworkProposal | None) -> NetworkProposal:
    """With an `earlier` reading under the same choices, the file is not read again."""
    source, offers = request.source, earlier.offers if earlier else Offers()
    name = source.name if isinstance(source, Path) else None
    try:
        listing = earlier.listing if earlier else None
        listing = listing or read_network(source, replace(request.choices, offers=offers))
    except InputError as error:
        refusal = f"{name}: {error.reason}" if name else f"The pasted text: {error}"
        return NetworkProposal(offers, refusal=refusal)
    before = request.experiment
    divide_by = getattr(before.network, "divide_by", "degree")
    network = network_of(
        listing, name, directed=request.directed, transpose=request.transpose, divide_by=divide_by
    )
    groups = _usual_groups(before, listing) if request.groups is None else request.groups
    attribute = before.groups and before.groups.attribute
    keeps_groups = groups is True or groups == attribute
    before, carried = for_network(before, network, () if keeps_groups else ("groups",))
    ready = ready_for_size(before, listing.nodes)
    if ready.remarks:  # no row goes to a node, by name or by order
        before, carried = ready.experiment, list(ready.remarks)
    sentences = account_of_reading(listing, network) + carried
    picture = _picture(network.graph(before.system, None))
    proposal = NetworkProposal(offers, listing, tuple(sentences), picture, groups)
    try:
        return replace(proposal, experiment=_with_network(before, network, listing.nodes, groups))
    except InputError as error:
        return replace(proposal, refusal=f"The experiment cannot take this network. {error}")


def may_keep_groups(experiment: Experiment, listing: Listing) -> bool:
    """Labels that were given for other nodes mean nothing here."""
    groups = experiment.groups
    if groups is None or groups.attribute is not None:
        return False
    return groups.sizes is not None or listing.nodes == experiment.system.oscillators


def _usual_groups(experiment: Experiment, listing: Listing) -> str | bool:
    in_use = experiment.groups.attribute if experiment.groups else None
    usual = next((name for name in (in_use, "group") if name in listing.attributes), None)
    return usual or may_keep_groups(experiment, listing)


def _with_network(
    experiment: Experiment, network: TableNetwork, nodes: int, groups: str | bool
) -> Experiment:
    section = experiment.groups if groups is True else None
    if isinstance(groups, str):
        section = Groups(attribute=groups)
    unchecked = experiment.model_copy(update={"network": network, "groups": section})
    resized = unchecked.resize(oscillators=nodes)
    return unchecked.replace() if resized is unchecked else resized


def _picture(graph: Graph) -> Floats:
    """The sums of the weights in square blocks of the matrix."""
    from scipy.sparse import csr_array

    N, cells = graph.nodes, min(graph.nodes, _MOST_CELLS)
    blocks = csr_array((np.ones(N), (np.arange(N) * cells // N, np.arange(N))))
    sums = blocks @ graph.matrix @ blocks.T
    return np.asarray(sums if isinstance(sums, np.ndarray) else sums.toarray())
