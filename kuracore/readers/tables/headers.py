"""The text around a table: the names and units of its columns, titles and comments."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from kuracore.errors import InputError
from kuracore.readers.tables.cells import SPACES, split
from kuracore.readers.tables.margins import stated_count
from kuracore.readers.tables.names import INDEX_NAMES, quantities_of, quantity_of
from kuracore.readers.tables.sheet import MOST_SHOWN, NO_HEADER, Remark, Sheet
from kuracore.readers.tables.spelling import is_missing, is_number, is_word, quoted
from kuracore.readers.tables.units import split_unit, unit_of

_INTRODUCTION = re.compile(r"^(?:col(?:umn)?s?|fields|format|header|variables)\s*[:=]\s*", re.I)
_NUMBERED = re.compile(r"(?:\bcol(?:umn)?\.? ?(\d+)\W+|\b(\d+): ?|\((\d+)\) ?)(?=[^\W\d])", re.I)
_NAME_AND_UNIT = re.compile(
    r"\S+?(?: ?/ ?\S+| ?\([^()]*\)| ?\[[^\[\]]*\]| (?:in )?(?:deg\w*|rad\S*|k?Hz|rpm))*(?=\s|$)"
)
_PROSE = re.compile(
    r"(?i)the|of|for|and|with|from|in|is|are|my|our|by|to|initial|natural|start|random|data|values"
    r"|table|matrix|vector|=|[a-z]{4,}[^\Wsu]s|\w+:"
)
_DAMAGED_NUMBER = re.compile(  # a formula, or what a spreadsheet makes of 1.5
    r"(?=.*[+*/^]-?\d)[-+*/^().\w]+|\d\d?[-. ]+[^\W\d]{3}|[A-Z][a-z]{2}-\d\d"
)
_LONGEST_TITLE, _LONGEST_NAME = 500, 60  # characters that are looked at
_MOST_NOTICES, _MOST_REMARKS = 3, 2000


class Heading(NamedTuple):
    """A line above the numbers."""

    line: int
    text: str
    cells: list[str] | None = None  # None for a comment, which may have any separator


@dataclass(frozen=True)
class Header:
    line: int | None
    names: list[str]  # one for each column of the file, or none
    units: list[str]  # likewise
    titles: list[Heading]  # the other lines
    is_comment: bool = False
    lacks_first: bool = False  # R gives its index no name


def find_header(
    above: Sequence[Heading], width: int, chosen: int | None, *, indexed: bool = False
) -> Header:
    """Find the line that names the columns best, and any row of units.

    `indexed` says that the first column counts or labels the rows, and so may have no name.
    """
    if chosen == NO_HEADER or width > MOST_SHOWN:
        return Header(None, [], [], list(above))
    longest = _LONGEST_TITLE + _LONGEST_NAME * width
    above = [each._replace(text=each.text[:longest]) for each in above]
    units_line, units = next(
        ((each.line, cells) for each in reversed(above) if (cells := _units(each, width))),
        (None, []),
    )
    found = [
        Header(each.line, names, units, [], each.cells is None, short)
        for each in above
        if each.line == chosen or (chosen is None and each.line != units_line)
        for names, short in islice(_names(each, width, indexed, each.line == chosen), 1)
    ]
    headed = any(not each.is_comment or any(quantities_of(each.names)) for each in found)
    if chosen is None and not headed and (listed := _listed_names(above, width)):
        titles = [each for each in above if not _NUMBERED.search(each.text)]
        return Header(None, listed, units, titles, is_comment=True)
    best = max(found, key=_header_rank, default=Header(None, [], units, []))
    titles = [each for each in above if each.line not in (best.line, units_line)]
    return Header(best.line or chosen, best.names, units, titles, best.is_comment, best.lacks_first)


def _header_rank(header: Header) -> tuple[int, ...]:
    """Rank a possible header. Among equals, the nearest to the numbers wins."""
    names = header.names
    known = sum(quantity is not None for quantity in quantities_of(names))
    full = all(names[1:]) and not header.lacks_first
    return known == len(names), not header.is_comment, known, full, header.line or 0


def _splittings(heading: Heading) -> Iterator[tuple[list[str], bool]]:
    """Yield each way to cut a line into cells, and whether single spaces part them."""
    cells, text = heading.cells, _INTRODUCTION.sub("", heading.text)
    if cells and heading.text != SPACES.join(cells):
        yield cells, False
    for mark in "\t;,|":
        if mark in text:
            yield split(text, mark), False
    if cells:
        yield cells, len(cells) > 1 and not any(SPACES in cell for cell in cells)
    yield re.split(r"\s{2,}", text.strip()), False
    yield _NAME_AND_UNIT.findall(text), True
    yield split(text, SPACES), True


def _names(
    heading: Heading, width: int, indexed: bool, chosen: bool
) -> Iterator[tuple[list[str], bool]]:
    """Yield a line's readings as names, the best first, and whether the first column has none."""
    if surplus := _too_many_names(heading, width):
        yield surplus[:width], False
    if width == 1:
        if chosen or is_word(heading.text):
            yield [heading.text.strip(' "\t,;=')], False
        return
    ways = [
        [re.sub(r"^\d+:(?=\D)", "", cell) for cell in cells]
        for cells, spaced in _splittings(heading)
        if chosen
        or not spaced
        or all(map(quantity_of, cells))
        or not any(map(_PROSE.fullmatch, cells))
    ]
    ways = [cells for cells in ways if chosen or _are_names(cells, heading)]
    # In "theta (deg)", the second word names no second column.
    whole = [cells for cells in ways if not any(map(_is_only_unit, cells[1:]))]
    yield from ((cells, False) for cells in whole if len(cells) == width)
    if indexed:
        yield from ((["", *c], True) for c in whole if len(c) == width - 1 and c[0])
    yield from ((cells, False) for cells in ways if len(cells) == width and heading.cells)


def _too_many_names(heading: Heading, width: int) -> list[str]:
    """Return the names of a header like "theta,omega" if its last columns are empty."""
    for cells, spaced in _splittings(heading):
        if spaced or not width < len(cells) <= MOST_SHOWN:
            continue
        stems = [split_unit(cell)[0] for cell in cells]
        if all(stems[1:]) and not any(" " in stem for stem in stems):  # an index has no name
            return cells if quantity_of(stems[width]) else []
    return []


def _is_only_unit(cell: str) -> bool:
    return cell == "/" or (cell.startswith(("(", "[")) and unit_of(cell) is not None)


def _are_names(cells: list[str], heading: Heading) -> bool:
    if heading.cells and cells[1:] == [str(n) for n in range(len(cells) - 1)] and not cells[0]:
        return True  # as pandas numbers them
    return any(cells) and all(is_word(cell) for cell in cells if cell not in ("", "-"))


def _units(heading: Heading, width: int) -> list[str]:
    """Return a unit for each column if the line is a row of units, or else an empty list."""
    text = re.sub(r"(?i)^units?\s*[:=]\s*", "", heading.text)
    bare = heading if text == heading.text else Heading(heading.line, text)
    for cells in [[text]] if width == 1 else (cells for cells, _ in _splittings(bare)):
        units = [unit_of(cell) for cell in cells] if len(cells) <= width else []
        known = any(unit and (unit.radians or unit.time or unit.factor != 1) for unit in units)
        if not units or not (known or all(map(_is_bracketed_unit, cells))):
            continue
        others = [cell for cell, unit in zip(cells, units, strict=True) if unit is None]
        spaced = len(cells) > 1 and text.split() == cells
        named = (quantity_of(cell) is not None or cell.lower() in INDEX_NAMES for cell in others)
        if any(map(is_number, cells)) or any(named):
            continue
        if spaced and any(len(cell.strip("()[]")) > 2 or cell == "in" for cell in others):
            continue
        if spaced and units[0] is None and cells[0].isalnum() and _is_only_unit(cells[1]):
            continue  # a title, as "K (1/s)"
        if len(cells) == width or (1 < len(cells) < width and not spaced):
            return cells + [""] * (width - len(cells))
    return []


def _is_bracketed_unit(cell: str) -> bool:
    """Whether a cell is a unit in brackets, even one that is not understood, as "(mils)"."""
    return cell.startswith(("(", "[")) and split_unit(f"omega {cell}")[1] is not None


def _listed_names(above: Sequence[Heading], width: int) -> list[str]:
    """Return the columns' names from lines like "column 1: omega"."""
    names = {}
    for heading in above:
        marks = list(_NUMBERED.finditer(heading.text))
        for mark, following in zip(marks, [*marks[1:], None], strict=False):
            name = heading.text[mark.end() : following and following.start()]
            names[int(mark[1] or mark[2] or mark[3])] = name.strip(" ,;\t")
    in_order = sorted(names) in (list(range(width)), list(range(1, width + 1)))
    return [names[n] for n in sorted(names)] if in_order else []


def with_titles(sheet: Sheet, header: Header, above: Sequence[Heading], asked: int | None) -> Sheet:
    """Record the lines above a table, with a notice for each that could be more than a title."""
    rows, width = len(sheet.values), sheet.values[0].size
    notices = [
        notice
        for title in header.titles
        if title.line > (asked or 0) and (notice := _title_notice(title, rows, width, header))
    ]
    if own := next((each for each in above if each.line == header.line), None):
        # Above one column, any title passes for its name.
        has_value = re.search(r"[\s=]-?\d*+\.\d|^\S+\s+-?\d+$", own.text)
        if len(header.names) == 1 and not asked and (has_value or not quantity_of(own.text)):
            notices += filter(None, [_title_notice(own, rows, width, header)])
        if names := _too_many_names(own, len(header.names) or width):
            sheet = sheet.doubting([no_numbers_under(names[-1])])
    if asked and asked == header.line and not header.names:
        notices.append(f"Line {asked} does not have one name for each column, and names none.")
    remarks = [
        Remark(f"Line {title.line}", title.text, title.line >= (asked or 0))
        for title in header.titles
    ]
    lines = [each.line for each in above]
    return sheet.adding(_first_few(notices), remarks, lines, header_line=header.line)


def no_numbers_under(name: str) -> str:
    return f"The header has the name '{name}', but no numbers under it."


def _first_few(notices: list[str]) -> list[str]:
    more = len(notices) - _MOST_NOTICES
    if more < 2:
        return notices
    return [*notices[:_MOST_NOTICES], f"{more:,} more lines are left out likewise."]


def _title_notice(title: Heading, rows: int, width: int, header: Header) -> str | None:
    """Return a notice if a title could be a header of the wrong width, or a row of numbers.

    Numbers in a comment or a sentence, and those that give the table's size, get none.
    """
    text = title.text[:_LONGEST_TITLE]
    tokens = re.findall(r"[^\s;|=:\"\[\],]+(?:,\d+)?", text)
    if not header.names and 1 < len(tokens) != width and all(map(quantity_of, tokens)):
        return f"Line {title.line} has {len(tokens)} names, but the table is {width} wide."
    numbers = [token for token in tokens if is_number(token) or is_missing(token)]
    is_damaged = _DAMAGED_NUMBER.fullmatch(text) and not split_unit(text)[1]
    is_like_a_row = len(title.cells or ()) == width > 1 and any(map(is_number, title.cells or ()))
    is_sentence = sum(map(is_word, tokens)) >= max(len(numbers), 2) or re.search("[=:]", text)
    is_sentence = is_sentence or re.fullmatch(r"(?i)\W*(run|trial|sample|set|seed) [\d/]+", text)
    is_size = stated_count(text) in (rows, rows * width) or numbers == [str(rows)]
    has_numbers = numbers and text.strip("-=*.|, \t") and not is_size
    if title.cells and (is_damaged or (has_numbers and (is_like_a_row or not is_sentence))):
        return f"Line {title.line}, {quoted(text)}, is taken for a title, and left out."
    return None


def with_comments(sheet: Sheet, comments: Mapping[int, str], bare: Sequence[int]) -> Sheet:
    """Record a table's comments. `bare` are the lines that hold nothing else."""
    first, last = (sheet.lines[0], sheet.lines[-1]) if sheet.lines else (0, 0)
    width = sheet.values[0].size
    notices = []
    for n in bare:
        text = comments[n]
        cells = re.findall(r"[^\s;|,]+", text)
        if (
            n != sheet.header_line
            and len(cells) in (width, 2 * width)
            and all(map(is_number, cells))
        ):
            notices.append(f"The numbers on line {n} are in a comment, and left out.")
        elif first < n < last and text and (text.isupper() or any(map(quantity_of, cells[:50]))):
            notices.append(f"Line {n}, {quoted(text)}, is a comment; the table goes on below it.")
    lone = set(bare)
    texts = {text: n for n, text in reversed([*comments.items()]) if n >= first or n not in lone}
    remarks = [Remark(f"Line {n}", text) for text, n in reversed(texts.items())]
    return sheet.adding(_first_few(notices), remarks[:_MOST_REMARKS], bare)


def check_header_line(line: int | None, last: int) -> None:
    if line and line >= last:
        raise InputError("", f"has no numbers below line {line}, which is to be its header")
