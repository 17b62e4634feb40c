"""Normal numbers as a function of a counter and a key, so that none has to be stored.

Philox 4×32 with ten rounds (Salmon, Moraes, Dror and Shaw) turns a counter of four words into four
random words. Box and Muller's method turns each pair of those into two normal numbers. With 32 bits
for the radius, none is larger than 6.76, which a true one is once in 7·10¹⁰ draws.
"""

from math import log, tau

import numpy as np

from kuracore.integrators.exponential.trigonometry import series_coefficients
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.tracing import Traced, formula
from kuracore.integrators.simd.words import Word, mantissa_and_exponent, places

_ROUNDS = 10
_MULTIPLIERS, _KEY_STEPS = (0xD2511F53, 0xCD9E8D57), (0x9E3779B9, 0xBB67AE85)
_ARTANH = [1 / (2 * n + 1) for n in reversed(range(10))]  # of artanh(s)/s in s², for |s| < 0.172


@formula
def philox(counter: tuple[Pack, ...], key: tuple[Pack, ...]) -> Pack:
    """Four words, as whole numbers. Each place of the pack adds its number to the first counter."""
    first, *rest = (each[0] for each in counter)
    a, b, c, d = (Word.of(each) for each in (first + places(first), *rest))
    key_a, key_c = (Word.of(each[0]) for each in key)
    for _ in range(_ROUNDS):
        (high_a, low_a), (high_c, low_c) = a.times(_MULTIPLIERS[0]), c.times(_MULTIPLIERS[1])
        a, b, c, d = high_c ^ (b ^ key_a), low_c, high_a ^ (d ^ key_c), low_a
        key_a, key_c = key_a + _KEY_STEPS[0], key_c + _KEY_STEPS[1]
    return np.array([word.number() for word in (a, b, c, d)])


def _polynomial(coefficients: list[float], z: Traced) -> Traced:
    """The highest power is first. Even and odd powers are two sums, which run side by side."""
    sums, square = [], z * z
    for part in (coefficients[::-1][::2], coefficients[::-1][1::2]):
        value = z.like(part[-1])
        for coefficient in reversed(part[:-1]):
            value = square * value + coefficient
        sums.append(value)
    return sums[0] + z * sums[1]  # type: ignore[no-any-return]


def _radius(u: Traced) -> Traced:
    """√(−2 ln u), with ln m = 2 artanh((m − 1)/(m + 1))."""
    m, exponent = mantissa_and_exponent(u)
    s = (m - 1) / (m + 1)
    square: Traced = exponent * (-2 * log(2)) - 4 * s * _polynomial(_ARTANH, s * s)
    return square.call("sqrt")


def _cosine_and_sine(turns: Traced) -> tuple[Traced, Traced]:
    """Of up to half a turn either way, from a quarter of the angle."""
    quarter = turns * (tau / 4)
    z = quarter * quarter
    sine = quarter * _polynomial(series_coefficients(1, 8), z)
    cosine = 1 - z * _polynomial(series_coefficients(2, 8), z)
    for _ in range(2):
        twice = sine + sine
        sine, cosine = twice * cosine, 1 - twice * sine
    return cosine, sine


@formula
def normals(words: Pack) -> Pack:
    """With u = (word + ½)/2³², each pair (u₁, u₂) gives √(−2 ln u₁) · (cos, sin)(2πu₂ − π)."""
    result = []
    for first, second in (words[:2], words[2:]):
        radius = _radius(first * 2.0**-32 + 2.0**-33)
        turns = second * 2.0**-32 + (2.0**-33 - 0.5)
        result += [radius * each for each in _cosine_and_sine(turns)]
    return np.array(result)
