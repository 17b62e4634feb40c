"""Honouring names that say what a column, a row or a variable holds."""

import re
from dataclasses import replace

import numpy as np

from kuracore.errors import InputError
from kuracore.model.section import System
from kuracore.readers.tables.names import (
    NamedQuantity,
    is_formula,
    plane_axis,
    quantities_of,
    quantity_of,
)
from kuracore.readers.tables.sheet import LABELS_NOTICE, Sheet, counts_rows, plain_columns
from kuracore.readers.tables.spelling import quoted
from kuracore.readers.tables.units import split_unit
from kuracore.readers.tables.variables import listed

_PURPOSES = {"frequencies": "frequencies", "initial": "the start", "coupling": "K"}
_SUITABLE = {  # frequencies in 3D are a vector too, and K has a column for each component
    "frequencies": {NamedQuantity.FREQUENCY, NamedQuantity.COMPONENT, None},
    "initial": {NamedQuantity.ANGLE, NamedQuantity.COMPONENT, None},
    "coupling": {NamedQuantity.COMPONENT, None},
}
_MOST_LABELS = 500  # the components of W for the largest D


def suits_section(name: str, section: str) -> bool:
    return quantity_of(name) in _SUITABLE[section]


def holds_periods(sheet: Sheet) -> bool:
    return set(quantities_of(sheet.names)) == {NamedQuantity.PERIOD}


def by_names(sheet: Sheet, section: str, system: System) -> Sheet:
    """Keep the columns whose names say that they are for this section, or all if none does.

    Names that speak of another quantity, or of a formula, become doubts.
    """
    if section != "coupling" and sheet.values.ndim == 2 and not sheet.chosen:
        if sheet.values.shape != (system.oscillators, 1):
            sheet = _with_named_rows_as_columns(sheet)
        if len(sheet.names) > 1:
            sheet = _picked(sheet, section, system)
    if section == "frequencies" and holds_periods(sheet):
        return sheet
    return sheet.doubting(_doubts_of_names(sheet, section))


def _with_named_rows_as_columns(sheet: Sheet) -> Sheet:
    """Transpose a table whose rows are quantities, labelled like omega and theta or x, y and z."""
    labels = sheet.labels
    if not 0 < len(labels) <= _MOST_LABELS or any(quantities_of(sheet.names)):
        return sheet
    quantities = quantities_of(labels)
    numbered = len({re.sub(r"\d+", "", label) for label in labels}) == 1
    if len(labels) > 1 and numbered and sheet.values.shape[1] <= len(labels):
        return sheet
    if 2 * sum(map(bool, quantities)) < len(labels):
        return sheet
    notices = [notice for notice in sheet.notices if notice != LABELS_NOTICE]
    if len(labels) > 1:
        notices.append(f"Each of the rows {listed(labels)} is read as a column.")
    columns = plain_columns(len(labels), labels)
    return replace(
        sheet, values=sheet.values.T, columns=columns, labels=(), lines=(), notices=tuple(notices)
    )


def _picked(sheet: Sheet, section: str, system: System) -> Sheet:
    quantities, D = quantities_of(sheet.names), system.dimension
    wanted: dict[NamedQuantity, tuple[int, ...]] = {
        NamedQuantity.FREQUENCY: (system.components, D * D)
    }
    if section == "initial":
        wanted = {NamedQuantity.COMPONENT: (D,), NamedQuantity.ANGLE: (1,) if D == 2 else ()}
        if _are_unit_vectors(sheet, D) and set(quantities) <= {NamedQuantity.ANGLE, None}:
            wanted[NamedQuantity.ANGLE] = ()  # they are vectors, whatever a title calls them
    for quantity, widths in wanted.items():
        own = [n for n, each in enumerate(quantities) if each is quantity]
        if len(own) in widths:
            return _only(sheet, own)
    possible = [
        n for n, q in enumerate(quantities) if q not in (NamedQuantity.TIME, NamedQuantity.ERROR)
    ]
    widths = tuple(width for each in wanted.values() for width in each)
    if len(possible) in widths and not any(quantities[n] for n in possible):
        return _only(sheet, possible)
    _refuse_mixture(sheet, section, system, quantities)
    return sheet


def _are_unit_vectors(sheet: Sheet, dimension: int) -> bool:
    lengths = np.hypot.reduce(sheet.values, axis=1)
    return sheet.values.shape[1] == dimension and np.allclose(lengths, 1, atol=1e-3)


def _refuse_mixture(
    sheet: Sheet, section: str, system: System, quantities: list[NamedQuantity | None]
) -> None:
    """Refuse columns of different quantities, which are neither components nor oscillators."""
    known = set(quantities) - {None}
    one_row = system.dimension == 2 and len(sheet.values) == 1 < system.oscillators
    angles = section == "initial" and NamedQuantity.ANGLE in known and not one_row
    if angles and not _are_unit_vectors(sheet, system.dimension):
        needed = "one angle, or x and y" if system.dimension == 2 else "the components of vectors"
        reason = f"has the columns {listed(sheet.names)}, but a start needs {needed}"
        raise InputError("", f"{reason}; choose with `columns`")
    if len(known) > 1 and known - _SUITABLE[section]:
        reason = f"has the columns {listed(sheet.names)}, which do not make up {_PURPOSES[section]}"
        raise InputError("", f"{reason} for D = {system.dimension}; choose with `columns`")


def _only(sheet: Sheet, indices: list[int]) -> Sheet:
    others = [n for n in range(len(sheet.columns)) if n not in indices]
    indexed = len(sheet.values) > 2 and counts_rows(sheet.values[:, 0])
    indexed = indexed and not quantity_of(sheet.names[0])
    left = [str(sheet.columns[n]) for n in others if n or not indexed]
    taken = listed([str(sheet.columns[n]) for n in indices])
    notice = f"By the header, {taken} {'is' if len(indices) == 1 else 'are'} read"
    notices = [f"{notice}, and {listed(left)} left out."] if left else []
    return sheet.taking(indices).adding(notices)


def _doubts_of_names(sheet: Sheet, section: str) -> list[str]:
    names, purpose = sheet.names, _PURPOSES[section]
    variable = re.split(r"[./](?=[^\W\d]\w*$)", sheet.variable)[-1]
    if section == "initial" and len(names) > 1 and all(map(plane_axis, names)):
        return []  # the components are named like cos(theta) and sin(theta)
    texts = [*names[:_MOST_LABELS], variable, *sheet.labels[:_MOST_LABELS], " ".join(names[:3])]
    texts += [remark.text for remark in sheet.remarks]
    doubts = [f"{quoted(text)} speaks of a formula." for text in texts if is_formula(text)]
    if not any(quantities_of(names)) and len(variable) > 1:  # a letter can mean anything
        names = [variable]
    for name, quantity in zip(names, quantities_of(names), strict=True):
        is_part = len(names) == 1 and plane_axis(name)
        is_chosen = sheet.chosen and quantity is not NamedQuantity.PERIOD
        if is_part or (
            quantity not in _SUITABLE[section] and not is_chosen and split_unit(name)[0]
        ):
            doubts.append(f"'{name}' sounds like {quantity}, and is to be {purpose}.")
    return doubts
