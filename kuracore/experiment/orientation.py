"""Which rows and columns of a user's table are the oscillators and their components."""

import re
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.planes import planes
from kuracore.model.section import System
from kuracore.tables.sheet import Sheet, counts_rows

_COMPONENT_NAME = re.compile(r"(\D{0,20}?)(\d{1,3}|[xyz])(\W.*)?")
_PLANE_NAME = re.compile(r"(\D{0,20}?)([1-9xyz])[-_, ]?([1-9xyz])(\W.*)?")
INDEX_NOTICE = "The first column counts the rows, and is left out."


def noted(sheet: Sheet, notice: str, **changes: Any) -> Sheet:
    return replace(sheet, notices=(*sheet.notices, notice), **changes)


def settle_header(sheet: Sheet, section: str, system: System) -> Sheet:
    if not sheet.may_have_header:
        return sheet
    rows, columns = sheet.values.shape
    wanted = system.dimension if section == "coupling" else system.oscillators
    line = sheet.place(0).capitalize()
    if rows == wanted + 1 or (rows != wanted and columns > 2):
        notice = f"{line} numbers the columns, and is left out."
        return noted(sheet, notice, values=sheet.values[1:], lines=sheet.lines[1:])
    return noted(sheet, f"{line} is read as numbers; remove it if it only numbers the columns.")


def has_index(values: Floats) -> bool:
    return len(values) > 1 and values.shape[1] > 1 and counts_rows(values[:, 0])


def _axis(name: str) -> int:
    return int(name) if name.isdecimal() else "xyz".index(name) + 1


def named_order(sheet: Sheet) -> list[int] | None:
    """Where the components are, if the header has names like z, y, x or w2, w1, w3."""
    parts = [_COMPONENT_NAME.fullmatch(normalize("NFKC", name).lower()) for name in sheet.names]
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
    notice = f"The columns are put in the order {', '.join(sheet.names[n] for n in order)}."
    return noted(sheet, notice, values=sheet.values[:, order], names=())


def in_named_planes(sheet: Sheet, dimension: int) -> Sheet:
    """Columns with names like w12, w13, w23 are those entries of W, not ω₁, ω₂, ω₃."""
    parts = [_PLANE_NAME.fullmatch(normalize("NFKC", name).lower()) for name in sheet.names]
    entries = [(_axis(part[2]) - 1, _axis(part[3]) - 1) for part in parts if part]
    every_plane = {frozenset(plane[:2]) for plane in planes(dimension)}
    if dimension < 3 or len(entries) != len(parts) or set(map(frozenset, entries)) != every_plane:
        return sheet
    omega = np.empty_like(sheet.values)
    for m, (r, c, sign) in enumerate(planes(dimension)):
        entry, mirrored = ((r, c), 1) if (r, c) in entries else ((c, r), -1)
        omega[:, m] = sign * mirrored * sheet.values[:, entries.index(entry)]
    r, c = entries[0]
    notice = (
        f"The columns are read as entries of W: {sheet.names[0]} is row {r + 1}, column {c + 1}. "
        "The components ω have another order, and some the opposite sign."
    )
    return noted(sheet, notice, values=omega + 0.0, names=())


def oriented(sheet: Sheet, widths: tuple[int, ...], system: System, hint: str = "") -> Sheet:
    """One row an oscillator. A table that fits as it is written is never rearranged."""
    values = sheet.values
    if values.ndim != 2:
        raise InputError("", "has three axes, but needs rows and columns")
    readings = [written := _in_named_order(sheet)]
    if has_index(values):
        unindexed = noted(sheet, INDEX_NOTICE, values=values[:, 1:], names=sheet.names[1:])
        readings.append(_in_named_order(unindexed))
    notice = "The table is transposed: each of its columns is one oscillator."
    readings.append(noted(sheet, notice, values=values.T, lines=()))
    if len(values) == 1 and 1 in widths:
        readings[-1] = replace(sheet, values=values.T, lines=())
    readings = [each for each in readings if each.values.shape[1] in widths]
    if not readings:
        needed = " or ".join(map(str, widths)) + (" column" if widths == (1,) else " columns")
        raise InputError(
            "", f"needs {needed} for D = {system.dimension}{hint}, but has {values.shape[1]}"
        )
    best = next((each for each in readings if len(each.values) == system.oscillators), readings[0])
    if best is written and len(values) > 2 and has_index(values):
        return noted(sheet, "The first column counts the rows, but is read as a component.")
    return best
