"""Changes of K, W, F, T, the parameters or the terms in the course of a run."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from kuracore.experiment.keys import TIEABLE, Change
from kuracore.experiment.schema import Experiment
from kuracore.integrators.registry import METHODS, WITH_INERTIA, Method
from kuracore.model.delay import Delay
from kuracore.model.forcing import Forcing, RotatingForcing
from kuracore.model.inertia import Inertia
from kuracore.model.section import System
from kuracore.model.terms.added_field import names_used
from kuracore.model.terms.equation import TERM_SECTIONS, Kinds, field_terms, term_kinds
from kuracore.model.terms.term import Term
from kuracore.model.ties import names_in
from kuracore.model.values import Tied


def in_force(experiment: Experiment, t: float) -> Experiment:
    """Return the experiment with no changes, and with the sections that hold just after time t."""
    if not experiment.change:
        return experiment
    return experiment.after(*(change for change in experiment.change if change.time <= t))


def periods(experiment: Experiment, until: float) -> Iterator[tuple[float, float, Experiment]]:
    """Yield the times from one change to the next, up to `until`, with what is in force then."""
    start, present = 0.0, in_force(experiment, 0)
    for change in experiment.change:
        if change.time >= until:
            break
        yield start, change.time, present
        start, present = change.time, present.after(change)
    yield start, until, present


def steered(experiment: Experiment, t: float, sections: dict[str, Any]) -> Experiment:
    """Make these sections hold from time t on. Later changes to the same ones give way.

    A rotating force that gets another frequency goes on from the angle that it has reached.
    """
    earlier = [change for change in experiment.change if change.time < t]
    later = {c.time: c.sections() for c in experiment.change if c.time >= t}
    if "parameters" in sections:  # a phase that only made up for their change goes with it
        for time in (time for time, parts in later.items() if "parameters" in parts):
            if time > t and _keeps_force(experiment, time):
                later[time].pop("forcing", None)
    later = {
        time: {name: part for name, part in parts.items() if name not in sections}
        for time, parts in later.items()
    }
    if t > 0:
        # In a change, a section that is left out stays as it was.
        off = {"term": (), **{key: kind() for key, kind in TERM_SECTIONS.items()}}
        given = {name: off.get(name) if part is None else part for name, part in sections.items()}
        later[t] = later.get(t, {}) | given
    changes = [Change(time=time, **parts) for time, parts in sorted(later.items()) if parts]
    result = experiment.replace(change=earlier + changes, **(sections if t <= 0 else {}))
    if t <= 0 or sections.keys().isdisjoint({"forcing", "parameters"}):
        return result
    old, new = in_force(experiment, t).forcing, in_force(result, t).forcing
    if not (angle := _lost_angle(old, new, t)):
        return result
    turned = _turned_by(new, angle)
    changes = [each.replace(forcing=turned) if each.time == t else each for each in result.change]
    return result.replace(change=changes)


def with_continuous_force(experiment: Experiment, times: Collection[float]) -> Experiment:
    """Let a rotating force keep its angle through the changes at these times."""
    changes, present, angle = [], in_force(experiment, 0), 0.0
    for change in experiment.change:
        before, present = present, present.after(change)
        if change.time in times:
            angle += _lost_angle(before.forcing, present.forcing, change.time)
        if not isinstance(present.forcing, RotatingForcing):
            angle = 0.0
        changes.append(
            change.replace(forcing=_turned_by(present.forcing, angle)) if angle else change
        )
    is_same = all(new is old for new, old in zip(changes, experiment.change, strict=True))
    return experiment if is_same else experiment.replace(change=changes)


def _keeps_force(experiment: Experiment, t: float) -> bool:
    """Whether a rotating force with a tied frequency goes through the change at t with no jump."""
    old, new = (in_force(experiment, x).forcing for x in (math.nextafter(t, 0), t))
    if not (isinstance(old, RotatingForcing) and isinstance(new, RotatingForcing)):
        return False
    retuned = old.replace(frequency=new.frequency)
    continued = _turned_by(retuned, _lost_angle(old, retuned, t))
    return isinstance(old.frequency, Tied) and new == continued


def _lost_angle(old: Forcing, new: Forcing, t: float) -> float:
    """Return by how much a rotating force falls back if only its Ω, and not its φ, changes at t."""
    if isinstance(old, RotatingForcing) and isinstance(new, RotatingForcing):
        return (old.frequency - new.frequency) * t if old.phase == new.phase else 0.0
    return 0.0


def _turned_by(force: Forcing, angle: float) -> Forcing:
    """Add an angle to the phase of a rotating force. A tied phase stays tied."""
    assert isinstance(force, RotatingForcing)
    if isinstance(phase := force.phase, Tied):
        return force.replace(phase=Tied(phase + angle, f"{phase.formula} + {angle!r}"))
    return force.replace(phase=math.remainder(phase + angle, math.tau))


def resized(experiment: Experiment, system: System) -> Experiment:
    """Resize the experiment for a whole system, whose seed may differ too."""
    fitted = experiment.resize(dimension=system.dimension, oscillators=system.oscillators)
    return fitted if fitted.system == system else fitted.replace(system=system)


def kinds_at_any_time(experiment: Experiment) -> list[type[Term]]:
    """Return the kinds of term that the equation has at the start or after any change."""
    moments = (present for _, _, present in periods(experiment, math.inf))
    return list(dict.fromkeys(kind for present in moments for kind in term_kinds(present)))


def unsupported(experiment: Experiment, supported: Kinds, *, at_start: bool = False) -> str:
    """Say which term is not among the `supported`, at any time or only at the start; or nothing."""
    is_one_moment = at_start or not experiment.change
    kinds = term_kinds(experiment) if is_one_moment else kinds_at_any_time(experiment)
    other = next((kind for kind in kinds if not issubclass(kind, supported)), None)
    return f"it does not allow for {other.name}" if other else ""


def unused_parameters(experiment: Experiment) -> list[str]:
    """List the parameters that no term and no formula names at any time."""
    used = set[str]()
    for present in experiment.moments() if experiment.parameters else ():
        ties = (tie for name in TIEABLE if (part := getattr(present, name)) for tie in part.ties())
        used.update(names_used(field_terms(present)), *(names_in(formula) for _, formula in ties))
        used.update(present.inertia.names_used() if present.inertia else ())
    return [name for name, _ in experiment.parameters or () if name not in used]


def with_parameters(experiment: Experiment, values: dict[str, Any]) -> Experiment:
    """Add parameters, or with None remove them, for the whole of the run."""

    gone = {name: None for name, value in values.items() if value is None}
    changes = [
        dict(each) | {"parameters": dict(each.parameters or ()) | gone}
        for each in experiment.change
    ]
    return experiment.replace(parameters=dict(experiment.parameters or ()) | values, change=changes)


def with_delay(experiment: Experiment, delay: Delay | None) -> Experiment:
    """Give the whole run this delay, without the changes of the one that it had."""
    return steered(experiment, 0, {"delay": delay})


def with_inertia(experiment: Experiment, inertia: Inertia | None) -> Experiment:
    """Give the whole run this inertia or none, and each lane the nearest method that then fits."""
    lanes = [lane.fitted(has_velocities=inertia is not None) for lane in experiment.integrator]
    bare = (change.replace(inertia=None) for change in experiment.change)
    changes = [change for change in bare if change.sections()]
    return experiment.replace(inertia=inertia, integrator=lanes, change=changes)


def methods_for(experiment: Experiment) -> Mapping[str, Method]:
    """Return the built-in methods that have a meaning for it."""
    return WITH_INERTIA if experiment.has_velocities else METHODS
