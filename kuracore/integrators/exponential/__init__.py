"""exp(V) x on packs, to round-off at any angle.

V is the tuple (w, h, pulls), which stands for h W + Σ (q yᵀ − y qᵀ) over the pairs (q, y) in
`pulls`; `w` points at the components of W, and the step is already part of each q.
"""

from typing import Any

from numba.extending import overload

from kuracore.integrators.exponential import closed, series
from kuracore.integrators.exponential.generator import Generator
from kuracore.integrators.simd.compiler import PART
from kuracore.integrators.simd.pack_types import Pack

_CLOSED_FORMS = {2: closed.turn_2d, 3: closed.turn_3d, 4: closed.turn_4d, 5: closed.turn_5d}


def turn(V: Generator, x: Pack) -> Pack:
    """exp(V) x. The formula is chosen by `_choose` when the caller is compiled."""
    raise TypeError("only compiled code can call this")


def _choose(V: Generator, x: Pack) -> Any:
    w, _, pulls = V
    if x.size > 3 and w.size == 0 and len(pulls) == 1:
        return closed.turn_rank_two
    return _CLOSED_FORMS.get(x.size, series.turn_numerically)


overload(turn, jit_options={"forceinline": True, **PART}, strict=False)(_choose)
