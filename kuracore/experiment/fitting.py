"""A user's table as frequencies, a start or K."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.matrices import as_matrices, checked_components
from kuracore.experiment.orientation import (
    INDEX_NOTICE,
    has_index,
    in_named_planes,
    named_order,
    noted,
    oriented,
    settle_header,
)
from kuracore.model.coupling import check_square
from kuracore.model.section import System
from kuracore.model.values import LARGEST_NUMBER
from kuracore.notation import short
from kuracore.tables.sheet import Sheet

TABLE_KEYS = {  # for each section that takes a table: its kind, and the key of the numbers
    "frequencies": ("table", "values"),
    "initial": ("table", "values"),
    "coupling": ("matrix", "matrix"),
}
_UNIT_TOLERANCE = 1e-5  # six printed digits still make a unit vector


@dataclass(frozen=True, eq=False)
class Fit:
    section: str
    values: Floats  # (rows, M), (rows, D), (rows, 1) in radians, or K
    notices: tuple[str, ...] = ()

    def data(self) -> dict[str, Any]:
        """The section as the schema takes it."""
        kind, key = TABLE_KEYS[self.section]
        return {"kind": kind, key: self.values}

    def suits(self, system: System) -> bool:
        return self.system_for(system) == system

    def system_for(self, system: System) -> System:
        """With the D or the N that the table is for."""
        size = "dimension" if self.section == "coupling" else "oscillators"
        return system.model_copy(update={size: len(self.values)})

    @property
    def is_unit_vectors(self) -> bool:
        lengths = np.hypot.reduce(self.values, axis=1)
        return self.values.shape[1] > 1 and bool(np.all(abs(lengths - 1) <= _UNIT_TOLERANCE))


def takes_degrees(section: str, system: System) -> bool:
    return section == "frequencies" or (section == "initial" and system.dimension == 2)


def fit_table(sheet: Sheet, section: str, system: System, *, degrees: bool = False) -> Fit:
    """The one reading that makes sense for D. Its rows may still be more or fewer than N."""
    if degrees and not takes_degrees(section, system):
        raise InputError("", "holds no angles, so it cannot be in degrees")
    fits, refusals = [], []
    for reading in filter(None, (sheet, sheet.rival)):
        try:
            fits.append(_fit(reading, section, system, degrees))
        except InputError as error:
            refusals.append(error)
            # A zero vector must not turn a table of vectors into one of angles.
            if section == "initial" and reading.rival and error.where:
                raise InputError(*sheet.doubt) from None
    if not fits:
        raise refusals[0]
    fits = [fit for fit in fits if fit.suits(system)] or fits
    if section == "initial":
        fits = [fit for fit in fits if fit.is_unit_vectors] or fits
    if len(fits) > 1 and not np.array_equal(fits[0].values, fits[1].values):
        raise InputError(*sheet.doubt)
    return fits[0]


def _fit(sheet: Sheet, section: str, system: System, degrees: bool) -> Fit:
    if (sizes := abs(sheet.values)).max() > LARGEST_NUMBER:
        row = int(np.unravel_index(sizes.argmax(), sizes.shape)[0])
        raise InputError(sheet.place(row), f"has a number larger than {short(LARGEST_NUMBER)}")
    sheet = settle_header(sheet, section, system)
    sheet = _SHAPERS[section](sheet, system, degrees)
    values = np.radians(sheet.values) if degrees else sheet.values
    fit = Fit(section, np.ascontiguousarray(values), sheet.notices)
    if section == "initial" and values.shape[1] > 1 and not fit.is_unit_vectors:
        lengths = np.hypot.reduce(values, axis=1)
        row = int(abs(lengths - 1).argmax())
        example = f"{sheet.place(row)} has length {short(lengths[row])}"
        notice = f"The vectors are scaled to length 1; {example}."
        return replace(fit, notices=(*fit.notices, notice))
    return fit


def _frequencies(sheet: Sheet, system: System, degrees: bool) -> Sheet:
    D, N = system.dimension, system.oscillators
    if sheet.values.ndim == 2 and sheet.values.shape[1] == D * D + 1 and has_index(sheet.values):
        sheet = noted(sheet, INDEX_NOTICE, values=sheet.values[:, 1:])
    if not (found := as_matrices(sheet, system)):
        sheet = oriented(sheet, (system.components,), system, f", or {D}×{D} matrices")
        return in_named_planes(sheet, D)
    matrices, notice = found
    omega = checked_components(matrices, sheet)
    if len(omega) == 1 and N > 1:
        omega, notice = omega.repeat(N, axis=0), "Every oscillator gets this one matrix W."
    return noted(sheet, notice, values=omega, lines=())


def _start(sheet: Sheet, system: System, degrees: bool) -> Sheet:
    D, values = system.dimension, sheet.values
    if (
        D == 2
        and not degrees
        and values.shape[1:] == (2,)
        and len(values) > 2
        and has_index(values)
    ):
        reason = "the first column could be an index or x; head it 'index', or remove it"
        raise InputError(sheet.place(0), f"{reason}; for vectors, scale them to length 1")
    sheet = oriented(sheet, (1,) if degrees else (1, 2) if D == 2 else (D,), system)
    if sheet.values.shape[1] == 1:
        if not degrees and (largest := abs(sheet.values).max()) > 4 * np.pi:
            return noted(sheet, f"The angles are read as radians, yet reach {short(largest)}.")
    elif not (nonzero := sheet.values.any(axis=1)).all():
        raise InputError(sheet.place(int(nonzero.argmin())), "is the zero vector")
    return sheet


def _coupling(sheet: Sheet, system: System, degrees: bool) -> Sheet:
    D, values = system.dimension, sheet.values
    if values.shape == (D, D + 1) and has_index(values):
        return noted(sheet, INDEX_NOTICE, values=values[:, 1:])
    check_square(values, system)
    if named_order(sheet):  # its rows may or may not be in the same order
        raise InputError("", f"has its columns in the order {', '.join(sheet.names)}; sort them")
    return sheet


_SHAPERS: dict[str, Callable[[Sheet, System, bool], Sheet]] = {
    "frequencies": _frequencies,
    "initial": _start,
    "coupling": _coupling,
}
