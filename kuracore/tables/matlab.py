"""MATLAB's .mat files.

Versions 5 to 7 are read here, since SciPy's compiled reader trusts the sizes and type codes in
a file: a damaged one can take all memory or end the process. Version 7.3 is HDF5.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, cast

import numpy as np

from kuracore.errors import InputError
from kuracore.tables.limits import check_shape, check_variable_count
from kuracore.tables.sheet import Sheet, from_array

_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15
_TEXT_CLASS, _NUMERIC_CLASSES = range(4, 5), range(6, 16)
_UTF8 = 16  # a type of field; MATLAB itself writes text as 16-bit numbers
_COMPLEX = 0x800
_FILE_HEADER, _LONGEST_HEADER = 128, 1024  # bytes
_HDF5_CLASSES = (b"double", b"single", b"int", b"uint")


@dataclass(frozen=True)
class _Element:
    """One variable as it is stored."""

    file: BinaryIO
    order: str  # of bytes
    start: int
    size: int
    compressed: bool

    def read(self, count: int) -> bytes:
        """The first bytes of its content."""
        self.file.seek(self.start)
        if not self.compressed:
            return self.file.read(min(count, self.size))
        packed = self.file.read(min(2 * count + 4096, self.size))
        return zlib.decompressobj().decompress(packed, count + 8)[8:]

    def field(self, content: bytes, at: int) -> tuple[int, memoryview, int]:
        """The type and bytes of the field at this position, and where the next begins."""
        kind, size = struct.unpack_from(f"{self.order}II", content, at)
        if kind >> 16:  # up to four bytes are packed into the tag
            return kind & 0xFFFF, memoryview(content)[at + 4 : at + 4 + (kind >> 16)], at + 8
        return kind, memoryview(content)[at + 8 : at + 8 + size], at + 8 + size + -size % 8

    def header(self, classes: range = _NUMERIC_CLASSES) -> tuple[str, int, list[int], int] | None:
        """The name, flags and shape of an array of these classes, and where its entries are."""
        content = self.read(_LONGEST_HEADER)
        _, flag_bytes, at = self.field(content, 0)
        (flags,) = struct.unpack_from(f"{self.order}I", flag_bytes)
        if flags & 0xFF not in classes:
            return None
        _, shape, at = self.field(content, at)
        _, name, at = self.field(content, at)
        lengths = np.frombuffer(shape, f"{self.order}i4").tolist()
        return (bytes(name).decode("latin-1"), flags, lengths, at) if len(name) else None


def _elements(file: BinaryIO) -> Iterator[_Element]:
    end, at, count = file.seek(0, os.SEEK_END), _FILE_HEADER, 0
    file.seek(_FILE_HEADER - 2)
    order = {b"IM": "<", b"MI": ">"}[file.read(2)]
    while at < end:
        file.seek(at)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if at + 8 + size > end:
            raise InputError("", "is cut short")
        check_variable_count(count := count + 1)
        if kind in (_MATRIX, _COMPRESSED) and size:
            yield _Element(file, order, at + 8, size, kind == _COMPRESSED)
        at += 8 + size


def mat5_variables(file: BinaryIO) -> list[str]:
    return [header[0] for element in _elements(file) if (header := element.header())]


def read_mat5(file: BinaryIO, variable: str) -> Sheet:
    element, (_, flags, shape, at) = next(
        (each, header)
        for each in _elements(file)
        if (header := each.header()) and header[0] == variable
    )
    check_shape(shape)
    if flags & _COMPLEX:
        raise InputError("", "holds complex numbers; a table needs real numbers")
    # Asking for more than there should be makes zlib reach its checksum.
    kind, data, _ = element.field(element.read(at + 8 * math.prod(shape) + 64), at)
    return from_array(np.frombuffer(data, element.order + _TYPES[kind]).reshape(shape, order="F"))


def read_mat5_text(file: BinaryIO, variable: str, most_bytes: int) -> str | None:
    for element in _elements(file):
        if (header := element.header(_TEXT_CLASS)) and header[0] == variable:
            size = min(4 * math.prod(map(abs, header[2])), most_bytes)
            kind, data, _ = element.field(element.read(header[3] + size + 64), header[3])
            wide = "utf-16-le" if element.order == "<" else "utf-16-be"
            return bytes(data).decode("utf-8" if kind == _UTF8 else wide)
    return None


def mat4_variables(file: BinaryIO) -> list[str]:
    from scipy.io import whosmat

    return [name for name, _, kind in whosmat(cast(Any, file)) if kind == "double"]


def read_mat4(file: BinaryIO, variable: str) -> Sheet:
    from scipy.io import loadmat, whosmat

    for _, shape, _ in whosmat(cast(Any, file)):
        check_shape([max(length, 1) for length in shape])
    file.seek(0)
    return from_array(np.asarray(loadmat(cast(Any, file), variable_names=[variable])[variable]))


def mat73_variables(file: BinaryIO) -> list[str]:
    import h5py

    with h5py.File(file) as root:
        check_variable_count(len(root))
        return [
            name
            for name in root
            if isinstance(root.get(name, getlink=True), h5py.HardLink)
            and isinstance(array := root[name], h5py.Dataset)
            and np.bytes_(array.attrs.get("MATLAB_class", b"")).startswith(_HDF5_CLASSES)
            and "MATLAB_empty" not in array.attrs
        ]


def read_mat73(file: BinaryIO, variable: str) -> Sheet:
    import h5py

    with h5py.File(file) as root:
        array = root[variable]
        check_shape(array.shape[::-1])
        check_shape(array.chunks or ())
        if array.external or array.is_virtual:
            raise InputError("", "keeps its numbers in other files")
        if array.dtype.kind not in "fiu":
            raise InputError("", "does not hold real numbers")
        return from_array(array[()].T)
