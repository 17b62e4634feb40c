"""Going on from a saved run with an experiment that may have been edited."""

from collections.abc import Mapping
from typing import Any

from kuracore.errors import InputError
from kuracore.experiment.caller_notices import notify
from kuracore.experiment.keys import is_steerable
from kuracore.experiment.sameness import agree_until
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force, steered
from kuracore.notation import short
from kuracore.simulation.snapshot import Snapshot


def edited_from_end(experiment: Experiment, end: float, values: Mapping[str, Any]) -> Experiment:
    """New values of K, W, F and T edit what is in force at `end`, and hold from then on."""
    sections = {path: path.lower().partition(".")[0] for path in values}
    steering = {path: values[path] for path in values if is_steerable(path)}
    edited = experiment
    for path in (path for path in values if path not in steering):
        edited = edited.edit({path: values[path]})
        if agree_until(experiment, edited) < end:
            reason = "cannot change in the course of a run; only K, W, F, T and run.duration can"
            raise InputError(path, reason)
    if edited.run.duration <= end:
        reason = f"the saved run ends at t = {short(end)}; give a later time to go on to"
        raise InputError("run.duration", reason)
    present = in_force(edited, end).edit(steering)
    return steered(
        edited, end, {sections[path]: getattr(present, sections[path]) for path in steering}
    )


def warn_of_going_back(saved: Snapshot, experiment: Experiment, cure: str) -> None:
    """`cure` names the option that applies values from the end of the saved run."""
    if (same := agree_until(saved.experiment, experiment)) < saved.time:
        notify(
            f"the experiment differs from the saved one, so the run starts again from t = "
            f"{short(same)}, not from t = {short(saved.time)}. To change K, W, F or T from there "
            f"on, use {cure}."
        )
