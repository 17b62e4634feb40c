"""Which rows and columns of a user's table are the oscillators and their components."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, product
from typing import Any

import numpy as np

from kuracore.errors import InputError, Question
from kuracore.model.planes import planes
from kuracore.model.section import System
from kuracore.notation import plural
from kuracore.readers.table_fitting.unit_conversion import factor_text
from kuracore.readers.tables.names import NamedQuantity, plane_axis, quantities_of, quantity_of
from kuracore.readers.tables.sheet import Sheet, counts_rows, plain_columns
from kuracore.readers.tables.units import split_unit
from kuracore.readers.tables.variables import listed

_COMPONENT_NAME = re.compile(r"(\D{0,20}?)(\d{1,3}|[xyz])(\W.*|_?[0i]|_[a-z]+)?")
_PLANE_NAME = re.compile(r"(\D{0,20}?)([\dxyz])(?:[-_, ]{0,2}|\]\[)([\dxyz])(\W.*)?")
INDEX_NOTICE = "The first column counts the rows, and is left out."


def noted(sheet: Sheet, notice: str, **changes: Any) -> Sheet:
    return replace(sheet, notices=(*sheet.notices, notice), **changes)


def without_first_row(sheet: Sheet) -> Sheet:
    notice = f"{sheet.place(0).capitalize()} numbers the columns, and is left out."
    rest = replace(sheet, values=sheet.values[1:], lines=sheet.lines[1:], labels=sheet.labels[1:])
    return rest.adding([notice], left_out=sheet.lines[:1], may_have_header=False)


def settle_header(sheet: Sheet, section: str, system: System) -> Sheet:
    """Decide from the table's size whether a first row 0, 1, 2, … is a header or numbers."""
    if not sheet.may_have_header:
        return sheet
    rows, columns = sheet.values.shape
    wanted = system.dimension if section == "coupling" else system.oscillators
    if rows == wanted + 1 or (rows != wanted and columns > 2):
        return without_first_row(sheet)
    return noted(sheet, f"{sheet.place(0).capitalize()} is read as numbers.")


def has_index(sheet: Sheet) -> bool:
    """Whether the first column counts the rows, and nothing says that it is more than that."""
    values = sheet.values
    if sheet.chosen or values.ndim != 2 or min(values.shape) < 2:
        return False
    return counts_rows(values[:, 0])


def without_index(sheet: Sheet) -> Sheet:
    return noted(sheet.taking(range(1, sheet.values.shape[1])), INDEX_NOTICE)


def _stems(sheet: Sheet) -> list[str]:
    return [split_unit(name)[0] for name in sheet.names]


def _axis(name: str) -> int:
    return int(name) if name.isdecimal() else "xyz".index(name) + 1


def named_order(sheet: Sheet) -> list[int] | None:
    """Return the order that sorts columns like z, y, x or w2, w1, w3 or Im, Re; else None."""
    if len(sheet.names) == 2 and [plane_axis(name) for name in sheet.names] == ["y", "x"]:
        return [1, 0]
    parts = [_COMPONENT_NAME.fullmatch(name) for name in _stems(sheet)]
    found = [part for part in parts if part]
    if len(found) < len(parts) or len({(part[1], part[3]) for part in found}) != 1:
        return None
    axes = [_axis(part[2]) for part in found]
    order = sorted(range(len(axes)), key=axes.__getitem__)
    distinct = len(set(axes)) == len(axes) and max(axes) <= len(axes)
    return order if distinct and order != sorted(order) else None


def _in_named_order(sheet: Sheet) -> Sheet:
    if not (order := named_order(sheet)):
        return sheet
    if sheet.chosen:
        return noted(sheet, f"The columns are read in the order chosen: {', '.join(sheet.names)}.")
    sheet = sheet.taking(order)
    return noted(sheet, f"The columns are put in the order {', '.join(sheet.names)}.")


def _named_entries(sheet: Sheet) -> list[tuple[int, int]]:
    """Return the row and column of W, from 0, for each column, if all have names like w12."""
    parts = [_PLANE_NAME.fullmatch(name) for name in _stems(sheet)]
    entries = [(_axis(part[2]), _axis(part[3])) for part in parts if part]
    first = min(1, *map(min, entries)) if entries else 1
    return [(r - first, c - first) for r, c in entries] if all(parts) else []


def in_named_entries(sheet: Sheet, dimension: int) -> Sheet:
    """Sort columns that name all entries of W, such as w11, w21, w12, w22, row by row."""
    entries, every = _named_entries(sheet), list(product(range(dimension), range(dimension)))
    if entries == every or sorted(entries) != every:
        return sheet
    sheet = sheet.taking([entries.index(entry) for entry in every])
    return noted(sheet, "The columns are put in the order of their names.")


def in_named_planes(sheet: Sheet, dimension: int) -> Sheet:
    """Turn columns with names like w12, w13, w23, which are entries of W, into ω₁, ω₂, ω₃."""
    entries = _named_entries(sheet)
    every_plane = {frozenset(plane[:2]) for plane in planes(dimension)}
    if len(entries) != len(every_plane) or set(map(frozenset, entries)) != every_plane:
        return sheet
    if dimension == 2:
        notice = f"'{sheet.names[0]}' is read as ω, which is W's entry in row 2, column 1."
        names_entry = len(_stems(sheet)[0].split()) == 1 and quantity_of(sheet.names[0])
        return noted(sheet, notice) if names_entry and entries == [(0, 1)] else sheet
    omega = np.empty_like(sheet.values)
    for m, (r, c, sign) in enumerate(planes(dimension)):
        entry, mirrored = ((r, c), 1) if (r, c) in entries else ((c, r), -1)
        omega[:, m] = sign * mirrored * sheet.values[:, entries.index(entry)]
    r, c = entries[0]
    notice = (
        f"The columns are read as entries of W: {sheet.names[0]} is row {r + 1}, column {c + 1}. "
        "The components ω have another order, and some the opposite sign."
    )
    return noted(sheet, notice, values=omega + 0.0)


def oriented(sheet: Sheet, widths: tuple[int, ...], system: System, hint: str = "") -> Sheet:
    """Turn a table to one row an oscillator. One that fits as it is written is never rearranged."""
    values = sheet.values
    if values.ndim != 2:
        raise InputError("", "has three axes, but needs rows and columns")
    readings = [written := _in_named_order(sheet)]
    if has_index(sheet):
        readings.append(_in_named_order(without_index(sheet)))
    notice = "The table is transposed: each of its columns is one oscillator."
    transposed = replace(sheet, values=values.T, lines=(), columns=())
    components = NamedQuantity.COMPONENT in quantities_of(sheet.names)
    plain_list = len(values) == 1 and 1 in widths and not components
    if len(values) == 1 or _stems(sheet) not in (["x", "y"], ["x", "y", "z"]):
        readings.append(transposed if plain_list else noted(transposed, notice))
    readings = [each for each in readings if each.values.shape[1] in widths]
    if not readings:
        needed = " or ".join(map(str, widths)) + (" column" if widths == (1,) else " columns")
        reason = f"needs {needed} for D = {system.dimension}{hint}, but has {values.shape[1]}"
        spare = values.shape[1] > min(widths) and not sheet.chosen
        raise InputError("", f"{reason}; choose with `columns`" if spare else reason)
    best = next((each for each in readings if len(each.values) == system.oscillators), readings[0])
    first = sheet.names[0] if sheet.names else ""
    if best is written and len(values) > 2 and has_index(sheet) and not quantity_of(first):
        every = tuple(column.position for column in best.columns or plain_columns(values.shape[1]))
        text = "has a first column that counts the rows, and too few others without it."
        raise Question("", text, [("It is a component", {"columns": every})])
    return best


def spans(numbers: Sequence[int]) -> str:
    """Write 1, 2, 3, 7 as "1–3, 7"."""
    runs = [
        [number for _, number in run]
        for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    ]
    return listed([f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs])


def lines_left_out(sheet: Sheet) -> str:
    """Name in a sentence the lines that gave neither numbers nor names, or return an empty text."""
    return left_out_note([n for n in sheet.left_out if n != sheet.header_line or not sheet.names])


def left_out_note(lines: Sequence[int]) -> str:
    if not lines:
        return ""
    return f"{plural('Line', len(lines))} {spans(lines)} {'are' if lines[1:] else 'is'} left out."


def account_of(sheet: Sheet, unit: str) -> str:
    """Say which variable, columns and unit were taken, and which lines were left out."""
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
