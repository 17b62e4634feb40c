"""Rows of cells, from text or from a workbook, as a sheet of numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.notation import plural
from kuracore.readers.tables.cells import SAMPLE, SPACES
from kuracore.readers.tables.files import cancellable, check_shape
from kuracore.readers.tables.headers import (
    Header,
    Heading,
    find_header,
    no_numbers_under,
    with_titles,
)
from kuracore.readers.tables.margins import MOST_ABOVE, Margins, find_margins, rows_above_mixed
from kuracore.readers.tables.names import INDEX_NAMES
from kuracore.readers.tables.sheet import (
    LABELS_NOTICE,
    MOST_SHOWN,
    Choices,
    Column,
    Remark,
    Sheet,
    chosen_indices,
    counts_rows,
    possible_keys,
)
from kuracore.readers.tables.spelling import Row, is_number, is_word, numbers, quoted

_SUMMARY = re.compile(
    r"(grand )?totale?|sum|summe|somme|suma|gesamt|итого|mean|average|avg|median|mittel(wert)?"
    r"|moyenne|promedio|std|stdev|min|max|count",
    re.IGNORECASE,
)
_MOST_KEYS = 4


@dataclass(frozen=True)
class TextPage:
    """What is known of a table besides its cells."""

    separator: str
    comments: Mapping[int, str]  # of the lines that have nothing else
    choices: Choices


def sheet_of_rows(rows: Sequence[Row], page: TextPage, *, indented: bool = False) -> Sheet:
    above, rows, below = _block(rows, page.choices.header)
    if page.choices.columns:
        sheet = _of_chosen_columns(above, rows, page)
    else:
        sheet = _of_all_columns(above, rows, page, indented)
    if not below:
        return sheet
    remarks = [Remark(f"Line {n}", " ".join(cells)) for n, cells in below[:1]]
    return sheet.adding([ends_above(below[0][0])], remarks, [n for n, _ in below])


def ends_above(line: int) -> str:
    return f"The table ends above line {line}, and the rest is left out."


def _block(rows: Sequence[Row], header: int | None) -> tuple[Sequence[Row], ...]:
    """Split rows into those down to a chosen header, those down to the next text, and the rest."""
    if not header:
        return (), rows, ()
    start, started = sum(n <= header for n, _ in rows), False
    for end, (_, cells) in enumerate(cancellable(rows[start:]), start):
        text = all(is_word(cell) for cell in cells if cell)
        if started and (text or _SUMMARY.fullmatch(cells[0].rstrip(":"))):
            return rows[:start], rows[start:end], rows[end:]
        started = started or not text
    return rows[:start], rows[start:], ()


def _headings(above: Sequence[Row], first: int, page: TextPage) -> list[Heading]:
    headings = [Heading(n, page.separator.join(cells), cells) for n, cells in above[-MOST_ABOVE:]]
    headings += [Heading(n, text) for n, text in page.comments.items() if n < first and text]
    return sorted(headings, key=lambda heading: heading.line)[-MOST_ABOVE:]


def _columns(header: Header, indices: Sequence[int]) -> tuple[Column, ...]:
    names, units = header.names, header.units
    return tuple(
        Column(n + 1, names[n] if names else "", units[n] if units else "") for n in indices
    )


def _numbers(body: Sequence[Row], page: TextPage) -> Sheet:
    values, notices = numbers(body, commas_expected=page.separator == ";")
    if not values:
        raise InputError("", "holds no numbers")
    return Sheet(np.reshape(values, (len(body), -1)), [n for n, _ in body], tuple(notices))


def _of_chosen_columns(above: Sequence[Row], rows: Sequence[Row], page: TextPage) -> Sheet:
    """Read the columns that the user chose. The others may hold anything."""
    start = rows_above_mixed(rows[:MOST_ABOVE], rows[-SAMPLE:])
    above, body = [*above, *rows[:start]], rows[start:]
    if not body:
        raise InputError("", "holds no numbers")
    width = max(len(cells) for _, cells in body)
    headings = _headings(above, body[0][0], page)
    firsts = [cells[0] for _, cells in body[:2]]
    indexed = firsts in (["0", "1"], ["1", "2"]) or all(map(is_word, firsts))
    header = find_header(headings, width, page.choices.header, indexed=indexed)
    if not header.names and above and len(above[-1][1]) > width:  # its last columns are empty
        width = len(above[-1][1])
        header = find_header(headings, width, page.choices.header)
    indices = chosen_indices(page.choices.columns, header.names, width)
    # An empty cell leaves no trace between spaces, and a cell too many shifts the others.
    if page.separator == SPACES or (len(body) > 1 and not header.names):
        _check_widths(body, at_most=page.separator != SPACES)
    for n, cells in body:
        _refuse_summary(n, cells[:1])
    picked = [(n, [cells[c] if c < len(cells) else "" for c in indices]) for n, cells in body]
    sheet = replace(
        _numbers(picked, page),
        columns=_columns(header, indices),
        chosen=True,
        separator=page.separator,
        keys=_keys(body, possible_keys(header.names or [""], indices), indices),
    )
    first = body[0][1]
    if not header.names and page.choices.header is None and len(body) > 1:
        sheet = replace(sheet, numbered=width > 1 and first == [str(n) for n in range(width)])
    sheet = with_titles(sheet, header, headings, page.choices.header)
    return sheet.adding(remarks=_words_beside(body), left_out=[n for n, _ in above])


def _keys(body: Sequence[Row], numbering: list[int], taken: Sequence[int]) -> tuple[list[str], ...]:
    """Return the first few columns left out that could name the nodes of a network."""
    first = body[0][1] if body else []
    found = [n for n, cell in enumerate(first) if n in numbering or not is_number(cell)]
    return tuple(
        [cells[n] if n < len(cells) else "" for _, cells in body]
        for n in [n for n in found if n not in taken][:_MOST_KEYS]
    )


def _of_all_columns(
    above: Sequence[Row], rows: Sequence[Row], page: TextPage, indented: bool
) -> Sheet:
    named = [*above[-1:], *rows]
    kept, text_names = _numeric_width(named)
    if text_names:
        rows = [(n, cells[:kept]) for n, cells in rows]
    margins = find_margins(rows[:MOST_ABOVE], rows[-SAMPLE:])
    above, body = [*above, *rows[: margins.above]], rows[margins.above :]
    if text_names:
        above = [(n, cells[:kept]) for n, cells in above]
    check_shape((len(body), len(body[0][1])))
    try:
        _check_widths(body)
    except InputError as error:
        if page.separator != SPACES or not _is_wrapped(body, indented):
            raise
        return _wrapped(above, body, page, error)
    notices = _margin_notices(body, margins)
    labels = [cells[margins.margin - 1] for _, cells in body] if margins.labelled else []
    if margins.margin:
        body = [(n, cells[margins.margin :]) for n, cells in body]
    remarks, keys = [], None
    if text_names:
        notices.append(f"The text under '{', '.join(text_names)}' is left out.")
        beside = [(n, cells[kept:]) for n, cells in named if n >= body[0][0]]
        remarks, keys = _words_beside(beside), _keys(beside, [], [])
    sheet = _numbers(body, page).adding(notices, remarks, labels=labels, keys=keys or ())
    return with_header(sheet, above, margins, page)


def _words_beside(rows: Sequence[Row]) -> list[Remark]:
    """Return the words in the rows as remarks, since a column of text may give each row's unit."""
    lines = {cell: n for n, cells in rows[:MOST_ABOVE][::-1] for cell in cells if is_word(cell)}
    return [Remark(f"Line {n}", cell) for cell, n in reversed(lines.items())]


def _check_widths(body: Sequence[Row], *, at_most: bool = False) -> None:
    first, width = body[0][0], len(body[0][1])
    for n, cells in body:
        if len(cells) > width or (len(cells) < width and not at_most):
            count = f"has {len(cells)} {plural('column', len(cells))}"
            reason = f"{count}, but line {first} has {width}"
            if all(map(is_word, cells)):
                reason = f"is text among the numbers, and {reason}"
            raise InputError(f"line {n}", reason)


def _is_wrapped(body: Sequence[Row], indented: bool) -> bool:
    """Whether this is one list, broken into full lines and a shorter last one as by Fortran."""
    *full, (_, last) = body
    cells = [cell for _, row in body for cell in row]
    regular = all(len(row) == len(body[0][1]) > len(last) for _, row in full)
    return regular and all(is_number(cell) and (indented or "." in cell) for cell in cells)


def _wrapped(
    above: Sequence[Row], body: Sequence[Row], page: TextPage, refusal: InputError
) -> Sheet:
    """Read lines of unequal length as one list, or raise `refusal` if a header names columns."""
    headings = _headings(above, body[0][0], page)
    if find_header(headings, len(body[0][1]), page.choices.header).names:
        raise refusal
    header = find_header(headings, 1, page.choices.header)
    sheet = replace(
        _numbers([(n, [cell]) for n, cells in body for cell in cells], page),
        columns=_columns(header, [0]),
        ambiguity=(refusal.where, refusal.reason),
        wrapped=True,
    )
    notice = f"Lines {body[0][0]} to {body[-1][0]} are read as one list of numbers."
    return with_titles(sheet.adding([notice]), header, headings, page.choices.header)


def _refuse_summary(line: int, cells: Sequence[str]) -> None:
    for cell in cells:
        if _SUMMARY.fullmatch(cell.rstrip(":")):
            reason = f"{quoted(cell)} looks like a summary of the other rows; remove the line"
            raise InputError(f"line {line}", reason)


def _margin_notices(body: Sequence[Row], margins: Margins) -> list[str]:
    notices = [LABELS_NOTICE] if margins.labelled else []
    for n, cells in body if margins.margin else ():
        margin = [cell for cell in cells[: margins.margin] if cell]
        if stray := next((cell for cell in margin if not _is_label(cell, margins)), None):
            raise InputError(f"line {n}", f"has {quoted(stray)} where other lines have no number")
        _refuse_summary(n, margin)
        if margin and not notices:
            notices.append(f"The text {quoted(margin[0])} on line {n} is left out.")
    return notices


def _is_label(cell: str, margins: Margins) -> bool:
    """Whether a cell is a label. Among labels, NA is Namibia or a neuron, and no missing number."""
    return is_word(cell) or (margins.labelled and cell.isalpha())


def _numeric_width(rows: Sequence[Row]) -> tuple[int, list[str]]:
    """Return the width without any last columns of words, and their names; (0, []) if unclear."""
    top = next((n for n, (_, cells) in enumerate(rows) if any(map(is_number, cells))), 0)
    if not top or len(rows) < top + 2:
        return 0, []
    header, body = rows[top - 1][1], rows[top:]
    width = len(header)
    if any(len(cells) > width for _, cells in body) or all(len(c) < width for _, c in body):
        return 0, []
    while width and all(len(cells) < width or is_word(cells[width - 1]) for _, cells in body):
        width -= 1
    return width, header[width:]


def with_header(sheet: Sheet, above: Sequence[Row], margins: Margins, page: TextPage) -> Sheet:
    """Give a sheet its header and titles, and drop a first column that they show is an index."""
    values, margin, asked = sheet.values, margins.margin, page.choices.header
    width = values.shape[1]
    headings = _headings(above, sheet.lines[0], page)
    indexed = margin > 0 or (width > 1 and max(values.shape) > 2 and counts_rows(values[:, 0]))
    header = find_header(headings, margin + width, asked, indexed=indexed)
    guessing = asked is None and not (header.is_comment and width > 1 and header.names)
    sheet = replace(
        sheet,
        columns=_columns(header, range(margin, margin + width)) if width <= MOST_SHOWN else (),
        separator=page.separator,
        numbered=margins.numbered and guessing,
        may_have_header=margins.may_have_header and guessing,
    )
    last = above[-1][1][margin:] if above else []
    if width > 1 and header.names and _is_index(values[:, 0], header, margin):
        sheet = sheet.taking(range(1, width))
        if not counts_rows(values[:, 0]) or header.lacks_first:
            notice = "The first column is taken for an index, and left out."
            if np.any(np.diff(values[:, 0]) < 0):
                notice += " The rows are not sorted by it."
            sheet = sheet.adding([notice])
    elif len(last) == width + 1 and all(len(name) < 3 and is_word(name) for name in last):
        sheet = sheet.doubting([no_numbers_under(last[-1])])
    return with_titles(sheet, header, headings, asked).adding(left_out=[n for n, _ in above])


def _is_index(column: Floats, header: Header, margin: int) -> bool:
    name = header.names[margin].lower()
    if header.lacks_first and not margin:  # or a title above two columns: the purpose decides
        headed = not header.is_comment or any(title.cells for title in header.titles)
        return headed and (len(header.names) == 2 or (len(column) > 2 and counts_rows(column)))
    if name in INDEX_NAMES:
        return counts_rows(column) if header.is_comment else bool(np.all(column == column.round()))
    return name in ("i", "n") and len(column) > 2 and counts_rows(column)
