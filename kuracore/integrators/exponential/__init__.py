"""exp(V) x on packs, to round-off at any angle.

V is the tuple (w, h, pulls), which stands for h W + Σ (q yᵀ − y qᵀ) over the pairs (q, y) in
`pulls`; `w` points at the components of W, and the step is already part of each q.
"""

from typing import Any

from numba import types

from kuracore.integrators.exponential import closed, series
from kuracore.integrators.exponential.generator import Generator
from kuracore.integrators.simd.compiler import chosen_by_types
from kuracore.integrators.simd.pack_types import Pack, PacksType, PackType, in_words, refusal

_CLOSED_FORMS = {2: closed.turn_2d, 3: closed.turn_3d, 4: closed.turn_4d, 5: closed.turn_5d}


@chosen_by_types
def turn(V: Generator, x: Pack) -> Pack:
    """Return exp(V) x."""
    if not isinstance(x, PackType):
        raise refusal(f"`turn` takes one pack, such as `sigma[i]`, and not {in_words(x)}")
    if not _is_generator(V):
        raise refusal("write turn((w, h, ((h * q[i], y[i]),)), x), with one or more pairs (q, y)")
    w, _, pulls = V
    if x.size > 3 and w.size == 0 and len(pulls) == 1:
        return closed.turn_rank_two
    return _CLOSED_FORMS.get(x.size, series.turn_numerically)


def _is_generator(V: Any) -> bool:
    if not (isinstance(V, types.BaseTuple) and len(V) == 3 and isinstance(V[2], types.BaseTuple)):
        return False
    pairs = all(isinstance(pull, types.UniTuple) and len(pull) == 2 for pull in V[2])
    return isinstance(V[0], PacksType) and pairs and len(V[2]) > 0
