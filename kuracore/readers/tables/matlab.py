"""MATLAB's .mat files of versions 4 to 7. Version 7.3 is HDF5.

Versions 5 to 7 are read here, since SciPy's compiled reader trusts the sizes and type codes in
a file: a damaged one can take all memory or end the process.
"""

import math
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.readers.tables.files import (
    MAX_FILE_SIZE,
    cancellable,
    check_shape,
    check_variable_count,
)
from kuracore.readers.tables.sheet import (
    Choices,
    Sheet,
    from_array,
    from_entries,
    indices_from_starts,
)
from kuracore.readers.tables.variables import (
    LONGEST_NOTE,
    MAX_DEPTH,
    OBJECT_REASON,
    Entries,
    Variable,
    from_elements,
    note,
    unreadable,
)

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
_CELL, _STRUCT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 4, 5, 16, 17  # classes
_NUMERIC = range(6, 16)
_ENCODINGS = {1: "utf-8", 2: "utf-8", 16: "utf-8", 18: "utf-32"}  # by type; otherwise UTF-16
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags
_FILE_HEADER, _LONGEST_HEADER = 128, 1024  # bytes
_CHECKED_AT_ONCE = 6000  # packed bytes

_Content = Callable[[int], memoryview]  # gives at most so many of the first bytes


@dataclass(frozen=True)
class _Array:
    """A variable, a field of a struct or an element of a cell, of which only the header is read."""

    content: _Content
    order: str  # of bytes
    name: str = ""
    flags: int = _NUMERIC[0]
    shape: tuple[int, ...] = (0, 0)
    start: int = 0  # of what follows the header

    @property
    def kind(self) -> int:
        return self.flags & 0xFF

    @property
    def size(self) -> int:
        return math.prod(map(abs, self.shape))

    def fields(self, most_bytes: int = MAX_FILE_SIZE) -> Iterator[tuple[int, memoryview]]:
        # Asking for more than there should be makes zlib reach its checksum.
        content, at = self.content(self.start + most_bytes + 64), self.start
        while at < len(content):
            kind, data, at = _field(content, at, self.order)
            yield kind, data

    def numbers(self) -> NDArray[Any]:
        """Return the numbers of an array that is not sparse."""
        check_shape(self.shape)
        is_complex = bool(self.flags & _COMPLEX)
        arrays = self._parts((16 if is_complex else 8) * self.size)
        flat = next(arrays) + 1j * next(arrays) if is_complex else next(arrays)
        return flat.reshape(self.shape, order="F")

    def _parts(self, most_bytes: int) -> Iterator[NDArray[Any]]:
        fields = self.fields(most_bytes)
        return (np.frombuffer(data, self.order + _TYPES[kind]) for kind, data in fields)

    def sparse_entries(self) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """Return the row, column and value of each entry of a sparse matrix."""
        if self.flags & _COMPLEX:
            raise InputError("", "holds complex numbers; a table needs real numbers")
        arrays = self._parts(MAX_FILE_SIZE)
        rows, columns = next(arrays), indices_from_starts(next(arrays))
        entries = np.ones(len(columns)) if self.flags & _LOGICAL else next(arrays)
        return rows[: len(columns)], columns, entries[: len(columns)]

    def text(self, most_bytes: int, errors: str = "strict") -> str:
        kind, data = next(self.fields(min(4 * self.size, most_bytes)))
        encoding = _ENCODINGS.get(kind, "utf-16")
        if encoding != "utf-8":
            encoding += "-le" if self.order == "<" else "-be"
        return bytes(data).decode(encoding, errors)


def _field(content: memoryview, at: int, order: str) -> tuple[int, memoryview, int]:
    """Return the type and bytes of the field at this position, and where the next begins."""
    kind, size = struct.unpack_from(f"{order}II", content, at)
    if kind >> 16:  # up to four bytes are packed into the tag
        return kind & 0xFFFF, content[at + 4 : at + 4 + (kind >> 16)], at + 8
    return kind, content[at + 8 : at + 8 + size], at + 8 + size + -size % 8


def _array(content: _Content, order: str) -> _Array:
    if not (head := content(_LONGEST_HEADER)):
        return _Array(content, order)
    _, flag_bytes, at = _field(head, 0, order)
    (flags,) = struct.unpack_from(f"{order}I", flag_bytes)
    shape = (1, 1)
    if flags & 0xFF != _OPAQUE:
        _, lengths, at = _field(head, at, order)
        shape = tuple(np.frombuffer(lengths, f"{order}i4").tolist())
    _, name, at = _field(head, at, order)
    return _Array(content, order, bytes(name).decode("latin-1"), flags, shape, at)


def _stored(file: BinaryIO, start: int, size: int, compressed: bool, count: int) -> memoryview:
    """Return the first `count` bytes of a variable, unpacking no more of a large one than that."""
    file.seek(start)
    if not compressed:
        return memoryview(file.read(min(count, size)))
    packed = file.read(min(2 * count + 4096, size))
    if len(packed) == size < _CHECKED_AT_ONCE:  # lest damage hide a variable that is never read
        return memoryview(zlib.decompress(packed))[8 : count + 8]
    return memoryview(zlib.decompressobj().decompress(packed, count + 8))[8:]


def _variables(file: BinaryIO) -> Iterator[_Array]:
    end, at, count = file.seek(0, os.SEEK_END), _FILE_HEADER, 0
    file.seek(_FILE_HEADER - 2)
    order = {b"IM": "<", b"MI": ">"}[file.read(2)]
    while at < end:
        file.seek(at)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        if at + 8 + size > end:
            raise InputError("", "is cut short")
        check_variable_count(count := count + 1)
        if size and kind not in (_MATRIX, _COMPRESSED):
            raise InputError("", "is damaged")
        if size:
            array = _array(partial(_stored, file, at + 8, size, kind == _COMPRESSED), order)
            if array.name:
                yield array
        at += 8 + size


def _first_bytes(data: memoryview, count: int) -> memoryview:
    return data[:count]


def _children(parent: _Array, fields: Iterator[tuple[int, memoryview]]) -> list[_Array]:
    return [_array(partial(_first_bytes, data), parent.order) for _, data in cancellable(fields)]


def mat5_entries(file: BinaryIO) -> Entries:
    for array in _variables(file):
        yield from _entries(array, array.name, 0)


def _entries(array: _Array, name: str, depth: int) -> Entries:
    if depth > MAX_DEPTH:
        raise InputError("", f"has structs or cells more than {MAX_DEPTH} deep")
    if not array.size or array.kind == _FUNCTION:
        return
    if array.kind in (*_NUMERIC, _SPARSE):
        yield Variable(name, partial(_read, array), minor=depth > 0 and array.size == 1)
    elif array.kind == _TEXT:
        if array.size <= LONGEST_NOTE:
            yield note(name, array.text(4 * LONGEST_NOTE, errors="replace"))
    elif array.kind == _STRUCT:
        yield from _struct_entries(array, name, depth)
    elif array.kind == _CELL:
        yield from _cell_entries(array, name, depth)
    else:
        yield unreadable(name, OBJECT_REASON)


def _struct_entries(array: _Array, name: str, depth: int) -> Entries:
    fields = array.fields()
    (length,) = struct.unpack(f"{array.order}i", next(fields)[1])
    packed = bytes(next(fields)[1])
    keys = [packed[at : at + length].split(b"\0")[0] for at in range(0, len(packed), length or 1)]
    children = _children(array, fields)
    for n, key in enumerate(keys):
        path, elements = f"{name}.{key.decode('latin-1')}", children[n :: len(keys)]
        if array.size == 1:
            yield from _entries(elements[0], path, depth + 1)
        elif any(each.kind in _NUMERIC and each.size for each in elements):
            yield Variable(path, partial(_read_gathered, elements, array.shape))
        elif any(each.kind != _TEXT and each.size for each in elements):
            yield unreadable(path, "lies too deep in an array of structs; save it as an array")


def _cell_entries(array: _Array, name: str, depth: int) -> Entries:
    elements = _children(array, array.fields())
    filled = [each for each in elements if each.size]
    others = [each for each in filled if each.kind not in _NUMERIC or each.size > 1]
    if filled and not others:
        yield Variable(name, partial(_read_gathered, elements, array.shape))
    elif len(others) < len(filled) and all(each.kind == _TEXT for each in others):
        yield unreadable(name, "is a cell of text and numbers; save the numbers as an array")
    else:
        for n, element in enumerate(elements, 1):
            yield from _entries(element, f"{name}{{{n}}}", depth + 1)


def _read(array: _Array, choices: Choices) -> Sheet:
    if array.kind != _SPARSE:
        return from_array(array.numbers(), choices)
    if not choices.for_network:
        check_shape(array.shape)
    return from_entries(array.shape, *array.sparse_entries(), choices)


def _read_gathered(elements: list[_Array], shape: tuple[int, ...], choices: Choices) -> Sheet:
    for n, element in enumerate(elements, 1):
        if element.kind not in _NUMERIC or not element.size:
            raise InputError(f"element {n}", "is empty, or no array of numbers")
    return from_elements([element.numbers() for element in cancellable(elements)], shape, choices)


def read_mat5_text(file: BinaryIO, variable: str, most_bytes: int) -> str | None:
    for array in _variables(file):
        if array.kind == _TEXT and array.name == variable:
            return array.text(most_bytes)
    return None


def is_mat4(head: bytes) -> bool:
    """Whether a file begins with the five small numbers of version 4, which has no signature."""
    for order, machine in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        code, _, _, imaginary, name_length = struct.unpack_from(f"{order}5I", head)
        precision, kind = divmod(code - machine, 10)
        if 0 <= precision <= 5 and kind <= 2 and imaginary < 2 and 0 < name_length < 256:
            return True
    return False


def mat4_entries(file: BinaryIO) -> Entries:
    from scipy.io import whosmat

    found = whosmat(cast(Any, file))
    for _, shape, kind in found:
        if kind != "sparse":
            check_shape([max(length, 1) for length in shape])
    for name, _, kind in found:
        if kind != "char":
            yield Variable(name, partial(_read_mat4, file, name))


def _read_mat4(file: BinaryIO, name: str, choices: Choices) -> Sheet:
    from scipy.io import loadmat

    file.seek(0)
    array: Any = loadmat(cast(Any, file), variable_names=[name], spmatrix=False)[name]
    if not hasattr(array, "tocoo"):
        return from_array(array, choices)
    array = array.tocoo()
    return from_entries(array.shape, array.row, array.col, array.data, choices)
