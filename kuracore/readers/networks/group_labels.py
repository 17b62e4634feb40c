"""Each oscillator's group, from a file: a column of labels, which may stand beside node names."""

from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from kuracore.arrays import Indices
from kuracore.errors import InputError, Question
from kuracore.readers.networks.cell_rows import TextRows
from kuracore.readers.networks.reader import contents_or_text, is_written_as_code
from kuracore.readers.table_fitting.node_order import (
    IN_NODE_ORDER,
    NodeNames,
    plain_name,
    row_names,
)
from kuracore.readers.tables.cells import SPACES
from kuracore.readers.tables.files import opened, plain_lines
from kuracore.readers.tables.sheet import MOST_SHOWN, NO_HEADER, Choices, chosen_indices
from kuracore.readers.tables.spelling import Row, is_missing, is_number, quoted
from kuracore.readers.tables.text_tables import text_entries
from kuracore.readers.tables.variables import NO_VARIABLES, FileContents, damage_refused

_MOST_OFFERED = 20  # columns


class Labels(NamedTuple):
    of_nodes: list[str]
    as_listed: list[str]  # in the order of the file
    notices: list[str]
    names: tuple[str, ...] | None = None  # of the rows, if the network has no such nodes


@dataclass
class LabelOffers:
    """What a preview shows. It is filled in during the reading, so that it outlasts a refusal."""

    variables: list[str] = field(default_factory=list)
    first_rows: list[Row] = field(default_factory=list)


def read_labels(
    source: Path | str, choices: Choices, nodes: NodeNames, offers: LabelOffers | None = None
) -> Labels:
    """Read groups' labels from a file, or from pasted text."""
    offers = offers or LabelOffers()
    with ExitStack() as stack:
        is_file = isinstance(source, Path)
        found = (
            contents_or_text(stack.enter_context(opened(Path(source))), stack)
            if is_file
            else str(source)
        )
        if isinstance(found, str) and not is_written_as_code(table := TextRows(plain_lines(found))):
            if choices.variable is not None:
                raise InputError("", NO_VARIABLES)
            rows = _text_rows(table, choices, nodes)
        else:
            with damage_refused():
                contents = FileContents(text_entries(found)) if isinstance(found, str) else found
            offers.variables = contents.names
            rows = _rows_of_variable(contents, choices)
        offers.first_rows = rows[:MOST_SHOWN]
        return _labels(rows, choices, nodes)


def _text_rows(table: TextRows, choices: Choices, nodes: NodeNames) -> list[Row]:
    """Split a text into rows. Spaces belong to a label, unless they follow a number or a node."""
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


def _labels(rows: list[Row], choices: Choices, nodes: NodeNames) -> Labels:
    N, notices = nodes.count, []
    if len(rows) == 1 < N and not choices.columns:
        rows = [(rows[0][0], [cell]) for cell in rows[0][1]]
    if not choices.columns and (listed := _from_lists_of_members(rows, N)):
        return Labels(listed, listed, ["Each group is given by its size, and then its members."])
    header, rows = _header_and_body(rows, _header_line(rows, choices, N) or choices.header, N)
    if header and not choices.header:
        notices.append(f"Line {header[0]}, {quoted(' '.join(header[1]))}, is taken for a header.")
    rows = _without_rows_of_another_table(header, rows, choices, N)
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
    if order is None and not nodes.names:
        key = next((n for n in keys if row_names(column(n))), -1)
    if key < 0 and chosen[1:]:
        raise InputError("", f"has no column {chosen[0] + 1} that names each node once")
    labels = column(_only_column(chosen[-1:] or [n for n in range(width) if n != key], names))
    _refuse_gaps(labels, rows)
    if order is None:
        return Labels(labels, labels, notices, None if key < 0 else row_names(column(key)))
    notices += [IN_NODE_ORDER] if order.tolist() != list(range(N)) else []
    return Labels([labels[row] for row in order], labels, notices)


def _only_column(columns: list[int], names: list[str]) -> int:
    if len(columns) == 1:
        return columns[0]
    titles = {n: quoted(names[n]) if n < len(names) else n + 1 for n in columns[:_MOST_OFFERED]}
    answers = [(f"Column {title}", {"columns": (n + 1,)}) for n, title in titles.items()]
    raise Question("", "has several columns. Which has the labels?", answers)


def _naming_column(columns: dict[int, list[str]], nodes: NodeNames) -> tuple[int, Indices | None]:
    """Return the column that names the nodes and the row of each node, or (-1, None).

    A column of names is preferred to one of numbers.
    """
    for n in sorted(columns, key=lambda n: is_number(columns[n][-1])):
        if (rows := nodes.rows_in(columns[n])) is not None:
            return n, rows
        nodes.refuse_partial_match(columns[n])
    return -1, None


def _from_lists_of_members(rows: list[Row], N: int) -> list[str] | None:
    """Return the labels if each group is a line with its size and a line with its members."""
    if len(rows) >= N:
        return None
    words = [" ".join(cells).split() for _, cells in rows]
    counts, lists = words[::2], words[1::2]
    if counts != [[str(len(each))] for each in lists]:
        return None
    label = {member: str(n) for n, members in enumerate(lists, 1) for member in members}
    for first in (1, 0):
        nodes = [str(n + first) for n in range(N)]
        if sum(map(len, lists)) == N and label.keys() == set(nodes):
            return [label[node] for node in nodes]
    return None


def _header_line(rows: list[Row], choices: Choices, N: int) -> int | None:
    """Return the line that names the chosen columns, or that of a header below a title."""
    if choices.header is not None:
        return None
    if named := {each for each in choices.columns if isinstance(each, str)}:
        return next((line for line, cells in rows[:20] if named <= set(cells)), None)
    if len(rows) <= N + 1:
        return None
    *titles, (line, header) = rows[:-N]
    is_header = len(header) == len(rows[-1][1]) > 1 and not any(map(is_number, header))
    return line if is_header and not any(any(cells[1:]) for _, cells in titles) else None


def _without_rows_of_another_table(
    header: Row | None, rows: list[Row], choices: Choices, N: int
) -> list[Row]:
    """Drop the rows of a longer table that stands beside the chosen columns."""
    if not (header and choices.columns and len(rows) > N):
        return rows
    width = max(len(cells) for _, cells in (header, *rows))
    label = chosen_indices(choices.columns, header[1], width)[-1]
    return rows if any(any(cells[label : label + 1]) for _, cells in rows[N:]) else rows[:N]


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
