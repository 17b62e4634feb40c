"""exp(V) x by Cayley–Hamilton.

Each form adds a small change to x last of all. That keeps |x| from drifting: the rounding of the
coefficients, which is the same at every step, touches only the change.
"""

from itertools import combinations

import numpy as np

from kuracore.integrators.algebra import add_product, all_below, dot, wedge_dot
from kuracore.integrators.exponential.generator import Generator, components, product
from kuracore.integrators.exponential.series import by_squaring
from kuracore.integrators.exponential.trigonometry import series_coefficients, sine_ratios
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.tracing import formula
from kuracore.model.planes import planes


@formula
def _times(omega: Pack, x: Pack) -> Pack:
    return add_product(None, omega, x)


def turn_2d(V: Generator, x: Pack) -> Pack:
    omega = components(V)
    z = omega * omega
    s, c = sine_ratios(z)
    return x + (s * _times(omega, x) - c * z * x)


def turn_3d(V: Generator, x: Pack) -> Pack:
    """Return exp(V) x by Rodrigues' formula."""
    omega = components(V)
    s, c = sine_ratios(dot(omega, omega))
    once = _times(omega, x)
    return x + (s * once + c * _times(omega, once))


def turn_rank_two(V: Generator, x: Pack) -> Pack:
    """W = 0 leaves V = q yᵀ − y qᵀ, which turns one plane: Rodrigues' formula in O(D)."""
    q, y = V[2][0]
    # Only the part of q across y counts. Removing the rest first avoids a cancellation in θ².
    across = q - dot(q, y) / dot(y, y) * y
    U = (V[0], V[1], ((across, y),))
    s, c = sine_ratios(wedge_dot(across, y, across, y))
    once = product(U, x)
    return x + (s * once + c * product(U, once))


@formula
def isoclinic_parts(omega: Pack) -> tuple[tuple[Pack, Pack], ...]:
    """A± = (V ± V*)/2, each with its θ². The dual V* swaps ω₁ ↔ ω₆, ω₂ ↔ −ω₅ and ω₃ ↔ ω₄."""
    low, high = omega[:3], np.array([omega[5], -omega[4], omega[3]])
    plus, minus = (low + high) * 0.5, (low - high) * 0.5
    return (
        (np.array([*plus, plus[2], -plus[1], plus[0]]), dot(plus, plus)),
        (np.array([*minus, -minus[2], minus[1], -minus[0]]), dot(minus, minus)),
    )


def turn_4d(V: Generator, x: Pack) -> Pack:
    """Return exp(A₊) exp(A₋) x, where A±² = −θ±²."""
    (plus, z_plus), (minus, z_minus) = isoclinic_parts(components(V))
    s_plus, c_plus = sine_ratios(z_plus)
    s_minus, c_minus = sine_ratios(z_minus)
    first = s_minus * _times(minus, x) - c_minus * z_minus * x
    y = x + first
    return x + (first + s_plus * _times(plus, y) - c_plus * z_plus * y)


@formula
def _quartic(omega: Pack, Omega2: Pack, x: Pack) -> Pack:
    """Σ βₙVⁿ x in 5D for Ω ≤ 2, with the βs as power series in Ω² and Λ."""
    entry = {
        (r, c): v if sign > 0 else -v for v, (r, c, sign) in zip(omega, planes(5), strict=True)
    }
    pfaffians = [
        entry[i, j] * entry[k, n] - entry[i, k] * entry[j, n] + entry[i, n] * entry[j, k]
        for i, j, k, n in combinations(range(5), 4)
    ]
    Lambda = dot(pfaffians, pfaffians)
    beta = {}
    for power in (1, 2):
        # Horner's rule on a + b z with z = −V², where z² = Ω² z − Λ.
        b, a, *rest = series_coefficients(power, 12)
        for coefficient in rest:
            a, b = coefficient - Lambda * b, Omega2 * b + a
        beta[power], beta[power + 2] = a, -b
    change = beta[4] * x
    for power in (3, 2, 1):
        change = add_product(beta[power] * x, omega, change)
    return x + _times(omega, change)


def turn_5d(V: Generator, x: Pack) -> Pack:
    omega = components(V)
    Omega2 = dot(omega, omega)
    if all_below(Omega2, 4.0):
        return _quartic(omega, Omega2, x)
    return by_squaring(V, x)  # at large angles the terms βₙVⁿx cancel and lose every digit
