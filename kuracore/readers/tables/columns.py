"""Text in columns: CSV, TSV and the like."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.readers.tables.cells import (
    SAMPLE,
    SPACES,
    TextLines,
    filled,
    rows_of,
    separator_of,
    split,
)
from kuracore.readers.tables.files import check_cancelled, check_shape
from kuracore.readers.tables.headers import check_header_line, with_comments
from kuracore.readers.tables.margins import MOST_ABOVE, find_margins
from kuracore.readers.tables.names import NamedQuantity, quantity_of
from kuracore.readers.tables.rows import TextPage, ends_above, sheet_of_rows, with_header
from kuracore.readers.tables.sheet import Choices, Sheet
from kuracore.readers.tables.spelling import could_be_thousands, is_word, quoted
from kuracore.readers.tables.units import unit_of

_MOST_WORDS = 4  # of a comment that heads a block
_CHUNK = 20_000  # lines; NumPy lets no other thread run while it reads them
_ONE_NUMBER = re.compile(r"\s*[+-]?\d+(,\d+)?(([eEdDqQ]|\*\^)[+-]?\d+)?\s*")
_ONLY_DECIMALS = re.compile(r",0\d|,\d{17}|,\d+[eEdDqQ*]")  # no whole number looks like these


def read_columns(text: TextLines, separator: str | None, choices: Choices) -> Sheet:
    lines, bare = text.code, text.only_comments()
    used = filled(lines)
    if not used:
        raise InputError("", "holds no numbers")
    check_header_line(choices.header, used[-1])
    page = TextPage(separator or SPACES, {n: text.comments[n] for n in bare}, choices)
    used, notices = _one_block(lines, used, page)
    below = [n for n in used if n > choices.header] if choices.header else used
    if not separator:
        sample = below[:SAMPLE] if choices.header else below[-SAMPLE:]
        page = replace(page, separator=separator_of([lines[n - 1] for n in sample]))
    if not separator and page.separator in (",", SPACES) and (at := _doubtful_comma(lines, below)):
        sheet = _read_both_ways(lines, used, at, page)
    else:
        sheet = _read(lines, used, page)
    beside = [text.comments.get(n, "") for n in sheet.lines[:SAMPLE]]
    if not sheet.labels and len(set(map(_block_quantity, beside)) - {None}) > 1:
        sheet = sheet.adding(labels=[text.comments.get(n, "") for n in sheet.lines])
    rest = [n for n in filled(lines) if n > used[-1]] if notices else []
    return with_comments(sheet, text.comments, bare).adding(notices, left_out=rest)


def _block_quantity(comment: str) -> NamedQuantity | None:
    quantity = quantity_of(comment) if len(comment.split()) <= _MOST_WORDS else None
    return quantity if quantity in (NamedQuantity.FREQUENCY, NamedQuantity.ANGLE) else None


def _one_block(lines: list[str], used: list[int], page: TextPage) -> tuple[list[int], list[str]]:
    """Return the lines of the block that is meant, and a notice if more blocks follow it.

    Blocks below comments such as "# omega" and "# theta" are not one table, so `header` must
    choose.
    """
    header = page.choices.header
    below = list(islice((n for n in used if n > (header or 0)), MOST_ABOVE))
    first = next((n for n in below if not is_word(lines[n - 1].strip()[:40])), below[0])
    comments = islice(page.comments.items(), MOST_ABOVE)
    named = {n: kind for n, text in comments if n < used[-1] and (kind := _block_quantity(text))}
    if header:
        inner = (n for n in page.comments if first < n < used[-1])
        end = next(inner if header in page.comments else (n for n in named if n > first), None)
        if end is None:
            return used, []
        return [n for n in used if n < end], [ends_above(end)]
    above = {kind for n, kind in named.items() if n < first}
    for n, kind in named.items():
        if above and n > first and kind not in above:
            reason = f"{quoted(page.comments[n])} begins another block; choose one with `header`"
            raise InputError(f"line {n}", reason)
    return used, []


def _doubtful_comma(lines: list[str], used: list[int]) -> int | None:
    """Return the first line like 1,5 if every line could be one number with a decimal comma."""
    first, started = None, False
    for n in used:
        line = lines[n - 1]
        if _ONE_NUMBER.fullmatch(line):
            first, started = first or (n if "," in line else None), True
        elif started or not any(map(is_word, split(line, ","))):
            return None
    return first


def _read_both_ways(lines: list[str], used: list[int], comma: int, page: TextPage) -> Sheet:
    """Read lines like 1,5 as two columns, as one, or as both with one the rival of the other."""
    by_commas, by_tabs = replace(page, separator=","), replace(page, separator="\t")
    cell = lines[comma - 1].strip()
    body = [lines[n - 1] for n in used if _ONE_NUMBER.fullmatch(lines[n - 1])]
    above = len(used) - len(body)
    header = split(lines[used[above - 1] - 1], ",") if above else []
    comments = [split(text, ",") for n, text in page.comments.items() if n < used[0]]
    if not above and comments and all(quantity_of(c) and " " not in c for c in comments[-1]):
        header = comments[-1]
    if len(header) == 2 and not unit_of(header[1]):  # of two columns
        return _read(lines, used, by_commas)
    two_columns = all("," in line and not _ONLY_DECIMALS.search(line) for line in body)
    try:
        column = _read(lines, used, by_tabs)
    except InputError:
        if two_columns:
            return _read(lines, used, by_commas)
        raise
    notice = f"The comma in '{cell}' on line {comma} is read as a decimal mark."
    column = replace(column, notices=(*column.notices, notice))
    if not two_columns:
        return column
    ambiguity = (
        f"line {comma}",
        f"'{cell}' could be one number or two; write it as "
        f"{cell.replace(',', '.')} or as {cell.replace(',', '; ')}, and the other lines likewise",
    )
    return replace(_read(lines, used, by_commas), rival=column, ambiguity=ambiguity)


def _read(lines: list[str], used: list[int], page: TextPage) -> Sheet:
    separator = page.separator
    check_shape((len(used), len(split(lines[used[len(used) // 2] - 1], separator))))
    if len(used) > MOST_ABOVE and not page.choices.columns and page.choices.header is None:
        head, tail = (rows_of(lines, n, separator) for n in (used[:MOST_ABOVE], used[-SAMPLE:]))
        margins = find_margins(head, tail)
        body = used[margins.above :]
        values = None if margins.margin else _read_by_numpy([lines[n - 1] for n in body], separator)
        if values is not None:
            return with_header(Sheet(values, body), head[: margins.above], margins, page)
    rows = rows_of(lines, used, separator)
    indented = separator == SPACES and lines[used[-1] - 1].startswith(" ")
    return sheet_of_rows(rows, page, indented=indented)


def _read_by_numpy(body: list[str], separator: str) -> Floats | None:
    """Read plainly spelled numbers at NumPy's speed. Return None if anything is doubtful."""
    first = split(body[0], separator)
    if separator != "," and any("," in line for line in body[:SAMPLE]):
        decimal = any("," in cell and not could_be_thousands(cell, ",") for cell in first)
        if not decimal or any("." in line for line in body):
            return None
        body = [line.replace(",", ".") for line in body]
    elif separator == ";" and all(could_be_thousands(c, ".") for c in first if "." in c):
        return None
    if body[0].endswith(separator):
        body = [line.rstrip(separator) for line in body]
    if "D" in body[0]:  # Fortran's exponent
        body = [line.replace("D", "E") for line in body]
    delimiter = None if separator == SPACES else separator
    parts = []
    try:
        for start in range(0, len(body), _CHUNK):
            check_cancelled()
            chunk = body[start : start + _CHUNK]
            parts.append(
                np.loadtxt(chunk, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
            )
        values = np.concatenate(parts)
    except ValueError:
        return None
    return values if len(values) == len(body) and np.isfinite(values).all() else None
