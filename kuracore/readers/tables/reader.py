"""Any table: from a file, whose content decides its format, from pasted text, or from pandas."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from io import BytesIO
from numbers import Real
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZipFile

import numpy as np
from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.readers.tables import matlab
from kuracore.readers.tables.array_files import npz_entries, read_npy
from kuracore.readers.tables.brackets import ONE_LIST_NOTICE
from kuracore.readers.tables.cells import SPACES, TextLines, filled, lines_of, rows_of, separator_of
from kuracore.readers.tables.columns import read_columns
from kuracore.readers.tables.files import check_variable_count, opened, plain_lines, read_text
from kuracore.readers.tables.hdf5 import hdf5_entries
from kuracore.readers.tables.json_tables import is_json
from kuracore.readers.tables.names import INDEX_NAMES, quantity_of
from kuracore.readers.tables.octave import is_octave_text
from kuracore.readers.tables.own_output import with_lanes
from kuracore.readers.tables.sheet import Choices, Sheet, from_named_columns
from kuracore.readers.tables.spelling import Row, is_word, plain_signs
from kuracore.readers.tables.text_tables import text_entries
from kuracore.readers.tables.units import mentions
from kuracore.readers.tables.variables import Entries, FileContents, Variable, damage_refused
from kuracore.readers.tables.workbook import workbook_entries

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
    """Open the tables of a file or a text. A file's name is put before any refusal in the block."""
    with ExitStack() as stack:
        file = None if isinstance(source, str) else stack.enter_context(opened(source))
        with damage_refused():
            entries = file and binary_entries(file, stack)
            entries = entries or text_entries(read_text(file) if file else str(source))
            contents = with_lanes(FileContents(entries), source)
        yield contents


@contextmanager
def opened_arrays_or_text(path: Path, most_text: int | None = None) -> Iterator[FileContents | str]:
    """Open a file's tables, but leave text that names no variables to the caller.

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


def parse_table(text: str, choices: Choices | None = None) -> Sheet:
    with opened_tables(text) as contents:
        return contents.read(choices or Choices())


def binary_entries(file: BinaryIO, stack: ExitStack) -> Entries | None:
    """Return a binary file's entries, or None if the file may be text."""
    head = file.read(_HDF5_STARTS[-1] + len(_HDF5))
    file.seek(0)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InputError("", f"is {what}")
    is_hdf5 = any(head.startswith(_HDF5, start) for start in _HDF5_STARTS)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_entries(file)
    if head.startswith(_NPY):
        return iter([Variable("", partial(read_npy, file))])
    if head.startswith(b"MATLAB 5.0 MAT-file") or head[124:128] in (b"\0\1IM", b"\1\0MI"):
        return matlab.mat5_entries(file)
    if is_hdf5 or head.startswith(b"MATLAB 7.3 MAT-file"):
        import h5py

        root = stack.enter_context(h5py.File(file))
        return hdf5_entries(root, matlab=head.startswith(b"MATLAB"))
    return matlab.mat4_entries(file) if matlab.is_mat4(head) else None


def table_archive_reader(members: list[str]) -> Callable[[BinaryIO], Entries] | None:
    npz = npz_entries if any(name.endswith(".npy") for name in members) else None
    return workbook_entries if "xl/workbook.xml" in members else npz


def _archive_entries(file: BinaryIO) -> Entries:
    with ZipFile(file) as archive:
        members = archive.namelist()
    check_variable_count(len(members))
    if entries := table_archive_reader(members):
        return entries(file)
    raise InputError("", "is an archive, but neither .xlsx nor .npz; save it as one, or as CSV")


def has_named_columns(values: Any) -> bool:
    """Whether this is a Series, a DataFrame, or NumPy's records."""
    return hasattr(values, "iloc") or (isinstance(values, np.ndarray) and bool(values.dtype.names))


def from_frame(frame: Any, choices: Choices) -> Sheet:
    """Read a DataFrame or Series. The names of its columns count as a header does."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    names = [_name(column) for column in frame.columns]
    parts = [_numbers(frame.iloc[:, n]) for n in range(len(names))]
    if choices.header:
        raise InputError("", "has no lines, so `header` does not apply")
    sheet = from_named_columns(parts, names, choices)
    index = frame.index
    if all(isinstance(label, str) for label in index):
        return sheet.adding(labels=list(index))
    if not isinstance(getattr(index, "step", None), int) or index.step < 0:  # not pandas' own count
        sheet = sheet.adding(keys=(*sheet.keys, index.to_numpy()))
    named = any(quantity_of(name) for name in map(_name, index.names) if name not in INDEX_NAMES)
    if (named or index.dtype.kind == "f") and not choices.columns:
        return sheet.doubting(["The index could hold data; reset_index() makes it a column."])
    if index.dtype.kind in "iu" and not index.is_monotonic_increasing:
        return sheet.adding(["The rows are taken in their order, and not in that of the index."])
    return sheet


def _name(label: Any) -> str:
    """Join the levels of a column's label into one name, without the numbers of pandas."""
    levels = label if isinstance(label, tuple) else (label,)
    return " ".join(level for level in levels if isinstance(level, str)).strip()


def _numbers(column: Any) -> NDArray[Any]:
    """Return a column as floats with NaN for gaps, as text if it is all words, or else as it is."""
    if column.dtype.kind in "fiu":
        return np.asarray(column.to_numpy(float, na_value=np.nan))
    entries = column.tolist()
    given = column.dropna().tolist()
    if given and all(isinstance(entry, str) and is_word(entry) for entry in given):
        return np.array(entries, str)
    if all(isinstance(entry, Real) and not isinstance(entry, bool) for entry in given):
        return np.asarray(column.astype(object).where(column.notna(), np.nan).to_numpy(float))
    return np.asarray(column.to_numpy(), None if column.dtype.kind == "c" else object)


def split_cells(text: str) -> list[Row]:
    """Split pasted text for a grid: the cells of each line that has any, with the line's number."""
    text = plain_signs(plain_lines(text))
    lines = lines_of(text)
    for n, comment in lines.comments.items():
        if mentions(comment) or all(map(quantity_of, comment.replace(",", " ").split() or [""])):
            reason = "names units or columns; press Paste, which shows how a table is read"
            raise InputError(f"line {n}", reason)
    with suppress(InputError):  # a formula may begin with a bracket too
        if _is_bare_array(sheet := parse_table(text)):
            return [(n, list(map(repr, row))) for n, row in enumerate(sheet.values.tolist(), 1)]
    used = filled(lines.code)
    last = lines.code[used[-1] - 1] if used else ""
    separator = next((mark for mark in "\t;," if mark in last), SPACES)
    if separator == ",":
        separator = _mark_among_commas(lines, used)
    return rows_of(lines.code, used, separator)


def _is_bare_array(sheet: Sheet) -> bool:
    """Whether a program printed this, with nothing beside it that a grid would have to drop."""
    printed = sheet.separator is None or bool(sheet.variable) or sheet.factor != 1
    texts = [sheet.variable, *sheet.names, *(remark.text for remark in sheet.remarks)]
    plain = set(sheet.notices) <= {ONE_LIST_NOTICE} and not any(map(mentions, texts))
    return printed and plain and sheet.values.ndim == 2


def _mark_among_commas(lines: TextLines, used: list[int]) -> str:
    """Return the separator of lines whose commas may be decimal marks."""
    try:
        sheet = read_columns(lines, None, Choices())
    except InputError:
        return ","  # between formulas
    if sheet.rival and len(used) > 1:
        raise InputError(*sheet.ambiguity)
    one_column = sheet.rival or sheet.values.shape[1] == 1
    return "\t" if one_column else separator_of([lines.code[n - 1] for n in used])
