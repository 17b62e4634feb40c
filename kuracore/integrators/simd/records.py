"""Named tuples of arrays that compiled code reaches through one pointer.

Numba passes a tuple as all of its parts, which for a dozen arrays takes longer than a small stage.
A *record* holds the same words in memory, from where a kernel loads only those that it needs.
"""

import weakref
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof

from kuracore.arrays import Indices
from kuracore.integrators.simd.pack_types import primitive


def as_record(parts: tuple[Any, ...], *also_kept: object) -> Indices:
    """Lay out whole numbers and contiguous arrays as Numba does. The record keeps them alive."""
    words: list[int] = []
    for part in parts:
        if isinstance(part, np.ndarray):  # it begins with its owner and its parent, which are none
            address = part.size and part.ctypes.data  # which is slow to ask for
            words += 0, 0, part.size, part.itemsize, address, *part.shape, *part.strides
        else:
            words.append(part)
    record = np.array(words, np.int64)
    weakref.finalize(record, len, (parts, also_kept))
    return record


def record_reader(example: tuple[Any, ...]) -> Callable[..., Any]:
    """Make the kernel that turns a record back into a tuple with the types of this one."""
    kind = typeof(example)

    @primitive(lambda record: kind)
    def read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.bitcast(words, context.get_value_type(kind).as_pointer()))

    return read
