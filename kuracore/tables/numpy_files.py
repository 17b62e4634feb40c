"""NumPy's .npy and .npz, without pickle."""

import math
import os
from typing import IO, BinaryIO
from zipfile import ZipFile

import numpy as np

from kuracore.errors import InputError
from kuracore.tables.limits import check_shape, check_size
from kuracore.tables.sheet import Sheet, from_array

_LONGEST_HEADER = 10_000  # bytes


def read_npy(file: BinaryIO) -> Sheet:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return _read(file, size)


def npz_variables(file: BinaryIO) -> list[str]:
    """The arrays that are neither text nor pickled objects."""
    with ZipFile(file) as archive:
        names = []
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    dtype = npy_header(member)[2]
                if dtype.kind in "fiucV":
                    names.append(name.removesuffix(".npy"))
        return names


def read_npz(file: BinaryIO, variable: str) -> Sheet:
    with ZipFile(file) as archive, archive.open(f"{variable}.npy") as member:
        return _read(member, archive.getinfo(f"{variable}.npy").file_size)


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    major, _ = np.lib.format.read_magic(file)
    if major == 1:
        return np.lib.format.read_array_header_1_0(file)
    if major > 3:
        raise InputError("", f"is in version {major} of NumPy's format, which is too new")
    start = file.tell()
    if int.from_bytes(file.read(4), "little") > _LONGEST_HEADER:
        raise InputError("", "has a header too long for a table")
    file.seek(start)
    return np.lib.format.read_array_header_2_0(file)


def _read(file: IO[bytes], size: int) -> Sheet:
    shape, by_columns, dtype = npy_header(file)
    if dtype.hasobject:
        raise InputError("", "holds pickled Python objects, which are never opened; save numbers")
    check_shape(shape)
    needed = math.prod(shape) * dtype.itemsize
    check_size(needed, verb="unpacked is")
    if needed > (left := size - file.tell()):
        raise InputError("", f"is cut short: its array needs {needed:,} bytes, but has {left:,}")
    flat = np.frombuffer(file.read(needed), dtype)
    return from_array(flat.reshape(shape, order="F" if by_columns else "C"))
