"""NumPy's .npy and .npz without pickle, and Matrix Market text, checked before SciPy reads it."""

import math
import os
import re
from functools import partial
from io import BytesIO
from typing import IO, Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.readers.tables.files import check_shape, check_size
from kuracore.readers.tables.sheet import (
    Choices,
    Sheet,
    from_array,
    from_entries,
    indices_from_starts,
)
from kuracore.readers.tables.spelling import quoted
from kuracore.readers.tables.variables import LONGEST_NOTE, Entries, Variable, note

_LONGEST_HEADER = 10_000  # bytes
_BANNER = re.compile(r"\s*%%?MatrixMarket\s", re.IGNORECASE)
_HEAD = re.compile(r"(?:[ \t]*+(?:%.*+)?\n)*+.*+\n")  # the comments, and the line of sizes
_WHOLE, _REAL = r"[-+]?\d++", r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf(?:inity)?)"
_VALUES = {"pattern": [], "integer": [_WHOLE + r"(?:\.0*+)?"], "complex": [_REAL] * 2}


def read_npy(file: BinaryIO, choices: Choices) -> Sheet:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    return from_array(_read(file, size), choices)


def npz_entries(file: BinaryIO) -> Entries:
    headers = {}
    with ZipFile(file) as archive:
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as member:
                    headers[name.removesuffix(".npy")] = npy_header(member)
    if headers.keys() >= {"format", "shape", "data"} and headers["format"][2].kind in "SU":
        yield Variable("", partial(_read_sparse, file))
        return
    for name, (shape, _, dtype) in headers.items():
        if dtype.kind not in "SU":
            yield Variable(name, partial(_read_named, file, name), dtype.kind not in "fiucV")
        elif 0 < math.prod(shape) * dtype.itemsize <= 4 * LONGEST_NOTE:
            yield note(name, str(_member(file, name).tolist()))


def _member(file: BinaryIO, name: str, *, may_be_empty: bool = False) -> NDArray[Any]:
    with ZipFile(file) as archive, archive.open(f"{name}.npy") as member:
        return _read(member, archive.getinfo(f"{name}.npy").file_size, may_be_empty)


def _read_named(file: BinaryIO, name: str, choices: Choices) -> Sheet:
    return from_array(_member(file, name), choices)


def _read_sparse(file: BinaryIO, choices: Choices) -> Sheet:
    """Read a matrix as `scipy.sparse.save_npz` writes it."""
    part = partial(_member, file, may_be_empty=True)
    form = str(part("format").astype(str))
    if form == "coo":
        rows, columns = part("row"), part("col")
    elif form == "csr":
        rows, columns = indices_from_starts(part("indptr")), part("indices")
    elif form == "csc":
        rows, columns = part("indices"), indices_from_starts(part("indptr"))
    else:
        raise InputError("", f"is a sparse array in the form {form}; save it as csr, csc or coo")
    return from_entries(part("shape").tolist(), rows, columns, part("data"), choices)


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


def _read(file: IO[bytes], size: int, may_be_empty: bool = False) -> NDArray[Any]:
    shape, by_columns, dtype = npy_header(file)
    if dtype.hasobject:
        raise InputError("", "holds pickled Python objects, which are never opened; save numbers")
    check_shape([max(length, 1) for length in shape] if may_be_empty else shape)
    needed = math.prod(shape) * dtype.itemsize
    check_size(needed, verb="unpacked is")
    if needed > (left := size - file.tell()):
        raise InputError("", f"is cut short: its array needs {needed:,} bytes, but has {left:,}")
    flat = np.frombuffer(file.read(needed), dtype)
    return flat.reshape(shape, order="F" if by_columns else "C")


def is_matrix_market(text: str) -> bool:
    return bool(_BANNER.match(text))


def matrix_market_array(text: str) -> Any:
    """Read Matrix Market text as a NumPy array, or as SciPy's COO array if it is sparse."""
    from scipy.io import mminfo, mmread

    content = _checked(_BANNER.sub("%%MatrixMarket ", text, count=1))
    try:
        _, _, count, form, *_ = mminfo(BytesIO(content))
        if count > len(content) * (2 if form == "array" else 0.25):
            raise InputError("", f"is cut short: it is too small for its {count:,} entries")
        return mmread(BytesIO(content), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError("", f"is not valid Matrix Market: {str(error)[:100]}") from None


def _checked(text: str) -> bytes:
    """Check each line against the banner, and give Fortran's exponents the usual spelling."""
    text += "\n"
    start = head.end() if (head := _HEAD.match(text)) else len(text)
    body = text[start:].replace("D", "e").replace("d", "e")
    form, field = [*text[:200].lower().split()[2:4], "", ""][:2]
    cells = [_WHOLE] * 2 * (form == "coordinate") + _VALUES.get(field, [_REAL])
    entry = r"[ \t]++".join(cells)
    lines = re.match(rf"(?:[ \t]*+(?:{entry}|%.*+)?[ \t]*+\n)*+", body, re.IGNORECASE)
    if lines and lines.end() < len(body):
        place = start + lines.end()
        line, number = text[place : place + 200].partition("\n")[0], text.count("\n", 0, place) + 1
        raise InputError(f"line {number}", f"{quoted(line)} is no entry of a {field} matrix")
    return (text[:start] + body).encode()
