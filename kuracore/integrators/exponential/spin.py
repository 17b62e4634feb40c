"""exp(τW) x and exp(−τW) x, for a method that needs both with the same τ.

What depends on τ is worked out once, as `angles`: a pack that fits into a scratch state.
"""

from math import tau
from typing import Any

import numpy as np

from kuracore.integrators.algebra import add_product, dot, sqrt, zeros_like
from kuracore.integrators.exponential import turn
from kuracore.integrators.exponential.closed import isoclinic_parts
from kuracore.integrators.exponential.trigonometry import half_angle
from kuracore.integrators.simd.compiler import chosen_by_types, kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.simd.pointers import component
from kuracore.integrators.simd.tracing import formula


def _parts(w: Packs) -> list[tuple[Pack, Pack]]:
    """W as a sum of parts A that commute and have A³ = −θ²A, each with its θ²."""
    omega = np.array([w[m] for m in range(len(w))])
    return list(isoclinic_parts(omega)) if len(omega) == 6 else [(omega, dot(omega, omega))]


@formula
def _closed_angles(w: Packs, time: Pack, like: Pack) -> Pack:
    """Return sin and 1 − cos in 2D, and otherwise those over θ and θ², for each part."""
    if len(like) == 2:
        sine, cosine = half_angle(time * (1 / tau) * w[0])
        return np.concatenate([(sine + sine) * cosine, (sine + sine) * sine])
    angles = []
    for _, square in _parts(w):
        # The floor keeps θ = 0 out of the division, and is too small to change the result.
        theta = sqrt(np.array([square[0].maximum(1e-200)]))
        sine, cosine = half_angle(time * (1 / tau) * theta)
        ratio = sine * (1 / theta)
        angles += [(ratio + ratio) * cosine, (ratio + ratio) * ratio]
    return np.concatenate([*angles, zeros_like(like)])[: len(like)]


def _closed_spin(w: Packs, angles: Pack, x: Pack, sign: int) -> Pack:
    if len(x) == 2:
        sine = angles[0] if sign > 0 else -angles[0]
        return x + (np.array([-x[1], x[0]]) * sine - x * angles[1])
    for n, (part, square) in enumerate(_parts(w)):
        once = add_product(None, part, x)
        twice = add_product(None, part, once) if len(x) == 3 else -square * x
        sine = angles[2 * n] if sign > 0 else -angles[2 * n]
        x = x + (once * sine + twice * angles[2 * n + 1])
    return x


@formula
def _forwards(w: Packs, angles: Pack, x: Pack) -> Pack:
    return _closed_spin(w, angles, x, 1)


@formula
def _backwards(w: Packs, angles: Pack, x: Pack) -> Pack:
    return _closed_spin(w, angles, x, -1)


def _has_closed_form(w: Any) -> bool:
    return w.size in (1, 3, 6)


@chosen_by_types
def angles_of(w: Packs, time: float, like: Pack) -> Any:
    """Work out the angles of exp(time · W). Above 4D they are only the time."""
    if _has_closed_form(w):
        return lambda w, time, like: _closed_angles(w, time, like)
    return lambda w, time, like: zeros_like(like) + time


@chosen_by_types
def spin(w: Packs, angles: Pack, x: Pack) -> Any:
    """Return exp(τW) x."""
    if _has_closed_form(w):
        return lambda w, angles, x: _forwards(w, angles, x)
    return lambda w, angles, x: _turned(w, component(angles, 0), x)


@chosen_by_types
def spin_back(w: Packs, angles: Pack, x: Pack) -> Any:
    """Return exp(−τW) x."""
    if _has_closed_form(w):
        return lambda w, angles, x: _backwards(w, angles, x)
    return lambda w, angles, x: _turned(w, -component(angles, 0), x)


@kernel
def _turned(w: Packs, time: Pack, x: Pack) -> Pack:
    return turn((w, time, ((zeros_like(x), x),)), x)
