"""The lane that stands for the truth."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kuracore.arrays import Floats, Indices
from kuracore.experiment.schema import Experiment
from kuracore.integrators import clock as at
from kuracore.simulation.lane import NEVER, Lane
from kuracore.simulation.parameters import Parameters

_TWIN_LOOSENESS = 30  # the twin's tolerance over the reference's


def has_closed_form(experiment: Experiment) -> bool:
    """Whether U vanishes, which leaves σ(t) = exp(tW) σ(0). Changes are not looked at."""
    K = experiment.coupling.K(experiment.system.dimension)
    alone = experiment.system.oscillators == 1 and np.array_equal(K, K[0, 0] * np.eye(len(K)))
    return (alone or not K.any()) and not experiment.forcing.programs()


class ReferenceLane(Lane):
    """It follows the closed form for as long as there is one, and otherwise its own method."""

    def _run(
        self,
        method: str,
        parameters: Parameters,
        times: Floats,
        traced: Indices,
        out: Floats,
        budget: int,
    ) -> int:
        if not has_closed_form(parameters.experiment):
            return super()._run(method, parameters, times, traced, out, budget)
        # With no step of its own, each sample is one exact turn from the start or the last change.
        kept = [at.STEP, at.TOLERANCE]
        settings, self._clock[kept] = self._clock[kept], (NEVER, 0)
        uncoupled = replace(parameters, K=np.zeros_like(parameters.K))
        done = super()._run("rotation", uncoupled, times, traced, out, budget)
        self._clock[kept] = settings
        out[:done, 1, 0] = np.nan
        return done


def lanes_of(experiment: Experiment, announce: Callable[[str], None]) -> list[Lane]:
    """The experiment's lanes and, last, a looser twin of its reference.

    The twin's error is by far the larger, so the distance between the two bounds the reference's.
    """
    settings = list(experiment.integrator)
    if (n := experiment.reference) is not None:
        settings.append(
            settings[n].replace(tolerance=_TWIN_LOOSENESS * (settings[n].tolerance or 0))
        )
    return [
        (ReferenceLane if s.reference else Lane)(s, experiment.system, announce) for s in settings
    ]
