"""The jumps, pulses and fast changes of a force that a fixed step may miss."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.model.force_analysis.breakdowns import force_symbol
from kuracore.model.force_analysis.enclosure import enclose
from kuracore.model.force_analysis.survey import Survey
from kuracore.model.formula import Program, evaluate
from kuracore.notation import short, two_digits

# A sine that turns by one radian between samples has fourth differences of this many second ones.
_UNRESOLVED = 2 * (1 - math.cos(1))
_SPACINGS = 2 ** (np.arange(-4, 5) / 2)  # of trial samples, in widths of an interval
_NEIGHBOURS = np.arange(-5, 6)
_NEGLIGIBLE = 1e-7  # a push on the oscillators, which is a force times a time
_STEPS_IN_A_PULSE = 2


@dataclass(frozen=True)
class Feature:
    name: str  # such as "the jump of F₁ by 5 at t = 3"
    time: float
    longest_step: float  # that resolves it; 0 for a jump, which no fixed step resolves
    frequency: float = 0.0  # if it is an oscillation


def times_around_features(found: Survey, start: float, end: float, each: int) -> Floats:
    """Return rising times: `each` in every smooth interval, and both sides of every edge."""
    borders = np.union1d(np.append(found.borders, found.edges), [start, end])
    borders = borders[(borders >= start) & (borders <= end)]
    inside = borders[:-1, None] + np.diff(borders)[:, None] * (np.arange(each) / each)
    return np.append(inside, end)


def features(
    component: int, program: Program, found: Survey, span: tuple[float, float], step: float
) -> Iterator[Feature]:
    """Yield this span's first jump, shortest pulse, and narrowest smooth feature.

    Smooth features that `step` resolves may be left out.
    """
    name, (start, end) = force_symbol(component), span
    edges = found.edges[(found.edges[:, 0] < end) & (found.edges[:, 1] > max(start, 1e-15))]
    with np.errstate(all="ignore"):
        heights = _jump_heights(program, edges)
        pulse = _shortest_pulse(name, program, edges.mean(axis=1))
        jumps = edges.mean(axis=1)[heights > 0]
        narrow = _narrowest(name, program, found.borders, jumps, span, step)
    yield from filter(None, (pulse, narrow))
    for t, height in zip(jumps[:1], heights[heights > 0], strict=False):
        yield Feature(f"the jump of {name} by {two_digits(height)} at t = {short(t)}", t, 0.0)
    if found.breakdown and found.breakdown.time <= end:
        t = found.breakdown.time
        yield Feature(f"the force near t = {short(t)}", t, 0.0)


def _jump_heights(program: Program, edges: Floats) -> Floats:
    """Return the height of the jump at each edge, or 0 if the edge is only a corner.

    At a corner, the difference across the edge grows with the distance from it.
    """
    wider = np.maximum(edges + 8 * np.diff(edges) * [-1, 1], 0)
    near, far = (abs(np.diff(evaluate(program, times))[:, 0]) for times in (edges, wider))
    return np.where((near > far / 2) & (near > _NEGLIGIBLE), near, 0.0)


def _shortest_pulse(name: str, program: Program, edges: Floats) -> Feature | None:
    """Find the shortest span between two edges in which the force differs from both sides."""
    begin, end = edges[:-1], edges[1:]
    width = end - begin
    before, inside, after = (evaluate(program, begin + x * width) for x in (-0.5, 0.5, 1.5))
    tall = np.flatnonzero(abs(2 * inside - before - after) * width > _NEGLIGIBLE)
    if not len(tall):
        return None
    n = tall[np.argmax(width[tall] < 1.001 * width[tall].min())]  # the first of equal ones
    what = f"the pulse of {name} at t = {short(begin[n])}, which lasts {two_digits(width[n])}"
    return Feature(what, begin[n], width[n] / _STEPS_IN_A_PULSE)


def _narrowest(
    name: str,
    program: Program,
    borders: Floats,
    jumps: Floats,
    span: tuple[float, float],
    step: float,
) -> Feature | None:
    """Find the narrowest smooth feature, if `step` does not resolve it.

    Its width is the least spacing of samples at which their fourth differences rival the second.
    """
    left, width = borders[:-1], np.diff(borders)
    suspect = (width * _SPACINGS[0] < 1.5 * step) & (left + width > span[0]) & (left < span[1])
    left, width = left[suspect], width[suspect]
    best: tuple[float, float, float] | None = None
    for factor in _SPACINGS:
        wanted = width * factor < (best[0] if best else 1.5 * step)
        t, spacing = left[wanted] + width[wanted] / 2, width[wanted] * factor
        times = t + spacing * _NEIGHBOURS[:, None]
        second = np.diff(evaluate(program, times), 2, axis=0)
        fourth = abs(np.diff(second, 2, axis=0))[2:-2].max(axis=0)
        smooth = jumps.searchsorted(times[0]) == jumps.searchsorted(times[-1])
        rough = (fourth > _UNRESOLVED * abs(second).max(axis=0)) & (fourth * spacing > _NEGLIGIBLE)
        if len(which := np.flatnonzero(rough & smooth & (times[0] >= 0))):
            n = which[spacing[which].argmin()]
            best = float(spacing[n]), float(t[n]), float(width[wanted][n])
    if best is None:
        return None
    least, time, length = best
    around = enclose(program, np.array([time - length / 2]), np.array([time + length / 2]))
    frequency = float(np.max(around.phase)) / length
    if 0.8 < frequency * least < 3:
        whose = "the force's" if name.startswith("F") else "the"
        what = f"{whose} frequency, {two_digits(frequency)} in {name}"
        return Feature(what, time, 1 / frequency, frequency)
    shown = round(time, -math.floor(math.log10(10 * least)))
    return Feature(f"the narrow feature of {name} near t = {shown:.12g}", time, least / 1.5)
