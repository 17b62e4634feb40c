"""Frequencies given as whole matrices W, rather than as components."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.model.planes import components
from kuracore.model.section import System
from kuracore.tables.sheet import Sheet, counts_rows

_TOLERANCE = 1e-6  # of a matrix's largest entry: rounding in single precision


def as_matrices(sheet: Sheet, system: System) -> tuple[Floats, str] | None:
    """Matrices (n, D, D) and how they were laid out, or None for a table of components."""
    values, D, N, M = sheet.values, system.dimension, system.oscillators, system.components
    if values.ndim == 3:
        return _along_an_axis(values, D), f"The array is read as {D}×{D} matrices W."
    rows, columns = values.shape
    if columns == D * D:
        matrices = values.reshape(-1, D, D)
        if rows != M or _hollow(matrices):
            return matrices, f"Each row is read as a {D}×{D} matrix W, written row by row."
    if columns != D or rows % D:
        return None
    matrices = values.reshape(-1, D, D)
    notice = f"Every {D} rows are read as one matrix W."
    if D == M:  # in 3D, three rows of components look like one matrix
        antisymmetric = values.any() and not _faults(matrices).any()
        if rows == N and antisymmetric:
            reason = "could begin a matrix W or be ω₁, ω₂, ω₃; write each W as one row of 9 numbers"
            raise InputError(sheet.place(0), reason)
        meant = rows != N and (rows == D * N or (values.any() and _hollow(matrices)))
        return (matrices, notice) if meant else None
    other = (rows, columns) == (M, N) or (columns == M + 1 and counts_rows(values[:, 0]))
    return None if other and _faults(matrices).any() else (matrices, notice)


def _hollow(matrices: Floats) -> bool:
    """Whether the diagonals are zero, as they are even in a W with a wrong sign."""
    diagonals = abs(matrices.diagonal(axis1=1, axis2=2))
    return bool(diagonals.max() <= _TOLERANCE * abs(matrices).max())


def _along_an_axis(values: Floats, D: int) -> Floats:
    """NumPy users count matrices along the first axis, and MATLAB users along the last."""
    readings = [W for W in (values, np.moveaxis(values, 2, 0)) if W.shape[1:] == (D, D)]
    if not readings:
        shape = "×".join(map(str, values.shape))
        raise InputError("", f"must be N×{D}×{D} or {D}×{D}×N, not {shape}")
    sound = [W for W in readings if not _faults(W).any()]
    if len(sound) == 2 and not np.array_equal(sound[0], sound[1]):
        raise InputError("", "has matrices along both its first axis and its last; give components")
    return (sound or readings)[0]


def _faults(matrices: Floats) -> Floats:
    scale = abs(matrices).max(axis=(1, 2), keepdims=True)
    excess = abs(matrices + matrices.swapaxes(1, 2))
    return np.where(excess > _TOLERANCE * scale, excess, 0.0)


def checked_components(matrices: Floats, sheet: Sheet) -> Floats:
    """Components (n, M) of matrices that have to be antisymmetric."""
    if (faults := _faults(matrices) > 0).any():
        n, r, c = map(int, np.unravel_index(faults.argmax(), faults.shape))
        found = f"entry ({r + 1}, {c + 1}) is {matrices[n, r, c]:.9g}"
        other = "not 0" if r == c else f"but ({c + 1}, {r + 1}) is {matrices[n, c, r]:.9g}"
        stacked = len(sheet.values) > len(matrices)
        row = n * matrices.shape[1] + r if stacked else n
        where = sheet.place(row) if sheet.values.ndim == 2 else ""
        raise InputError(where, f"matrix {n + 1} is not antisymmetric: {found}, {other}")
    return components(matrices) + 0.0
