"""Samples within a step that an adaptive lane has accepted, at less cost than a step for each.

A method may have a dense output of its own, as two kernels in its file:

    prepare_samples(context, t, h, sigma, p, end, p_end, spare) -> whether it is accurate enough
    sample(context, h, share, sigma, p, end, wanted, everyone, out) -> p at t + share·h

The first is called once, while the scratch states are as the step from `sigma` to `end` left them.
The second writes to `out` at least the `wanted` oscillators, or `everyone`.

Any other method gets the two in this file: Hermite's cubic through the states and the velocities at
both ends, corrected to a quintic by the velocities at a third and two thirds of that cubic. Where a
step turns oscillators too far for this, each sample is a side step instead.
"""

from collections.abc import Callable
from typing import Any

from kuracore.arrays import Indices
from kuracore.integrators.algebra import dot, sqrt, unit, velocity
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.control_layout import STEP_ERROR
from kuracore.integrators.passes import largest_over_oscillators, mean_over_oscillators
from kuracore.integrators.simd.compiler import inline, kernel, renamed
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    pack_index,
)
from kuracore.integrators.simd.packing import BLOCK, WIDTH
from kuracore.integrators.step_context import StepContext

_SHARES = (0.0, 1.0, 1 / 3, 2 / 3)  # of the step, at which the velocity is taken
_MARGIN = 16  # over the error of one step, since the errors of samples do not add up


def over_wanted_oscillators(body: Callable[..., Pack]) -> Callable[..., None]:
    """Turn `body(i, *arguments)` into `loop(context, wanted, everyone, out, *arguments)`.

    The body gives a pack of the sample, which the loop puts back on the sphere and into `out`.
    """
    inline(body)

    def loop(
        context: StepContext, wanted: Indices, everyone: bool, out: State, *arguments: Any
    ) -> None:
        first, end = own_blocks(context.thread, context.blocks)
        first, end = first * BLOCK, min(end * BLOCK, context.packs)
        everyone = everyone or len(wanted) >= context.packs
        for n in range(end - first if everyone else len(wanted)):
            pack = first + n if everyone else wanted[n] // WIDTH
            if first <= pack < end:
                new = body(pack_index(pack), *arguments)
                out[pack_index(pack)] = unit(new) if context.renormalise else new
        wait_for_all_threads(context.thread, context.barrier)

    return kernel(renamed(loop, f"{body.__module__}.{body.__qualname__}.loop"))


@mean_over_oscillators
def _move(i: PackIndex, w: Packs, h: float, q: StageField, sigma: State, out: State) -> Pack:
    """Write h σ̇: how far each oscillator would move in the step, at this velocity."""
    move = h * velocity(w, q[i], sigma[i])
    out[i] = move
    return move


@largest_over_oscillators
def _error(i: PackIndex, w: Packs, sigma: State, end: State, first: State, last: State) -> Pack:
    """Estimate the error. On an arc x of radius a, it is ax⁵/1728, and these are ax², ax³/12."""
    second, third = last[i] - first[i], end[i] - sigma[i] - 0.5 * (first[i] + last[i])
    square = dot(third, third)
    return square * sqrt(square) / (dot(second, second) + square + 1e-300)


@kernel
def _weights(share: float, corrected: bool) -> tuple[float, float, float, float, float]:
    """Return the weights of the step's whole change, and of the moves at each of `_SHARES`."""
    rest = 1 - share
    bump = (share * rest) ** 2 if corrected else 0.0
    odd = 81 / 4 * (share - 0.5)
    early, late = bump * (odd + 27 / 8), bump * (odd - 27 / 8)
    # At a third, the cubic's own slope is 4/3 of the change less 1/3 of the last move.
    change = share**2 * (3 - 2 * share) - 4 / 3 * (early + late)
    return change, share * rest**2 + late / 3, early / 3 - share**2 * rest, early, late


@inline
def _between(weights: Any, start: Pack, end: Pack, moves: States, i: PackIndex, count: int) -> Pack:
    change = weights[0] * (end - start)
    for n in range(count):
        change += weights[n + 1] * moves[n, i]
    return start + change


@mean_over_oscillators
def _on_cubic(
    i: PackIndex, w: Packs, weights: Any, sigma: State, end: State, moves: States, out: State
) -> Pack:
    new = _between(weights, sigma[i], end[i], moves, i, 2)
    out[i] = new
    return new


@kernel
def prepare_samples(
    context: StepContext,
    t: float,
    h: float,
    sigma: State,
    p: Pack,
    end: State,
    p_end: Pack,
    spare: State,
) -> bool:
    moves, means, only = context.scratch, context.means, pack_index(0)
    means[len(_SHARES), only] = p_end
    for n, share in enumerate(_SHARES):
        state, mean = (end, p_end) if n else (sigma, p)
        if (
            n == 2
            and _error(context, sigma, end, moves[0], moves[1])
            > _MARGIN * context.control[STEP_ERROR]
        ):
            return False
        if n >= 2:
            state, mean = (
                spare,
                _on_cubic(context, _weights(share, False), sigma, end, moves, spare),
            )
        means[n, only] = _move(
            context, h, field(context, t + share * h, state, mean), state, moves[n]
        )
    return True


@over_wanted_oscillators
def _sample_oscillators(
    i: PackIndex, weights: Any, sigma: State, end: State, moves: States
) -> Pack:
    return _between(weights, sigma[i], end[i], moves, i, len(_SHARES))


@inline
def sample(
    context: StepContext,
    h: float,
    share: float,
    sigma: State,
    p: Pack,
    end: State,
    wanted: Indices,
    everyone: bool,
    out: State,
) -> Pack:
    weights, means, only = _weights(share, True), context.means, pack_index(0)
    if everyone or len(wanted):
        _sample_oscillators(context, wanted, everyone, out, weights, sigma, end, context.scratch)
    return _between(weights, p, means[len(_SHARES), only], means, only, len(_SHARES))
