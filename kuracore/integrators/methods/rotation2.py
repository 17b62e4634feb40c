"""The midpoint rule by rotations: half a turn finds V for the whole one. Second order, 2 stages."""

from kuracore.integrators.compiled_fields import field
from kuracore.integrators.rotation_stage import turn_all
from kuracore.integrators.simd.pack_types import Pack, State
from kuracore.integrators.step_context import StepContext


def step(
    context: StepContext, t: float, h: float, sigma: State, p: Pack, out: State
) -> tuple[Pack, float]:
    p = turn_all(context, h / 2, field(context, t, sigma, p), sigma, sigma, out)
    return turn_all(context, h, field(context, t + h / 2, out, p), out, sigma, out), 0.0
