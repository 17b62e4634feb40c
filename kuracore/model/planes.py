"""How the M = D(D−1)/2 components ω₁…ω_M fill an antisymmetric matrix."""

from functools import cache
from math import hypot, isqrt
from typing import NamedTuple

import numpy as np

from kuracore.arrays import Floats
from kuracore.notation import indexed

MAX_DIMENSION = 32


class Plane(NamedTuple):
    """Entry (row, column) of the matrix is `sign` times the component. Both count from 0."""

    row: int
    column: int
    sign: int


def component_count(dimension: int) -> int:
    return dimension * (dimension - 1) // 2


@cache
def planes(dimension: int) -> tuple[Plane, ...]:
    """Return the planes of ω₁…ω_M. Row by row, the upper triangle counts down from ω_M.

    With the sign (−1)^(row + column), this gives the paper's Eqs. (4), (15) and (40).
    """
    upper = [(r, c) for r in range(dimension) for c in range(r + 1, dimension)]
    return tuple(Plane(r, c, (-1) ** (r + c)) for r, c in reversed(upper))


def component_name(dimension: int, m: int, between: str = "  plane ") -> str:
    row, column, _ = planes(dimension)[m]
    return f"{indexed('ω', m)}{between}{row + 1}-{column + 1}"


def antisymmetric(omega: Floats) -> Floats:
    """Return the matrices W (…, D, D) that have the components (…, M). In 3D, Wσ = ω × σ."""
    dimension = (1 + isqrt(1 + 8 * omega.shape[-1])) // 2
    rows, columns, signs = np.array(planes(dimension)).T
    W = np.zeros((*omega.shape[:-1], dimension, dimension))
    W[..., rows, columns] = signs * omega
    W[..., columns, rows] = -signs * omega
    return W


def fastest_turning(omega: Floats) -> float:
    """The largest angular frequency of the W with the components (M,)."""
    if len(omega) <= 3 or np.count_nonzero(omega) <= 1:
        return hypot(*omega)
    return float(np.linalg.norm(antisymmetric(omega), 2))


def W_times(omega: Floats, sigma: Floats) -> Floats:
    """W σ for components (…, M) and vectors (…, D), without the memory for the matrices."""
    result = np.zeros_like(sigma)
    for m, (r, c, sign) in enumerate(planes(sigma.shape[-1])):
        result[..., r] += sign * omega[..., m] * sigma[..., c]
        result[..., c] -= sign * omega[..., m] * sigma[..., r]
    return result


def components(W: Floats) -> Floats:
    """Return the components ω (…, M) of antisymmetric matrices (…, D, D)."""
    rows, columns, signs = np.array(planes(W.shape[-1])).T
    return np.asarray(signs * W[..., rows, columns])
