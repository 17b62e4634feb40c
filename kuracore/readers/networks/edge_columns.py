"""Where an edge list begins, which of its columns hold what, and how else it could be read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, Question
from kuracore.readers.networks.cell_rows import CellRows, TextRows
from kuracore.readers.networks.links import WEIGHT_NAMES
from kuracore.readers.networks.listing import LAYOUT_ANSWERS, NetworkChoices
from kuracore.readers.tables.cells import SPACES, split
from kuracore.readers.tables.sheet import NO_HEADER, chosen_indices
from kuracore.readers.tables.spelling import Row, is_missing, is_number, plain_signs, quoted
from kuracore.readers.tables.variables import listed

_NODE = r"(?:node|vertex|neuron|region)?(?:id|name|index)?"
_SOURCE = re.compile(rf"{_NODE}(?:source|src|from|sender|origin|pre(?:synaptic)?|tail){_NODE}")
_TARGET = re.compile(
    rf"{_NODE}(?:target|tgt|trg|dst|dest(?:ination)?|to|receiver|post(?:synaptic)?|head){_NODE}"
)
_ONE_WAY = re.compile(
    rf"{_NODE}(?:(?:pre|post)(?:synaptic)?|sender|receiver|origin|destination|tail|head){_NODE}"
)
_PAIR = re.compile(r"(\D{2,})(?:1 \1(?:2)|a \1b)|(?:id|v|n)1 (?:id|v|n)2|u v|i j")
_KONECT = re.compile(r"(sym|asym) \w*(weighted|positive|signed)")
_STATED = re.compile(r"(?:kind: *|type: *)?(un|non-?)?directed\b(?! *[:=?])", re.IGNORECASE)
_STATED_AS_KEY = re.compile(r"directed *[:=] *(true|false|yes|no|1|0)\b", re.IGNORECASE)
_DIRECTIONS = ("directed", "undirected")
_FEWEST_LINKS = 3
_EARLIEST_DATE = 1e8  # as Unix time


@dataclass(frozen=True)
class EdgeColumns:
    source: int  # counted from 0
    target: int
    weight: int | None
    kind: int | None  # Gephi's column that says Directed or Undirected
    names: list[str]  # of all columns; empty ones if there is no header
    notes: list[str]


def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"\s*[(\[].*", "", name).lower())


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the columns of the source and the target, if the names say which they are."""
    folded = [_folded(name[:60]) for name in names[:50]]
    found = [
        [n for n, name in enumerate(folded) if end.fullmatch(name)] for end in (_SOURCE, _TARGET)
    ]
    return (found[0][0], found[1][0]) if all(found) else None


def names_a_direction(columns: EdgeColumns) -> bool:
    """Whether the ends have names that only a directed link has, such as pre and post.

    Source and target, or from and to, do not count: programs use them for undirected links too.
    """
    ends = (_folded(columns.names[n]) for n in (columns.source, columns.target))
    return all(_ONE_WAY.fullmatch(name) for name in ends)


def _is_numeric(cell: str) -> bool:
    return is_number(plain_signs(cell))


def find_edge_header(
    table: CellRows, chosen: int | None, has_columns: bool
) -> tuple[Row | None, int]:
    """Return the row that names the columns, and the first link's position in `table.head`."""
    head, width = table.head, table.width
    if chosen:
        comment = table.comments.get(chosen)
        header = (chosen, _comment_cells(comment, table)) if comment else None
        header = header or next((row for row in head if row[0] == chosen), None)
        if header is None:
            raise InputError("", f"has no header on line {chosen}")
        return header, sum(n <= chosen for n, _ in head)
    if chosen != NO_HEADER:
        if not has_columns and _has_row_names(table):
            return (head[0][0], ["", *head[0][1]]), 1
        for n, row in enumerate(head[:20]):
            above, below = ([cells for _, cells in part] for part in (head[:n], head[n + 1 :]))
            if _is_header(row[1], above, below, width):
                return row, n + 1
    start = next(n for n, (_, cells) in enumerate(head) if len(cells) == width)
    for line, comment in reversed(table.comments.items()) if chosen is None else ():
        cells = _comment_cells(comment, table)
        if line < head[start][0] and len(cells) == width and named_ends(cells):
            return (line, cells), start
    return None, start


def _has_row_names(table: CellRows) -> bool:
    """Whether the header leaves out a first column with an index, as R's and pandas' may."""
    (_, names), *body = table.head
    if len(names) != table.width - 1 or len(names) < 2:
        return False
    lines = (
        [text for _, text in islice(table.lines(), 2)] if isinstance(table, TextRows) else ["", ""]
    )
    if lines[0].startswith("\t") and not lines[1].startswith("\t"):
        return True
    counts = ([str(n + first) for n in range(len(body))] for first in (0, 1))
    if any(map(_is_numeric, names)) or [cells[0] for _, cells in body] not in counts:
        return False
    if lines[1].startswith('"1"') or (table.width > 3 and named_ends(names)):
        return True
    rest = {"header": table.head[0][0], "columns": tuple(range(2, min(table.width, 4) + 1))}
    answers = ("It is the source", {"header": False}), ("It numbers the rows", rest)
    raise Question("", "has a first column that could number the rows.", answers)


def _comment_cells(comment: str, table: CellRows) -> list[str]:
    comment = re.sub(r"(?i)^(columns?|fields|format)\s*[:=]\s*", "", comment)
    return max((split(comment, mark) for mark in (table.separator, ",", SPACES)), key=len)


def _is_header(
    cells: list[str], above: list[list[str]], below: list[list[str]], width: int
) -> bool:
    """Whether a row has the usual names or words above numbers, and no better one follows."""
    if len(cells) < width or len(cells) < 2:
        return False
    if not any(cells[:1]) and cells[1:] == [str(n) for n in range(width - 1)]:
        return width > 2  # pandas numbers the columns
    seen = {cell for row in below for cell in row}
    if len(cells) > width and not (named_ends(cells) and all(" " not in c for c in cells)):
        return False
    if any(named_ends(row) and len(row) >= width for row in below[:20]) and len(cells) != width:
        return False
    pair = " ".join(map(_folded, [cell for cell in cells if cell][:2]))
    if named_ends(cells):
        return True
    rows = [row for row in below if len(row) == width]
    over_numbers = [n for n in range(width) if rows and all(_is_numeric(row[n]) for row in rows)]
    if _PAIR.fullmatch(pair):  # U and V may be nodes, too
        if over_numbers:
            return not all(_is_numeric(cells[n]) for n in over_numbers)
        return bool(rows) and seen.isdisjoint(cells[:2]) and all(len(r) != width for r in above)
    if any(_is_numeric(cell) or is_missing(cell) for cell in cells) or seen & {*cells} - {""}:
        return False
    return bool(over_numbers)


def find_columns(
    names: Sequence[str],
    sample: Sequence[list[str]],
    choices: NetworkChoices,
    *,
    konect: bool = False,
) -> EdgeColumns:
    """Decide which columns hold source, target and weight. `sample` has the first rows of links."""
    width = max(len(names), *map(len, sample[:1]))
    names = [*names, *[""] * (width - len(names))]
    filled = [n for n in range(width) if any(n < len(row) and row[n] for row in sample)]
    if any(names) and not names[0] and len(filled) > 2 and filled[0] == 0:
        del filled[0]  # an index
    choices.offers.columns = names
    chosen = chosen_indices(choices.columns, names, width) if choices.columns else []
    if choices.columns and len(chosen) not in (2, 3):
        raise InputError("", "needs `columns` for the source, the target and perhaps the weight")
    if len(filled) < 2:
        raise InputError("", "has one column, but a link needs a source and a target")
    source, target = chosen[:2] or named_ends(names) or filled[:2]
    choices.offers.ends = source, target
    rest = [n for n in filled if n not in (source, target)]
    labels = [name or str(n + 1) for n, name in enumerate(names)]
    numeric = [n for n in rest if any(n < len(row) and _is_numeric(row[n]) for row in sample)]
    choices.offers.weights = [labels[n] for n in numeric]
    kind = next((n for n in rest if "".join(sample[0][n : n + 1]).lower() in _DIRECTIONS), None)
    is_settled = chosen or choices.weight is not None or choices.layout == "edges"
    if not (is_settled or named_ends(names) or konect) and len(rest) - (kind is not None) > 1:
        reason = f"has {len(filled)} columns, and is no square matrix. If it is an edge list"
        raise InputError("", f"{reason}, choose source, target and weight with `columns`")
    if choices.weight is not None:
        weight = chosen_indices([choices.weight], names, width)[0] if choices.weight else None
    elif chosen:
        weight = chosen[2] if chosen[2:] else None
    else:
        weight = _usual_weight([n for n in rest if n != kind], numeric, names)
    if weight in (source, target):
        raise InputError("", f"cannot give column {weight + 1} twice")
    choices.offers.weight = None if weight is None else labels[weight]
    shown = [quoted(name) if name else str(n + 1) for n, name in enumerate(names)]
    note = f"The source is column {shown[source]}"
    if weight is None:
        note += f" and the target {shown[target]}; each line has weight 1."
    else:
        note += f", the target {shown[target]} and the weight {shown[weight]}."
    if unused := [shown[n] for n in rest if n not in (weight, kind)]:
        note += f" Left out: column {listed(unused)}."
    return EdgeColumns(source, target, weight, kind, names, [note])


def _usual_weight(rest: list[int], numeric: list[int], names: list[str]) -> int | None:
    """Choose the weight among the `rest` of the columns, where the user has not.

    It is a column with a weight's name; or the first, if none has a name; or the only numeric one
    whose name does not say that it is something else.
    """
    named = (n for word in WEIGHT_NAMES for n in rest if _folded(names[n]) == word)
    if (weight := next(named, None)) is not None:
        return weight
    if not any(names):
        return rest[0] if rest else None
    others = r".*(id|index|time|timestamp|date|year|key|type|label|distance|length|delay)"
    numeric = [n for n in numeric if names[n] and not re.fullmatch(others, _folded(names[n]))]
    return numeric[0] if len(numeric) == 1 else None


def is_konect(comments: Sequence[str]) -> bool:
    """Whether a list is KONECT's, with a weight in its third column and a time in its fourth."""
    return any(map(_KONECT.match, comments))


def stated_direction(comments: Sequence[str]) -> bool | None:
    """Return whether comments like SNAP's and KONECT's call the list directed; None if silent."""
    for comment in comments:
        if comment.startswith("bip "):
            raise InputError(
                "", "is bipartite, and numbers its two kinds of node apart; renumber one"
            )
        if found := _KONECT.match(comment):
            return found[1] == "asym"
        if found := _STATED_AS_KEY.match(comment):
            return found[1].lower() in ("true", "yes", "1")
        if found := _STATED.match(comment):
            return not found[1]
    return None


def ask_about_first_line(
    first: Row, ends: tuple[Indices, Indices], *, named: bool, is_spaced: bool
) -> None:
    """Raise a Question if the first line could be a header or the sizes, and not a link.

    `ends` has the sources and the targets, from that line on. A line `0 1` that `is_spaced` is a
    link: most of NetworkX's lists begin so.
    """
    (line, cells), own = first, [int(each[0]) for each in ends]
    others = np.concatenate([each[1:] for each in ends])
    if len(others) < 2 * (_FEWEST_LINKS - 1):
        return
    if named:
        could_be = "" if np.isin(own, others).any() else "the header"
    elif cells == ["0", "1", "2"] or (cells == ["0", "1"] and not is_spaced):
        could_be = "the numbers that pandas gives to columns"
    else:
        links, largest = len(others) // 2, int(others.max())
        counts = {largest, largest + 1 - int(others.min() > 0)}
        is_size = len(cells) == 2 and own[1] == links and own[0] in counts
        could_be = "the number of nodes and of links" if is_size else ""
    if could_be:
        answers = ("It is a link", {"header": False}), ("It is no link", {"header": line})
        raise Question(f"line {line}", f"{quoted(' '.join(cells))} could be {could_be}.", answers)


def ask_about_third_column(
    ends: tuple[Indices, Indices], values: Floats, choices: NetworkChoices, *, named: bool
) -> None:
    """Ask or refuse if the whole numbers of an unnamed third column could be times or nodes."""
    sources, targets = ends
    if len(values) < _FEWEST_LINKS or choices.columns or (values != values.round()).any():
        return
    if choices.weight is None and values.min() >= _EARLIEST_DATE:
        answers = ("They are times", {"weight": False}), ("They are weights", {"weight": "3"})
        raise Question("", "has a third column that could hold times.", answers)
    if named and (sources == sources[0]).all():
        cure = "choose the source and the target with `columns`"
        raise InputError("", f"has the same word first on every line, which may be no node; {cure}")
    is_each_once = not named and len(np.unique(sources)) == len(sources)
    are_neighbours = is_each_once and ((values != sources) & (values != targets)).all()
    is_open = choices.layout is None and choices.weight is None
    if is_open and are_neighbours and np.isin(np.append(targets, values), sources).all():
        raise Question(
            "", "could list each node's neighbours, which is not read.", LAYOUT_ANSWERS[1:]
        )
