"""The compiled loop that takes a lane through a list of sample times.

A lane takes its own steps whatever is sampled. A sample between two of them is a side step into
a spare buffer, so watching never changes the run.
"""

import importlib
import math
from functools import cache
from typing import Any

from kuracore.arrays import Floats, Indices
from kuracore.integrators import clock as at
from kuracore.integrators.barrier import meet
from kuracore.integrators.passes import StepContext, on_or_near_sphere
from kuracore.integrators.registry import METHODS
from kuracore.integrators.simd.compiler import entry_point, inline
from kuracore.integrators.simd.pack_types import view
from kuracore.integrators.simd.packing import WIDTH
from kuracore.integrators.step_size_control import (
    HALT,
    OWN_STEP,
    SAMPLE,
    SIDE_STEP,
    TRIAL,
    finish_own_step,
    judge,
    plan,
)
from kuracore.model.planes import component_count


@inline
def _copy_sample(state: Floats, mean: Floats, traced: Indices, p: Floats, sigma: Floats) -> None:
    for c in range(len(mean)):
        p[c] = mean[c, 0]
        for n in range(len(traced)):
            sigma[n, c] = state[traced[n] // WIDTH, c, traced[n] % WIDTH]


@cache
def driver(method: str, dimension: int, has_frequencies: bool) -> Any:
    """The loop for one method in one dimension. It compiles, or loads, on its first call."""
    step = importlib.import_module(f"kuracore.integrators.methods.{method}").step
    power = METHODS[method].error_power or 1
    w_size = component_count(dimension) if has_frequencies else 0

    def advance(
        clock: Floats,
        states: Floats,
        means: Floats,
        oscillators: int,
        padding: Floats,
        w: Floats,
        K: Floats,
        force: Floats,
        limits: Floats,
        times: Floats,
        traced: Indices,
        out_p: Floats,
        out_sigma: Floats,
        out_step_sizes: Floats,
        out_rejected: Floats,
        most_steps: int,
        sums: Floats,
        member: Indices,
        arrivals: Indices,
    ) -> int:
        """Take at most `most_steps` steps, and return how many of `times` were sampled.

        The arrays `out_…` are those of `Samples`, and get an entry for each of these times.
        """
        packs = states.shape[1]
        sigma, p = view(states, dimension), view(means, dimension)
        system = StepContext(
            packs,
            oscillators,
            view(padding, 1),
            view(w, w_size),
            int(len(w) > 1),
            view(K, dimension),
            force,
            clock,
            sigma + at.STATE_BUFFERS * packs,
            clock[at.RENORMALISE] > 0,
            clock[at.TOLERANCE] > 0,
            len(sums) // 2,
            view(sums, dimension),
            member,
            arrivals,
        )
        done = 0
        while done < len(times) and most_steps > 0 and not clock[at.FAILURE]:
            action, h = plan(clock, limits, times[done])
            if action == HALT:
                break
            result = own = int(clock[at.CURRENT])
            if action != SAMPLE:
                most_steps -= 1
                clock[at.EFFORT] += 1
                result = at.SIDE_BUFFER if action == SIDE_STEP and system.adaptive else 1 - own
                p[result], error = step(
                    system, clock[at.TIME], h, sigma + own * packs, p[own], sigma + result * packs
                )
                sound = on_or_near_sphere(p[result])
                if action == TRIAL:
                    judge(clock, error if sound else math.inf, power)
                    continue
                if action == OWN_STEP:
                    finish_own_step(clock, sound)
                    continue
            clock[at.SHOWN] = result
            if member[at.RANK] == 0:
                _copy_sample(states[result], means[result], traced, out_p[done], out_sigma[done])
                out_step_sizes[done] = clock[at.ALLOWED_STEP]
                out_rejected[done] = clock[at.REJECTED]
            meet(member, arrivals)  # before anyone writes over what is being recorded
            done += 1
        return done

    return entry_point(advance, f"{method}_{dimension}d_{w_size}")
