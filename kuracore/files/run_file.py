"""A run as one HDF5 file. docs/files.md describes the format."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.analysis import gauges
from kuracore.analysis.run import Run, snapshot_of
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.files.arrays import Extras, by_lane, named_arrays, pieces
from kuracore.files.hdf5_writer import Hdf5Writer
from kuracore.integrators import clock as at
from kuracore.integrators.simd.layout import unpack
from kuracore.simulation.keyframes import Keyframe

KIND, SWEEP_KIND, FORMAT = "kurascope run", "kurascope sweep", 1
HDF5_SUFFIXES = (".h5", ".hdf5")
CLOCK = {
    "time": at.TIME,
    "step": at.STEP,
    "grid": at.GRID,
    "taken": at.TAKEN,
    "rejected": at.REJECTED,
    "cautious": at.CAUTIOUS,
    "failure": at.FAILURE,
}


def drawn_sections(experiment: Experiment, t: float) -> dict[str, str]:
    """The random draws that a run saved at t rests on: their names in the file, and paths."""
    changes = enumerate(experiment.change, 1)
    steered = [n for n, change in changes if change.frequencies and change.time <= t]
    later = {"omega_now": f"change.{steered[-1]}.frequencies"} if steered else {}
    return {"start": "initial", "omega": "frequencies"} | later


def write_run(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """`shown` is the moment at which the window reopens it."""
    snapshot, experiment = snapshot_of(run), run.experiment
    moment = snapshot.time if shown is None else shown
    with Hdf5Writer(path, kind=KIND, format=FORMAT, shown=moment) as file:
        for name, values in named_arrays(run, extras).items():
            file.store(name, values)
            yield
        file.store("stop_reasons", [stop.reason if stop else "" for stop in run.stops])
        if own_error := snapshot.measured.get(gauges.reference_error):
            file.store(
                "reference_error",
                np.interp(run.t, [0, *own_error.t], [0, *own_error.values[:, 0, 0]]),
            )
        for name, section in drawn_sections(experiment, snapshot.time).items():
            file.store(f"drawn/{name}", value_at(experiment, section).draw(experiment.system))
            yield
        for name, values in _keyframe_arrays(snapshot.keyframes, run.final.shape[1:]).items():
            file.store(f"keyframes/{name}", values)
            yield
        if extras.trajectories is not None:
            shape = by_lane(extras.trajectories)
            for lane, samples, states in pieces(extras.trajectories):
                file.store_part("sigma", shape, (lane, samples), states)
                yield


def _keyframe_arrays(keyframes: list[Keyframe], shape: tuple[int, ...]) -> dict[str, Any]:
    sigma = np.empty((len(keyframes), len(keyframes[0].lanes), *shape))
    for keyframe, states in zip(keyframes, sigma, strict=True):
        for lane, out in zip(keyframe.lanes, states, strict=True):
            unpack(lane.state, out)
    clocks = np.array([[lane.clock for lane in keyframe.lanes] for keyframe in keyframes])
    return {
        "t": np.array([keyframe.time for keyframe in keyframes]),
        "sigma": sigma,
        "p": np.array([[lane.p for lane in keyframe.lanes] for keyframe in keyframes]),
    } | {name: clocks[..., index] for name, index in CLOCK.items()}
