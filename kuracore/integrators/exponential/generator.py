"""Operations on V = (w, h, pulls)."""

from typing import Any

import numpy as np

from kuracore.integrators.algebra import add_product, dot, sqrt, zeros_like
from kuracore.integrators.simd.pack_types import Pack
from kuracore.integrators.simd.tracing import formula
from kuracore.model.planes import planes

Generator = Any


@formula
def components(V: Generator) -> Pack:
    w, h, pulls = V
    result = []
    for m, (r, c, sign) in enumerate(planes(len(pulls[0][0]))):
        r, c = (r, c) if sign > 0 else (c, r)
        terms = [h[0] * w[m]] if len(w) else []
        for q, y in pulls:
            terms += [q[r] * y[c], -(y[r] * q[c])]
        result.append(np.sum(terms))
    return np.array(result)


@formula
def product(V: Generator, x: Pack) -> Pack:
    """V x without forming V: O(D) for each pull."""
    w, h, pulls = V
    result = h * add_product(None, w, x) if len(w) else zeros_like(x)
    for q, y in pulls:
        result = result + q * dot(y, x) - y * dot(q, x)
    return result


@formula
def angle_bound(V: Generator) -> Pack:
    """Return a bound on the angles of V."""
    w, h, pulls = V
    squares = [dot(q, q) * dot(y, y) for q, y in pulls]
    if len(w):
        squares.append(h * h * dot(w, w))
    return sum(sqrt(square) for square in squares)
