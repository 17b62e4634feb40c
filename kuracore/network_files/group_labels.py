"""Each oscillator's group, from a file: a column of labels, which may stand beside node names."""

from contextlib import ExitStack
from pathlib import Path

from kuracore.arrays import Indices
from kuracore.errors import InputError
from kuracore.network_files.cell_rows import TextRows
from kuracore.network_files.network_reader import contents_or_text, is_written_as_code
from kuracore.table_fitting.node_order import NodeNames, plain_name
from kuracore.tables.cells import SPACES
from kuracore.tables.sheet import NO_HEADER, Choices, chosen_indices
from kuracore.tables.spelling import Row, is_missing, is_number, quoted
from kuracore.tables.text import opened
from kuracore.tables.text_tables import text_entries
from kuracore.tables.variables import FileContents, damage_refused

_Labels = tuple[list[str], list[str], list[str]]


def read_labels(path: Path, choices: Choices, nodes: NodeNames) -> _Labels:
    """The labels in the order of the nodes, those in the order of the file, and any notices."""
    with opened(path) as file, ExitStack() as stack:
        found = contents_or_text(file, stack)
        if isinstance(found, str):
            table = TextRows(found)
            if not is_written_as_code(table):
                if choices.variable is not None:
                    raise InputError("", "has no variables or sheets to choose from")
                return _labels(_text_rows(table, choices, nodes), choices, nodes)
            with damage_refused():
                found = FileContents(text_entries(found))
        return _labels(_rows_of_variable(found, choices), choices, nodes)


def _text_rows(table: TextRows, choices: Choices, nodes: NodeNames) -> list[Row]:
    """Spaces belong to the labels, unless what they set apart are numbers or the nodes."""
    rows = list(table.rows())
    if table.separator != SPACES or choices.columns or len(rows) == 1:
        return rows
    last = [cells for _, cells in rows[-nodes.count :]]
    if nodes.rows_in(cells[0] for cells in last) is not None and all(c[1:] for c in last):
        return [(n, [cells[0], " ".join(cells[1:])]) for n, cells in rows]
    names = set(nodes.names or ())
    if all(len(cells) > 1 and (is_number(cells[0]) or cells[0] in names) for cells in last[:3]):
        return rows
    return [(n, [" ".join(cells)]) for n, cells in rows]


def _rows_of_variable(contents: FileContents, choices: Choices) -> list[Row]:
    variable = contents.chosen(choices.variable)
    if variable.rows:
        with damage_refused():
            return variable.rows()
    sheet = contents.read(Choices(variable.name or None, for_network=True))
    if sheet.values.ndim != 2 or not hasattr(sheet.values, "tolist"):
        raise InputError("", "is no column of labels")
    return [(n, list(map(str, row))) for n, row in enumerate(sheet.values.tolist(), 1)]


def _labels(rows: list[Row], choices: Choices, nodes: NodeNames) -> _Labels:
    N, notices = nodes.count, []
    if len(rows) == 1 < N and not choices.columns:
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    header, rows = _header_and_body(rows, choices.header, N)
    if header and not choices.header:
        notices.append(f"Line {header[0]}, {quoted(' '.join(header[1]))}, is taken for a header.")
    if len(rows) != N:
        raise InputError("", f"has {len(rows):,} labels, but system.oscillators is {N:,}")
    width = max(len(cells) for _, cells in rows)

    def column(n: int) -> list[str]:
        return [plain_name(cells[n]) if n < len(cells) else "" for _, cells in rows]

    names = header[1] if header else []
    chosen = chosen_indices(choices.columns, names, width) if choices.columns else []
    if len(chosen) > 2:
        raise InputError("", "needs `columns` for the label, or for the node and the label")
    keys = chosen[:-1] or [n for n in range(min(width, 4)) if n not in chosen and width > 1]
    key, order = _naming_column({n: column(n) for n in keys}, nodes)
    others = chosen[-1:] or [n for n in range(width) if n != key]
    if len(others) != 1 or (order is None and chosen[1:]):
        reason = "several columns" if order is not None else "no column that names each node once"
        raise InputError("", f"has {reason}; choose that of the labels with `columns`")
    labels = column(others[0])
    _refuse_gaps(labels, rows)
    if order is None:
        return labels, labels, notices
    if order.tolist() != list(range(N)):
        notices.append("The rows name the nodes, and are put in their order.")
    return [labels[row] for row in order], labels, notices


def _naming_column(columns: dict[int, list[str]], nodes: NodeNames) -> tuple[int, Indices | None]:
    """Which column names the nodes, and the row of each. Names count for more than an index."""
    for n in sorted(columns, key=lambda n: is_number(columns[n][-1])):
        if (rows := nodes.rows_in(columns[n])) is not None:
            return n, rows
        nodes.refuse_partial_match(columns[n])
    return -1, None


def _header_and_body(rows: list[Row], line: int | None, N: int) -> tuple[Row | None, list[Row]]:
    if line:
        return next((row for row in rows if row[0] == line), None), [r for r in rows if r[0] > line]
    if line == NO_HEADER or len(rows) < 2:
        return None, rows
    first, below = rows[0][1][-1], {cells[-1] for _, cells in rows[1:]}
    is_word = first not in below and not is_number(first)
    if is_word and (len(rows) == N + 1 or all(map(is_number, below))):
        return rows[0], rows[1:]
    return None, rows


def _refuse_gaps(labels: list[str], rows: list[Row]) -> None:
    distinct = set(labels)
    numbered = all(is_number(label) or is_missing(label) for label in distinct)
    bad = {x for x in distinct if not x or (numbered and not x.removeprefix("-").isdecimal())}
    for label, (line, _) in zip(labels, rows, strict=True) if bad else ():
        if label in bad:
            reason = f"{quoted(label)} is no label: labels are names or whole numbers"
            raise InputError(f"line {line}", reason)
