"""Finding oscillators that only rounding tells apart."""

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.model.motion import length

# A short fixed step cannot move oscillators that are closer than about 1e-16/(kΔt) any closer.
_EQUAL = 1e-11


def nearly_equal_pairs(sigma: Floats, within: float = _EQUAL) -> tuple[Indices, Indices]:
    """Return pairs that form a chain through each set of nearly equal oscillators in σ (N, D)."""
    order = np.argsort(sigma @ np.sqrt(np.arange(2, sigma.shape[1] + 2)))
    close = length(np.diff(sigma[order], axis=0)) < within
    return order[:-1][close], order[1:][close]


def clustered_pairs(sigma: Floats) -> tuple[Indices, Indices]:
    """Return such chains for oscillators that are closer than any two of so many are by chance."""
    return nearly_equal_pairs(sigma, max(1e-3 / len(sigma) ** 2, _EQUAL))


def clusters_are_parting(before: Floats, after: Floats) -> bool:
    """Whether a tight cluster in σ (N, D) has become much looser, by more than rounding."""
    first, second = clustered_pairs(before)
    was, now = (length(each[first] - each[second]) for each in (before, after))
    return bool((now > np.maximum(10 * was, 1e-13)).any())
