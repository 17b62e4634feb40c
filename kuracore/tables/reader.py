"""Any table, from a file or from pasted text. A file's content decides its format."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, NamedTuple
from zipfile import ZipFile

from kuracore.errors import InputError, suggest
from kuracore.tables import matlab, numpy_files, workbook
from kuracore.tables.brackets import read_brackets
from kuracore.tables.cells import (
    SPACES,
    declared_separator,
    filled,
    rows_of,
    separator_of,
    uncommented_lines,
)
from kuracore.tables.columns import read_columns
from kuracore.tables.limits import check_size, check_variable_count
from kuracore.tables.sheet import Sheet
from kuracore.tables.spelling import Row, plain_signs
from kuracore.tables.text import opened, plain_lines, read_text


class _Format(NamedTuple):
    """One that holds several tables, each with a name."""

    names: Callable[[BinaryIO], list[str]]
    read: Callable[[BinaryIO, str], Sheet]


_NPY = b"\x93NUMPY"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file; save it as .xlsx or CSV",
    b"\x89HDF": "an HDF5 file, not a table",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF file, not a table",
    b"\x89PNG": "a picture, not a table",
    b"{\\rtf": "rich text; save it as plain text",
    b"\x80\x04\x95": "a pickle, which is never opened; save it as .npy or CSV",
    b"\x80\x05\x95": "a pickle, which is never opened; save it as .npy or CSV",
}


def table_names(path: Path) -> list[str]:
    """The variables or sheets to choose from. Text and .npy have none."""
    with opened(path) as file, _damage_refused():
        form = _format(file)
        return form.names(file) if form else []


def read_table(path: Path, variable: str | None = None) -> Sheet:
    """`variable` names a variable or sheet, and is needed if the file has several."""
    with opened(path) as file:
        with _damage_refused():
            if form := _format(file):
                return _read_named(file, form, variable)
            if variable is not None:
                raise InputError("", "has no variables or sheets to choose from")
            if file.read(len(_NPY)) == _NPY:
                return numpy_files.read_npy(file)
        file.seek(0)
        return parse_table(read_text(file)[0])


def parse_table(text: str) -> Sheet:
    check_size(len(text))
    text = plain_signs(plain_lines(text))
    if text.count("\n# name: ") > 1:
        raise InputError("", "holds several of Octave's variables; save just one, or use -v7")
    if "\n# ndims: " in text or "\n# type: sparse" in text or "\n# type: diagonal" in text:
        raise InputError("", "is an array that Octave has rearranged; save it with -v7")
    lines = uncommented_lines(text)
    return read_brackets(lines) or read_columns(lines, declared_separator(text))


def split_cells(text: str) -> list[Row]:
    """The cells of each line that has any, with the line's number. They may be formulas."""
    lines = uncommented_lines(plain_signs(plain_lines(text)))
    try:
        if (sheet := read_brackets(lines)) and sheet.values.ndim == 2:
            return [(n, list(map(repr, row))) for n, row in enumerate(sheet.values.tolist(), 1)]
    except InputError:
        pass  # a formula may begin with a bracket too
    used = filled(lines)
    last = lines[used[-1] - 1] if used else ""
    separator = next((mark for mark in "\t;," if mark in last), SPACES)
    if separator == ",":
        return rows_of(lines, used, _mark_among_commas(lines, used))
    return rows_of(lines, used, separator)


def _mark_among_commas(lines: list[str], used: list[int]) -> str:
    """What parts the cells, where the commas may be decimal marks."""
    try:
        sheet = read_columns(lines, None)
    except InputError:
        return ","  # between formulas
    if sheet.rival and len(used) > 1:
        raise InputError(*sheet.doubt)
    one_column = sheet.rival or sheet.values.shape[1] == 1
    return "\t" if one_column else separator_of([lines[n - 1] for n in used])


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:  # the libraries have no common error for a broken file
        raise InputError("", "is damaged or cut short") from error


def _format(file: BinaryIO) -> _Format | None:
    head = file.read(128)
    file.seek(0)
    for mark, what in _FOREIGN.items():
        if head.startswith(mark):
            raise InputError("", f"is {what}")
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_format(file)
    if head.startswith(b"MATLAB 7.3 MAT-file"):
        return _Format(matlab.mat73_variables, matlab.read_mat73)
    if head.startswith(b"MATLAB 5.0 MAT-file"):
        return _Format(matlab.mat5_variables, matlab.read_mat5)
    # Version 4 has no signature, only a small type code.
    if len(head) > 20 and head[0] in range(0, 51, 10) and head[1:4] + head[13:16] == bytes(6):
        return _Format(matlab.mat4_variables, matlab.read_mat4) if head[12] < 2 else None
    return None


def _archive_format(file: BinaryIO) -> _Format:
    with ZipFile(file) as archive:
        members = archive.namelist()
    check_variable_count(len(members))
    if "xl/workbook.xml" in members:
        return _Format(workbook.sheet_names, workbook.read_sheet)
    if any(name.endswith(".npy") for name in members):
        return _Format(numpy_files.npz_variables, numpy_files.read_npz)
    raise InputError("", "is an archive, but neither .xlsx nor .npz; save it as one, or as CSV")


def _read_named(file: BinaryIO, form: _Format, variable: str | None) -> Sheet:
    names = form.names(file)
    if not names:
        raise InputError("", "holds no sheet or full array of numbers")
    if variable is None:
        if len(names) > 1:
            raise InputError("", f"holds {', '.join(names)}; choose one with `variable`")
        variable = names[0]
    alike = [name for name in names if name.casefold() == variable.casefold()]
    if variable not in names and len(alike) != 1:
        raise InputError("", f"has no table '{variable}'; {suggest(variable, names)}")
    name = variable if variable in names else alike[0]
    file.seek(0)
    try:
        return form.read(file, name)
    except InputError as error:
        raise InputError(name, str(error)) from None
