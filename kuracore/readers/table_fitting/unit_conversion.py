"""Honouring the units and factors that a table states, and finding those that it only mentions."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from kuracore.notation import plural
from kuracore.readers.table_fitting.named_columns import suits_section
from kuracore.readers.tables.names import NamedQuantity, quantity_of
from kuracore.readers.tables.sheet import Column, Remark, Sheet, counts_rows
from kuracore.readers.tables.spelling import quoted
from kuracore.readers.tables.units import DEGREE, Unit, mentions, split_unit, unit_of
from kuracore.readers.tables.variables import listed

_ALL_NUMBERS = re.compile(r"(all )?(the )?(units?|values?|numbers|data|einheit|unité|unidad)?|all")


@dataclass(frozen=True)
class Conversion:
    """What takes the numbers of a table to radians."""

    sheet: Sheet  # with the units of single columns applied, and all notices
    factor: float  # for the whole table: to be applied once an index has been left out
    units: tuple[Unit, ...]  # that the table states
    radians: float | None  # in one unit, if the numbers are known to be angles or their rates


def converted(sheet: Sheet, section: str, degrees: bool | None, *, angular: bool) -> Conversion:
    """Apply the units that a table states, and raise doubts about those that it only mentions.

    `degrees` overrules the table, unless it is None. `angular` says that the numbers can be angles
    or their rates.
    """
    own = _units_of_columns(sheet)
    common, source = (None, None) if any(own) else _common_unit(sheet, section)
    notices: list[str] = []
    factors = {}
    for unit in dict.fromkeys(filter(None, [*own, common])):
        factors[unit], notice = _factor(unit, section, degrees, angular)
        names = [str(c) for c, each in zip(sheet.columns, own, strict=True) if each == unit]
        if notice:
            subject = f"{plural('Column', len(names))} {listed(names)}" if names else "The table"
            notices.append(f"{subject} {'are' if len(names) > 1 else 'is'} in {unit.text}{notice}")
    if any(own):
        with np.errstate(over="ignore"):
            values = sheet.values * [factors[unit] if unit else 1.0 for unit in own]
        sheet = replace(sheet, values=values)
    stated = [unit.radians for unit in factors if unit.radians and _applies(unit, section, angular)]
    radians = next(iter(stated), None) if degrees is None else DEGREE if degrees else None
    doubts = [f"The unit {unit.text} is not known." for unit in factors if not unit.known]
    sheet = sheet.doubting([*doubts, *_mentioned(sheet, section, source, list(factors), degrees)])
    factor = (factors[common] if common else 1.0) * (DEGREE if degrees else 1.0)
    return Conversion(sheet.adding(notices), factor, tuple(factors), radians)


def _unit_in_name(name: str) -> Unit | None:
    """Return a name's unit. Above one column, a title such as "Heat in degrees" is its name."""
    stem, unit = split_unit(name)
    return unit if " " not in stem or quantity_of(stem) or _ALL_NUMBERS.fullmatch(stem) else None


def _unit_of_column(column: Column) -> Unit | None:
    named = _unit_in_name(column.name)
    below = column.unit.strip()
    if below in ("", "-"):
        return named
    unit = unit_of(below) or Unit(below, known=False)
    if named is None or replace(named, text=unit.text) == unit:
        return unit
    if named.known and unit.known and not (named.radians and unit.radians):
        factor, radians = named.factor * unit.factor, named.radians or unit.radians
        return Unit(f"{named.text} {unit.text}", factor, radians, named.time or unit.time)
    return Unit(f"{named.text} or {unit.text}", known=False)


def _units_of_columns(sheet: Sheet) -> list[Unit | None]:
    units = [_unit_of_column(column) for column in sheet.columns]
    if len(units) > 1 and units[-1] and not any(units[:-1]):  # "wx wy wz (Hz)" is about all three
        last = quantity_of(split_unit(sheet.columns[-1].name)[0])
        for n, column in enumerate(sheet.columns):
            is_index = n == 0 and len(sheet.values) > 2 and counts_rows(sheet.values[:, 0])
            if quantity_of(column.name) is last and not (is_index and last is None):
                units[n] = units[-1]
    return units


def _common_unit(sheet: Sheet, section: str) -> tuple[Unit | None, Remark | None]:
    """Return the unit in the variable's name, or in a title that says only "Angles in degrees"."""
    name = Remark("", _own_name(sheet), heads_table=True)
    found = []
    for remark in (name, *sheet.remarks):
        stem, unit = split_unit(remark.text) if remark.heads_table else ("", None)
        if unit and unit.known and (unit.radians or unit.time or unit.factor != 1):
            quantity = quantity_of(stem)
            about_these = quantity is not None and suits_section(stem, section)
            only_one = len(mentions(stem)) == 0 and not re.search(r"\brad|[(\[]", stem)
            if only_one and (about_these or remark is name or _ALL_NUMBERS.fullmatch(stem)):
                found.append((unit, remark))
    agreed = len({replace(unit, text="") for unit, _ in found}) == 1
    return found[0] if agreed else (None, None)


def _own_name(sheet: Sheet) -> str:
    return re.sub(r"^(\w+[./](?!pi$|π$|2))+", "", sheet.variable)


def _applies(unit: Unit, section: str, angular: bool) -> bool:
    return angular and not (section == "initial" and unit.time)


def _factor(unit: Unit, section: str, degrees: bool | None, angular: bool) -> tuple[float, str]:
    """Return what to multiply by for a unit, and the end of a sentence that says so."""
    size = unit.radians or 1.0
    scaled = f" Its factor {unit.factor:g} is applied." if unit.factor != 1 else ""
    if not _applies(unit, section, angular) and (size != 1 or (unit.time and angular)):
        return unit.factor, f", which does not apply here, and is not converted.{scaled}"
    if degrees is not None and unit.radians and size != (DEGREE if degrees else 1.0):
        return unit.factor, f", but is read in {'degrees' if degrees else 'radians'}.{scaled}"
    factor = unit.factor * (size if degrees is None else 1.0)
    clock = f" The unit of time is then 1 {unit.time}." if unit.time not in ("", "s") else ""
    if factor == 1:
        return 1.0, f".{clock}" if clock else ""
    target = ""
    if size != 1 and not degrees:
        target = " to give rad/s" if unit.time == "s" else " to give radians"
    return factor, f", and multiplied by {factor_text(factor)}{target}.{clock}"


def factor_text(factor: float) -> str:
    multiples = {1: "π", 2: "2π", 1 / 180: "π/180", 1 / 30: "2π/60", 2000: "2000π"}
    found = (text for size, text in multiples.items() if math.isclose(size * math.pi, factor))
    return next(found, f"{factor:g}")


def _mentioned(
    sheet: Sheet, section: str, used: Remark | None, units: list[Unit], degrees: bool | None
) -> Iterator[str]:
    """Yield a sentence for each text that speaks of a unit or factor which has not been applied."""
    applied = {unit.radians for unit in units}
    bare = (split_unit(name)[0] if _unit_in_name(name) else name for name in sheet.names[:100])
    names = [Remark("The header", name) for name in bare]
    names += [Remark("The label of a row", label) for label in sheet.labels[:100]]
    if not (used and not used.place):
        names.append(Remark("The name of the variable", _own_name(sheet)))
    named = any(map(quantity_of, [*sheet.names, sheet.variable]))
    for remark in (*names, *sheet.remarks):
        if remark is not used and not (named and _is_about_another(remark, section)):
            found = [unit_of(re.sub(r"^(units?\W+|/ ?)", "", w)) for w in mentions(remark.text)]
            sizes = {unit and unit.radians for unit in found}
            if None in sizes or (sizes - applied and degrees is None):
                yield f"{remark.place} says {quoted(remark.text)}."


def _is_about_another(remark: Remark, section: str) -> bool:
    """Whether a remark is about another quantity, as "theta in degrees" is above frequencies."""
    stem, unit = split_unit(remark.text)
    other = {"frequencies": NamedQuantity.ANGLE, "initial": NamedQuantity.FREQUENCY}.get(section)
    return bool(unit and other and quantity_of(stem) is other and not mentions(stem))
