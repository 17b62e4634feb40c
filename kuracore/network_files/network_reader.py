"""Any network, from a file. Its content decides its format."""

from pathlib import Path

from kuracore.network_files.listing import Listing, NetworkChoices, checked_matrix
from kuracore.tables.reader import opened_tables
from kuracore.tables.sheet import Choices


def read_network(path: Path, choices: NetworkChoices) -> Listing:
    with opened_tables(path) as contents:
        sheet = contents.read(Choices(choices.variable))
        return Listing(checked_matrix(sheet.values), notes=sheet.notices, layout="matrix")
