"""Vector algebra on packs. An antisymmetric matrix is given by its components ω₁…ω_M."""

import operator
from typing import Any, cast

import numpy as np
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import VECTOR, Pack, Packs
from kuracore.integrators.simd.tracing import Stored, Traced, formula
from kuracore.model.planes import planes

_MOST_UNROLLED = 66  # components: D = 12


def looped_product(omega: Stored, x: Pack) -> Pack:
    """Return W x by a loop. With every other sign flipped, W's upper triangle is ω_M…ω₁."""
    builder, D = x[0].builder, len(x)
    index = cgutils.intp_t
    flipped, result = (cgutils.alloca_once(builder, VECTOR, size=D) for _ in range(2))

    def read(vectors: Any, at: Any) -> Traced:
        return Traced(builder, builder.load(builder.gep(vectors, [at]), align=8))

    def write(vectors: Any, at: Any, value: Traced) -> None:
        builder.store(value.vector, builder.gep(vectors, [at]), align=8)

    for c in range(D):
        write(flipped, index(c), -x[c] if c % 2 else x[c])
        write(result, index(c), x[0].like(0))
    m, row = (
        cgutils.alloca_once_value(builder, index(len(omega))),
        cgutils.alloca_once(builder, VECTOR),
    )
    with cgutils.for_range(builder, index(D - 1)) as outer:
        x_r = read(flipped, outer.index)
        write(row, index(0), read(result, outer.index))
        with cgutils.for_range(builder, index(D), builder.add(outer.index, index(1))) as inner:
            builder.store(builder.sub(builder.load(m), index(1)), m)
            entry = read(omega.pointer, builder.load(m))
            write(row, index(0), read(row, index(0)) + entry * read(flipped, inner.index))
            write(result, inner.index, read(result, inner.index) - entry * x_r)
        write(result, outer.index, read(row, index(0)))
    return np.array(
        [-read(result, index(r)) if r % 2 else read(result, index(r)) for r in range(D)]
    )


def _only_component(a: Pack) -> Traced:
    if len(a) != 1:
        raise ValueError("it takes one number an oscillator, such as dot(x, x), and not a vector")
    return cast(Traced, a[0])


@formula
def dot(a: Pack, b: Pack) -> Pack:
    if len(a) != len(b):
        raise ValueError(f"a vector of {len(a)} components meets one of {len(b)}")
    return np.sum([a[c] * b[c] for c in range(len(a))], keepdims=True)


@formula
def sqrt(a: Pack) -> Pack:
    return np.array([entry.call("sqrt") for entry in a])


@formula
def unit(a: Pack) -> Pack:
    return a * (1 / sqrt(dot(a, a)))


@formula
def zeros_like(a: Pack) -> Pack:
    return np.array([a[0].like(0)] * len(a))


@formula
def basis_vector(like: Pack, index: Pack) -> Pack:
    """Return a pack that is 1 in the component with this index and 0 elsewhere."""
    return np.array([(1 - (index[0] - c).call("fabs")).maximum(0) for c in range(len(like))])


@formula
def tangent(q: Pack, sigma: Pack) -> Pack:
    """Return q − (σ·q) σ."""
    return q - dot(sigma, q) * sigma


@formula
def add_product(start: Pack, omega: Pack | Packs, x: Pack) -> Pack:
    """Return start + W x. `start` may be None, and a W with no components is zero."""
    if isinstance(omega, Stored) and len(omega) > _MOST_UNROLLED:
        return looped_product(omega, x) if start is None else start + looped_product(omega, x)
    result = [None] * len(x) if start is None else list(start)
    for m, (r, c, sign) in enumerate(planes(len(x))[: len(omega)]):
        entry = omega[m]
        for row, term, positive in ((r, entry * x[c], sign > 0), (c, entry * x[r], sign < 0)):
            term = term if positive else -term
            result[row] = term if result[row] is None else result[row] + term
    return np.array(result)


@formula
def velocity(w: Packs, q: Pack, sigma: Pack) -> Pack:
    """Return dσ/dt = W σ + q − (σ·q) σ."""
    return add_product(tangent(q, sigma), w, sigma)


@formula
def wedge_dot(a: Pack, b: Pack, c: Pack, d: Pack) -> Pack:
    """Return the dot product of the components of a bᵀ − b aᵀ and c dᵀ − d cᵀ, in O(D)."""
    return dot(a, c) * dot(b, d) - dot(a, d) * dot(b, c)


@formula
def larger(a: Pack, b: Pack) -> Pack:
    return _only_component(a).maximum(_only_component(b))


@formula
def all_below(a: Pack, limit: Pack) -> Pack:
    """Whether no oscillator of the pack exceeds the limit or is NaN, as a bool."""
    return _only_component(a).all_below(_only_component(limit))


@formula
def largest(a: Pack) -> Pack:
    """Return the largest value among the pack's oscillators, as a float."""
    return _only_component(a).across(Traced.maximum).first()


@formula
def total(a: Pack) -> Pack:
    """Return the sum over the pack's oscillators, given to each of them."""
    return np.array([entry.across(operator.add) for entry in a])
