"""Nudges of the size of rounding, which keep an adaptive lane from sticking to an unstable state.

Oscillators that fall into step come closer than floating-point numbers can tell. Once they are
equal they stay equal, even if the cluster later becomes unstable. So every few steps, each is moved
by a few units in the last place, in a direction that depends only on where it began.

Oscillators that began equal get equal nudges. A start that is symmetric under reflections of the
axes keeps that symmetry, as the exact solution does, and a component that is zero gets none.
"""

import numpy as np

from kuracore.arrays import Floats

NUDGE_SIZE = 2.0**-51
STEPS_A_NUDGE = 8
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


def nudge_directions(start: Floats) -> Floats:
    """Return numbers from ½ to 1½ in size for packs (…, D, WIDTH), with their components' signs."""
    bits = abs(start).view(np.uint64) * _MIXER
    bits += bits.sum(axis=-2, keepdims=True) >> np.uint64(8)
    bits *= _MIXER
    return np.asarray(np.sign(start) * (0.5 + bits * 2.0**-64))
