"""Large arrays as the value of a key. They are held once, and compared and named by their hash.

In text, the value is either that hash or the arrays themselves, packed. A saved experiment has them
packed, and so do exported data and figures while they are small. Undo steps share the object.
"""

import base64
import hashlib
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kuracore.errors import InputError
from kuracore.model.section import Section
from kuracore.model.values import text

_HASH = re.compile(r"[0-9a-f]{32}")
_in_memory: "WeakValueDictionary[str, StoredArrays]" = WeakValueDictionary()


class StoredArrays:
    """Named arrays of numbers that cannot be changed.

    `arrays` is None if only their hash was found. The experiment still opens then.
    """

    def __init__(self, digest: str, arrays: Mapping[str, NDArray[Any]] | None) -> None:
        self.hash = digest
        self.arrays = arrays

    @classmethod
    def of(cls, arrays: Mapping[str, ArrayLike]) -> "StoredArrays":
        """A copy of the arrays, or the object that holds the same ones already."""
        own, digest = {}, hashlib.sha256()
        for name in sorted(arrays):
            given = np.asarray(arrays[name])
            if given.dtype.kind not in "fiu":
                raise InputError("", f"is damaged: '{name}' does not hold numbers")
            array = own[name] = np.array(given, given.dtype.newbyteorder("<"), order="C")
            array.flags.writeable = False
            digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
            digest.update(array.reshape(-1).data)
        stored = cls(digest.hexdigest()[:32], own)
        return _in_memory.setdefault(stored.hash, stored)

    @classmethod
    def from_value(cls, value: Any) -> "StoredArrays":
        """Return the arrays that a hash names, or that packed text holds."""
        if isinstance(value, cls):
            return value
        if _HASH.fullmatch(value := text(value)):
            return _in_memory.get(value) or cls(value, None)
        try:
            return cls.of(_unpacked(base64.b64decode(value)))
        except (ValueError, OSError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile):
            raise InputError("", "is damaged. Kurascope writes this key; do not edit it") from None

    def packed(self) -> str:
        """An NPZ file in base64, in lines. If the arrays are missing, their hash."""
        if self.arrays is None:
            return self.hash
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, array in self.arrays.items():
                # A ZipInfo of our own has no date, so that saving again changes no byte.
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                    np.lib.format.write_array(member, array)
        return base64.encodebytes(file.getvalue()).decode()

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the arrays themselves, so that their hash finds them in another process too."""
        if self.arrays is None:
            return StoredArrays.from_value, (self.hash,)
        return StoredArrays.of, (dict(self.arrays),)

    def __eq__(self, other: object) -> bool:
        same = isinstance(other, StoredArrays) and self.hash == other.hash
        return same and (self.arrays is None) == (getattr(other, "arrays", None) is None)

    def __hash__(self) -> int:
        return hash(self.hash)

    def __repr__(self) -> str:
        return f"<arrays {self.hash[:8]}{', missing' if self.arrays is None else ''}>"


def _unpacked(content: bytes) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > len(content):
            raise ValueError("it is compressed, and could be of any size")
        return {
            member.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(member))
            for member in members
        }


def stored_bytes(section: Section) -> int:
    stored = set(stored_in(section))
    return sum(array.nbytes for each in stored for array in (each.arrays or {}).values())


def stored_in(value: Any) -> Iterator[StoredArrays]:
    """Yield all stored arrays that a section holds, at any depth."""
    if isinstance(value, StoredArrays):
        yield value
    elif isinstance(value, Section):
        for _, part in value:
            yield from stored_in(part)
    elif isinstance(value, tuple) and value and isinstance(value[0], Section):
        for part in value:
            yield from stored_in(part)
