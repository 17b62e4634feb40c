"""Packed files, checked for size as they are read: gzip, bzip2, zip, and The Virtual Brain's."""

import bz2
import gzip
import re
from collections.abc import Callable
from dataclasses import replace
from io import BytesIO
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from kuracore.errors import InputError
from kuracore.readers.networks.links import usable_positions, with_names
from kuracore.readers.networks.listing import Listing, NetworkChoices, refuse_unused
from kuracore.readers.networks.matrix_tables import from_matrix
from kuracore.readers.table_fitting.node_order import plain_name
from kuracore.readers.tables.files import (
    check_cancelled,
    check_size,
    check_variable_count,
    read_text,
)
from kuracore.readers.tables.reader import parse_table

MAX_UNPACKED = 500_000_000
_CHUNK = 1 << 22  # bytes
_OPENERS: dict[bytes, Callable[[BinaryIO], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}
_MATRICES = ("weights", "tract_lengths")
_ATTRIBUTES = ("hemispheres", "cortical")
_PART = re.compile(rf"(?:.*[_-])?({'|'.join([*_MATRICES, *_ATTRIBUTES])}|centres|centers)\.txt")


def _copy_bounded(stream: IO[bytes], into: BytesIO | None) -> None:
    """Copy a stream up to MAX_UNPACKED bytes. With `into` None, only check its size."""
    size = 0
    while chunk := stream.read(_CHUNK):
        check_cancelled()
        check_size(size := size + len(chunk), MAX_UNPACKED, "unpacked is")
        if into:
            into.write(chunk)


def unpacked(file: BinaryIO) -> BinaryIO:
    """Return the content of a gzip or bzip2 file, and any other file as it is."""
    head = file.read(10)
    file.seek(0)
    opener = next((each for mark, each in _OPENERS.items() if head.startswith(mark)), None)
    if opener is None or (head.startswith(b"BZh") and head[4:] != b"1AY&SY"):
        return file
    content = BytesIO()
    for into in (None, content):  # neither format states its size, so it is measured first
        file.seek(0)
        with opener(file) as stream:
            _copy_bounded(stream, into)
    content.seek(0)
    return content


def zip_members(file: BinaryIO) -> list[str] | None:
    """List a zip's files, leaving out folders and hidden files. Return None if it is no zip."""
    head = file.read(4)
    file.seek(0)
    if head not in (b"PK\x03\x04", b"PK\x05\x06"):
        return None
    with ZipFile(file) as archive:
        names = archive.namelist()
    file.seek(0)
    check_variable_count(len(names))
    return [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]


def zip_member(file: BinaryIO, name: str) -> BinaryIO:
    content = BytesIO()
    with ZipFile(file) as archive:
        member = archive.getinfo(name)
        check_size(member.file_size, MAX_UNPACKED, "unpacked is")
        if member.flag_bits & 1:
            raise InputError("", "is protected by a password; unpack it first")
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others unpack without a bound
            raise InputError("", "is packed by an unusual method; unpack it first")
        with archive.open(member) as stream:
            _copy_bounded(stream, content)
    content.seek(0)
    return unpacked(content)


def _parts(members: list[str]) -> dict[str, str]:
    """Map each part that The Virtual Brain knows, such as "weights", to its file in the zip."""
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
    wanted = choices.offers.variable = choices.variable or _MATRICES[choices.for_lengths]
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
        notes.append("To use its tract lengths too, name it in `delay.lengths`.")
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
