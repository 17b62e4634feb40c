"""Reading a trajectory from another program's file, or from arrays."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from kuracore.errors import InputError
from kuracore.imported.trajectory import Trajectory
from kuracore.imported.trajectory_choices import Ambiguous, Option, TrajectoryChoices
from kuracore.model.section import System
from kuracore.tables.reader import opened_tables
from kuracore.tables.sheet import Choices

__all__ = [
    "Ambiguous",
    "Option",
    "Reading",
    "TrajectoryChoices",
    "looks_like_trajectory",
    "read_trajectory",
    "trajectory_from_arrays",
]

_UNDECIDED = TrajectoryChoices()


@dataclass(frozen=True, eq=False)
class Reading:
    trajectory: Trajectory
    account: str  # how it was read
    notices: tuple[str, ...]
    choices: TrajectoryChoices  # with which it is read in the same way again


def read_trajectory(path: Path, system: System, choices: TrajectoryChoices = _UNDECIDED) -> Reading:
    """`system` is a hint: a file that can only be read with another N or D is read with those."""
    with opened_tables(path) as contents:
        t = contents.read(Choices(str(choices.time or "t"))).values
        values = contents.read(Choices(choices.variable or "sigma")).values
        return trajectory_from_arrays(t, values, system, choices)


def trajectory_from_arrays(
    t: ArrayLike | None, values: ArrayLike, system: System, choices: TrajectoryChoices = _UNDECIDED
) -> Reading:
    times, sigma = np.asarray(t, float).ravel(), np.asarray(values, float)
    if sigma.ndim != 3 or len(sigma) != len(times):
        raise InputError("", "is not times × oscillators × components")
    account = "{} samples of {} oscillators in {}D.".format(*sigma.shape)
    return Reading(Trajectory(times, sigma), account, (), choices)


def looks_like_trajectory(path: Path, system: System) -> bool:
    try:
        read_trajectory(path, system)
    except InputError:
        return False
    return True
