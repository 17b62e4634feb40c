"""Any network: from a file, whose content decides its format, or from Python.

pandas, NetworkX and igraph are not imported. Their objects are known by their methods.
"""

import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kuracore.errors import InputError, Question, suggest
from kuracore.model.planes import MAX_DIMENSION
from kuracore.model.values import refuse_masked
from kuracore.readers.networks.archives import (
    is_virtual_brain,
    read_virtual_brain,
    unpacked,
    zip_member,
    zip_members,
)
from kuracore.readers.networks.cell_rows import CellRows, TextRows
from kuracore.readers.networks.edge_columns import named_ends
from kuracore.readers.networks.edge_lists import (
    from_columns,
    has_dictionaries,
    read_edge_list,
    read_with_dictionaries,
    refuse_metis,
    rows_with_tuples,
)
from kuracore.readers.networks.gml import is_gml, read_gml
from kuracore.readers.networks.graph_records import GraphRecords
from kuracore.readers.networks.hypergraphs import is_hif, read_hif
from kuracore.readers.networks.listing import (
    LAYOUT_ANSWERS,
    Listing,
    NetworkChoices,
    count_entries,
    is_dense,
    refuse_unused,
)
from kuracore.readers.networks.matrix_tables import (
    from_labelled,
    from_labelled_rows,
    from_matrix,
    from_rows_with_no_diagonal,
    from_sheet,
    is_labelled_matrix,
)
from kuracore.readers.networks.pajek import is_pajek, read_pajek
from kuracore.readers.networks.xml_graphs import is_xml, read_xml_graph
from kuracore.readers.tables.array_files import is_matrix_market, matrix_market_array
from kuracore.readers.tables.files import opened, plain_lines, read_text
from kuracore.readers.tables.json_tables import is_json
from kuracore.readers.tables.octave import is_octave_text
from kuracore.readers.tables.reader import binary_entries, table_archive_reader
from kuracore.readers.tables.sheet import Choices, Sheet
from kuracore.readers.tables.spelling import is_number, is_word
from kuracore.readers.tables.text_tables import text_entries
from kuracore.readers.tables.variables import FileContents, damage_refused, listed, which_variable
from kuracore.readers.tables.workbook import workbook_entries
from kuracore.summaries import counted

NETWORK_SUFFIXES = (".graphml", ".gml", ".gexf", ".net", ".paj", ".edges", ".edgelist", ".ncol")
_HEAD = 65536  # characters from which the format is judged
_CODE = re.compile(r"^\s*[\[({]|(?:=|<-)\s*(?:[\w.]*[\[({]|$)|^array\(", re.MULTILINE)
_DOT = re.compile(r"^\s*(?:strict\s+)?(?:di)?graph\b[^\n{]{0,100}\s{0,9}\{", re.MULTILINE)
_MOST_VARIABLES_TRIED = 30  # variables of a file
_MOST_BYTES_TRIED = 2_000_000  # bytes
_MOST_VARIABLES = 10
_FEWEST_NODES = 5  # nodes; a smaller square table is more likely K


def read_network(source: Path | str, choices: NetworkChoices) -> Listing:
    """Read a network from a file, or from pasted text."""
    if isinstance(source, str):
        return _from_text(plain_lines(source), choices)
    with opened(source) as file, ExitStack() as stack:
        with damage_refused():
            file = unpacked(file)
            members = zip_members(file)
            if members is not None and not table_archive_reader(members):
                if is_virtual_brain(members):
                    return read_virtual_brain(file, members, choices)
                file = zip_member(file, _chosen_member(members, choices))
                choices = replace(choices, variable=None)
        found = contents_or_text(file, stack)
        if isinstance(found, str) and is_xml(found[:_HEAD]):
            file.seek(0)
            return read_xml_graph(file.read(), choices)
        return (
            _from_text(found, choices) if isinstance(found, str) else _from_contents(found, choices)
        )


def contents_or_text(file: BinaryIO, stack: ExitStack) -> FileContents | str:
    """Return the variables of a binary file or workbook, or the text of any other file."""
    with damage_refused():
        if "xl/workbook.xml" in (zip_members(file) or ()):
            return FileContents(workbook_entries(file, words_too=True))
        entries = binary_entries(file, stack)
        return FileContents(entries) if entries else read_text(file)


def is_written_as_code(table: TextRows) -> bool:
    """Whether a text has its arrays in brackets or with names, and not as plain rows."""
    start = "\n".join(line[:200] for _, line in islice(table.lines(), 20))
    text = table.text
    is_data = text.lstrip()[:1] in "[{" and is_json(text)
    return is_octave_text(text) or is_data or bool(_CODE.search(start))


def _chosen_member(members: list[str], choices: NetworkChoices) -> str:
    choices.offers.variables = members
    if choices.variable is not None and choices.variable not in members:
        hint = suggest(choices.variable, members[:20])
        raise InputError("", f"has no file '{choices.variable}'; {hint}")
    likely = [name for name in members if name.lower().endswith((*NETWORK_SUFFIXES, ".mtx"))]
    names = [choices.variable] if choices.variable else likely or members
    if len(names) != 1:
        raise which_variable(names) if names else InputError("", "is empty")
    choices.offers.variable = names[0]
    return names[0]


def reader_of_format(head: str) -> Callable[[str, NetworkChoices], Listing] | None:
    """Return the reader for a text in a format that is made for graphs."""
    readers = (
        (is_xml, read_xml_graph),
        (is_hif, read_hif),
        (is_pajek, read_pajek),
        (is_gml, read_gml),
    )
    return next((read for is_format, read in readers if is_format(head)), None)


def _from_text(text: str, choices: NetworkChoices) -> Listing:
    head = text[:_HEAD]
    if is_matrix_market(head):
        refuse_unused(choices, "Matrix Market", "variable", "header")
        return from_matrix(matrix_market_array(text), choices)
    if _DOT.search(head):
        raise InputError("", "is in Graphviz's DOT, which is not read; save it as GraphML or GML")
    if read := reader_of_format(head):
        return read(text, choices)
    table = rows_with_tuples(text) or TextRows(text)
    if has_dictionaries(table):
        return read_with_dictionaries(table, choices)
    if is_written_as_code(table):
        with damage_refused():
            contents = FileContents(text_entries(text))
        return _from_contents(contents, choices)
    refuse_unused(choices, "one table", "variable")

    def sheet() -> Sheet:
        with damage_refused():
            contents = FileContents(text_entries(text))
        return contents.read(Choices(header=choices.header, for_network=True))

    return _from_rows(table, sheet, choices)


def _from_contents(contents: FileContents, choices: NetworkChoices) -> Listing:
    choices.offers.variables = contents.names
    wanted = choices.variable
    if wanted is None and len(contents.candidates()) > 1:
        wanted = _only_square(contents)
    variable = contents.chosen(wanted)
    name = choices.offers.variable = variable.name or None
    others = [each for each in contents.names if each != name and choices.variable is None]
    note = f"Of the file, '{name}' is read" + (
        f", and {listed(others)} left out." if others else "."
    )
    read = partial(contents.read, Choices(name, header=choices.header, for_network=True))
    if variable.rows:
        with damage_refused():
            rows = variable.rows()
        listing = _from_rows(CellRows(rows), read, choices)
    else:
        listing = _from_array(read(), choices)
    return listing.noting(note if name else "")


def _only_square(contents: FileContents) -> str | None:
    """Return the name of the variable that is a square matrix, if exactly one is."""
    names, square = contents.candidates(), []
    for name in names if len(names) <= _MOST_VARIABLES_TRIED else ():
        try:
            shape = contents.read(Choices(name, for_network=True)).values.shape
        except InputError as error:
            if "other than numbers" in error.reason or "pickled" in error.reason:
                continue
            return None  # it may be the one that is meant
        if len(shape) > 1 and shape[0] == shape[1] > 1:
            square.append(name)
    return square[0] if len(square) == 1 else None


def _from_array(sheet: Sheet, choices: NetworkChoices) -> Listing:
    values = sheet.values
    if not is_dense(values) or values.ndim != 2:
        return from_sheet(sheet, choices)
    choices.offers.layouts = True
    height, width = values.shape
    is_list = width in (2, 3) and height != width and not sheet.labels
    if (_layout(choices, sheet.names) or ("edges" if is_list else "matrix")) == "matrix":
        return from_sheet(sheet, choices)
    try:
        return from_columns(list(values.T), sheet.names, choices).noting(*sheet.notices)
    except InputError as error:
        if _layout(choices, sheet.names):
            raise
        raise _with_matrix_hint(error, values.shape) from None


def _with_matrix_hint(refusal: InputError, shape: tuple[int, ...]) -> InputError:
    """Add to the refusal of an edge list that the table is one row or column short of a matrix."""
    if isinstance(refusal, Question) or len(shape) != 2 or abs(shape[0] - shape[1]) != 1:
        return refusal
    rows, columns = shape
    lacking, size = "column" if rows > columns else "row", counted(rows, "row")
    hint = f"If it is a matrix, it lacks a {lacking}: it has {size} of {columns} numbers"
    return InputError(refusal.where, f"{refusal.reason}. {hint}")


def _layout(choices: NetworkChoices, header: list[str]) -> str | None:
    """Return the layout, as far as the user or the header has said."""
    is_list = choices.columns or isinstance(choices.weight, str) or named_ends(header)
    return choices.layout or ("edges" if is_list else None)


def _from_rows(table: CellRows, sheet: Callable[[], Sheet], choices: NetworkChoices) -> Listing:
    """Read rows of cells as a matrix or an edge list. `sheet` reads the same rows as numbers."""
    if not table.head:
        raise InputError("", "holds no links and no matrix")
    choices.offers.layouts = True
    width = table.width
    header = next((cells for _, cells in table.head[:20] if named_ends(cells)), [])
    layout = _layout(choices, header)
    is_tall = sum(len(cells) == width for _, cells in table.head) > width + 2
    if choices.layout != "edges":
        if layout != "edges" and (listing := from_rows_with_no_diagonal(table, choices)):
            return listing
        if not is_tall and not choices.columns and (rows := _labelled_rows(table)):
            return from_labelled_rows(rows, table.separator, choices)
        refuse_metis(table)
    if layout == "edges" or (layout is None and is_tall and width > 1):
        return read_edge_list(table, choices)
    if layout == "matrix" or width > 4:
        return from_sheet(sheet(), choices)
    return _small_table(table, sheet, choices)


def _labelled_rows(table: CellRows) -> list[tuple[int, list[str]]] | None:
    """Return the rows from the header on, if they are a matrix with equal names on both sides."""
    width = table.width
    header = next(((n, cells) for n, cells in table.head if len(cells) >= width - 1), None)
    if header is None or (len(header[1]) == width and is_number(header[1][0])):
        return None
    rows = list(islice(table.rows(header[0]), width + 1))
    has_title = header != table.head[0]
    return rows if is_labelled_matrix(rows) and not (has_title and width < 3) else None


def _may_number_columns(table: CellRows) -> bool:
    """Whether it could be a square matrix below a header such as pandas writes."""
    width = table.width
    counts = ([str(n + first) for n in range(width)] for first in (0, 1))
    return len(table.head) == width + 1 and table.head[0][1] in counts


def _small_table(table: CellRows, sheet: Callable[[], Sheet], choices: NetworkChoices) -> Listing:
    """Read what may be a matrix or an edge list. N or an empty diagonal may tell which."""
    readings, refusals = {}, {}
    for layout in ("edges", "matrix"):
        try:
            is_list = layout == "edges"
            readings[layout] = (
                read_edge_list(table, choices, asks=False)
                if is_list
                else from_sheet(sheet(), choices)
            )
        except InputError as error:
            refusals[layout] = error
    if choices.header is None and _may_number_columns(table):
        cure = f"If it is a matrix with numbered columns, set `header` to {table.head[0][0]}"
        if not readings:
            raise InputError(refusals["edges"].where, f"{refusals['edges'].reason}. {cure}")
        if choices.oscillators == table.width:
            choices.offers.numbered = None  # lone nodes must not make a list of it
    if not readings:
        raise _likelier_refusal(table, sheet, refusals)
    if len(readings) == 1:
        return readings.get("matrix") or read_edge_list(table, choices)
    fitting = [key for key, each in readings.items() if each.nodes == choices.oscillators]
    matrix, edges = readings["matrix"], readings["edges"]
    if len(fitting) != 1:
        same = matrix.nodes == edges.nodes and not count_entries(
            abs(matrix.graph().matrix - edges.graph().matrix)
        )
        if not same and matrix.matrix.diagonal().any():
            text = f"could be a matrix of {matrix.nodes} nodes or a list of links."
            raise Question("", text, LAYOUT_ANSWERS)
        fitting = ["matrix"]
    return matrix if fitting == ["matrix"] else read_edge_list(table, choices)


def _likelier_refusal(
    table: CellRows, sheet: Callable[[], Sheet], refusals: dict[str, InputError]
) -> InputError:
    """Choose what to say of a table that fails both as a matrix and as an edge list."""
    rows = [cells for _, cells in table.head if len(cells) == table.width]
    has_header = len(rows) > table.width and not any(map(is_number, rows[0]))
    is_square = len(rows) - has_header == len(table.head[0][1]) == table.width > 2
    has_short_rows = len(rows) < len(table.head) - has_header == table.width > 3
    if is_square or has_short_rows or table.width < 2:
        return refusals["matrix"]
    with suppress(InputError):  # unless it is all numbers, it is no matrix
        return _with_matrix_hint(refusals["edges"], sheet().values.shape)
    return refusals["edges"]


def is_network_file(path: Path) -> bool:
    """Whether a file's suffix or content shows that it is a network, and no other kind of table."""
    if path.suffix.lower() in (*NETWORK_SUFFIXES, ".mtx", ".gz", ".bz2", ".zip"):
        return True
    with suppress(InputError), opened(path) as file, ExitStack() as stack:
        if (
            path.stat().st_size > _MOST_BYTES_TRIED or path.suffix.lower() == ".xlsx"
        ):  # slow to open
            return _has_links(read_text(BytesIO(file.read(_HEAD))))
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
    if any(not is_dense(each) and each.shape[0] >= _FEWEST_NODES for each in square):
        return True
    # A trajectory may happen to be square, but its first column is the time.
    large = [A for A in square if A.shape[0] > MAX_DIMENSION and (A[1:, 0] <= A[:-1, 0]).any()]
    return len(large) == len(tables)


def _has_links(text: str) -> bool:
    """Whether a text is plainly a network: by its format, its header, or the names of its nodes."""
    table = TextRows(text)
    if reader_of_format(text[:_HEAD]) or has_dictionaries(table):
        return True
    headers = [*(each.split() for each in table.comments.values()), *(c for _, c in table.head[:5])]
    if any(named_ends(cells) and len(cells) == table.width for cells in headers):
        return True
    if table.width > 3:
        return table.width >= _FEWEST_NODES and is_labelled_matrix(list(table.rows()))
    # The first two columns are names, and share some, as a node and its group do not.
    sources, targets = ({cells[n] for _, cells in table.head if cells[1:]} for n in (0, 1))
    return all(map(is_word, sources | targets)) and len(sources & targets) > 1


def from_python(values: Any, choices: NetworkChoices) -> Listing:
    if hasattr(values, "iloc"):
        return _from_frame(values, choices)
    if hasattr(values, "is_multigraph"):
        return _from_networkx(values).listing(choices)
    if hasattr(values, "get_edgelist"):
        return _from_igraph(values).listing(choices)
    if hasattr(values, "tocsr"):
        return from_matrix(values, choices)
    if not hasattr(values, "__array__"):
        kinds = "a matrix, a DataFrame, or a graph of NetworkX or igraph"
        raise InputError("", f"must be {kinds}, not {type(values).__name__}")
    refuse_masked(values)
    array = np.asarray(values)
    if array.ndim == 2 and (choices.layout == "edges" or choices.columns):
        return from_columns(list(array.T), [], choices)
    return from_matrix(array, choices)


def _from_networkx(graph: Any) -> GraphRecords:
    records = GraphRecords("a graph of NetworkX", directed=graph.is_directed())
    for node, values in graph.nodes(data=True):
        records.add_node(node, values)
    for source, target, values in graph.edges(data=True):
        records.add_link(source, target, values)
    return records


def _from_igraph(graph: Any) -> GraphRecords:
    records = GraphRecords("a graph of igraph", directed=graph.is_directed())
    for vertex in graph.vs:
        values = vertex.attributes()
        if "_nx_name" in values:  # it was made from a graph of NetworkX
            values.setdefault("name", values.pop("_nx_name"))
        records.add_node(vertex.index, values)
    for edge in graph.es:
        records.add_link(edge.source, edge.target, edge.attributes())
    return records


def _from_frame(frame: Any, choices: NetworkChoices) -> Listing:
    if frame.ndim != 2:
        raise InputError("", "is one column, and neither a matrix nor an edge list")
    rows, columns = [str(label) for label in frame.index], [str(label) for label in frame.columns]
    is_matrix = len(rows) == len(columns) and (set(rows) == set(columns) or not named_ends(columns))
    if (choices.layout or ("matrix" if is_matrix and not choices.columns else "edges")) == "edges":
        parts = [frame.iloc[:, n].to_numpy() for n in range(len(columns))]
        if frame.isna().to_numpy().any():
            parts = [
                frame.iloc[:, n].astype(object).fillna("").to_numpy() for n in range(len(parts))
            ]
        names = [label if isinstance(label, str) else "" for label in frame.columns]
        return from_columns(parts, names, choices)
    try:
        values = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError("", "holds something other than numbers") from None
    positions = [str(n) for n in range(len(rows))]
    if rows == positions and set(columns) != set(positions):
        rows = []  # pandas made them up
    is_small = len(columns) <= 3 and choices.layout is None and set(rows) != set(columns)
    if is_small and choices.oscillators not in (None, len(columns)):
        raise Question("", "could be a matrix or a list of links.", LAYOUT_ANSWERS)
    return from_labelled(values, rows, columns, choices)
