"""Whether an experiment's Python lanes may run."""

from contextlib import AbstractContextManager

from kuracore.errors import InputError
from kuracore.experiment.attachments.code import allowing, is_allowed
from kuracore.experiment.schema import Experiment


def lanes_not_allowed(experiment: Experiment) -> list[int]:
    """Return the Python lanes whose code has not been allowed to run, counted from 0."""
    lanes = enumerate(experiment.integrator)
    return [n for n, lane in lanes if lane.code is not None and not is_allowed(lane.code)]


def refuse_declined_code(experiment: Experiment) -> None:
    """Raise InputError if a lane's code has not been allowed, before work that needs that lane."""
    if waiting := lanes_not_allowed(experiment):
        reason = (
            f"The code of lane {waiting[0] + 1} has not been allowed to run. Allow it under "
            "Integrators, or remove that lane."
        )
        raise InputError("", reason)


def code_allowed(
    experiment: Experiment, allow: object, how: str = "allow_code=True"
) -> AbstractContextManager[None]:
    """Return a block in which its code may run. Raises InputError if that needs `allow`.

    `how` names the argument or the flag that gives it.
    """
    if not isinstance(allow, bool):  # or "no" would count as yes
        raise InputError("allow_code", "must be True or False")
    if not allow and (waiting := lanes_not_allowed(experiment)):
        lane = experiment.integrator[waiting[0]]
        what = f"the file {lane.path}" if lane.path else "the code that the experiment carries"
        reason = (
            f"this lane would run {what}, and Python code can do anything that you can. "
            f"Nothing was run. If you have read it, or trust its author, use {how}"
        )
        raise InputError(f"integrator.{waiting[0] + 1}", reason)
    return allowing(lane.code for lane in experiment.integrator if lane.code is not None)
