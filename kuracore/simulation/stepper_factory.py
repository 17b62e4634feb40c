"""Which stepper serves a lane, in runs, probes and studies alike."""

from collections.abc import Callable

from kuracore.experiment.lanes import PYTHON, TRAJECTORY, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.model.section import System
from kuracore.simulation.compiled_stepper import CompiledStepper
from kuracore.simulation.declined_stepper import DeclinedStepper
from kuracore.simulation.reference_stepper import ReferenceStepper, TwinReference, TwinStepper
from kuracore.simulation.shifted_references import (
    ShiftedReference,
    ShiftedStepper,
    shifted_references,
)
from kuracore.simulation.stepper import Stepper
from kuracore.simulation.trajectory_stepper import TrajectoryStepper
from kuracore.user_code.permission import is_allowed

_TWIN_LOOSENESS = 30  # the twin's tolerance over the reference's


def make_stepper(settings: Integrator, system: System, announce: Callable[[str], None]) -> Stepper:
    """`announce` is told the name of a kernel that is about to be loaded or compiled."""
    if settings.method == PYTHON:
        from kuracore.simulation.python_stepper import PythonStepper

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
    """The experiment's lanes and, last, a twin of its reference with a looser tolerance.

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
