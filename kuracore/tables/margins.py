"""Telling the numbers of a table from its title, header, margin and index."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.tables.cells import SAMPLE
from kuracore.tables.limits import check_shape
from kuracore.tables.sheet import Sheet, counts_rows
from kuracore.tables.spelling import Row, is_number, is_word, numbers

MOST_ABOVE = 1000  # lines of title and header
_INDEX_NAMES = {"index", "idx", "id", "no", "no.", "nr", "row", "oscillator", "unnamed: 0"}


@dataclass(frozen=True)
class Margins:
    above: int  # rows before the numbers
    margin: int  # columns before the numbers: empty ones, and one of labels
    width: int  # cells in a row, with the margin
    header: list[str]  # without the margin
    may_have_header: bool
    notices: tuple[str, ...]


def find_margins(head: Sequence[Row], tail: Sequence[Row]) -> Margins:
    """From the first rows of a table and its last, which may be the same."""
    body = [cells for _, cells in tail if any(cell and not is_word(cell) for cell in cells)]
    if not body:
        raise InputError("", "holds no numbers")
    bare = [cells for cells in body if not any(map(is_word, cells))]
    usual = bare if 2 * len(bare) >= len(body) else body
    width = Counter(map(len, reversed(usual))).most_common(1)[0][0]
    margin = min(next(n for n, cell in enumerate(cells) if cell) for cells in usual)
    labels = sum(len(cells) > margin + 1 and is_word(cells[margin]) for cells in body)
    labelled = usual is body and len(body[-1]) > margin + 1 and is_word(body[-1][margin])
    labelled = labelled and labels > 1

    above = _rows_above(head, margin, width, labelled)
    if above == len(head):
        raise InputError("", f"holds no numbers up to line {head[-1][0]}")
    notices = [
        f"Line {n} is taken for a title, and its numbers are left out."
        for n, cells in head[:above]
        if is_word(next(filter(None, cells), "")) and any(map(is_number, cells))
    ][:3]
    if labelled:
        notices.append("The first column is taken for labels, and left out.")
    margin += labelled
    header = head[above - 1][1][margin:] if above else []
    first, *rest = (cells[margin:] for _, cells in head[above : above + SAMPLE])
    decimals = all(re.search("[.,e]", cell) for cells in rest for cell in cells)
    numbered = bool(rest) and decimals and _counts(first, 0) and len(header) != len(first)
    return Margins(above, margin, width, header, numbered, tuple(notices))


def _counts(cells: list[str], start: int) -> bool:
    return bool(cells) and all(cell == str(n) for n, cell in enumerate(cells, start))


def _rows_above(head: Sequence[Row], margin: int, width: int, labelled: bool) -> int:
    """A row that may be mistyped numbers is never passed over, unless a header follows it."""
    above = 0
    for position, (_, cells) in enumerate(head):
        given = [cell for cell in cells if cell]
        words = sum(map(is_word, given))
        names = cells[margin + 1 :]
        pandas = len(cells) == width and not any(cells[: margin + 1]) and _counts(names, 0)
        if pandas and position + 1 < len(head):
            return position + 1
        if given and labelled and len(cells) == width and not any(map(is_word, names)):
            break
        if not words and (len(cells) == width or any(map(is_number, given)) or not given):
            break
        if words and words + given.count("-") == len(given) and len(cells) == width:
            above = position + 1
        elif above == position:
            other_shape = len(cells) != width and not is_number(given[0])
            above += other_shape or 2 * words > len(given) + (not is_word(given[0]))
    return above


def _without_remarks(rows: Sequence[Row]) -> tuple[Sequence[Row], list[str]]:
    """Without any last columns that the header names, and that hold nothing but words."""
    top = next((n for n, (_, cells) in enumerate(rows) if any(map(is_number, cells))), 0)
    if not top or len(rows) < top + 2:
        return rows, []
    header, body = rows[top - 1][1], rows[top:]
    width = len(header)
    if any(len(cells) > width for _, cells in body) or all(len(c) < width for _, c in body):
        return rows, []
    while width and all(len(cells) < width or is_word(cells[width - 1]) for _, cells in body):
        width -= 1
    if width == len(header):
        return rows, []
    notice = f"The text under '{', '.join(header[width:])}' is left out."
    return [(n, cells[:width]) for n, cells in rows], [notice]


def sheet_of_rows(rows: Sequence[Row], *, commas_expected: bool = False) -> Sheet:
    rows, remarks = _without_remarks(rows)
    margins = find_margins(rows[:MOST_ABOVE], rows[-SAMPLE:])
    body = rows[margins.above :]
    first, width = body[0][0], len(body[0][1])
    check_shape((len(body), width))
    for n, cells in body:
        if len(cells) != width:
            count = f"{len(cells)} column{'s' * (len(cells) != 1)}"
            text = " is text among the numbers, and" * all(map(is_word, cells))
            reason = f"{text} has {count}, but line {first} has {width}"
            raise InputError(f"line {n}", reason.strip())
        stray = next((c for c in cells[: margins.margin] if c and not is_word(c)), None)
        if stray:
            raise InputError(f"line {n}", f"has '{stray[:40]}' where other lines have no number")
    if margins.margin:
        body = [(n, cells[margins.margin :]) for n, cells in body]
    values, notices = numbers(body, commas_expected=commas_expected)
    if not values:
        raise InputError("", "holds no numbers")
    notices += remarks
    return finished(np.reshape(values, (len(body), -1)), [n for n, _ in body], margins, notices)


def finished(
    values: Floats, lines: Sequence[int], margins: Margins, notices: Sequence[str] = ()
) -> Sheet:
    """Without the index column, if the header shows that there is one."""
    notices, names = (*margins.notices, *notices), margins.header
    if values.shape[1] > 1 and margins.header and _is_index(values, margins.header):
        values, names = values[:, 1:], names[1 - values.shape[1] :]
        notices += ("The first column is taken for an index, and left out.",)
    elif len(names) == values.shape[1] - 1 and counts_rows(values[:, 0]):
        names = ["", *names]  # an index, or a title above numbers: the purpose decides
    elif len(names) == values.shape[1] + 1 and all(len(name) < 3 for name in names):
        notices += (f"The header has the name '{names[-1]}', but no numbers under it.",)
    named = len(names) == values.shape[1]
    return Sheet(values, lines, notices, margins.may_have_header, names if named else ())


def _is_index(values: Floats, header: list[str]) -> bool:
    column = values[:, 0]
    if (len(header), values.shape[1]) == (1, 2):  # R's write.table gives the index no name
        return len(column) > 2 and counts_rows(column)
    if len(header) != values.shape[1]:
        return False
    if header[0].lower() in ("", *_INDEX_NAMES):
        return bool(np.all(column == np.round(column)))
    return header[0].lower() in ("i", "n") and len(column) > 2 and counts_rows(column)
