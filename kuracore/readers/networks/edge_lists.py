"""Edge lists: a source, a target and perhaps a weight on each line."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.errors import InputError, Question
from kuracore.notation import plural
from kuracore.readers.networks.cell_rows import CellRows, TextRows
from kuracore.readers.networks.edge_columns import (
    EdgeColumns,
    ask_about_first_line,
    ask_about_third_column,
    find_columns,
    find_edge_header,
    is_konect,
    names_a_direction,
    stated_direction,
)
from kuracore.readers.networks.graph_records import GraphRecords
from kuracore.readers.networks.links import (
    from_links,
    from_numbered_links,
    whole_values,
    with_assumed_direction,
    with_names,
)
from kuracore.readers.networks.listing import LAYOUT_ANSWERS, Listing, NetworkChoices, refuse_unused
from kuracore.readers.networks.matrix_tables import cell_values
from kuracore.readers.table_fitting.orientation import left_out_note, spans
from kuracore.readers.tables.cells import SPACES, split
from kuracore.readers.tables.spelling import Row, is_missing, is_number, plain_signs, quoted

_ESCAPED = re.compile(r"'(?=[-=+@])")  # as we keep a name from being a spreadsheet's formula
_WITH_DICTIONARY = re.compile(r"([^{]+?)[\s,;]+\{(.*)\}\s*")
_TUPLE = r"\(-?\d+(?:, -?\d+)+\)"
_ENTRY = re.compile(r"""['"]([^'"]+)['"]:\s*((?:np\.\w+\()?[^,()]+\)?)""")


@dataclass
class _Links:
    sources: Indices  # the nodes' own numbers, or positions in `names`
    targets: Indices
    weights: Floats | None
    names: list[str] | None = None
    kinds: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def read_edge_list(table: CellRows, choices: NetworkChoices, *, asks: bool = True) -> Listing:
    """Read a list of links. With `asks` false, take the likeliest of several plausible readings."""
    if not table.head:
        raise InputError("", "holds no links")
    choices.offers.first_line = next((n for n, c in table.head if len(c) == table.width), None)
    header, start = find_edge_header(table, choices.header, bool(choices.columns))
    choices.offers.header = header and header[0]
    if header is None and _is_size_line(table, start):
        start += 1
    sample = table.head[start:]
    if not sample:
        raise InputError("", "holds no links")
    first = sample[0][0]
    titles = [row for row in table.head[:start] if not header or row[0] != header[0]]
    comments = [text for n, text in table.comments.items() if n < first]
    directed = stated_direction([*comments, *(" ".join(cells) for _, cells in titles)])
    names = header[1] if header else []
    full = [c for _, c in sample if any(c[1:])] or [c for _, c in sample]
    columns = find_columns(names, full, choices, konect=is_konect(comments))
    links = _links_by_numpy(table, sample[0], columns) or _links_by_row(
        table.rows(first), columns, table
    )
    _refuse_links_in_titles(titles, links, columns, first)
    if titles:
        links.notes.append(left_out_note([n for n, _ in titles]))
    ends, named = (links.sources, links.targets), links.names is not None
    asks &= header is None
    if asks and choices.header is None:
        is_spaced = (
            isinstance(table, TextRows) and next(table.lines(first))[1].split(" ") == sample[0][1]
        )
        ask_about_first_line(sample[0], ends, named=named, is_spaced=is_spaced)
    if asks and links.weights is not None and columns.weight and not is_konect(comments):
        ask_about_third_column(ends, links.weights, choices, named=named)
    links.notes += _links_in_comments(table, len(sample[0][1]), header)
    return _listing(links, columns, directed, choices)


def from_columns(parts: list[Any], names: list[str], choices: NetworkChoices) -> Listing:
    """Read an edge list whose columns are the arrays in `parts`."""
    if not parts or not len(parts[0]):
        raise InputError("", "holds no links")
    rows = (
        (n, [str(cell).strip() for cell in cells])
        for n, cells in enumerate(zip(*parts, strict=True), 1)
    )
    sample = [[str(part[n]) for part in parts] for n in range(min(len(parts[0]), 20))]
    columns = find_columns(names, sample, choices)
    ends = [_whole(parts[n]) for n in (columns.source, columns.target)]
    weights = None if columns.weight is None else parts[columns.weight]
    is_plain = weights is None or weights.dtype.kind in "fiub"
    if ends[0] is not None and ends[1] is not None and is_plain and columns.kind is None:
        links = _Links(ends[0], ends[1], weights)
    else:
        links = _links_by_row(rows, columns, CellRows([]))
    return _listing(links, columns, None, choices)


def _listing(
    links: _Links, columns: EdgeColumns, directed: bool | None, choices: NetworkChoices
) -> Listing:
    if links.names is None:
        listing = from_numbered_links(links.sources, links.targets, links.weights, choices)
    else:
        listing = from_links(links.sources, links.targets, links.weights, len(links.names))
        listing = with_names(listing, links.names)
    listing = listing.noting(*columns.notes, *links.notes)
    if kinds := {kind.strip().lower() for kind in links.kinds}:
        if kinds not in ({"directed"}, {"undirected"}):
            raise InputError("", "mixes directed and other links; list each way of a link instead")
        directed = kinds == {"directed"}
    if directed is None and names_a_direction(columns):
        directed = True
    if directed is None:
        return with_assumed_direction(listing)
    said = f"The list says that it is {'directed' if directed else 'undirected'}."
    return replace(listing, directed=directed, assumption=said)


def _whole(numbers: Any) -> Indices | None:
    if numbers.dtype.kind not in "fiu" or not ((numbers >= 0) & (numbers < 2**53)).all():
        return None
    whole: Indices = numbers.astype(np.int64)
    return whole if (whole == numbers).all() else None


def _links_by_numpy(table: CellRows, first: Row, columns: EdgeColumns) -> _Links | None:
    """Read plainly spelled numbers at NumPy's speed. Return None if anything is doubtful."""
    line, cells = first
    if not isinstance(table, TextRows) or len(table.head) < 50 or len(cells) != len(columns.names):
        return None
    if table.separator == ";" and columns.weight is not None:  # 1.000 could be a thousand
        return None
    numeric = columns.source, columns.target, columns.weight
    kinds = [(f"c{n}", "f8" if n in numeric else "U11") for n in range(len(cells))]
    delimiter = None if table.separator == SPACES else table.separator
    parts: dict[int, list[Any]] = {n: [] for n in numeric if n is not None}
    said: set[str] = set()
    for chunk in table.chunks(line):
        try:
            with warnings.catch_warnings(action="ignore"):  # about a chunk of empty lines
                rows = np.loadtxt(chunk, kinds, None, delimiter, quotechar='"', ndmin=1)
        except ValueError:
            return None
        for n, part in parts.items():
            part.append(rows[f"c{n}"].copy())
        if columns.kind is not None:
            said.update(rows[f"c{columns.kind}"].tolist())
    sources, targets = (_whole(np.concatenate(parts[n])) for n in numeric[:2])
    weights = None if columns.weight is None else np.concatenate(parts[columns.weight])
    if (
        sources is None
        or targets is None
        or (weights is not None and not np.isfinite(weights).all())
    ):
        return None
    return _Links(sources, targets, weights, kinds=said)


def _links_by_row(rows: Iterable[Row], columns: EdgeColumns, table: CellRows) -> _Links:
    """Read links one row at a time, with nodes and weights in any spelling."""
    source, target, weight, kind = columns.source, columns.target, columns.weight, columns.kind
    most, least = len(columns.names), max(source, target, weight or 0, kind or 0) + 1
    least = most if table.separator == SPACES else least  # an empty cell leaves no trace there
    nodes: dict[str, int] = {}
    spellings: dict[str, int] = {}  # of the weights
    ends: list[int] = []
    node_lines, weight_rows, weights, kinds = [], [], [], set()
    lone: dict[int, Row] = {}  # by their position among the links
    for line, cells in rows:
        if not any(cells[1:]) and any(cells) and 0 in (source, target):
            lone[len(ends) // 2] = line, cells[:1]
            cells = ["0" if n == weight else cells[0] for n in range(most)]  # a loop of weight 0
        elif not least <= len(cells) <= most:
            is_gap = 1 < len(cells) < least and table.separator != SPACES
            gap = InputError(f"line {line}", f"has nothing in column {least}")
            raise gap if is_gap else _other_width(line, cells, most)
        for name in (cells[source], cells[target]):
            if (node := nodes.get(name)) is None:
                node = nodes[name] = len(nodes)
                node_lines.append(line)
            ends.append(node)
        if weight is not None:
            if (spelling := spellings.get(cells[weight])) is None:
                spelling = spellings[cells[weight]] = len(spellings)
                weight_rows.append((line, [cells[weight]]))
            weights.append(spelling)
        if kind is not None and len(ends) // 2 - 1 not in lone:
            kinds.add(cells[kind])
    links = _with_nodes(np.array(ends), list(nodes), node_lines, columns)
    if weight is not None:
        values, notes = cell_values(weight_rows, table.separator)
        links.weights, links.notes = values[weights, 0], links.notes + notes
    links.kinds = kinds
    return _with_lone_nodes(links, lone, most) if lone else links


def _with_lone_nodes(links: _Links, lone: dict[int, Row], width: int) -> _Links:
    """Take each line with one name for a lone node, and refuse one that may be a damaged link."""
    is_link = np.ones(len(links.sources), bool)
    is_link[list(lone)] = False
    linked = set(np.union1d(links.sources[is_link], links.targets[is_link]).tolist())
    names = {links.names[n] for n in linked} if links.names else set()
    among_numbers = bool(links.names) and whole_values(list(names)) is not None
    for position, (line, cells) in lone.items():
        words = re.split(r"[\s,;|]+", cells[0])
        is_joined = len(words) > 1 and not names.isdisjoint(words[:2])
        if int(links.sources[position]) in linked or among_numbers or is_joined:
            raise _other_width(line, cells, width)
    if links.weights is None:
        links.weights = is_link.astype(float)
    lines = spans([line for line, _ in lone.values()])
    links.notes.append(f"A line with one name is taken for a lone node: {lines}.")
    return links


def _other_width(line: int, cells: list[str], width: int) -> InputError:
    reason = f"has {len(cells)} {plural('column', len(cells))}, but the first link has {width}"
    hint = "Give each link a line of its own; a list of each node's neighbours is not read"
    return InputError(f"line {line}", f"{reason}. {hint}")


def _with_nodes(
    ends: Indices, spelled: list[str], lines: list[int], columns: EdgeColumns
) -> _Links:
    """Turn the ends into the nodes' own numbers if all are whole, or else into positions of names.

    `ends` has each link's source and target in turn, as positions in `spelled`. `lines` has the
    line on which each spelling first comes.
    """
    if "" in spelled:
        raise InputError(f"line {lines[spelled.index('')]}", "has an empty cell for a node")
    names = [_cleaned(name) for name in spelled]
    if (numbers := whole_values(names)) is not None:
        return _Links(numbers[ends[::2]], numbers[ends[1::2]], None)
    words = [n for n, name in enumerate(names) if whole_values([name]) is None]
    heading = {columns.names[columns.source], columns.names[columns.target]}
    if heading <= set(names):
        raise InputError(f"line {lines[names.index(min(heading))]}", "repeats the header")
    notes = []
    odd = next((n for n in words if is_number(names[n]) or is_missing(names[n])), None)
    if odd is not None and (
        all(is_number(names[n]) or is_missing(names[n]) for n in words)
        or all(is_number(names[n]) for n in np.unique(ends[1::2]))  # weights, and no targets
    ):
        reason = f"{quoted(names[odd])} is no node: nodes are names, or whole numbers from 0"
        raise InputError(f"line {lines[odd]}", reason)
    if len(words) < len(names) / 2:
        example = f"{quoted(names[words[0]])} on line {lines[words[0]]}"
        notes.append(f"Most nodes are numbers, but {example} is not, so all are taken as names.")
    place = {name: n for n, name in enumerate(dict.fromkeys(names))}
    ends = np.array([place[name] for name in names])[ends]
    return _Links(ends[::2], ends[1::2], None, list(place), notes=notes)


def _cleaned(name: str) -> str:
    if not name.isascii():
        name = unicodedata.normalize("NFC", name).strip("\ufeff\u200b\u200e\u200f\u2060 ")
        name = " ".join(name.split())  # no-break spaces too
    if len(name) > 2 and name[0] == name[-1] == "'":
        return name[1:-1]
    return name[1:] if _ESCAPED.match(name) else name


def _stated_size(table: CellRows, position: int) -> list[int] | None:
    """Return a row's numbers, if they could be the counts of the nodes and the links."""
    numbers = whole_values(table.head[position][1])
    return None if numbers is None or len(numbers) not in (2, 3) else numbers.tolist()


def _is_size_line(table: CellRows, position: int) -> bool:
    """Whether a row counts the nodes and the lines below it, and cannot itself be a link."""
    size = _stated_size(table, position)
    if not size or len(table.head) < 3 or (len(size) == 3 and size[0] != size[1]):
        return False
    line = table.head[position][0]
    lines = table.text.count("\n") if isinstance(table, TextRows) else size[-1]
    if not lines / 2 - line - 50 <= size[-1] <= lines:
        return False
    nodes, count = set(), 0
    for _, cells in table.rows(line + 1):
        nodes.update(cells[:2])
        count += 1
    numbers = whole_values(list(nodes))
    if count != size[-1] or numbers is None or numbers.max() > size[0]:
        return False
    return len(size) == 3 or max(size) > numbers.max()


def refuse_metis(table: CellRows) -> None:
    """Refuse METIS: a line that counts nodes and links, and then each node's neighbours."""
    if len(table.head) < 3 or (numbers := whole_values(table.head[0][1][:5])) is None:
        return
    line, size = table.head[0][0], numbers.tolist()
    lines = table.text.count("\n") + 1 if isinstance(table, TextRows) else 0
    if len(size) not in (2, 3, 4) or not size[0] < lines <= size[0] + line + 50:
        return
    rows = [cells for _, cells in islice(table.rows(line + 1), size[0] + 1)]
    form = f"{size[2] if size[2:] else 0:03}"
    per_node = int(form[-3] == "1") + int(form[-2] == "1") * (size[3] if size[3:] else 1)
    per_link = 2 if form[-1] == "1" else 1
    if set(form) - {"0", "1"} or len(rows) > size[0] or not size[1]:
        return
    if sum(map(len, rows)) != per_node * size[0] + 2 * per_link * size[1]:
        return
    neighbours = Counter(cell for cells in rows for cell in cells[per_node::per_link])
    degrees = sorted(filter(None, (len(cells[per_node::per_link]) for cells in rows)))
    if sorted(neighbours.values()) == degrees and "0" not in neighbours:
        text = "looks like a METIS file, with each node's neighbours on a line, which is not read."
        raise Question("", text, LAYOUT_ANSWERS[1:])


def _refuse_links_in_titles(
    titles: list[Row], links: _Links, columns: EdgeColumns, first: int
) -> None:
    """Refuse a line above the list that is a link with a cell too few or too many, and no title."""
    for line, cells in titles:
        if links.names is not None:
            is_link = (
                not set(cells[:2]).isdisjoint(links.names) and len(cells) <= len(columns.names) + 1
            )
        else:
            numbers = whole_values(cells[:2])
            counts = whole_values(cells)
            is_size = counts is not None and (len(cells) == 1 or counts[-1] == len(links.sources))
            is_link = numbers is not None and not is_size
        if is_link:
            raise _other_width(line, cells, len(columns.names))


def _links_in_comments(table: CellRows, width: int, header: Row | None) -> list[str]:
    """Return a note on comments that look like links, as when a node's name begins with # or %."""
    first = table.head[0][0]
    lines = [
        n
        for n, text in islice(table.comments.items(), 1000)
        if (n > first or table.separator != SPACES) and (header is None or n != header[0])
        if len(split(text, table.separator)) == width
    ]
    return [f"These lines are taken for comments, not links: {spans(lines)}."] if lines else []


def rows_with_tuples(text: str) -> TextRows | None:
    """Return the rows of a list whose nodes are tuples, or None for any other text.

    NetworkX calls the nodes of a grid (0, 1) and so on, and writes them with their spaces.
    """
    ends = rf"(?m)^((?:\d+[;\t])?)({_TUPLE})([ ,;\t])({_TUPLE})"  # perhaps after an index
    if not (found := re.search(rf"{ends}(?:\3[^(\n].*)?$", text[:10_000])):
        return None
    return TextRows(re.sub(ends, r'\1"\2"\3"\4"', text), found[3])


def has_dictionaries(table: TextRows) -> bool:
    """Whether its lines end as NetworkX writes them: 0 1 {'weight': 2}."""
    first = next(table.lines(), (0, ""))[1]
    return len(first) < 10_000 and bool(_WITH_DICTIONARY.fullmatch(first)) and "=" not in first


def read_with_dictionaries(table: TextRows, choices: NetworkChoices) -> Listing:
    ends, records = [], GraphRecords("an edge list of NetworkX")
    refuse_unused(choices, records.form, "variable", "columns", "header")
    if choices.layout == "matrix":
        refuse_unused(choices, records.form, "layout")
    for line, text in table.lines():
        found = _WITH_DICTIONARY.fullmatch(text[:10_000])
        cells = re.split(r"\s*[,;\t]\s*", found[1].strip()) if found else []
        cells = re.findall(rf'"({_TUPLE})"', found[1] if found else "") or cells
        cells = cells[0].split() if len(cells) == 1 else cells
        if not found or len(cells) != 2:
            raise InputError(f"line {line}", "is not a source, a target and a {dictionary}")
        ends.append((line, cells))
        records.add_link(
            cells[0], cells[1], {k: plain_signs(v) for k, v in _ENTRY.findall(found[2])}
        )
    weights, notes = records.weights(choices)
    columns = EdgeColumns(0, 1, None, None, ["", ""], notes)
    links = _links_by_row(ends, columns, table)
    links.weights = weights
    return _listing(links, columns, stated_direction(list(table.comments.values())), choices)
