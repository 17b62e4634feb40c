"""Changes of K, the frequencies or the force in the course of a run."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from kuracore.experiment.lanes import without_looks
from kuracore.experiment.schema import STEERABLE, Change, Experiment
from kuracore.model.section import System


def in_force(experiment: Experiment, t: float) -> Experiment:
    """The experiment with no changes, and with the sections that hold just after time t."""
    if not experiment.change:
        return experiment
    sections: dict[str, Any] = {"change": ()}
    for change in experiment.change:
        if change.time <= t:
            sections |= change.sections()
    return experiment.model_copy(update=sections)


def periods(experiment: Experiment, until: float) -> Iterator[tuple[float, float, Experiment]]:
    """The times from one change to the next, up to `until`, each with what is in force then."""
    start, present = 0.0, in_force(experiment, 0)
    for change in experiment.change:
        if change.time >= until:
            break
        yield start, change.time, present
        start, present = change.time, present.model_copy(update=change.sections())
    yield start, until, present


def steered(experiment: Experiment, t: float, sections: dict[str, Any]) -> Experiment:
    """These sections hold from time t on. Later changes to the same sections give way."""
    earlier = [change for change in experiment.change if change.time < t]
    later = {c.time: c.sections() for c in experiment.change if c.time >= t}
    later = {
        time: {name: part for name, part in parts.items() if name not in sections}
        for time, parts in later.items()
    }
    if t > 0:
        later[t] = later.get(t, {}) | sections
    changes = [Change(time=time, **parts) for time, parts in sorted(later.items()) if parts]
    return experiment.replace(change=earlier + changes, **(sections if t <= 0 else {}))


def resized(experiment: Experiment, system: System) -> Experiment:
    """The experiment for another D or N, keeping what still makes sense."""
    old = experiment.system
    if (old.dimension, old.oscillators) == (system.dimension, system.oscillators):
        return experiment.replace(system=system)

    def fitted(sections: dict[str, Any]) -> dict[str, Any]:
        return {name: section.resized(old, system) for name, section in sections.items()}

    return experiment.replace(
        system=system,
        change=[change.replace(**fitted(change.sections())) for change in experiment.change],
        **fitted({name: getattr(experiment, name) for name in (*STEERABLE, "initial", "view")}),
    )


def agree_until(a: Experiment, b: Experiment) -> float:
    """The time up to which two experiments give the same recording, their durations aside."""

    def fixed(experiment: Experiment) -> list[Any]:
        lanes = without_looks(experiment.integrator)
        sections = [getattr(experiment, name) for name in ("system", "initial", *STEERABLE)]
        return [lanes, sections, experiment.run.sample_every]

    if a is b:
        return math.inf
    if fixed(a) != fixed(b):
        return 0.0
    for ours, theirs in zip_longest(a.change, b.change):
        if ours is not theirs and ours != theirs:
            return float(min(change.time for change in (ours, theirs) if change))
    return math.inf


def same_run(a: Experiment, b: Experiment) -> bool:
    """Whether they give the same recording to the same end."""
    return agree_until(a, b) == math.inf and a.run == b.run


def same_physics(a: Experiment, b: Experiment) -> bool:
    """Whether their true solutions are the same, whatever their lanes and their timing."""
    return same_run(a, b.model_copy(update={"integrator": a.integrator, "run": a.run}))
