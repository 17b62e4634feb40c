"""Text in columns: CSV, TSV and the like."""

import re
from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.tables.cells import SAMPLE, SPACES, filled, rows_of, separator_of, split
from kuracore.tables.limits import check_shape
from kuracore.tables.margins import MOST_ABOVE, find_margins, finished, sheet_of_rows
from kuracore.tables.sheet import Sheet
from kuracore.tables.spelling import could_be_thousands, is_word

_ONE_NUMBER = re.compile(r"\s*[+-]?\d+(,\d+)?(([eEdDqQ]|\*\^)[+-]?\d+)?\s*")
_ONLY_DECIMALS = re.compile(r",0\d|,\d{17}|,\d+[eEdDqQ*]")  # no whole number looks like these


def read_columns(lines: list[str], separator: str | None) -> Sheet:
    used = filled(lines)
    if not used:
        raise InputError("", "holds no numbers")
    if separator:
        return _read(lines, used, separator)
    separator = separator_of([lines[n - 1] for n in used[-SAMPLE:]])
    if separator in (",", SPACES) and (comma := _doubtful_comma(lines, used)):
        return _read_both_ways(lines, used, comma)
    return _read(lines, used, separator)


def _doubtful_comma(lines: list[str], used: list[int]) -> int | None:
    """The first line like 1,5 if all could be one number with a decimal comma."""
    first, started = None, False
    for n in used:
        line = lines[n - 1]
        if _ONE_NUMBER.fullmatch(line):
            first, started = first or (n if "," in line else None), True
        elif started or not any(map(is_word, split(line, ","))):
            return None
    return first


def _read_both_ways(lines: list[str], used: list[int], comma: int) -> Sheet:
    cell = lines[comma - 1].strip()
    body = [lines[n - 1] for n in used if _ONE_NUMBER.fullmatch(lines[n - 1])]
    above = len(used) - len(body)
    if above and len(split(lines[used[above - 1] - 1], ",")) == 2:  # a header of two columns
        return _read(lines, used, ",")
    two_columns = all("," in line and not _ONLY_DECIMALS.search(line) for line in body)
    try:
        column = _read(lines, used, "\t")
    except InputError:
        if two_columns:
            return _read(lines, used, ",")
        raise
    notice = f"The comma in '{cell}' on line {comma} is read as a decimal mark."
    column = replace(column, notices=(*column.notices, notice))
    if not two_columns:
        return column
    doubt = (
        f"line {comma}",
        f"'{cell}' could be one number or two; write it as "
        f"{cell.replace(',', '.')} or as {cell.replace(',', '; ')}, and the other lines likewise",
    )
    return replace(_read(lines, used, ","), rival=column, doubt=doubt)


def _read(lines: list[str], used: list[int], separator: str) -> Sheet:
    check_shape((len(used), len(split(lines[used[len(used) // 2] - 1], separator))))
    if len(used) > MOST_ABOVE:
        head, tail = (rows_of(lines, n, separator) for n in (used[:MOST_ABOVE], used[-SAMPLE:]))
        margins = find_margins(head, tail)
        body = used[margins.above :]
        values = None if margins.margin else _read_quickly([lines[n - 1] for n in body], separator)
        if values is not None:
            return finished(values, body, margins)
    return sheet_of_rows(rows_of(lines, used, separator), commas_expected=separator == ";")


def _read_quickly(body: list[str], separator: str) -> Floats | None:
    """Plainly spelled numbers at NumPy's speed. Anything doubtful is left to the careful reader."""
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
    try:
        values = np.loadtxt(body, delimiter=delimiter, comments=None, quotechar='"', ndmin=2)
    except ValueError:
        return None
    return values if len(values) == len(body) and np.isfinite(values).all() else None
