"""A preview of a user's network, before it becomes the experiment's."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from kuracore.experiment.named_network import network_of
from kuracore.experiment.steering import resized
from kuracore.network_files.listing import NetworkChoices
from kuracore.network_files.network_reader import read_network
from kuracore.networks.network_kinds import AllToAll
from kurascope.dialogs.messages import ask_to_open, reporting
from kurascope.dialogs.table_reading import read_with_progress
from kurascope.document import Document


def import_network_file(document: Document, parent: QWidget, path: Path | None = None) -> None:
    """Asks for the file, unless it is given."""
    folder = document.path.parent if document.path else Path.cwd()
    if not (path := path or ask_to_open(parent, "Network from", "All files (*)", folder)):
        return
    with reporting(parent, "Cannot import the network"):
        read = partial(read_network, path, NetworkChoices())
        if listing := read_with_progress(parent.window(), path.name, read):
            bare = document.experiment.replace(network=AllToAll())
            bare = resized(bare, bare.system.replace(oscillators=listing.nodes))
            document.push(bare.replace(network=network_of(listing, path.name)), "Import network")
