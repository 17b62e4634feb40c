"""Half a kick, a great circle, and half a kick. Second order, and always on the sphere.

    kick     v ← a v + (1 − a) f/γ, with a = exp(−γh/2m); then its part along σ is dropped
    circle   σ ← σ cos sh + (v/s) sin sh,  v ← v cos sh − s σ sin sh,  with s = |v|

A step takes f at both of its ends. Keeping the last one would not survive a side step or noise.
"""

from math import factorial

import numpy as np

from kuracore.integrators.algebra import all_below, dot, tangent, velocity
from kuracore.integrators.compiled_fields import field
from kuracore.integrators.control_layout import DAMPING, IF_MASSLESS, MASSES_DIFFER, PER_MASS
from kuracore.integrators.exponential.trigonometry import sine_ratios
from kuracore.integrators.passes import mean_over_oscillators
from kuracore.integrators.simd.compiler import inline
from kuracore.integrators.simd.pack_types import (
    Pack,
    PackIndex,
    Packs,
    StageField,
    State,
    States,
    further,
    pack_index,
)
from kuracore.integrators.simd.tracing import formula
from kuracore.integrators.step_context import StepContext
from kuracore.integrators.terms.functions import exponential, where

# The masses, h/2, whether the oscillators differ, and the first one's gain and damping.
Kick = tuple[States, float, bool, Pack, Pack]

_SMALL = 0.02  # below this x, the series is good to 1e-17, and 1 − exp(−x) loses digits


@formula
def _series(x: Pack) -> Pack:
    value, *rest = ((-1) ** n / factorial(n + 1) for n in reversed(range(8)))
    for coefficient in rest:
        value = x * value + coefficient
    return value


@formula
def _closed_or_series(x: Pack, series: Pack) -> Pack:
    return np.array([where(x[0], "<", _SMALL, series[0], (1 - exponential(-x[0])) / x[0])])


@inline
def _gain(masses: States, i: PackIndex, half: float) -> Pack:
    """Return (1 − a)/γ, which has a limit for γ = 0 and for m = 0."""
    reach = half * masses[PER_MASS, i]
    x = reach * masses[DAMPING, i]
    share = _series(x)  # (1 − exp(−x))/x
    if not all_below(x, _SMALL):
        share = _closed_or_series(x, share)
    return reach * share + masses[IF_MASSLESS, i]


@inline
def _kicked(kick: Kick, i: PackIndex, f: Pack, sigma: Pack, v: Pack) -> Pack:
    masses, half, differ, gain, damping = kick
    if differ:
        gain, damping = _gain(masses, i, half), masses[DAMPING, i]
    return tangent(v + gain * (f - damping * v), sigma)


@mean_over_oscillators
def _kick_and_glide(
    i: PackIndex,
    w: Packs,
    h: float,
    q: StageField,
    kick: Kick,
    packs: int,
    y: State,
    out: State,
) -> Pack:
    j, sigma = further(i, packs), y[i]
    v = _kicked(kick, i, velocity(w, q[i], sigma), sigma, y[j])
    square = dot(v, v)
    s, c = sine_ratios(h * h * square)
    drop, along = h * h * square * c, h * s
    new = sigma + (along * v - drop * sigma)
    out[i], out[j] = new, v - (drop * v + along * square * sigma)
    return new


@mean_over_oscillators
def _kick(i: PackIndex, w: Packs, q: StageField, kick: Kick, packs: int, out: State) -> Pack:
    j, sigma = further(i, packs), out[i]
    out[j] = _kicked(kick, i, velocity(w, q[i], sigma), sigma, out[j])
    return sigma


def step(
    context: StepContext, t: float, h: float, y: State, p: Pack, out: State
) -> tuple[Pack, float]:
    masses, packs, first = context.masses, context.packs, pack_index(0)
    differ = context.control[MASSES_DIFFER] > 0
    kick = masses, h / 2, differ, _gain(masses, first, h / 2), masses[DAMPING, first]
    p = _kick_and_glide(context, h, field(context, t, y, p), kick, packs, y, out)
    return _kick(context, field(context, t + h, out, p), kick, packs, out), 0.0
