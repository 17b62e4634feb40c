"""Normal numbers as a function of a counter and a key, so that none has to be stored.

Philox 4×32 with ten rounds (Salmon, Moraes, Dror and Shaw) turns a counter of four words into four
random words. Box and Muller's method turns each pair of those into two normal numbers.

That is done in single precision, which suits words of 32 bits and is faster. No
number is larger than 6.76, which a true one is once in 7·10¹⁰ draws.
"""

from math import log, tau
from typing import Any

import numpy as np

from kuracore.integrators.exponential.trigonometry import series_coefficients
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.simd.words import Word

Singles = Any  # an array of `Single`

_ROUNDS = 10
_MULTIPLIERS, _KEY_STEPS = (0xD2511F53, 0xCD9E8D57), (0x9E3779B9, 0xBB67AE85)
_TERMS = 5  # of each series; the first one left out is below 3e-8


@formula
def philox(counter: tuple[Pack, ...], key: tuple[Pack, ...]) -> Pack:
    """Return four packed words. Each oscillator adds its place in the pack to `counter[0]`."""
    a, b, c, d = (Word.of(each[0]) for each in counter)
    a = a.plus_place()
    key_a, key_c = (Word.of(each[0]) for each in key)
    for _ in range(_ROUNDS):
        (high_a, low_a), (high_c, low_c) = a.times(_MULTIPLIERS[0]), c.times(_MULTIPLIERS[1])
        a, b, c, d = high_c ^ (b ^ key_a), low_c, high_a ^ (d ^ key_c), low_a
        key_a, key_c = key_a + _KEY_STEPS[0], key_c + _KEY_STEPS[1]
    return np.array([word.packed() for word in (a, b, c, d)])


def _polynomial(coefficients: list[float], z: Singles) -> Singles:
    """Evaluate a polynomial whose coefficients begin with the highest power."""
    value = z * coefficients[0] + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * z + coefficient
    return value


def _singles(words: Pack, *, signed: bool) -> Singles:
    return np.array([Word.unpacked(word).single(signed=signed) for word in words])


def _radii(words: Pack) -> Singles:
    """√(−2 ln u) for u = (word + ½)/2³², with ln m = 2 artanh((m − 1)/(m + 1))."""
    u = (_singles(words, signed=False) + 0.5) * 2.0**-32
    m, exponent = np.array([each.mantissa_and_exponent() for each in u]).T
    s = (m - 1) / (m + 1)
    series = [-4 / (2 * n + 1) for n in reversed(range(_TERMS))]
    return np.sqrt(exponent * (-2 * log(2)) + s * _polynomial(series, s * s))


def _cosines_and_sines(words: Pack) -> tuple[Singles, Singles]:
    """Return the cosines and sines of 2π word/2³², from a quarter of that angle."""
    quarter = _singles(words, signed=True) * (tau / 4 * 2.0**-32)
    z = quarter * quarter
    cosine = _polynomial(series_coefficients(0, _TERMS), z)
    sine = quarter * _polynomial(series_coefficients(1, _TERMS), z)
    for _ in range(2):
        cosine, sine = (cosine + sine) * (cosine - sine), (sine + sine) * cosine
    return cosine, sine


@formula
def normals(words: Pack) -> Pack:
    """Return a normal number for each packed word. More at once keep the processor busier."""
    radii, (cosines, sines) = _radii(words[::2]), _cosines_and_sines(words[1::2])
    return np.array([each.double() for each in np.ravel([radii * cosines, radii * sines], "F")])
