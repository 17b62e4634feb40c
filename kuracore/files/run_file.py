"""A run as one HDF5 file. docs/reference/files.md describes the format."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kuracore.arrays import Floats
from kuracore.experiment.paths import value_at
from kuracore.experiment.schema import Experiment
from kuracore.files.carried_experiment import carried_datasets
from kuracore.files.hdf5_writer import Hdf5Writer
from kuracore.files.named_arrays import Extras, by_lane, named_arrays, pieces
from kuracore.integrators.delay.past import PAST_ARRAYS
from kuracore.simulation.keyframes import Keyframe
from kuracore.simulation.observables.reference_error import REFERENCE_ERROR
from kuracore.simulation.steppers.stepper import checkpoint_shapes
from kuracore.studies.runs.run import Run, snapshot_of

KIND, SWEEP_KIND = "kurascope run", "kurascope sweep"
NEWEST_FORMATS = {KIND: 1, SWEEP_KIND: 2}
HDF5_SUFFIXES: tuple[str, ...] = (".h5", ".hdf5")


def drawn_sections(experiment: Experiment, t: float) -> dict[str, str]:
    """Name the random draws that a run saved at time t depends on.

    The keys are their names in the file, and the values the paths of their sections.
    """
    changes = enumerate(experiment.change, 1)
    steered = [n for n, change in changes if change.frequencies and change.time <= t]
    later = {"omega_now": f"change.{steered[-1]}.frequencies"} if steered else {}
    return {"start": "initial", "omega": "frequencies"} | later


def write_run(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """Write a run as HDF5, yielding meanwhile. The window reopens it at the time `shown`."""
    snapshot, experiment = snapshot_of(run), run.experiment
    moment = snapshot.time if shown is None else shown
    with Hdf5Writer(path, kind=KIND, format=NEWEST_FORMATS[KIND], shown=moment) as file:
        for name, values in (
            named_arrays(run, extras, packed=False) | dict(carried_datasets(experiment))
        ).items():
            file.store(name, values)
            yield
        file.store("stop_reasons", [stop.reason if stop else "" for stop in run.stops])
        if any(stop and stop.traceback for stop in run.stops):
            file.store("stop_tracebacks", [stop.traceback if stop else "" for stop in run.stops])
            file.store("stop_lines", [(stop and stop.line) or 0 for stop in run.stops])
        if own_error := snapshot.measured.get(REFERENCE_ERROR.name):
            file.store(
                "reference_error",
                np.interp(run.t, [0, *own_error.t], [0, *own_error.values[:, 0]]),
            )
        for name, section in drawn_sections(experiment, snapshot.time).items():
            file.store(f"drawn/{name}", value_at(experiment, section).draw(experiment.population))
            yield
        if experiment.network.is_random and (graph := experiment.population.graph):
            file.store("drawn/network/bounds", graph.matrix.indptr)
            file.store("drawn/network/sources", graph.matrix.indices)
            yield
        file.store("keyframes/t", [keyframe.time for keyframe in snapshot.keyframes])
        for name, shape in checkpoint_shapes(experiment).items():
            file.store(f"keyframes/{name}", _stacked(snapshot.keyframes, name, shape))
            yield
        for name, values in _pasts(snapshot.keyframes):
            file.store(name, values)
            yield
        if extras.trajectories is not None:
            shape = by_lane(extras.trajectories)
            for lane, samples, states in pieces(extras.trajectories):
                file.store_part("sigma", shape, (lane, samples), states)
                yield


def _pasts(keyframes: list[Keyframe]) -> Iterator[tuple[str, Floats]]:
    """Yield the arrays of a delay's past, with their names in the file.

    They cannot be stacked, since each lane of each keyframe has a past of its own length.
    """
    for k, keyframe in enumerate(keyframes):
        for n, checkpoint in enumerate(keyframe.lanes):
            for name in (name for name in PAST_ARRAYS if name in checkpoint.arrays):
                yield f"pasts/{k}/{n}/{name}", checkpoint.arrays[name]


def _stacked(keyframes: list[Keyframe], name: str, shape: tuple[int, ...]) -> Floats:
    """Stack one array of the checkpoints, as (keyframes, lanes, *shape)."""
    values = np.empty((len(keyframes), len(keyframes[0].lanes), *shape))
    for k, keyframe in enumerate(keyframes):
        for n, checkpoint in enumerate(keyframe.lanes):
            values[k, n] = checkpoint.arrays[name]
    return values
