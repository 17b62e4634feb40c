"""Any table, from a file or from pasted text. A file's content decides its format."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import BinaryIO
from zipfile import ZipFile

from kuracore.errors import InputError
from kuracore.tables import matlab, numpy_files
from kuracore.tables.hdf5 import hdf5_entries
from kuracore.tables.json_tables import is_json
from kuracore.tables.limits import check_variable_count
from kuracore.tables.octave import is_octave_text
from kuracore.tables.own_output import with_lanes
from kuracore.tables.sheet import Choices, Sheet
from kuracore.tables.spelling import plain_signs
from kuracore.tables.text import opened, read_text
from kuracore.tables.text_tables import text_entries
from kuracore.tables.variables import Entries, FileContents, Variable, damage_refused
from kuracore.tables.workbook import workbook_entries

_NPY, _HDF5 = b"\x93NUMPY", b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, 512, 1024, 2048, 4096)  # a program may put a block of its own first
_NETCDF_3 = "NetCDF 3, which is not read; save it as NetCDF 4, NPZ or text"
_FOREIGN = {
    b"CDF\x01": _NETCDF_3,
    b"CDF\x02": _NETCDF_3,
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF file, not a table",
    b"\x89PNG": "a picture, not a table",
    b"{\\rtf": "rich text; save it as plain text",
    b"Octave-1-": "in Octave's binary format; save it with -v7 or -text",
    b"\x80\x04\x95": "a pickle, which is never opened; save it as .npy or CSV",
    b"\x80\x05\x95": "a pickle, which is never opened; save it as .npy or CSV",
}


@contextmanager
def opened_tables(source: Path | str) -> Iterator[FileContents]:
    """What a file or a text holds. A file's name is put before any refusal in the block."""
    with ExitStack() as stack:
        if isinstance(source, str):
            entries = text_entries(source)
        else:
            entries = _entries(stack.enter_context(opened(source)), stack)
        with damage_refused():
            contents = with_lanes(FileContents(entries), source)
        yield contents


@contextmanager
def opened_arrays_or_text(path: Path, most_text: int | None = None) -> Iterator[FileContents | str]:
    """Like `opened_tables`, but text that names no variables is left to the caller.

    Only the first `most_text` bytes of a text are read.
    """
    with ExitStack() as stack:
        file = stack.enter_context(opened(path))
        found: FileContents | str
        with damage_refused():
            if entries := binary_entries(file, stack):
                found = FileContents(entries)
            else:
                start = file if most_text is None else BytesIO(file.read(most_text))
                found = plain_signs(read_text(start))
                if is_octave_text(found) or (found.lstrip()[:1] == "{" and is_json(found)):
                    found = FileContents(text_entries(found))
        yield found


def read_table(path: Path, variable: str | None = None) -> Sheet:
    """`variable` names a variable or sheet, and is needed if the file has several."""
    with opened_tables(path) as contents:
        return contents.read(Choices(variable))


def parse_table(text: str, choices: Choices | None = None) -> Sheet:
    with opened_tables(text) as contents:
        return contents.read(choices or Choices())


def _entries(file: BinaryIO, stack: ExitStack) -> Entries:
    yield from binary_entries(file, stack) or text_entries(read_text(file))


def binary_entries(file: BinaryIO, stack: ExitStack) -> Entries | None:
    """None if the file may be text."""
    head = file.read(_HDF5_STARTS[-1] + len(_HDF5))
    file.seek(0)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InputError("", f"is {what}")
    is_hdf5 = any(head.startswith(_HDF5, start) for start in _HDF5_STARTS)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_entries(file)
    if head.startswith(_NPY):
        return iter([Variable("", partial(numpy_files.read_npy, file))])
    if head.startswith(b"MATLAB 5.0 MAT-file") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return matlab.mat5_entries(file)
    if is_hdf5 or head.startswith(b"MATLAB 7.3 MAT-file"):
        import h5py

        root = stack.enter_context(h5py.File(file))
        return hdf5_entries(root, matlab=head.startswith(b"MATLAB"))
    return matlab.mat4_entries(file) if matlab.is_mat4(head) else None


def _archive_entries(file: BinaryIO) -> Entries:
    with ZipFile(file) as archive:
        members = archive.namelist()
    check_variable_count(len(members))
    if "xl/workbook.xml" in members:
        return workbook_entries(file)
    if any(name.endswith(".npy") for name in members):
        return numpy_files.npz_entries(file)
    raise InputError("", "is an archive, but neither .xlsx nor .npz; save it as one, or as CSV")
