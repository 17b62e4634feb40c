"""A stretch of time cut into intervals in which the force is smooth, and the steps that allows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from kuracore.arrays import Floats
from kuracore.model.force_analysis.breakdowns import (
    LEAST_PROGRESS,
    Breakdown,
    component_in_words,
    too_intricate,
)
from kuracore.model.force_analysis.enclosure import enclose
from kuracore.model.force_analysis.intervals import Interval
from kuracore.model.force_analysis.limit_columns import AFTER_JUMP, BEFORE_JUMP, REACH, UNTIL
from kuracore.model.force_analysis.subdivision import (
    IntervalTest,
    joined_intervals,
    resolution,
    subdivide,
)
from kuracore.model.formula import Program
from kuracore.notation import short

_OVERLAP = 1e-8  # as a share of the time; no edge is this wide
_MARGINS = np.append(0, 8.0 ** np.arange(8))  # in shortest intervals
_NEGLIGIBLE_AREA = 1e-10


@dataclass(frozen=True)
class Survey:
    """What a force does from `start` to `end`. An *edge* is a component's jump or corner."""

    start: float
    end: float
    borders: Floats  # between the intervals, which hide no feature except edges
    edges: Floats  # (n, 2): for each, a time just before it and a time just after it
    breakdown: Breakdown | None  # what no adaptive step can follow; the survey ends there

    @cached_property
    def limits(self) -> Floats:
        """The limits on steps, (rows, 4): they land on every edge, and cross at most one border."""
        landings = np.append(self.edges.mean(axis=1), math.inf)
        starts = np.append(np.union1d(self.borders, landings[:-1]), [math.inf] * 2)
        starts = starts[starts[:-2].searchsorted(self.start, "right") - 1 :]
        following = landings.searchsorted(starts[:-2], "right")
        rows = np.empty((len(following), 4))
        rows[:, UNTIL] = starts[1:-1]
        rows[:, REACH] = np.minimum(starts[2:], landings[following])
        rows[:, AFTER_JUMP] = np.append(0, self.edges[:, 1])[following]
        rows[:, BEFORE_JUMP] = np.append(self.edges[:, 0], math.inf)[following]
        return rows if self.breakdown else rows[rows[:, REACH] < self.end]

    def has_limits_at(self, t: float) -> bool:
        return bool(len(self.limits)) and self.start <= t < self.limits[-1, UNTIL]


def survey(programs: Mapping[int, Program], start: float) -> Survey:
    """Survey the force as far from `start` as a bounded amount of work takes it."""

    def question(trait: str) -> IntervalTest:
        return lambda a, b: reduce(
            np.logical_or, (getattr(enclose(each, a, b), trait) for each in programs.values())
        )

    origin = start * (1 - _OVERLAP)
    smooth = subdivide(question("rough"), origin, 2, 4096)
    switching = subdivide(question("switches"), origin, 16, 1024)
    reached = min(smooth.end, switching.end)
    places = joined_intervals(np.concatenate([smooth.unsettled, switching.unsettled]))
    edges = joined_intervals(_with_margins(programs, places[places[:, 0] < reached]))
    borders, end = smooth.borders[smooth.borders < reached], reached * (1 - _OVERLAP)
    spike = _first_spike(programs, edges[(edges[:, 1] > start) & (edges[:, 1] < end)])
    found = Survey(start, spike.stop if spike else end, borders, edges, spike)
    if found.has_limits_at(start) and (spike or end - start > LEAST_PROGRESS * max(start, 1)):
        return found
    return Survey(start, start, np.zeros(1), edges[:0], too_intricate(start))


def _with_margins(programs: Mapping[int, Program], places: Floats) -> Floats:
    """Widen each edge until the kernels, which round differently, agree about both its sides."""
    if not len(places):
        return places
    offsets = (resolution(places) * [-1, 1])[..., None] * _MARGINS
    times = np.maximum(places[..., None] + offsets, 0)
    doubtful: NDArray[np.bool_] = np.zeros(times.shape, dtype=bool)
    for program in programs.values():
        found = enclose(program, times, times, rounding=True)
        doubtful |= found.switches | np.isnan(found.first)
    doubtful[..., -1] = False
    # Both sides get the wider margin, so that the edge stays in the middle.
    needed = doubtful.argmin(axis=-1).max(axis=-1)
    return np.asarray(times[np.arange(len(places)), :, needed])


def _first_spike(programs: Mapping[int, Program], edges: Floats) -> Breakdown | None:
    """Find the first pulse that lies wholly inside an edge, and is tall enough to matter."""
    found = []
    for component, program in programs.items() if len(edges) else ():
        inside = enclose(program, *edges.T)
        sides = Interval.between(inside.first, inside.last)
        with np.errstate(all="ignore"):
            excess = np.maximum(inside.value.high - sides.high, sides.low - inside.value.low)
            tall = excess * np.diff(edges)[:, 0] > _NEGLIGIBLE_AREA
        for t in edges[tall & inside.value.finite & (excess > 10 * abs(sides).high), 0][:1]:
            name = component_in_words(component)
            reason = f"{name} has a spike at t = {short(t)} that is too narrow to follow"
            found.append(Breakdown(float(t), float(t), reason))
    return min(found, key=lambda spike: spike.time, default=None)
