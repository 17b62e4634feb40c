"""The compiled loop of a lane with a delay. It has the method's own loop take one step at a time.

It ends steps on kinks, and adds each step to the past: a fixed one as Hermite's cubic, an adaptive
one as the polynomial through its dense output. So no method knows of delays.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.integrators import control_layout as at
from kuracore.integrators.algebra import dot, sqrt, velocity
from kuracore.integrators.compiled_fields import field, through_links
from kuracore.integrators.delay import sums
from kuracore.integrators.delay.past import LONGEST_MOVE, SAME_TIME, SMOOTH
from kuracore.integrators.delay.sums import (
    DelayArrays,
    channel_means,
    first_knot_from,
    is_beyond_reach,
    links_from,
    pull_on_channels,
    read_delay,
)
from kuracore.integrators.driver import context_maker
from kuracore.integrators.newtons_law import sigma_dot
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import address_of, call_at, entry_point, inline, kernel
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    further,
    size,
)
from kuracore.integrators.simd.pointers import state_in, states_in, view
from kuracore.integrators.step_context import (
    LaneMemory,
    LoopModel,
    LoopSamples,
    StepContext,
    Team,
    empty_arguments,
)
from kuracore.integrators.step_size_control import in_noise_steps, row_at
from kuracore.model.force_analysis.limit_columns import AFTER_JUMP, BEFORE_JUMP, REACH, UNTIL

_FAR = 1e300
_MOST_ROUNDS, _ROUNDS_OF_A_FIXED_STEP = 12, 3  # of a step that reads its own piece
_CUT_TO_DELAY = 3  # an adaptive step of up to so many times the shortest delay is cut to it


class MethodCall(NamedTuple):
    """What it takes to call the method's loop."""

    loop: int
    record: Indices  # of the DelayArrays
    spare: LoopSamples  # for one sample, which is not kept
    saved: Floats  # room for `control`
    limits: Floats  # (1, 4): those of the present adaptive step
    pulls: Floats  # (samples, N, D) for the delayed pull at each sample, or empty


@kernel
def _call(
    how: MethodCall, memory: LaneMemory, model: LoopModel, samples: LoopSamples, team: Team
) -> None:
    """Let the method take at most one step, or one sample."""
    limits = how.limits if memory.control[at.TOLERANCE] > 0 else model.limits
    call_at(how.loop, memory, LoopModel(*model[:-1], limits), samples, team, 1)


@kernel
def _go_to(t: float, how: MethodCall, memory: LaneMemory, model: LoopModel, team: Team) -> None:
    how.spare.t[0], landing = t, memory.control[at.LANDING]
    memory.control[at.LANDING] = np.inf
    _call(how, memory, model, how.spare, team)
    memory.control[at.LANDING] = landing


@kernel
def _first_kink(record: Indices, end: float) -> tuple[float, float]:
    """Return the first kink of the next step, or else its `end`, and the level there."""
    past, kink_time, level = read_delay(record), end, SMOOTH
    count, slack = int(past.clock[sums.COUNT]), SAME_TIME * end
    now = past.knots[count]
    for d in range(len(past.distinct)):
        for n in range(first_knot_from(past, now - past.distinct[d]), count + 1):
            kink = past.knots[n] + past.distinct[d]
            if kink > kink_time + slack:
                break
            if past.levels[n] < past.clock[sums.HIGHEST_LEVEL] and kink > now + slack:
                if kink < kink_time - slack:
                    kink_time, level = kink, SMOOTH
                level = min(level, past.levels[n] + 1)
    return kink_time, level


@kernel
def _plan_step(record: Indices, latest: float) -> float:
    """Let the next step end at `latest` or on the first kink before it, and return where."""
    past = read_delay(record)
    clock, count, forced = past.clock, int(past.clock[sums.COUNT]), past.clock[sums.FORCED_END]
    end, level = _first_kink(record, forced if forced < latest * (1 - at.SLACK) else latest)
    shortest_long = max(end - past.knots[count] - SAME_TIME * end, 1e-300)
    long_links = links_from(past, 0.0 if clock[sums.IS_HELD] else shortest_long)
    clock[sums.LONG_LINKS], clock[sums.IS_DRAFTED] = long_links, 0
    clock[sums.STEP_END], clock[sums.END_LEVEL], past.knots[count + 1] = end, level, end
    return end


@inline
def _reads_its_own_piece(past: DelayArrays) -> bool:
    first_short = int(past.clock[sums.LONG_LINKS])
    return bool(first_short < len(past.delays) and past.delays[first_short] > 0)


@inline
def _finish_piece(past: DelayArrays) -> None:
    past.clock[sums.COUNT] += 1
    past.clock[sums.IS_DRAFTED] = 0
    past.levels[int(past.clock[sums.COUNT])] = past.clock[sums.END_LEVEL]


@inline
def _copy(source: Floats, target: Floats) -> None:
    for n in range(len(source)):
        target[n] = source[n]


@inline
def _take_back(how: MethodCall, control: Floats) -> None:
    """Undo a step, which has left the lane's own state in its buffer."""
    how.saved[at.EFFORT] = control[at.EFFORT]
    _copy(how.saved, control)


@kernel
def _take_values(record: Indices, oscillators: int, state: State, like: Pack, n: int) -> None:
    channel_means(read_delay(record), oscillators, state, like, n)


@mean_over_oscillators
def _move(
    i: PackIndex,
    w: Packs,
    h: float,
    q: StageField,
    masses: States,
    packs: int,
    sigma: State,
    out: State,
) -> Pack:
    """Write h σ̇, limited in length. The velocities lie `packs` further on, or that is 0."""
    move = velocity(w, q[i], sigma[i])
    if packs:
        move = sigma_dot(masses, i, move, sigma[further(i, packs)])
    move = h * move
    square = dot(move, move) * (1 / LONGEST_MOVE**2)
    power = (square * square) * (square * square)
    out[i] = move / sqrt(sqrt(sqrt(sqrt(1.0 + power * power))))  # a smooth limit on its length
    return move


@kernel
def _draft_cubic(context: StepContext, how: MethodCall, memory: LaneMemory, like: Pack) -> None:
    """Write the piece of the fixed step that has just been taken."""
    past, own = read_delay(how.record), int(memory.control[at.OWN_BUFFER])
    count, means = int(past.clock[sums.COUNT]), view(memory.means, like)
    h, is_cubic = past.knots[count + 1] - past.knots[count], past.pieces.shape[2] == 4
    jump, past.clock[sums.LAST_JUMP] = past.clock[sums.LAST_JUMP], -1  # for the true slopes
    for side in range(2):
        buffer = own if side else 1 - own
        state = state_in(memory.states, buffer, like)
        _take_values(how.record, context.oscillators, state, like, side)
        if is_cubic:
            spare = state_in(memory.states, at.SIDE_BUFFER, like)
            _move(
                context,
                h,
                field(context, past.knots[count + side], state, means[buffer]),
                context.masses,
                memory.states.shape[1] - context.packs,
                state,
                spare,
            )
            _take_values(how.record, context.oscillators, spare, like, 2 + side)
    past.clock[sums.LAST_JUMP] = jump
    for channel in range(len(past.shares)):
        for c in range(size(like)):
            start, end = past.values[0, channel, c], past.values[1, channel, c]
            middle, slope = (start + end) / 2, (end - start) / 2
            if is_cubic:
                first, last = past.values[2, channel, c], past.values[3, channel, c]
                bend, twist = (last - first) / 8, (first + last) / 8 - slope / 2
                past.pieces[count, channel, 2, c], past.pieces[count, channel, 3, c] = bend, twist
                middle, slope = middle - bend, slope - twist
            past.pieces[count, channel, 0, c], past.pieces[count, channel, 1, c] = middle, slope
    past.clock[sums.IS_DRAFTED] = 1


@inline
def _fixed_step(
    context: StepContext,
    how: MethodCall,
    memory: LaneMemory,
    model: LoopModel,
    team: Team,
    like: Pack,
) -> None:
    past, control = read_delay(how.record), memory.control
    end, grid = past.clock[sums.STEP_END], control[at.GRID]
    is_unsure = _reads_its_own_piece(past) and (
        is_beyond_reach(past) or past.levels[int(past.clock[sums.COUNT])] == 0
    )
    _copy(control, how.saved)
    for attempt in range(_ROUNDS_OF_A_FIXED_STEP if is_unsure else 1):
        if attempt:
            _take_back(how, control)
        _go_to(end, how, memory, model, team)
        if control[at.FAILURE]:
            return
        if control[at.GRID] == grid:  # it was a side step, to a kink or a change
            control[at.OWN_BUFFER], control[at.TIME] = control[at.SAMPLE_BUFFER], end
            control[at.TAKEN] += 1
        _draft_cubic(context, how, memory, like)
    _finish_piece(past)


@kernel
def _plan_trial(how: MethodCall, control: Floats, limits: Floats) -> bool:
    """Plan an adaptive step. False if the force's limits for this time have yet to be found."""
    past, t, row = read_delay(how.record), control[at.TIME], how.limits[0]
    row[REACH], row[AFTER_JUMP], row[BEFORE_JUMP] = np.inf, 0.0, np.inf
    if len(limits):
        n = row_at(limits, t)
        if n == len(limits):
            return False
        _copy(limits[n], row)
    h, delta = min(control[at.STEP], control[at.LARGEST_STEP]), control[at.NOISE_STEP]
    if len(past.delays) and past.delays[-1] < h <= _CUT_TO_DELAY * past.delays[-1]:
        h = past.delays[-1]
    border = (np.floor(in_noise_steps(t, delta)) + 1) * delta if delta > 0 else np.inf
    end = _plan_step(how.record, min(t + h, row[REACH], border, max(control[at.FORCE_END], t)))
    if end >= row[BEFORE_JUMP] or (end == border and past.clock[sums.NOISE_IS_ROUGH]):
        past.clock[sums.END_LEVEL] = 0
    row[UNTIL], row[REACH] = np.inf, end
    return True


@kernel
def _draft_from_samples(
    how: MethodCall, memory: LaneMemory, model: LoopModel, team: Team, like: Pack
) -> float:
    """Write the piece of the accepted step. Returns about how far it is from the last draft."""
    past, control = read_delay(how.record), memory.control
    count, own, last = int(past.clock[sums.COUNT]), int(control[at.OWN_BUFFER]), len(past.nodes) - 1
    t, h = past.knots[count], past.knots[count + 1] - past.knots[count]
    is_tiny = h < 1e3 * SAME_TIME * (t + h)  # the nodes' times would be lost in rounding
    for n in range(last + 1):
        buffer = 1 - own if n else own
        if 0 < n < last and not is_tiny:
            _go_to(t + h * (past.nodes[n] + 1) / 2, how, memory, model, team)
            buffer = int(control[at.SAMPLE_BUFFER])
        _take_values(how.record, model.oscillators, state_in(memory.states, buffer, like), like, n)
    largest = 0.0 if past.clock[sums.IS_DRAFTED] else np.inf
    for channel in range(len(past.shares)):
        for c in range(size(like)):
            start, change = past.values[0, channel, c], 0.0
            for power in range(last + 1):
                new = 0.0
                for n in range(1, last + 1):
                    new += past.fit[power, n] * (past.values[n, channel, c] - start)
                if is_tiny:
                    new = (past.values[last, channel, c] - start) / 2 if power < 2 else 0.0
                new += 0.0 if power else start
                change += abs(new - past.pieces[count, channel, power, c]) / 2**power
                past.pieces[count, channel, power, c] = new
            largest = max(largest, change)
    past.clock[sums.IS_DRAFTED] = 1
    return largest


@inline
def _try_step(
    how: MethodCall, memory: LaneMemory, model: LoopModel, team: Team, like: Pack
) -> None:
    """Try the planned step. One that reads its own piece is repeated until that has settled."""
    past, control = read_delay(how.record), memory.control
    _copy(control, how.saved)
    for attempt in range(_MOST_ROUNDS):
        if attempt:
            _take_back(how, control)
        _go_to(_FAR, how, memory, model, team)
        if control[at.FAILURE] or not control[at.NEXT_STEP]:
            return
        change = _draft_from_samples(how, memory, model, team, like)
        effect = change * past.clock[sums.SHORT_RATE] * control[at.ALLOWED_STEP]
        if not _reads_its_own_piece(past) or effect <= max(control[at.TOLERANCE], 1e-14):
            return
    h = control[at.ALLOWED_STEP]
    _take_back(how, control)
    control[at.STEP], control[at.STEPS_WITHOUT_GROWTH] = h / 2, 1
    control[at.REJECTED] += 1


@inline
def _sample(
    n: int,
    samples: LoopSamples,
    how: MethodCall,
    memory: LaneMemory,
    model: LoopModel,
    team: Team,
    like: Pack,
) -> None:
    t, traced, p, sigma, step_sizes, rejected = samples
    one = LoopSamples(t[n : n + 1], traced, p[n:], sigma[n:], step_sizes[n:], rejected[n:])
    _call(how, memory, model, one, team)
    if len(how.pulls):
        past, buffer = read_delay(how.record), int(memory.control[at.SAMPLE_BUFFER])
        pull_on_channels(
            how.record, model.oscillators, t[n], state_in(memory.states, buffer, like), like
        )
        for i in range(model.oscillators):
            for c in range(size(like)):
                how.pulls[n, i, c] = past.rows[past.places[i], c]


@cache
def delay_loop(dimension: int, w_size: int) -> Any:
    make_context = context_maker(dimension, w_size)

    def advance(
        how: MethodCall,
        memory: LaneMemory,
        model: LoopModel,
        samples: LoopSamples,
        team: Team,
        most_steps: int,
    ) -> int:
        """Return how many of the times were sampled. It stops early when the past is full."""
        past, control, like = (
            read_delay(how.record),
            memory.control,
            view(memory.means, dimension)[0],
        )
        context = make_context(states_in(memory.states, 0, dimension, 1), memory, model, team)
        done, last_effort, is_adaptive = (
            0,
            control[at.EFFORT] + most_steps,
            control[at.TOLERANCE] > 0,
        )
        while (
            done < len(samples.t) and control[at.EFFORT] < last_effort and not control[at.FAILURE]
        ):
            if past.clock[sums.COUNT] == len(past.pieces):
                break
            target, is_accepted = samples.t[done], control[at.NEXT_STEP] > 0
            if not is_adaptive:
                _plan_step(how.record, (control[at.GRID] + 1) * control[at.STEP])
            elif not is_accepted and not _plan_trial(how, control, model.limits):
                break
            is_here = target - control[at.TIME] <= at.SLACK * target
            is_within = past.clock[sums.STEP_END] > target + at.SLACK * target
            if is_here or (is_within and (is_accepted or not is_adaptive)):
                _sample(done, samples, how, memory, model, team, like)
                done += not control[at.FAILURE]
            elif not is_adaptive:
                _fixed_step(context, how, memory, model, team, like)
            elif is_accepted:
                _go_to(past.clock[sums.STEP_END], how, memory, model, team)
                _finish_piece(past)
            else:
                _try_step(how, memory, model, team, like)
        return done

    return entry_point(advance, f"delay_{dimension}d_{w_size}")


def compile_loop(dimension: int, w_size: int) -> None:
    """Compile or load the loop, which needs a large stack."""
    memory, model, samples, team, steps = empty_arguments(through_links.EMPTY)
    how = MethodCall(0, samples.traced, samples, samples.t, samples.p, samples.sigma)
    address_of(delay_loop(dimension, w_size), how, memory, model, samples, team, steps)
