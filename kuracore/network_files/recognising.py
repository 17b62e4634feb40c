"""Whether a file can only be a network, and no other table or a trajectory, by a quick look."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import BinaryIO

from kuracore.errors import InputError
from kuracore.model.values import MAX_DIMENSION
from kuracore.network_files.cell_rows import TextRows
from kuracore.network_files.edge_columns import named_ends
from kuracore.network_files.edge_lists import has_dictionaries
from kuracore.network_files.listing import is_dense
from kuracore.network_files.matrix_tables import is_labelled_matrix, is_matrix_market
from kuracore.network_files.network_reader import (
    NETWORK_SUFFIXES,
    contents_or_text,
    is_written_as_code,
    reader_of_format,
)
from kuracore.tables.sheet import Choices
from kuracore.tables.spelling import is_number, is_word
from kuracore.tables.text import opened
from kuracore.tables.variables import FileContents

_GLANCED_AT = 2_000_000  # bytes
_MOST_VARIABLES = 10
_SMALLEST = 5  # nodes; a smaller square table is more likely K


def is_network_file(path: Path) -> bool:
    if path.suffix.lower() in (*NETWORK_SUFFIXES, ".gz", ".bz2", ".zip"):
        return True
    with suppress(InputError), opened(path) as file, ExitStack() as stack:
        is_large = path.stat().st_size > _GLANCED_AT
        if is_large and b"\0" in (head := file.read(65536)):
            return head.startswith(b"PK") and _is_sparse_npz(file)
        file.seek(0)
        if is_large:
            return _is_network_text(head.decode(errors="replace").lstrip("\ufeff"), whole=False)
        if path.suffix.lower() != ".xlsx":  # which is slow to open
            found = contents_or_text(file, stack)
            return _is_network_text(found) if isinstance(found, str) else _has_matrix(found)
    return False


def _is_sparse_npz(file: BinaryIO) -> bool:
    from zipfile import BadZipFile, ZipFile

    with suppress(BadZipFile), ZipFile(file) as archive:
        return {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist())
    return False


def _has_matrix(contents: FileContents) -> bool:
    """Whether all its tables are square, and too large for K, or one is a sparse matrix."""
    names = contents.candidates()
    if len(names) > _MOST_VARIABLES:
        return False
    tables = [contents.read(Choices(name or None, for_network=True)).values for name in names]
    square = [each for each in tables if each.ndim == 2 and each.shape[0] == each.shape[1]]
    if any(not is_dense(each) and each.shape[0] >= _SMALLEST for each in square):
        return True
    return len(square) == len(tables) and all(each.shape[0] > MAX_DIMENSION for each in square)


def _is_network_text(text: str, *, whole: bool = True) -> bool:
    if is_matrix_market(text[:100]):
        size = next(TextRows(text[:65536], " ").rows(), (0, []))[1][:2]
        return len(size) == 2 and size[0] == size[1] and size[0] not in ("1", "2", "3", "4")
    table = TextRows(text)
    if reader_of_format(text[:65536]) or has_dictionaries(table):
        return True
    if not table.head or is_written_as_code(table):
        return False
    headers = [*(each.split() for each in table.comments.values()), *(c for _, c in table.head[:5])]
    if any(named_ends(cells) and len(cells) == table.width for cells in headers):
        return True
    if table.width <= 3 and _links_names([cells for _, cells in table.head if cells[1:]]):
        return True
    if not whole or table.width < _SMALLEST or text.count("\n") > table.width + 50:
        return False
    rows = list(table.rows())
    is_square = len(rows) == table.width > MAX_DIMENSION and all(map(is_number, rows[0][1]))
    # A trajectory may happen to be square, but its first column is the time.
    firsts = [cells[0] for _, cells in rows]
    return is_labelled_matrix(rows) or (is_square and not _rises(firsts))


def _links_names(rows: list[list[str]]) -> bool:
    """Whether the first two columns are names, and share some, as a node and its group do not."""
    sources, targets = ({cells[n] for cells in rows} for n in (0, 1))
    return len(rows) > 2 and all(map(is_word, sources | targets)) and len(sources & targets) > 1


def _rises(cells: list[str]) -> bool:
    try:
        numbers = list(map(float, cells))
    except ValueError:
        return False
    return numbers == sorted(set(numbers))
