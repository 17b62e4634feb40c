"""F(t) of a run, sampled so that a plot of it misses no feature."""

import math
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.model.force_analysis.analysis import analysis_of
from kuracore.model.force_analysis.breakdowns import Breakdown
from kuracore.model.force_analysis.features import times_around_features

_EVEN_SAMPLES, _MOST_SAMPLES = 400, 40_000
_SAMPLES_A_TURN = 24


@dataclass(frozen=True)
class ForceCurve:
    t: Floats  # (S,); it ends early at a breakdown, or where more samples would be too many
    F: Floats  # (S, D)
    breakdown: Breakdown | None


def force_curve(experiment: Experiment, until: float) -> ForceCurve:
    """Return the force against time, with the changes that the run makes."""
    times, forces, samples_left = [], [], _MOST_SAMPLES
    breakdown = None
    changes = tuple(change for change in experiment.change if change.forcing)
    for start, end, present in periods(experiment.model_copy(update={"change": changes}), until):
        t, breakdown = _times(present, start, end, _EVEN_SAMPLES / until, samples_left)
        times.append(t)
        forces.append(present.forcing.F(t, present.system.dimension))
        samples_left -= len(t)
        if t[-1] < end or samples_left < 2:
            break
    return ForceCurve(np.concatenate(times), np.concatenate(forces), breakdown)


def _times(
    present: Experiment, start: float, end: float, density: float, most: int
) -> tuple[Floats, Breakdown | None]:
    """Choose at most `most` times at which to draw a force, and find where it breaks down.

    There are at least `density` in a unit of time, and more at the force's features.
    """
    analysis, breakdown = analysis_of(present.forcing), None
    density = max(density, _SAMPLES_A_TURN * analysis.frequency / math.tau)
    end = analysis.searchable_until(start, min(end, start + (most - 2) / density))
    parts, reached = [np.array([start])], start if analysis.programs else end
    for first, last, survey in analysis.surveys(start, end):
        breakdown = analysis.breakdown(first, last) or (survey.breakdown if last < end else None)
        reached = max(min(last, breakdown.stop), first) if breakdown else last
        parts.append(times_around_features(survey, first, reached, 6))
        if breakdown or sum(map(len, parts)) > most:
            break
    parts.append(np.linspace(start, reached, int((reached - start) * density) + 2))
    t = np.unique(np.concatenate(parts))
    return (t, breakdown) if len(t) <= most else (t[:most], None)
