"""The Virtual Brain's connectivity: a zip with `weights.txt`, whose rows are the targets."""

import re
from dataclasses import replace
from pathlib import PurePosixPath
from typing import BinaryIO

from kuracore.errors import InputError
from kuracore.network_files.archives import zip_member
from kuracore.network_files.links import usable_positions, with_names
from kuracore.network_files.listing import Listing, NetworkChoices, refuse_unused
from kuracore.network_files.matrix_tables import from_matrix
from kuracore.table_fitting.node_order import plain_name
from kuracore.tables.reader import parse_table
from kuracore.tables.text import read_text

_MATRICES = ("weights", "tract_lengths")
_ATTRIBUTES = ("hemispheres", "cortical")
_PART = re.compile(rf"(?:.*[_-])?({'|'.join([*_MATRICES, *_ATTRIBUTES])}|centres|centers)\.txt")


def _parts(members: list[str]) -> dict[str, str]:
    names = {PurePosixPath(name).name.lower().removesuffix(".bz2"): name for name in members}
    return {found[1]: name for key, name in names.items() if (found := _PART.fullmatch(key))}


def is_virtual_brain(members: list[str]) -> bool:
    return "weights" in _parts(members)


def read_virtual_brain(file: BinaryIO, members: list[str], choices: NetworkChoices) -> Listing:
    refuse_unused(choices, "The Virtual Brain's zip", "layout", "columns", "header")
    parts = _parts(members)
    if sum(_parts([name]).keys() == {"weights"} for name in members) > 1:
        raise InputError("", "holds several files of weights; unpack the one that you mean")
    choices.offers.variables = [name for name in _MATRICES if name in parts]
    wanted = choices.offers.variable = choices.variable or "weights"
    if wanted not in choices.offers.variables:
        offered = ", ".join(choices.offers.variables)
        raise InputError("", f"has no matrix '{wanted}'; choose from {offered}")

    def text(part: str) -> str:
        return read_text(zip_member(file, parts[part]))

    try:
        listing = from_matrix(parse_table(text(wanted)).values, choices)
    except InputError as error:
        raise error.in_file(parts[wanted]) from None
    N, notes = listing.nodes, [f"It is The Virtual Brain's {wanted}.txt, whose rows are targets."]
    if wanted == "weights" and "tract_lengths" in parts:
        notes.append("The tract lengths are left out, since links have no delay.")
    labels = {key: tuple(map(plain_name, text(key).split())) for key in _ATTRIBUTES if key in parts}
    listing = replace(listing, attributes={k: v for k, v in labels.items() if len(v) == N})
    if centres := next((key for key in ("centres", "centers") if key in parts), None):
        rows = [line.split() for line in text(centres).split("\n") if line.strip()]
        if len(rows) != N:
            raise InputError(parts[centres], f"has {len(rows):,} lines, but there are {N:,} nodes")
        listing = replace(listing, positions=usable_positions([row[1:4] for row in rows]))
        if len({row[0] for row in rows}) == N:
            listing = with_names(listing, [row[0] for row in rows])
        else:
            notes.append("Some regions share a name, so all go by their numbers.")
    return listing.noting(*notes)
