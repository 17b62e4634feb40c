"""The observables by name, and which of them a run has to measure."""

import importlib
from collections.abc import Iterable

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.model.values import choose
from kuracore.registries import OBSERVABLE_MODULES
from kuracore.simulation.observables import distances
from kuracore.simulation.observables.floors import floors_to_measure
from kuracore.simulation.observables.node_states import NODE_STATES
from kuracore.simulation.observables.observable import ALWAYS_RECORDED, Observable
from kuracore.simulation.observables.population_states import FOLLOWED, PHASES
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR


def _load(name: str, module: str) -> Observable:
    listed: Iterable[Observable] = importlib.import_module(f"{__package__}.{module}").OBSERVABLES
    for each in listed:
        if each.name == name:
            return each
    raise LookupError(f"observables/{module}.py has no observable '{name}' in its OBSERVABLES")


OBSERVABLES = {name: _load(name, module) for name, module in OBSERVABLE_MODULES.items()}
IN_ERRORS_TAB = {name: each for name, each in OBSERVABLES.items() if each.in_errors_tab}
# What a view can ask for. The last three may lack samples, so they go into no run or file.
FOR_VIEWS = OBSERVABLES | {each.name: each for each in (NODE_STATES, PHASES, FOLLOWED)}

_OF_STEPS = ("axis", "step", "rejected")
_MOMENTS = ("moment2", "moment3", "moment4")
_OF_OSCILLATORS = ("largest", "rms", "lag", "drift", "norm", "cross_ratio", *_MOMENTS)


def why_not_of_trajectory(name: str, experiment: Experiment) -> str:
    """Say why the observable has no value for a trajectory from a file; empty if it has one."""
    trajectory, lane = experiment.trajectory, experiment.trajectory_lane
    if trajectory is None or lane is None:
        return ""
    source = experiment.integrator[lane].label
    if name in _OF_STEPS:
        return f"It needs the method's own steps, and {source} has only what they led to."
    if name in _OF_OSCILLATORS and trajectory.sigma is None:
        has = "|p|" if trajectory.p is None else "p"
        return f"It needs the oscillators, and {source} has only {has}."
    if name == "norm" and trajectory.from_angles:
        return f"The angles in {source} are on the sphere whatever the method does."
    return ""


def measurable(experiment: Experiment, names: Iterable[str] | None = None) -> list[str]:
    """Check that these observables can be measured, and return their names.

    With None, return all that apply, except those that are as large as the states.
    """
    if names is None:
        small = (each for each in OBSERVABLES.values() if not each.is_large)
        return [each.name for each in small if not each.obstacle(experiment)]
    checked = [choose(name, OBSERVABLES) for name in ([names] if isinstance(names, str) else names)]
    for name in checked:
        if obstacle := OBSERVABLES[name].obstacle(experiment):
            raise InputError(name, f"cannot be measured. {obstacle}")
    return checked


def why_not_plotted(observable: Observable, experiment: Experiment) -> str:
    """Say why the observable has no plot against time here; empty if it has one."""
    if observable.shape(experiment):
        return "It has several values at each time, so it needs a view of its own."
    if obstacle := observable.obstacle(experiment):
        return obstacle
    alone = sum(not lane.reference for lane in experiment.integrator) == 1
    return why_not_of_trajectory(observable.name, experiment) if alone else ""


def plotted(experiment: Experiment) -> dict[str, Observable]:
    """Return the observables that the tab Errors is asked to plot, and can."""
    chosen = {name: each for name, each in IN_ERRORS_TAB.items() if name in experiment.view.errors}
    return {name: each for name, each in chosen.items() if not why_not_plotted(each, experiment)}


def to_measure(
    experiment: Experiment, names: Iterable[str], *, with_distances: bool = False
) -> frozenset[Observable]:
    """Return these observables, with those that are always measured where they apply.

    Those are the groups' p, the reference's own error and the floors of a trajectory.
    `with_distances` adds the distances from the reference, which the verdicts need.
    """
    wanted = {FOR_VIEWS[name] for name in names} - set(ALWAYS_RECORDED)
    wanted = {each.variant_for(experiment) if each.variant_for else each for each in wanted}
    if experiment.groups:
        wanted.add(OBSERVABLES["p_groups"])
    if experiment.reference is not None:
        wanted.add(REFERENCE_ERROR)
        if with_distances:
            wanted.update(distances.OBSERVABLES)
    return frozenset([*wanted, *floors_to_measure(experiment)])
