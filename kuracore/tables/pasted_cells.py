"""Text that is pasted into a grid, whose cells may be formulas."""

from contextlib import suppress

from kuracore.errors import InputError
from kuracore.tables.brackets import ONE_LIST_NOTICE
from kuracore.tables.cells import SPACES, TextLines, filled, lines_of, rows_of, separator_of
from kuracore.tables.columns import read_columns
from kuracore.tables.names import quantity_of
from kuracore.tables.reader import parse_table
from kuracore.tables.sheet import Choices, Sheet
from kuracore.tables.spelling import Row, plain_signs
from kuracore.tables.text import plain_lines
from kuracore.tables.units import mentions


def split_cells(text: str) -> list[Row]:
    """The cells of each line that has any, with the line's number."""
    text = plain_signs(plain_lines(text))
    lines = lines_of(text)
    for n, comment in lines.comments.items():
        if mentions(comment) or all(map(quantity_of, comment.replace(",", " ").split() or [""])):
            reason = "names units or columns; press Paste, which shows how a table is read"
            raise InputError(f"line {n}", reason)
    with suppress(InputError):  # a formula may begin with a bracket too
        if _is_bare_array(sheet := parse_table(text)):
            return [(n, list(map(repr, row))) for n, row in enumerate(sheet.values.tolist(), 1)]
    used = filled(lines.code)
    last = lines.code[used[-1] - 1] if used else ""
    separator = next((mark for mark in "\t;," if mark in last), SPACES)
    if separator == ",":
        separator = _mark_among_commas(lines, used)
    return rows_of(lines.code, used, separator)


def _is_bare_array(sheet: Sheet) -> bool:
    """Whether a program printed this, with nothing beside it that a grid would have to drop."""
    printed = sheet.separator is None or bool(sheet.variable) or sheet.factor != 1
    texts = [sheet.variable, *sheet.names, *(remark.text for remark in sheet.remarks)]
    plain = set(sheet.notices) <= {ONE_LIST_NOTICE} and not any(map(mentions, texts))
    return printed and plain and sheet.values.ndim == 2


def _mark_among_commas(lines: TextLines, used: list[int]) -> str:
    """What parts the cells, where the commas may be decimal marks."""
    try:
        sheet = read_columns(lines, None, Choices())
    except InputError:
        return ","  # between formulas
    if sheet.rival and len(used) > 1:
        raise InputError(*sheet.ambiguity)
    one_column = sheet.rival or sheet.values.shape[1] == 1
    return "\t" if one_column else separator_of([lines.code[n - 1] for n in used])
