"""Where the numbers of a table begin: below its title and header, and beside its labels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from kuracore.errors import InputError
from kuracore.readers.tables.cells import SAMPLE
from kuracore.readers.tables.names import quantity_of
from kuracore.readers.tables.spelling import Row, is_number, is_word
from kuracore.readers.tables.units import split_unit, unit_of

MOST_ABOVE = 1000  # lines of title and header
_SIZE = re.compile(r"\(?[1-9]\d*[x×][1-9]\d*\)?")
_COUNT = re.compile(r"(\d{1,9}) (?:[^\W\d][\w-]* ){0,3}?([^\W\d]{3,}(?:s|oren))\b")


@dataclass(frozen=True)
class Margins:
    above: int  # rows before the numbers
    margin: int  # columns before the numbers: empty ones, and one of labels
    width: int  # cells in a row, with the margin
    labelled: bool = False  # the last column of the margin has labels
    numbered: bool = False  # the first row of numbers is 0, 1, 2, …
    may_have_header: bool = False  # and no other number is spelled as a whole one


def find_margins(head: Sequence[Row], tail: Sequence[Row]) -> Margins:
    """Find where the numbers begin, from a table's first and last rows, which may be the same."""
    body = [cells for _, cells in tail if any(cell and not is_word(cell) for cell in cells)]
    if not body:
        raise InputError("", "holds no numbers")
    bare = [cells for cells in body if not any(map(is_word, cells))]
    usual = bare if 2 * len(bare) >= len(body) else body
    width = Counter(map(len, reversed(usual))).most_common(1)[0][0]
    margin = min(next(n for n, cell in enumerate(cells) if cell) for cells in usual)
    labels = sum(len(cells) > margin + 1 and is_word(cells[margin]) for cells in body)
    labelled = usual is body and len(body[-1]) > margin + 1 and is_word(body[-1][margin])
    labelled = labelled and (labels > 1 or (len(head) == 1 and bool(quantity_of(body[0][margin]))))

    above = _rows_above(head, margin, width, labelled)
    if above == len(head):
        raise InputError("", f"holds no numbers up to line {head[-1][0]}")
    margin += labelled
    header = head[above - 1][1][margin:] if above else []
    first, *rest = (cells[margin:] for _, cells in head[above : above + SAMPLE])
    decimals = [bool(re.search("[.,e]", cell)) for cells in rest for cell in cells]
    numbered = bool(rest) and _counts(first, 0) and len(header) != len(first)
    # A column 0, 1, 2, 3 has nothing to set its first number apart.
    numbered = numbered and (len(first) > 1 or any(decimals) or not _counts(rest[0], 1))
    return Margins(above, margin, width, labelled, numbered, numbered and all(decimals))


def rows_above_mixed(head: Sequence[Row], tail: Sequence[Row]) -> int:
    """Count the rows above a table that may have columns of text and empty cells anywhere."""
    body = [cells for _, cells in tail if any(map(is_number, cells))]
    counts = Counter(n for cells in body for n, cell in enumerate(cells) if is_word(cell))
    text = {n for n, count in counts.items() if count > 1 or len(body) == 1}
    for position, (_, cells) in enumerate(head):
        if not cells[0] and _counts(cells[1:], 0):  # pandas' header
            return position + 1
        others = [cell for n, cell in enumerate(cells) if cell and n not in text]
        if others and not any(map(is_word, others)):
            return position
    raise InputError("", "holds no numbers")


def _counts(cells: list[str], start: int) -> bool:
    return bool(cells) and all(cell == str(n) for n, cell in enumerate(cells, start))


def _rows_above(head: Sequence[Row], margin: int, width: int, labelled: bool) -> int:
    """Count the rows of title and header.

    A row that may be mistyped numbers is never passed over, unless a header follows it.
    """
    above = 0
    for position, (_, cells) in enumerate(head):
        given = [cell for cell in cells if cell]
        words = sum(map(is_word, given))
        if words:  # as in "2×2 matrix"
            words += sum(bool(_SIZE.fullmatch(cell)) and not is_word(cell) for cell in given)
        names = cells[margin + 1 :]
        pandas = len(cells) == width and not any(cells[: margin + 1]) and _counts(names, 0)
        if pandas and position + 1 < len(head):
            return position + 1
        counts = not is_word(head[-1][1][-1]) and stated_count(" ".join(given)) is not None
        if words and above == position and (counts or _states_factor(given)):
            above += 1
            continue
        if given and labelled and len(cells) == width and not any(map(is_word, names)):
            break
        if not words and (len(cells) == width or any(map(is_number, given)) or not given):
            break
        if words and words + given.count("-") == len(given) and len(cells) == width:
            above = position + 1
        elif above == position:
            other_shape = len(cells) != width and not is_number(given[0])
            majority = len(given) if is_word(given[0]) else len(given) + 1
            if other_shape or 2 * words > majority:
                above += 1
    return above


def stated_count(title: str) -> int | None:
    """Return the number in a title like "3 oscillators", or None."""
    found = _COUNT.match(title)
    return int(found[1]) if found and not unit_of(found[2]) else None


def _states_factor(cells: list[str]) -> bool:
    """Whether this is a header like "theta / pi", which has a number in it."""
    unit = split_unit(" ".join(cells))[1]
    return is_word(cells[0]) and len(cells) > 2 and unit is not None and unit.known
