"""Finding oscillators that only rounding tells apart."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.model.equations import length

# A short fixed step cannot move oscillators that are closer than about 1e-16/(kΔt) any closer.
_EQUAL = 1e-11


def nearly_equal_pairs(sigma: Floats) -> tuple[Indices, Indices]:
    """Of σ (N, D): pairs that form a chain through each set of such oscillators."""
    order = np.argsort(sigma @ np.sqrt(np.arange(2, sigma.shape[1] + 2)))
    close = length(np.diff(sigma[order], axis=0)) < _EQUAL
    return order[:-1][close], order[1:][close]
