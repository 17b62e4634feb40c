"""What was taken from a table and what was left out, in words."""

from collections.abc import Sequence
from itertools import groupby

from kuracore.notation import plural
from kuracore.table_fitting.unit_conversion import factor_text
from kuracore.tables.sheet import Sheet
from kuracore.tables.variables import listed


def spans(numbers: Sequence[int]) -> str:
    """1, 2, 3, 7 as "1–3, 7"."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ]
    return listed([f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])


def lines_left_out(sheet: Sheet) -> str:
    """A sentence that names the lines that were left out, or an empty text."""
    lines = [n for n in sheet.left_out if n != sheet.header_line or not sheet.names]
    if not lines:
        return ""
    return f"{plural('Line', len(lines))} {spans(lines)} {'are' if lines[1:] else 'is'} left out."


def account_of(sheet: Sheet, unit: str) -> str:
    """The variable, the columns and unit taken, and the lines left out."""
    parts = [f"variable {sheet.variable}"] if sheet.variable else []
    if columns := sheet.columns:
        named = listed([f"{c.position} '{c.name}'" if c.name else str(c.position) for c in columns])
        which = named if sheet.names else spans([column.position for column in columns])
        parts.append(f"{plural('column', len(columns))} {which}")
    if sheet.header_line and sheet.names:
        parts.append(f"header on line {sheet.header_line}")
    if unit:
        parts.append(f"in {unit}")
    if sheet.factor != 1:
        parts.append(f"times {factor_text(sheet.factor)}")
    return f"Read: {'; '.join(parts) or 'all numbers'}. {lines_left_out(sheet)}".strip()
