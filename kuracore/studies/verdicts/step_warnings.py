"""Warnings, before any step is taken, about steps that are too long."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from kuracore.experiment.lanes import Integrator
from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import longest_white_step, noise_path
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods, unused_parameters
from kuracore.model.force_analysis.analysis import ForceAnalysis, analysis_of
from kuracore.model.force_analysis.breakdowns import force_symbol
from kuracore.model.force_analysis.features import Feature, features, times_around_features
from kuracore.model.forcing import Forcing
from kuracore.model.terms.built_in import FIRST_ORDER, Inertial
from kuracore.model.terms.equation import (
    added_terms,
    equation_of,
    has_closed_form,
    term_cautions,
    time_analysis_of,
)
from kuracore.model.values import LARGEST_NUMBER
from kuracore.notation import rounded_down, short, two_digits
from kuracore.simulation.parameters import Parameters

LARGEST_ANGLE = 1.0  # radians in one step: about six steps to a turn
# The typical kick of the noise in one step, in radians, at which a stationary |p| near 0.6 is about
# 3% off. The smaller is for Euler, Heun, the rotation method and a method of unknown order.
_SMALL_KICK, _LARGEST_KICK = 0.25, 0.45
_NOISE_STEP_MARGIN = 2  # times the longest automatic δ; the errors are then about 3%
_STEPS_BEFORE_A_POLE = 20  # no step resolves these, and the pole has its own warning
_MOST_SURVEYS = 100  # of some 8000 intervals each, so that a run begins within seconds


def step_warnings(
    present: Experiment, fastest_frequency: float, span: tuple[float, float] | None = None
) -> dict[int, str]:
    """Return a warning for each lane whose fixed step is too long for this K, W, F and T.

    The force is examined over `span`, which is the whole run unless it is given.
    """
    steps = {n: lane.fixed_step for n, lane in enumerate(present.integrator) if lane.fixed_step}
    if not steps:
        return {}
    D, span = present.system.dimension, span or (0, min(present.run.duration, LARGEST_NUMBER))
    found, strength, checked = _force_features(
        present.forcing,
        time_analysis_of(present),
        D,
        span,
        min(steps.values()),
        max(steps.values()),
    )
    equation = equation_of(present)
    inertial, pull = equation.inertial, equation.rate()
    if inertial:
        given = present.inertia and present.inertia.given_velocities(
            present.population, present.parameters
        )
        at_first = float(np.linalg.norm(np.asarray(given), axis=1).max())
        if present.inertia and present.inertia.start == "free":
            at_first = inertial.free_speed(fastest_frequency)
        fastest_frequency = max(inertial.speed(fastest_frequency, span[1]), at_first)
        strength, pull = inertial.response(strength), inertial.response(pull)
    rate, what = max(
        (fastest_frequency, "the fastest frequency"),
        (analysis_of(present.forcing).frequency, "the force's frequency"),
        (strength, "the force's strength"),
        (pull, "the coupling with the terms" if added_terms(present) else "the coupling"),
    )
    fastest = Feature(f"{what}, {two_digits(rate)}", 0, LARGEST_ANGLE / max(rate, 1e-300))
    warnings = {}
    for n, step in steps.items():
        lane = present.integrator[n]
        # With nothing coupled, a rotation is exact at any step.
        if lane.compiled and not lane.scheme.renormalises and has_closed_form(present):
            continue
        lasting = [
            fastest,
            *_kicks(present, lane, inertial or FIRST_ORDER, span[1]),
            *_damping(inertial),
        ]
        if missed := _missed(step, found) + _missed(step, lasting):
            warnings[n] = _in_words(missed)
        elif checked < span[1]:
            warnings[n] = (
                f"may miss a feature of the force after t = {two_digits(checked)}: there is too "
                "much of it to check in advance. A lane with a tolerance misses none"
            )
    return warnings


def _damping(inertial: Inertial | None) -> list[Feature]:
    """Return the damping's feature, if there is inertia with damping.

    Beyond its longest step Runge–Kutta soon blows up, and Verlet falls to first order.
    """
    if not (inertial and inertial.stiffness):
        return []
    name = f"the damping γ/m, {two_digits(inertial.stiffness)}, which DOP853 takes at any size"
    return [Feature(name, 0, LARGEST_ANGLE / inertial.stiffness)]


def _kicks(present: Experiment, lane: Integrator, term: Inertial, duration: float) -> list[Feature]:
    """Return the noise's feature, if there is noise.

    In a step h it moves σ by √(2 (D − 1) T h min(h/τ, 1)) / γ. The time τ for which σ̇ keeps its
    value is δ, or with a mass 2m/γ. With little damping, the duration limits the speed instead.
    """
    noise, D, method = noise_path(present), present.system.dimension, lane.scheme
    if not (noise.strength and lane.fixed_step):
        return []
    turns = lane.compiled and not method.renormalises
    is_careful = lane.compiled and method.order >= (2 if turns else 4)
    largest = _LARGEST_KICK if is_careful else _SMALL_KICK
    damping = np.maximum(term.damping, term.mass / (2 * duration))
    diffusion, h = 2 * (D - 1) * noise.strength / damping**2, lane.fixed_step
    tau, if_white = np.maximum(noise.step, 2 * term.mass / damping), largest**2 / diffusion
    kick = math.sqrt((diffusion * h * np.minimum(h / tau, 1)).max())
    longest = float(np.maximum(if_white, np.sqrt(if_white * tau)).min())
    return [Feature(f"the noise's kicks, {two_digits(kick)} rad a step", 0, longest)]


def noise_step_warning(present: Experiment) -> str:
    """Warn if the δ that the user has set is too long for the noise to count as white."""
    noise = present.noise
    if not (noise.strength and noise.step):
        return ""
    longest, limit = longest_white_step(rates_of(present))
    if noise.step <= _NOISE_STEP_MARGIN * longest * (1 + 1e-9):
        return ""
    return (
        f"the noise step {short(noise.step)} is too long to count as white beside {limit}, so the "
        f"statistics are biased in every lane: set δ to auto, or to at most {rounded_down(longest)}"
    )


def _missed(step: float, found: list[Feature]) -> list[Feature]:
    """List the worst feature that the step misses, if any. A pulse is worse than a jump."""
    missed = [each for each in found if step > each.longest_step * (1 + 1e-9)]
    return sorted(missed, key=lambda each: each.longest_step or math.inf)[:1]


def _in_words(missed: list[Feature]) -> str:
    longest = min(each.longest_step for each in missed)
    if not longest:
        cure = "its error there is of first order in Δt; use a lane with a tolerance"
    elif missed[0].time:
        cure = f"use a Δt below {rounded_down(longest)}, or a lane with a tolerance"
    else:
        cure = f"use a Δt below {rounded_down(longest)}"
    return f"does not resolve {', nor '.join(each.name for each in missed)}: {cure}"


@lru_cache(maxsize=16)
def _force_features(
    forcing: Forcing,
    analysis: ForceAnalysis,
    D: int,
    span: tuple[float, float],
    shortest: float,
    longest: float,
) -> tuple[list[Feature], float, float]:
    """Return the force's features, the largest |F|, and the time up to which it was checked.

    It looks no further once every step is found too long.
    """
    start, end = span
    checked = start if analysis.programs else end
    found: list[Feature] = []
    strength = 0.0 if analysis.programs else float(np.linalg.norm(forcing.F(0.0, D)))
    for first, last, survey in islice(
        analysis.surveys(start, analysis.searchable_until(start, end)), _MOST_SURVEYS
    ):
        checked = last
        if breakdown := analysis.breakdown(first, last):
            last = min(breakdown.time - _STEPS_BEFORE_A_POLE * longest, breakdown.stop)
            if last <= first:
                return found, strength, end
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(
                forcing.F(times_around_features(survey, first, last, 4), D), axis=1
            )
        strength = max(strength, float(sizes[np.isfinite(sizes)].max(initial=0)))
        for component, program in analysis.programs.items():
            for t in analysis.spoilt_times(component, first, last)[:1]:
                where = f"{force_symbol(component)} at t = {short(t)}"
                found.append(Feature(f"the 0/0 of {where}, which rounding spoils", t, 0.0))
            found += features(component, program, survey, (first, last), longest)
        if breakdown or survey.breakdown or _missed(shortest, found):
            return found, strength, end
    return found, strength, checked


def _is_plainly_resolved(parameters: Parameters) -> bool:
    """Whether upper bounds on the rates show all steps short enough, sparing the full check."""
    present = parameters.experiment
    if parameters.equation.others:
        return False
    fastest = math.sqrt(present.system.components) * max(parameters.w.max(), -parameters.w.min())
    longest = max(lane.fixed_step or 0 for lane in present.integrator)
    return bool(longest * max(fastest, parameters.equation.rate()) <= LARGEST_ANGLE)


def warnings_of_run(experiment: Experiment, known: Parameters | None = None) -> Iterator[str]:
    """Yield the warnings on parameters and terms, and the first of each lane and of the noise.

    With the `known` parameters of the same system, its frequencies need not be drawn again.
    """
    for name in unused_parameters(experiment):
        yield f"parameters.{name} changes nothing, since no term or formula uses it"
    with_terms = (present for present in experiment.moments() if present.term)
    yield from dict.fromkeys(said for present in with_terms for said in term_cautions(present))
    waiting = {n for n, lane in enumerate(experiment.integrator) if lane.fixed_step}
    noise_waits = experiment.noisy and experiment.noise.step is not None
    for start, end, present in periods(experiment, experiment.run.duration):
        if not (waiting or noise_waits):
            return
        if known is None or known.experiment is not present:
            known = Parameters.of(present, known)
        if _is_plainly_resolved(known):
            continue
        since = f"from t = {short(start)} on " if start else ""
        if noise_waits and (warning := noise_step_warning(present)):
            noise_waits = False
            yield since + warning
        for n, warning in step_warnings(present, known.fastest_frequency(), (start, end)).items():
            if n in waiting:
                waiting.remove(n)
                yield f"{since}lane {n + 1} ({experiment.integrator[n].label}) {warning}"
