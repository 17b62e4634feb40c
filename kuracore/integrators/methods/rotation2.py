"""The midpoint rule by rotations: half a turn finds V for the whole one. Second order, 2 stages."""

from kuracore.integrators.passes import StepContext, field
from kuracore.integrators.simd.compiler import kernel
from kuracore.integrators.simd.pack_types import Pack, Packs
from kuracore.integrators.stages import turn_all


@kernel
def step(
    system: StepContext, t: float, h: float, sigma: Packs, p: Pack, out: Packs
) -> tuple[Pack, float]:
    p = turn_all(system, h / 2, field(system, t, p), sigma, sigma, out)
    return turn_all(system, h, field(system, t + h / 2, p), out, sigma, out), 0.0
