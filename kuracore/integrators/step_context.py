"""The arguments of a lane's compiled loop, and what that hands to a method's step."""

from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators.simd.pack_types import Packs, States


class LaneMemory(NamedTuple):
    """What a lane carries from step to step. See control_layout.py."""

    control: Floats
    states: Floats  # (buffers, packs, D, WIDTH)
    means: Floats  # (MEANS, D, WIDTH)


class LoopModel(NamedTuple):
    """The equation as the loop takes it."""

    oscillators: int
    padding: Floats
    w: Floats  # as a step feels it: with independent noise, room for `natural_w` plus that
    natural_w: Floats
    noise: Floats  # empty if there is none
    draw_noise: int  # the address of a kernel in noise_kernel.py
    masses: Floats  # (MASS_ROWS, packs, 1, WIDTH), or empty with no inertia
    field: Any  # the arrays of a module in compiled_fields
    limits: Floats  # what the force allows an adaptive step


class LoopSamples(NamedTuple):
    """The arrays of `Samples`: the times, and room for what is reported at each."""

    t: Floats
    traced: Indices
    p: Floats
    sigma: Floats
    step_sizes: Floats
    rejected: Floats


class Team(NamedTuple):
    """One thread's view of the threads that share a lane. See barrier.py."""

    sums: Floats
    thread: Indices
    barrier: Indices


def empty_arguments(field: Any) -> tuple[LaneMemory, LoopModel, LoopSamples, Team, int]:
    """Return arguments of the types that a loop takes with these arrays of its field."""
    one, two, three, four = (np.empty((0,) * axes) for axes in (1, 2, 3, 4))
    whole = np.empty(0, np.int64)
    model = LoopModel(0, two, three, three, one, 0, four, field, two)
    samples = LoopSamples(one, whole, two, three, one, one)
    return LaneMemory(one, four, three), model, samples, Team(three, whole, whole), 0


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
    masses: States  # see control_layout.py; to be read only with inertia
    blocks: int
    sums_a_pass: int  # as many as there are blocks or threads
    sums: Packs  # twice so many, which the threads share
    thread: Indices  # see barrier.py
    barrier: Indices
