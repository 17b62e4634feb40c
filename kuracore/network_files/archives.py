"""Packed files: gzip, bzip2 and zip. The size of what they hold is known before it is kept."""

import bz2
import gzip
from collections.abc import Callable
from io import BytesIO
from pathlib import PurePosixPath
from typing import IO, Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from kuracore.errors import InputError
from kuracore.tables.cancelling import check_cancelled
from kuracore.tables.limits import check_size, check_variable_count

MAX_UNPACKED = 500_000_000
_CHUNK = 1 << 22  # bytes
_OPENERS: dict[bytes, Callable[[BinaryIO], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open}


def _copied(stream: IO[bytes], into: BytesIO | None) -> None:
    size = 0
    while chunk := stream.read(_CHUNK):
        check_cancelled()
        check_size(size := size + len(chunk), MAX_UNPACKED, "unpacked is")
        if into:
            into.write(chunk)


def unpacked(file: BinaryIO) -> BinaryIO:
    """The content of a gzip or bzip2 file. Any other file is given back as it is."""
    head = file.read(10)
    file.seek(0)
    opener = next((each for mark, each in _OPENERS.items() if head.startswith(mark)), None)
    if opener is None or (head.startswith(b"BZh") and head[4:] != b"1AY&SY"):
        return file
    content = BytesIO()
    for into in (None, content):  # neither format states its size, so it is measured first
        file.seek(0)
        with opener(file) as stream:
            _copied(stream, into)
    content.seek(0)
    return content


def zip_members(file: BinaryIO) -> list[str] | None:
    """The names of its files, without those that a system hides. None if it is no zip."""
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
            _copied(stream, content)
    content.seek(0)
    return unpacked(content)
