"""exp(V) x in any dimension, from Taylor's series."""

import math

from kuracore.integrators.algebra import all_below, basis_vector, dot, largest, zeros_like
from kuracore.integrators.exponential.generator import Generator, angle_bound, product
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs, size
from kuracore.integrators.simd.pointers import component, local_matrix

_LARGEST_ANGLE = 2.0  # of one series; beyond it the terms grow before they shrink
_MOST_TERMS = 27  # 2²⁷/27! is 1e-20
_HOPELESS = 1e100  # an angle that is not finite, or as good as


@kernel
def _change(V: Generator, share: float, x: Pack) -> Pack:
    """Return (exp(share · V) − 1) x."""
    term, change = x, zeros_like(x)
    for n in range(1, _MOST_TERMS):
        term = product(V, term) * (share / n)
        change += term
        if all_below(dot(term, term), 1e-36):
            break
    return change


@kernel
def _add_matrix_product(start: Pack, columns: Packs, x: Pack) -> Pack:
    for c in range(size(x)):
        start += columns[c] * component(x, c)
    return start


@kernel
def by_squaring(V: Generator, x: Pack) -> Pack:
    """Halve V until it is small, and square its exponential back: the cost grows as log(angle).

    Squaring X = exp(V) − 1, not exp(V), keeps full accuracy for the slow oscillators that share a
    pack with a fast one.
    """
    angle = largest(angle_bound(V))
    if not angle < _HOPELESS:
        return x * math.nan
    share, halvings = 1.0, 0
    while angle * share > 0.25:
        share, halvings = share / 2, halvings + 1
    X, squared = local_matrix(x), local_matrix(x)
    for c in range(size(x)):
        X[c] = _change(V, share, basis_vector(x, c))
    for _ in range(halvings):
        for c in range(size(x)):
            squared[c] = _add_matrix_product(2.0 * X[c], X, X[c])
        X, squared = squared, X
    return _add_matrix_product(x, X, x)


def turn_numerically(V: Generator, x: Pack) -> Pack:
    angle = largest(angle_bound(V))
    if not angle < _LARGEST_ANGLE * size(x):  # from here on, D columns are the cheaper way
        return by_squaring(V, x)
    pieces = int(angle / _LARGEST_ANGLE) + 1
    for _ in range(pieces):
        x += _change(V, 1.0 / pieces, x)
    return x
