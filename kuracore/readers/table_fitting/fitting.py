"""A user's table as frequencies, a start or K."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, Question
from kuracore.model.coupling import check_square
from kuracore.model.planes import components
from kuracore.model.section import System
from kuracore.model.values import LARGEST_NUMBER
from kuracore.notation import short
from kuracore.readers.table_fitting.named_columns import by_names, holds_periods
from kuracore.readers.table_fitting.orientation import (
    account_of,
    has_index,
    in_named_entries,
    in_named_planes,
    named_order,
    noted,
    oriented,
    settle_header,
    without_first_row,
    without_index,
)
from kuracore.readers.table_fitting.unit_conversion import Conversion, converted
from kuracore.readers.tables.names import NamedQuantity, quantities_of
from kuracore.readers.tables.sheet import Sheet, counts_rows, plain_columns
from kuracore.readers.tables.spelling import quoted
from kuracore.readers.tables.units import DEGREE, UNIT_ANSWERS, Unit, mentions

_TOLERANCE = 1e-6  # of a matrix's largest entry: rounding in single precision
_LARGEST_PLAIN_ANGLE = 4 * np.pi
TABLE_KEYS = {  # for each section that takes a table: its kind, and the key of the numbers
    "frequencies": ("table", "values"),
    "initial": ("table", "values"),
    "coupling": ("matrix", "matrix"),
}
NETWORK_KEYS = "network.values or network.path"
_UNIT_TOLERANCE = 1e-5  # six printed digits still make a unit vector


def as_matrices(sheet: Sheet, system: System) -> tuple[Floats, str] | None:
    """Return matrices W (n, D, D) and a notice of their layout; None for a table of components."""
    values, D, N, M = sheet.values, system.dimension, system.oscillators, system.components
    if values.ndim == 3:
        return _along_an_axis(values, D), f"The array is read as {D}×{D} matrices W."
    rows, columns = values.shape
    if columns == D * D:
        matrices = values.reshape(-1, D, D)
        if rows != M or _has_zero_diagonals(matrices):
            return matrices, f"Each row is read as a {D}×{D} matrix W, written row by row."
    if columns != D or rows % D:
        return None
    matrices = values.reshape(-1, D, D)
    notice = f"Every {D} rows are read as one matrix W."
    if D == M:  # in 3D, three rows of components look like one matrix
        antisymmetric = values.any() and not _antisymmetry_errors(matrices).any()
        if rows == N and antisymmetric:
            reason = "could begin a matrix W or be ω₁, ω₂, ω₃; write each W as one row of 9 numbers"
            raise InputError(sheet.place(0), reason)
        meant = rows != N and (rows == D * N or (values.any() and _has_zero_diagonals(matrices)))
        return (matrices, notice) if meant else None
    other = (rows, columns) == (M, N) or (columns == M + 1 and counts_rows(values[:, 0]))
    return None if other and _antisymmetry_errors(matrices).any() else (matrices, notice)


def _has_zero_diagonals(matrices: Floats) -> bool:
    """Whether the diagonals are zero, as they are even in a W with a wrong sign."""
    diagonals = abs(matrices.diagonal(axis1=1, axis2=2))
    return bool(diagonals.max() <= _TOLERANCE * abs(matrices).max())


def _along_an_axis(values: Floats, D: int) -> Floats:
    """Return matrices (n, D, D) that lie along the first axis (NumPy) or the last (MATLAB)."""
    readings = [W for W in (values, np.moveaxis(values, 2, 0)) if W.shape[1:] == (D, D)]
    if not readings:
        shape = "×".join(map(str, values.shape))
        raise InputError("", f"must be N×{D}×{D} or {D}×{D}×N, not {shape}")
    sound = [W for W in readings if not _antisymmetry_errors(W).any()]
    if len(sound) == 2 and not np.array_equal(sound[0], sound[1]):
        raise InputError("", "has matrices along both its first axis and its last; give components")
    return (sound or readings)[0]


def _antisymmetry_errors(matrices: Floats) -> Floats:
    """Return |W + Wᵀ| for matrices (n, D, D), with 0 where that is only rounding."""
    scale = abs(matrices).max(axis=(1, 2), keepdims=True)
    excess = abs(matrices + matrices.swapaxes(1, 2))
    return np.where(excess > _TOLERANCE * scale, excess, 0.0)


def checked_components(matrices: Floats, sheet: Sheet) -> Floats:
    """Return the components (n, M) of matrices (n, D, D), which have to be antisymmetric."""
    if (faults := _antisymmetry_errors(matrices) > 0).any():
        n, r, c = map(int, np.unravel_index(faults.argmax(), faults.shape))
        found = f"entry ({r + 1}, {c + 1}) is {matrices[n, r, c]:.9g}"
        other = "not 0" if r == c else f"but ({c + 1}, {r + 1}) is {matrices[n, c, r]:.9g}"
        stacked = len(sheet.values) > len(matrices)
        row = n * matrices.shape[1] + r if stacked else n
        where = sheet.place(row) if sheet.values.ndim == 2 else ""
        raise InputError(where, f"matrix {n + 1} is not antisymmetric: {found}, {other}")
    return components(matrices) + 0.0


@dataclass(frozen=True, eq=False)
class Fit:
    section: str
    values: Floats  # (rows, M), (rows, D), (rows, 1) in radians, or K
    sheet: Sheet  # with the columns that were taken, and every notice
    units: tuple[Unit, ...] = ()  # that the table states
    unit: str = ""  # in which its numbers were read
    names: tuple[str, ...] | None = None  # of the rows, until a network has such nodes

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.sheet.notices))

    @property
    def account(self) -> str:
        """The variable, the columns and unit taken, and the lines left out."""
        return account_of(self.sheet, self.unit)

    def data(self) -> dict[str, Any]:
        """The section as the schema takes it."""
        kind, key = TABLE_KEYS[self.section]
        return {"kind": kind, key: self.values} | ({"names": self.names} if self.names else {})

    def suits(self, system: System) -> bool:
        return self.system_for(system) == system

    def system_for(self, system: System) -> System:
        """Return the system with the D or the N that the table is for."""
        size = "dimension" if self.section == "coupling" else "oscillators"
        return system.model_copy(update={size: len(self.values)})

    @property
    def is_unit_vectors(self) -> bool:
        lengths = np.hypot.reduce(self.values, axis=1)
        return self.values.shape[1] > 1 and bool(np.all(abs(lengths - 1) <= _UNIT_TOLERANCE))


def takes_degrees(section: str, system: System) -> bool:
    return section == "frequencies" or (section == "initial" and system.dimension == 2)


def fit_table(
    sheet: Sheet,
    section: str,
    system: System,
    *,
    degrees: bool | None = None,
    ignore_text: bool = False,
) -> Fit:
    """Return the one reading that makes sense for D. Its rows may still be more or fewer than N.

    `degrees` says whether the numbers are in degrees or radians. None leaves that to the table.
    """
    if degrees and not takes_degrees(section, system):
        raise InputError("", "holds no angles, so it cannot be in degrees")
    fit = _chosen_fit(sheet, section, system, degrees)
    has_unit = degrees is not None or any(unit.radians for unit in fit.units)
    if not ignore_text:
        speaks_of_degrees = re.search("deg|°", "".join(fit.sheet.doubts), re.IGNORECASE)
        fit.sheet.ask_about_doubts(*UNIT_ANSWERS[: bool(speaks_of_degrees and not has_unit)])
    is_angles = section == "initial" and fit.values.shape[1] == 1
    if is_angles and not has_unit and (largest := abs(fit.values).max()) > _LARGEST_PLAIN_ANGLE:
        raise Question("", f"has angles that reach {short(largest)}, and no unit.", UNIT_ANSWERS)
    return fit


def fit_column(sheet: Sheet, name: str, system: System, ignore_text: bool) -> Fit:
    """Take one number for each oscillator, as it stands: a parameter has no unit."""
    readings, refusals = [], list[InputError]()
    for each in filter(None, (sheet, sheet.rival)):
        each = settle_header(each, "frequencies", system)
        named = [n for n, column in enumerate(each.names) if column.lower() == name.lower()]
        try:
            readings.append(oriented(each.taking(named) if len(named) == 1 else each, (1,), system))
        except InputError as error:
            refusals.append(
                InputError("", error.reason.replace(f" for D = {system.dimension}", ""))
            )
    fitting = [each for each in readings if len(each.values) == system.oscillators] or readings
    if not fitting:
        raise refusals[0]
    if len(fitting) > 1 and not np.array_equal(fitting[0].values, fitting[1].values):
        raise InputError(*sheet.ambiguity)
    taken = fitting[0]
    if not ignore_text:
        taken.ask_about_doubts()
    texts = [*taken.names, *(c.unit for c in taken.columns), *(r.text for r in taken.remarks)]
    if unit := next(filter(mentions, texts), None):
        taken = noted(taken, f"The table says {quoted(unit)}; nothing is converted for it.")
    return Fit("frequencies", taken.values, taken)


def _chosen_fit(sheet: Sheet, section: str, system: System, degrees: bool | None) -> Fit:
    """Return the best reading, without a first row 0, 1, 2, … if only then it suits the system."""
    try:
        fit: Fit | InputError = _best_reading(sheet, section, system, degrees)
    except InputError as error:
        fit = error
    if isinstance(fit, Fit) and fit.suits(system):
        return fit
    if sheet.wrapped:
        raise InputError(*sheet.ambiguity)
    if sheet.numbered and not sheet.may_have_header:
        with suppress(InputError):
            below = _fit(without_first_row(sheet), section, system, degrees)
            if below.suits(system) and len(below.values) == len(below.sheet.lines):
                return below
    if isinstance(fit, InputError):
        raise fit
    return fit


def _best_reading(sheet: Sheet, section: str, system: System, degrees: bool | None) -> Fit:
    """Fit the sheet and its rival, and return the one that suits. Refuse if both do, and differ."""
    fits, refusals = [], []
    for reading in filter(None, (sheet, sheet.rival)):
        try:
            fits.append(_fit(reading, section, system, degrees))
        except InputError as error:
            refusals.append(error)
            # A zero vector must not turn a table of vectors into one of angles.
            if section == "initial" and reading.rival and error.where:
                raise InputError(*sheet.ambiguity) from None
    if not fits:
        raise refusals[0]
    fits = [fit for fit in fits if fit.suits(system)] or fits
    if section == "initial":
        fits = [fit for fit in fits if fit.is_unit_vectors] or fits
    if len(fits) > 1 and not np.array_equal(fits[0].values, fits[1].values):
        raise InputError(*sheet.ambiguity)
    return fits[0]


def _fit(sheet: Sheet, section: str, system: System, degrees: bool | None) -> Fit:
    if sheet.wrapped and (section == "coupling" or system.dimension > 2):
        raise InputError(*sheet.ambiguity)  # its numbers could fill rows or columns
    if section == "initial" and sheet.values.ndim == 3 and len(sheet.values) == 1:  # one lane
        sheet = replace(sheet, values=sheet.values[0], lines=())
    sheet = by_names(settle_header(sheet, section, system), section, system)
    vectors = section == "initial" and NamedQuantity.COMPONENT in quantities_of(sheet.names)
    angular = takes_degrees(section, system) and not (vectors and len(sheet.names) > 1)
    if section == "frequencies" and holds_periods(sheet):
        conversion = _from_periods(sheet, degrees)
    else:
        conversion = converted(sheet, section, degrees, angular=angular)
    taken = conversion.sheet
    if not (sizes := abs(taken.values)).max() <= LARGEST_NUMBER / conversion.factor:
        row = int(np.unravel_index(sizes.argmax(), sizes.shape)[0])
        raise InputError(taken.place(row), f"has a number larger than {short(LARGEST_NUMBER)}")
    sheet = _SHAPERS[section](taken, system, conversion.radians is not None)
    values = np.ascontiguousarray(sheet.values * conversion.factor)
    sheet = replace(sheet, columns=sheet.columns or taken.columns)
    is_vectors = section == "initial" and values.shape[1] > 1
    unit = "" if is_vectors or section == "coupling" else _unit_text(conversion, degrees)
    fit = Fit(section, values, sheet, conversion.units, unit)
    if is_vectors and not fit.is_unit_vectors:
        lengths = np.hypot.reduce(values, axis=1)
        row = int(abs(lengths - 1).argmax())
        example = f"{sheet.place(row)} has length {short(lengths[row])}"
        what = f" ({', '.join(sheet.names)})" if len(sheet.names) == values.shape[1] else ""
        notice = f"The vectors{what} are scaled to length 1; {example}."
        return replace(fit, sheet=noted(sheet, notice))
    return fit


def _from_periods(periods: Sheet, degrees: bool | None) -> Conversion:
    """Turn periods T into ω = 2π/T. The unit of the periods becomes the unit of time.

    A factor that a title states multiplies T, and a unit of angle applies to neither T nor ω.
    """
    if degrees:
        raise InputError("", "holds periods, so it cannot be in degrees")
    if not (periods.values > 0).all():
        row = int(periods.values.min(axis=1).argmin())
        raise InputError(periods.place(row), "has a period that is not above 0")
    notice = f"'{periods.names[0]}' holds periods T, so ω = 2π/T, in the periods' unit of time."
    columns = tuple(each._replace(name="omega", unit="") for each in periods.columns)
    stated = converted(replace(periods, columns=columns), "frequencies", degrees, angular=False)
    with np.errstate(over="ignore"):
        omega = 2 * np.pi / periods.values / stated.factor
    return replace(stated, sheet=noted(stated.sheet, notice, values=omega), factor=1.0)


def _unit_text(conversion: Conversion, degrees: bool | None) -> str:
    stated = [unit.text for unit in conversion.units if unit.radians and conversion.radians]
    if degrees is None and stated:
        return ", ".join(stated)
    return "degrees" if conversion.radians == DEGREE else "radians"


def _frequencies(sheet: Sheet, system: System, angles: bool) -> Sheet:
    D, N = system.dimension, system.oscillators
    if sheet.values.shape[1:] == (D * D + 1,) and has_index(sheet):
        sheet = without_index(sheet)
    sheet = in_named_entries(sheet, D)
    if not (found := as_matrices(sheet, system)):
        sheet = oriented(sheet, (system.components,), system, f", or {D}×{D} matrices")
        return in_named_planes(sheet, D)
    matrices, notice = found
    omega = checked_components(matrices, sheet)
    if len(omega) == 1 and N > 1:
        omega, notice = omega.repeat(N, axis=0), "Every oscillator gets this one matrix W."
    return noted(sheet, notice, values=omega, lines=())


def _start(sheet: Sheet, system: System, angles: bool) -> Sheet:
    """Give a start a row for each oscillator. `angles` says that its unit is one of angle."""
    D, values = system.dimension, sheet.values
    unnamed = NamedQuantity.COMPONENT not in quantities_of(sheet.names[:1])
    if (
        D == 2 == values.shape[1]
        and len(values) > 2
        and has_index(sheet)
        and unnamed
        and not angles
    ):
        reason = "the first column could be an index or x; head it 'index', or remove it"
        raise InputError(sheet.place(0), f"{reason}; for vectors, scale them to length 1")
    sheet = oriented(sheet, (1,) if angles else (1, 2) if D == 2 else (D,), system)
    if sheet.values.shape[1] > 1 and not (nonzero := sheet.values.any(axis=1)).all():
        raise InputError(sheet.place(int(nonzero.argmin())), "is the zero vector")
    return sheet


def check_is_K(matrix: Any, system: System) -> None:
    """Refuse a matrix that is not D×D. If it is N×N, say how to give it as a network."""
    try:
        check_square(matrix, system)
    except InputError as error:
        if matrix.shape != (system.oscillators,) * 2:
            raise
        cure = f"To couple the oscillators by it, give it as {NETWORK_KEYS}"
        raise InputError("", f"{error.reason}. {cure}") from None


def _coupling(sheet: Sheet, system: System, angles: bool) -> Sheet:
    D = system.dimension
    if sheet.values.shape == (D, D + 1) and has_index(sheet):
        sheet = without_index(sheet)
    check_is_K(sheet.values, system)
    if named_order(sheet) and not sheet.chosen:  # its rows may or may not be in the same order
        raise InputError("", f"has its columns in the order {', '.join(sheet.names)}; sort them")
    if named_order(replace(sheet, columns=plain_columns(len(sheet.labels), sheet.labels))):
        raise InputError("", f"has its rows in the order {', '.join(sheet.labels)}; sort them")
    return sheet


_SHAPERS: dict[str, Callable[[Sheet, System, bool], Sheet]] = {
    "frequencies": _frequencies,
    "initial": _start,
    "coupling": _coupling,
}
