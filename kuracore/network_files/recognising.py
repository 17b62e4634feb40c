"""Whether a file is more likely a network than another table or a trajectory, by a quick look."""

from contextlib import ExitStack, suppress
from io import BytesIO
from pathlib import Path

from kuracore.errors import InputError
from kuracore.model.planes import MAX_DIMENSION
from kuracore.network_files.cell_rows import TextRows
from kuracore.network_files.edge_columns import named_ends
from kuracore.network_files.edge_lists import has_dictionaries
from kuracore.network_files.listing import is_dense
from kuracore.network_files.matrix_tables import is_labelled_matrix
from kuracore.network_files.network_reader import (
    NETWORK_SUFFIXES,
    contents_or_text,
    reader_of_format,
)
from kuracore.tables.sheet import Choices
from kuracore.tables.spelling import is_word
from kuracore.tables.text import opened, read_text
from kuracore.tables.text_tables import text_entries
from kuracore.tables.variables import FileContents

_GLANCED_AT = 2_000_000  # bytes
_MOST_VARIABLES = 10
_SMALLEST = 5  # nodes; a smaller square table is more likely K


def is_network_file(path: Path) -> bool:
    if path.suffix.lower() in (*NETWORK_SUFFIXES, ".mtx", ".gz", ".bz2", ".zip"):
        return True
    with suppress(InputError), opened(path) as file, ExitStack() as stack:
        if path.stat().st_size > _GLANCED_AT or path.suffix.lower() == ".xlsx":  # slow to open
            return _has_links(read_text(BytesIO(file.read(65536))))
        if isinstance(found := contents_or_text(file, stack), str):
            is_short = found.count("\n") < 2000
            return _has_links(found) or (is_short and _is_matrix(FileContents(text_entries(found))))
        return _is_matrix(found)
    return False


def _is_matrix(contents: FileContents) -> bool:
    """Whether all its tables are square and too large for K, or one is a sparse matrix."""
    if len(names := contents.candidates()) > _MOST_VARIABLES:
        return False
    tables = [contents.read(Choices(name or None, for_network=True)).values for name in names]
    square = [each for each in tables if each.ndim == 2 and each.shape[0] == each.shape[1]]
    if any(not is_dense(each) and each.shape[0] >= _SMALLEST for each in square):
        return True
    # A trajectory may happen to be square, but its first column is the time.
    large = [A for A in square if A.shape[0] > MAX_DIMENSION and (A[1:, 0] <= A[:-1, 0]).any()]
    return len(large) == len(tables)


def _has_links(text: str) -> bool:
    table = TextRows(text)
    if reader_of_format(text[:65536]) or has_dictionaries(table):
        return True
    headers = [*(each.split() for each in table.comments.values()), *(c for _, c in table.head[:5])]
    if any(named_ends(cells) and len(cells) == table.width for cells in headers):
        return True
    if table.width > 3:
        return table.width >= _SMALLEST and is_labelled_matrix(list(table.rows()))
    # The first two columns are names, and share some, as a node and its group do not.
    sources, targets = ({cells[n] for _, cells in table.head if cells[1:]} for n in (0, 1))
    return all(map(is_word, sources | targets)) and len(sources & targets) > 1
