"""Which stepper serves a lane, and probes, which take its steps on a copy of a state."""

from collections.abc import Callable

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.lanes import PYTHON, TRAJECTORY, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.model.section import System
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.steppers.compiled import CompiledStepper
from kuracore.simulation.steppers.declined import DeclinedStepper
from kuracore.simulation.steppers.reference import (
    ReferenceStepper,
    ShiftedReference,
    ShiftedStepper,
    TwinReference,
    TwinStepper,
    shifted_references,
)
from kuracore.simulation.steppers.stepper import LaneState, Samples, Stepper, Stop
from kuracore.simulation.steppers.trajectory import TrajectoryStepper

NO_SINGLE_STEPS = "It takes a step from a sample, which with a delay would need that sample's past."
_TWIN_LOOSENESS = 30  # the twin's tolerance over the reference's
_MOST_STEPS = 100_000  # for the true path over one step of another method


def make_stepper(settings: Integrator, system: System, announce: Callable[[str], None]) -> Stepper:
    """Make a lane's stepper. `announce` is told of a kernel that is about to be compiled."""
    if settings.method == PYTHON:
        from kuracore.simulation.steppers.python import PythonStepper

        allowed = is_allowed(settings.code or "")
        return (PythonStepper if allowed else DeclinedStepper)(settings, system)
    if settings.method == TRAJECTORY:
        return TrajectoryStepper(settings, system)
    if isinstance(settings, ShiftedReference):
        return ShiftedStepper(settings, system, announce)
    if isinstance(settings, TwinReference):
        return TwinStepper(settings, system, announce)
    kind = ReferenceStepper if settings.reference else CompiledStepper
    return kind(settings, system, announce)


def stepped_lanes(experiment: Experiment) -> list[Integrator]:
    """Return the experiment's lanes and, last, a twin of its reference with a looser tolerance.

    The twin's error is by far the larger, so the distance between the two bounds the reference's.
    Before the twin come the references that measure a trajectory's floor, if there are any.
    """
    lanes = [*experiment.integrator, *shifted_references(experiment)]
    if (n := experiment.reference) is not None:
        looser = {
            "tolerance": _TWIN_LOOSENESS * (lanes[n].tolerance or 0),
            "max_dt": _TWIN_LOOSENESS ** (1 / lanes[n].scheme.order) * lanes[n].max_dt,
        }
        lanes.append(TwinReference.from_dict(dict(lanes[n]) | looser))
    return lanes


class Probe:
    """Takes one step of a lane's method, not renormalised; with no lane, the true path."""

    def __init__(
        self,
        settings: Integrator | None,
        parameters: Parameters,
        announce: Callable[[str], None] = lambda kernel: None,
        *,
        one_sided: bool = False,
    ) -> None:
        """With `one_sided`, the step may end on a jump of the force, and does not see beyond it."""
        self._parameters, self._single, self._one_sided = parameters, bool(settings), one_sided
        if settings is None:
            settings = Integrator.from_dict({"reference": True})
        else:
            settings = settings.replace(renormalise=False, reference=False)
        self._stepper = make_stepper(settings, parameters.experiment.system, announce)

    @property
    def stop(self) -> Stop | None:
        """Why the last `reach` failed, if it did."""
        return self._stepper.stop

    def reach(self, state: LaneState, t: float, spans: Floats, traced: int | None = None) -> Floats:
        """Return where σ is after each of the rising `spans`: (spans, N or 1, D), or NaN."""
        N, D = state["sigma"].shape
        samples = Samples.at(t + spans, np.arange(N) if traced is None else np.array([traced]), D)
        if self._single:
            self._stepper.start_single_steps(state, t, one_sided=self._one_sided)
        else:
            self._stepper.start(state, t)
        done = 0
        while done < len(spans) and (left := _MOST_STEPS - self._stepper.effort) > 0:
            done += self._stepper.advance(self._parameters, samples.after(done), left)
        samples.after(done).mark_missing()
        return samples.sigma
