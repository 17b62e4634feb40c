"""s = sin θ/θ and c = (1 − cos θ)/θ² as functions of z = θ²."""

from math import factorial, tau

import numpy as np

from kuracore.integrators.algebra import all_below, sqrt
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.tracing import formula


def series_coefficients(first: int, count: int) -> list[float]:
    """Return the power series in z of cos θ (first = 0), s (1) or c (2), highest power first."""
    return [(-1) ** n / factorial(2 * n + first) for n in reversed(range(count))]


def _series(z: Pack, count: int) -> tuple[Pack, Pack]:
    results = []
    for first in (1, 2):
        value, *rest = series_coefficients(first, count)
        for coefficient in rest:
            value = z * value + coefficient
        results.append(value)
    return results[0], results[1]


@formula
def _below_a_tenth(z: Pack) -> tuple[Pack, Pack]:
    return _series(z, 5)  # the first term left out is below 3e-18


@formula
def _below_one(z: Pack) -> tuple[Pack, Pack]:
    return _series(z, 9)  # and here below 1e-17


def half_angle(turns: Pack) -> tuple[Pack, Pack]:
    """Drop whole turns, and return the sine and cosine of half of what is left."""
    rest = turns - turns[0].call("rint")
    quarter = rest * (tau / 4)
    square = quarter * quarter
    s, c = _series(square, 8)
    sine = quarter * s
    return 2 * sine * (1 - square * c), 1 - 2 * sine * sine


@formula
def _any_angle(z: Pack) -> tuple[Pack, Pack]:
    # The floor keeps θ = 0 out of the division, and is too small to change s or c.
    turns = sqrt(np.array([z[0].maximum(1e-30)])) * (1 / tau)
    half_sine, half_cosine = half_angle(turns)
    per_angle = (1 / tau) / turns
    ratio = half_sine * per_angle
    return 2 * ratio * half_cosine, 2 * ratio * ratio


@inline
def sine_ratios(z: Pack) -> tuple[Pack, Pack]:
    if all_below(z, 0.01):
        return _below_a_tenth(z)
    if all_below(z, 1.0):
        return _below_one(z)
    return _any_angle(z)
