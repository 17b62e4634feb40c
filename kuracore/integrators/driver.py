"""The compiled loop that takes a lane through a list of sample times.

A lane takes its own steps whatever is sampled. A sample between two of them goes into a spare
buffer, from the method's dense output or else from a side step. So watching never changes the run.
"""

import math
from functools import cache
from typing import Any

from kuracore.arrays import Floats, Indices
from kuracore.integrators import control_layout as at
from kuracore.integrators.algebra import tangent
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.method_loading import dense_output_of, step_of
from kuracore.integrators.nudges import STEPS_A_NUDGE
from kuracore.integrators.passes import mean_over_oscillators, on_or_near_sphere
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd.by_address import call_at
from kuracore.integrators.simd.compiler import entry_point, inline
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, State, size
from kuracore.integrators.simd.packing import BLOCK, WIDTH
from kuracore.integrators.simd.pointers import (
    as_states,
    numbers,
    part_of,
    state_in,
    states_in,
    view,
)
from kuracore.integrators.step_context import StepContext
from kuracore.integrators.step_size_control import (
    HALT,
    OWN_STEP,
    SAMPLE,
    SIDE_STEP,
    TRIAL,
    accept_or_reject,
    finish_own_step,
    in_noise_steps,
    next_action,
)
from kuracore.model.planes import component_count


@inline
def _copy_sample(state: Floats, mean: Floats, traced: Indices, p: Floats, sigma: Floats) -> None:
    for c in range(len(mean)):
        p[c] = mean[c, 0]
        for n in range(len(traced)):
            sigma[n, c] = state[traced[n] // WIDTH, c, traced[n] % WIDTH]


@inline
def _draw_noise(
    context: StepContext,
    control: Floats,
    path: tuple[Floats, int, Floats, Floats],
    h: float,
    interval_in_w: int,
) -> int:
    """For the next step. Returns the one interval whose noise `w` then holds, or −1."""
    noise, kernel, natural_w, w = path
    if not len(noise):
        return -1
    t, delta = control[at.TIME], noise[at.INTERVAL]
    if control[at.COMMON_NOISE]:
        call_at(kernel, noise, t, h, control[at.RANDOM_FORCE :][: size(context.sums[0])])
        return -1
    interval = int(in_noise_steps(t, delta))
    if in_noise_steps(t + h, delta) > interval + 1:
        interval = -1
    if interval < 0 or interval != interval_in_w:
        # A thread reads only its own blocks of `w`, so nobody has to wait.
        first, end = own_blocks(context.thread, context.blocks)
        call_at(kernel, noise, t, h, natural_w, w, first, end)
    return interval


@mean_over_oscillators
def _nudge(i: PackIndex, w: Packs, size: float, directions: State, sigma: State) -> Pack:
    new = sigma[i] + size * tangent(directions[i], sigma[i])
    sigma[i] = new
    return new


@inline
def _nudge_if_due(context: StepContext, directions: State, sigma: State, p: Pack) -> Pack:
    """After a step that was just tried. The size varies, so that no two stay rounded alike."""
    count = int(context.control[at.TAKEN]) + 1
    if count % STEPS_A_NUDGE or not context.control[at.NEXT_STEP]:
        return p
    size = context.control[at.NUDGE] * (0.5 + (count * 41 % 101) / 101)
    if size < 0 and count % (2 * STEPS_A_NUDGE):
        size = -size
    return _nudge(context, size, directions, sigma)


@cache
def driver(method: str, field_module: str, dimension: int, has_frequencies: bool) -> Any:  # noqa: C901
    """The loop for one method, field and dimension. It compiles, or loads, on its first call."""
    step = step_of(method)
    power = METHODS[method].error_power or 1
    scratch, steady = METHODS[method].states, METHODS[method].steady
    can_adapt = METHODS[method].error_power is not None
    prepare, sample = dense_output_of(method)
    w_size = component_count(dimension) if has_frequencies else 0

    def advance(  # noqa: C901 - parts of it would each be compiled for every method
        control: Floats,
        states: Floats,
        means: Floats,
        oscillators: int,
        padding: Floats,
        w: Floats,
        natural_w: Floats,
        noise: Floats,
        draw_noise: int,
        field: Any,
        limits: Floats,
        times: Floats,
        traced: Indices,
        out_p: Floats,
        out_sigma: Floats,
        out_step_sizes: Floats,
        out_rejected: Floats,
        most_steps: int,
        sums: Floats,
        thread: Indices,
        barrier: Indices,
    ) -> int:
        """Take at most `most_steps` steps, and return how many of `times` were sampled.

        The arrays `out_…` are those of `Samples`, and get an entry for each of these times.
        With noise, `draw_noise` is the address of a kernel in noise_kernel.py. Unless the noise is
        common, `w` is then room for `natural_w` plus the noise.
        """
        p = view(means, dimension)
        context = StepContext(
            states_in(states, at.STATE_BUFFERS, dimension, scratch),
            control[at.RENORMALISE] > 0,
            control[at.TOLERANCE] > 0,
            as_states(part_of(p, at.STATE_BUFFERS, at.SCRATCH_MEANS), at.SCRATCH_MEANS),
            field,
            numbers(control),
            states.shape[1],
            oscillators,
            view(padding, 1),
            view(w, w_size),
            int(len(w) > 1),
            (states.shape[1] + BLOCK - 1) // BLOCK,
            len(sums) // 2,
            view(sums, dimension),
            thread,
            barrier,
        )
        path, done, interval_in_w = (noise, draw_noise, natural_w, w), 0, -1
        last_h = 0.0
        while done < len(times) and most_steps > 0 and not control[at.FAILURE]:
            action, h = next_action(control, limits, times[done])
            if action == HALT:
                break
            result = own = int(control[at.OWN_BUFFER])
            t, sigma = control[at.TIME], state_in(states, own, dimension)
            if can_adapt:  # noqa: SIM102 - alone, it is decided when the loop is compiled
                if action == SIDE_STEP and context.adaptive and times[done] < control[at.LANDING]:
                    end = state_in(states, 1 - own, dimension)
                    out, whole = (
                        state_in(states, at.SIDE_BUFFER, dimension),
                        control[at.ALLOWED_STEP],
                    )
                    if control[at.DENSE_OUTPUT] == at.UNPREPARED:
                        usable = prepare(context, t, whole, sigma, p[own], end, p[1 - own], out)
                        control[at.DENSE_OUTPUT] = at.PREPARED if usable else at.UNUSABLE
                    if control[at.DENSE_OUTPUT] == at.PREPARED:
                        action, result, last = SAMPLE, at.SIDE_BUFFER, done == len(times) - 1
                        share = h / whole
                        p[result] = sample(
                            context, whole, share, sigma, p[own], end, traced, last, out
                        )
            if action != SAMPLE:
                most_steps -= 1
                control[at.EFFORT] += 1
                result = at.SIDE_BUFFER if action == SIDE_STEP and context.adaptive else 1 - own
                interval_in_w = _draw_noise(context, control, path, h, interval_in_w)
                control[at.AS_BEFORE], last_h = h == last_h and not len(noise), h
                out = state_in(states, result, dimension)
                p[result], error = step(context, t, h, sigma, p[own], out)
                near_sphere = on_or_near_sphere(p[result])
                # A side step overwrites the scratch states of the accepted one.
                control[at.DENSE_OUTPUT] = at.UNPREPARED if action == TRIAL else at.UNUSABLE
                if action == TRIAL:
                    control[at.STEP_ERROR] = error
                    accept_or_reject(control, error if near_sphere else math.inf, power, steady)
                    if can_adapt:
                        directions = state_in(states, at.NUDGE_BUFFER, dimension)
                        p[result] = _nudge_if_due(context, directions, out, p[result])
                    continue
                if action == OWN_STEP:
                    finish_own_step(control, near_sphere)
                    continue
            control[at.SAMPLE_BUFFER] = result
            if thread[at.THREAD_INDEX] == 0:
                _copy_sample(states[result], means[result], traced, out_p[done], out_sigma[done])
                out_step_sizes[done] = control[at.ALLOWED_STEP]
                out_rejected[done] = control[at.REJECTED]
            wait_for_all_threads(thread, barrier)  # or another could overwrite the sample
            done += 1
        return done

    field_name = field_module.rpartition(".")[2]
    return entry_point(advance, f"{method}_{field_name}_{dimension}d_{w_size}")
