"""The named arrays that every data format holds."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.files.carried_experiment import MOST_IN_DATA, carried_text
from kuracore.files.kept_numbers import kept_arrays
from kuracore.model.planes import antisymmetric
from kuracore.simulation.observables.choosing import OBSERVABLES
from kuracore.studies.patterns.plotted_nodes import group_names
from kuracore.studies.runs.run import Run, abs_p_of, floor_arrays, snapshot_of
from kuracore.version import __version__

_PIECE_BYTES = 4e6


@dataclass(frozen=True)
class Extras:
    """What is written only on request."""

    parameters: bool = False  # W and K
    trajectories: Floats | None = None  # (S, lanes, N, D), usually mapped from a file


def named_arrays(run: Run, extras: Extras, *, packed: bool = True) -> dict[str, Any]:
    """Return a run's arrays but the trajectories. Unless `packed`, stored arrays are only named."""
    experiment, time = run.experiment, snapshot_of(run).time
    arrays: dict[str, Any] = {
        "t": run.t,
        "p": run.p,
        "final": run.final,
        "t_final": np.array([stop.time if stop else time for stop in run.stops]),
        "steps": np.array(run.steps),
        "lanes": np.array([lane.label for lane in experiment.integrator]),
        "experiment": carried_text(experiment, MOST_IN_DATA if packed else 0),
        "version": __version__,
        **({} if experiment.time_unit == "none" else {"time_unit": experiment.time_unit}),
    }
    arrays |= {OBSERVABLES[name].column: values for name, values in run.diagnostics.items()}
    if run.final_velocity is not None:
        arrays["final_velocity"] = run.final_velocity
    if run.p_groups is not None:
        arrays["groups"] = np.array(group_names(experiment))
    arrays |= floor_arrays(run)
    if experiment.trajectory and experiment.trajectory.abs_p is not None:
        arrays["abs_p"] = abs_p_of(run)
    if extras.parameters:
        arrays |= {"omega": run.omega, "W": antisymmetric(run.omega), "K": run.K}
    return arrays | kept_arrays(experiment)


def by_lane(trajectories: Floats) -> tuple[int, ...]:
    """Return the shape (lanes, S, N, D) in which files hold trajectories (S, lanes, N, D)."""
    return trajectories.swapaxes(0, 1).shape


def pieces(trajectories: Floats) -> Iterator[tuple[int, slice, Floats]]:
    """Yield trajectories in pieces of a few megabytes, one lane after another.

    Each is the lane, a slice of the samples, and their states (samples, N, D).
    """
    count = max(int(_PIECE_BYTES // trajectories[0, 0].nbytes), 1)
    for lane in range(trajectories.shape[1]):
        for first in range(0, len(trajectories), count):
            samples = slice(first, min(first + count, len(trajectories)))
            yield lane, samples, np.ascontiguousarray(trajectories[samples, lane])
