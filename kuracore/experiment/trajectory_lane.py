"""Making another program's trajectory a lane of an experiment."""

import math
import os
from pathlib import Path

import numpy as np

from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.stored_trajectory import (
    shape_fault,
    stored_trajectory,
    trajectory_in,
    usual_timing,
)
from kuracore.experiment.lanes import MAX_LANES, TRAJECTORY, Integrator
from kuracore.experiment.schema import Experiment
from kuracore.notation import two_digits
from kuracore.readers.trajectories.choices import TrajectoryChoices
from kuracore.readers.trajectories.trajectory import Trajectory

_ROUND_OFF = 1e-13  # of a sum over the oscillators in another order


def with_trajectory(
    experiment: Experiment,
    trajectory: Trajectory,
    source: str,
    *,
    path: Path | None = None,
    choices: TrajectoryChoices | None = None,
    account: str = "",
) -> Experiment:
    """Add this lane, in the place of any earlier one, and a reference.

    The run starts from the trajectory's first state at its first time, and ends at its last. If it
    has only p, the start stays the experiment's. `source` names the lane. With `path` and
    `choices`, a saved experiment reads the file again. Raises InputError.
    """
    system = experiment.system
    if fault := shape_fault(trajectory, system.oscillators, system.dimension):
        raise InputError(source, fault)
    try:
        stored = stored_trajectory(trajectory)
    except InputError as error:
        raise InputError(source, error.reason) from None
    kept = trajectory_in(stored)
    assert kept
    lane = Integrator.from_dict(
        {
            "method": TRAJECTORY,
            "data": stored,
            "source": source,
            "path": path and os.path.abspath(path),  # noqa: PTH100 - links stay as they are
            "account": account or None,
            **(choices.to_dict() if choices else {}),
        }
    )
    lanes = list(experiment.integrator)
    position = experiment.trajectory_lane
    if position is None:
        lanes.append(lane)
    else:
        lanes[position] = lane
    if experiment.reference is None:
        lanes.append(Integrator.from_dict({"reference": True}))
    if (excess := len(lanes) - MAX_LANES) > 0:
        reason = f"there is no room for {source} and a reference; remove {excess} of the lanes"
        raise InputError("integrator", reason)
    start = experiment.initial
    if kept.sigma is not None:
        start = type(start).of_kind({"kind": "table", "values": kept.sigma[0]})
    checked = experiment.replace(integrator=lanes, initial=start, run=usual_timing(kept))
    warn_of_another_start(checked)
    return checked


def warn_of_another_start(experiment: Experiment) -> None:
    if (n := experiment.trajectory_lane) is not None and (apart := start_mismatch(experiment)):
        source = experiment.integrator[n].scheme.label
        notify(f"{source} {another_start(apart)}")


def without_trajectory(experiment: Experiment) -> Experiment:
    """Return the same model and start, from t = 0. If no lane is left, it gets a reference."""
    if experiment.trajectory_lane is None:
        return experiment
    lanes = [lane for lane in experiment.integrator if lane.method != TRAJECTORY]
    return experiment.replace(integrator=lanes or [{"reference": True}])


def start_mismatch(experiment: Experiment) -> float:
    """Return how far a file of only p or |p| is from the start at t = 0, or 0 if it agrees."""
    trajectory = experiment.trajectory
    if trajectory is None or trajectory.sigma is not None or trajectory.t[0] > 0:
        return 0.0
    p = experiment.initial.draw(experiment.population).mean(axis=0)
    if trajectory.p is not None:
        apart = float(np.linalg.norm(trajectory.p[0] - p))
    else:
        assert trajectory.abs_p is not None
        apart = abs(float(trajectory.abs_p[0] - np.linalg.norm(p)))
    return apart if apart > math.sqrt(len(p)) * trajectory.rounding + _ROUND_OFF else 0.0


def another_start(apart: float) -> str:
    """Say that a trajectory begins elsewhere, in words that follow the file's name."""
    return (
        f"does not begin at the experiment's start: at t = 0 its p is off by {two_digits(apart)}. "
        "So its distance from the reference says nothing about its method."
    )
