"""W x as loops, for dimensions at which unrolling it would take seconds to compile."""

from typing import Any

import numpy as np
from numba.core import cgutils

from kuracore.integrators.simd.pack_types import VECTOR, Pack
from kuracore.integrators.simd.tracing import Stored, Traced


def looped_product(omega: Stored, x: Pack) -> Pack:
    """With every other sign of x and of the result flipped, the upper triangle is plain ω_M…ω₁."""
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
