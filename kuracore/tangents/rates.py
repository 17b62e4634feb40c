"""The rates at which nearby runs can turn around each other, join or part."""

import numpy as np

from kuracore.experiment.fields import field_of
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import periods
from kuracore.simulation.parameters import Parameters

_TIMES = 101  # at which the force is looked at


def pulling_rate(present: Experiment, start: float, end: float) -> float:
    """Of the coupling and the force, with no changes in this time. Brief pulses do not count."""
    with np.errstate(all="ignore"):
        F = present.forcing.F(np.linspace(start, end, _TIMES), present.system.dimension)
        sizes = np.nan_to_num(np.linalg.norm(F, axis=1), posinf=0)
    return field_of(present).coupling_rate() + float(np.quantile(sizes, 0.9))


def longest_faithful_step(experiment: Experiment, until: float) -> float:
    """One in which nearby runs turn around each other by a radian at most.

    A tolerance does not see to that. Where the lane's own path is at rest, any step meets it.
    """
    parameters, fastest = None, 1e-300
    for start, end, present in periods(experiment, until):
        parameters = Parameters.of(present, parameters)
        rate = parameters.fastest_frequency() + 2 * pulling_rate(present, start, end)
        fastest = max(fastest, rate)
    return 1 / fastest
