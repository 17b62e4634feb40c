"""The compiled loop that takes a lane through a list of sample times.

A lane takes its own steps whatever is sampled. A sample between two of them goes into a spare
buffer, from the method's dense output or else from a side step. So watching never changes the run.
"""

import importlib
import math
from collections.abc import Callable
from functools import cache
from types import ModuleType
from typing import Any

from kuracore.arrays import Floats
from kuracore.integrators import control_layout as at
from kuracore.integrators import dense_output
from kuracore.integrators.algebra import tangent
from kuracore.integrators.barrier import own_blocks, wait_for_all_threads
from kuracore.integrators.nudges import STEPS_A_NUDGE
from kuracore.integrators.passes import mean_over_oscillators, on_or_near_sphere
from kuracore.integrators.registry import KERNELS, USUAL_DENSE_STATES
from kuracore.integrators.simd.compiler import (
    address_of,
    call_at,
    entry_point,
    inline,
    is_declared,
    kernel,
    renamed,
)
from kuracore.integrators.simd.pack_types import Pack, PackIndex, Packs, State, States, size
from kuracore.integrators.simd.packing import BLOCK, WIDTH
from kuracore.integrators.simd.pointers import (
    as_states,
    numbers,
    part_of,
    state_in,
    states_in,
    view,
)
from kuracore.integrators.step_context import (
    LaneMemory,
    LoopModel,
    LoopSamples,
    StepContext,
    Team,
    empty_arguments,
)
from kuracore.integrators.step_size_control import (
    DENSE_SAMPLES,
    HALT,
    OWN_STEP,
    SAMPLE,
    SIDE_STEP,
    TRIAL,
    accept_or_reject,
    finish_own_step,
    in_noise_steps,
    is_for_dense_output,
    leap_if_due,
    next_action,
)
from kuracore.model.planes import component_count


@inline
def _record(context: StepContext, memory: LaneMemory, out: LoopSamples, sample: int) -> None:
    """Copy the sample's buffer to one row of the samples."""
    if context.thread[at.THREAD_INDEX] == 0:
        buffer, traced = int(context.control[at.SAMPLE_BUFFER]), out.traced
        for c in range(out.p.shape[1]):
            out.p[sample, c] = memory.means[buffer, c, 0]
            for n in range(len(traced)):
                pack, place = traced[n] // WIDTH, traced[n] % WIDTH
                out.sigma[sample, n, c] = memory.states[buffer, pack, c, place]
        out.step_sizes[sample] = context.control[at.ALLOWED_STEP]
        out.rejected[sample] = context.control[at.REJECTED]
    wait_for_all_threads(context.thread, context.barrier)  # or another could overwrite the sample


@inline
def _draw_noise(
    context: StepContext, control: Floats, model: LoopModel, h: float, interval_in_w: int
) -> int:
    """Draw the next step's noise. Returns the one interval whose noise `w` then holds, or −1."""
    noise, kernel = model.noise, model.draw_noise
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
        call_at(kernel, noise, t, h, model.natural_w, model.w, first, end)
    return interval


@mean_over_oscillators
def _nudge(i: PackIndex, w: Packs, size: float, directions: State, sigma: State) -> Pack:
    new = sigma[i] + size * tangent(directions[i], sigma[i])
    sigma[i] = new
    return new


@inline
def _nudge_if_due(context: StepContext, directions: State, sigma: State, p: Pack) -> Pack:
    """Nudge σ after a step if that is due. The size varies, so that no two stay rounded alike."""
    count, size = int(context.control[at.TAKEN]) + 1, context.control[at.NUDGE]
    if (size >= 0 and count % STEPS_A_NUDGE) or not context.control[at.NEXT_STEP]:
        return p
    if size < 0 and count % 2:
        size = -size
    return _nudge(context, size * (0.5 + (count * 41 % 101) / 101), directions, sigma)


@cache
def context_maker(dimension: int, w_size: int) -> Callable[..., StepContext]:
    rows = at.MASS_ROWS

    def make(scratch: States, memory: LaneMemory, model: LoopModel, team: Team) -> StepContext:
        (control, _, means), (sums, thread, barrier) = memory, team
        packs = (model.oscillators + WIDTH - 1) // WIDTH
        masses = model.masses if len(model.masses) else memory.states  # the latter is never read
        spare_means = part_of(view(means, dimension), at.STATE_BUFFERS, at.SCRATCH_MEANS)
        return StepContext(
            scratch,
            control[at.RENORMALISE] > 0,
            control[at.TOLERANCE] > 0,
            as_states(spare_means, at.SCRATCH_MEANS),
            model.field,
            numbers(control),
            packs,
            model.oscillators,
            view(model.padding, 1),
            view(model.w, w_size),
            int(len(model.w) > 1),
            states_in(masses, 0, 1, rows),
            (packs + BLOCK - 1) // BLOCK,
            len(sums) // 2,
            view(sums, dimension),
            thread,
            barrier,
        )

    return inline(renamed(make, f"context_{dimension}d_{w_size}"))


def _module(method: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.methods.{method}")


def _name(first: str, field_module: str, dimension: int, w_size: int) -> str:
    return f"{first}_{field_module.rpartition('.')[2]}_{dimension}d_{w_size}"


@cache
def driver(method: str, field_module: str, dimension: int, has_frequencies: bool) -> Any:
    """Make the loop for one method, field and dimension. Its first call compiles or loads it."""
    step = _module(method).step
    step = step if is_declared(step) else kernel(step)
    power = KERNELS[method].error_power or 1
    scratch, steady = KERNELS[method].states, KERNELS[method].steady
    leaps = KERNELS[method].leaps
    can_adapt = KERNELS[method].error_power is not None
    w_size = component_count(dimension) if has_frequencies else 0
    make_context = context_maker(dimension, w_size)

    def advance(
        memory: LaneMemory, model: LoopModel, samples: LoopSamples, team: Team, most_steps: int
    ) -> int:
        """Take at most `most_steps` steps, and return how many of the times were sampled."""
        (control, states, means), times = memory, samples.t
        p, spare = view(means, dimension), states_in(states, at.STATE_BUFFERS, dimension, scratch)
        context = make_context(spare, memory, model, team)
        done, interval_in_w, last_h = 0, -1, 0.0
        while done < len(times) and most_steps > 0 and not control[at.FAILURE]:
            action, h = next_action(control, model.limits, times[done])
            if action == HALT:
                break
            if action == DENSE_SAMPLES:
                call_at(int(control[at.DENSE_KERNEL]), memory, model, samples, team, done)
                done = int(control[at.SAMPLES_DONE])
                continue
            result = own = int(control[at.OWN_BUFFER])
            if action != SAMPLE:
                most_steps -= 1
                control[at.EFFORT] += 1
                result = at.SIDE_BUFFER if action == SIDE_STEP and context.adaptive else 1 - own
                interval_in_w = _draw_noise(context, control, model, h, interval_in_w)
                control[at.AS_BEFORE], last_h = h == last_h and not len(model.noise), h
                sigma, out = state_in(states, own, dimension), state_in(states, result, dimension)
                p[result], error = step(context, control[at.TIME], h, sigma, p[own], out)
                near_sphere = on_or_near_sphere(p[result])
                # A side step overwrites the scratch states of the accepted one.
                control[at.DENSE_OUTPUT] = at.UNPREPARED if action == TRIAL else at.UNUSABLE
                if action == TRIAL:
                    accept_or_reject(control, error if near_sphere else math.inf, power, steady)
                    if leaps:  # these two are decided when the loop is compiled
                        leap_if_due(control)
                    if can_adapt:
                        directions = state_in(states, at.NUDGE_BUFFER, dimension)
                        p[result] = _nudge_if_due(context, directions, out, p[result])
                    continue
                if action == OWN_STEP:
                    finish_own_step(control, near_sphere)
                    continue
            control[at.SAMPLE_BUFFER] = result
            _record(context, memory, samples, done)
            done += 1
        return done

    return entry_point(advance, _name(method, field_module, dimension, w_size))


@cache
def _dense_loop(
    source: ModuleType, scratch: int, field_module: str, dimension: int, w_size: int
) -> Any:
    prepare, sample = source.prepare_samples, source.sample
    make_context = context_maker(dimension, w_size)

    def fill(
        memory: LaneMemory, model: LoopModel, samples: LoopSamples, team: Team, done: int
    ) -> None:
        """Take the samples that lie within the accepted step, if its dense output is usable."""
        (control, states, means), times, traced = memory, samples.t, samples.traced
        own = int(control[at.OWN_BUFFER])
        p, spare = view(means, dimension), states_in(states, at.STATE_BUFFERS, dimension, scratch)
        context = make_context(spare, memory, model, team)
        sigma, end = state_in(states, own, dimension), state_in(states, 1 - own, dimension)
        out = state_in(states, at.SIDE_BUFFER, dimension)
        t, h = control[at.TIME], control[at.ALLOWED_STEP]
        if control[at.DENSE_OUTPUT] == at.UNPREPARED:
            usable = prepare(context, t, h, sigma, p[own], end, p[1 - own], out)
            control[at.DENSE_OUTPUT] = at.PREPARED if usable else at.UNUSABLE
        control[at.SAMPLE_BUFFER] = at.SIDE_BUFFER
        while done < len(times) and is_for_dense_output(control, times[done]):
            share, last = (times[done] - t) / h, done == len(times) - 1
            p[at.SIDE_BUFFER] = sample(context, h, share, sigma, p[own], end, traced, last, out)
            _record(context, memory, samples, done)
            done += 1
        control[at.SAMPLES_DONE] = done

    first = f"samples_of_{source.__name__.rpartition('.')[2]}"
    return entry_point(fill, _name(first, field_module, dimension, w_size))


def dense_loop(method: str, field_module: str, dimension: int, has_frequencies: bool) -> Any:
    """Make the loop for samples within an adaptive step. A fixed step never compiles it."""
    source = _module(method) if hasattr(_module(method), "prepare_samples") else dense_output
    w_size = component_count(dimension) if has_frequencies else 0
    scratch = USUAL_DENSE_STATES if source is dense_output else KERNELS[method].states
    return _dense_loop(source, scratch, field_module, dimension, w_size)


@cache
def address_of_loop(loop: Any, field_module: ModuleType) -> int:
    """Return where either kind of loop is. Its first call needs a large stack."""
    return address_of(loop, *empty_arguments(field_module.EMPTY))
