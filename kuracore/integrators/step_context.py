"""What the compiled loop hands to a method's step."""

from typing import Any, NamedTuple

from kuracore.arrays import Indices
from kuracore.integrators.simd.pack_types import Packs, States


class StepContext(NamedTuple):
    """A method reads the first three entries. The rest are for its loops and its field."""

    scratch: States  # as many as the method's entry in the registry asks for
    renormalise: bool
    adaptive: bool  # whether the error estimate will be read
    means: States  # states of one pack, which last from a step to its dense output
    field: Any  # the arrays of a module in compiled_fields
    control: Any  # see control_layout.py
    packs: int
    oscillators: int
    padding: Packs  # 1 where the last pack holds copies that only fill it, and otherwise 0
    w: Packs  # the components of W; none at all if W = 0
    w_stride: int  # 0 if all oscillators share one W, and otherwise 1
    blocks: int
    room: int  # for as many sums as there are blocks or threads
    sums: Packs  # twice `room` of them, which the threads share
    thread: Indices  # see barrier.py
    barrier: Indices
