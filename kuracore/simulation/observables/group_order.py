"""The order parameter of each group."""

from kuracore.arrays import Floats
from kuracore.experiment.schema import Experiment
from kuracore.simulation.observables.observable import Observable, SampleBlock


def _means(experiment: Experiment, sigma: Floats) -> Floats:
    groups = experiment.population.partition
    assert groups
    return groups.means(sigma)


def _measure(block: SampleBlock) -> Floats:
    return _means(block.experiment, block.sigma[:, : len(block.experiment.integrator)])


def _shape(experiment: Experiment) -> tuple[int, int]:
    groups = experiment.population.partition
    return len(groups.names) if groups else 0, experiment.system.dimension


P_GROUPS = Observable(
    "p_groups",
    _measure,
    "Groups",
    "p of each group",
    "The mean of the oscillators of each group.",
    shape=_shape,
    obstacle=lambda experiment: "" if experiment.groups else "It needs groups.",
    of_state=_means,
    in_errors_tab=False,
)
OBSERVABLES = [P_GROUPS]
