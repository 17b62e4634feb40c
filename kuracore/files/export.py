"""Running a simulation on, and writing its numbers, with the trajectories if need be."""

import shutil
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import IO

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.files import run_file, tidy_tables
from kuracore.files.array_writers import MOST_MAT_BYTES, write_mat, write_npz
from kuracore.files.atomic import check_output, reported
from kuracore.files.carried_experiment import MOST_IN_DATA, replacing_results
from kuracore.files.kept_numbers import kept_row_count, kept_tables
from kuracore.files.named_arrays import Extras, named_arrays
from kuracore.files.table_files import TABLE_SUFFIXES, companion_paths, write_tables
from kuracore.files.xlsx_writer import check_rows
from kuracore.notation import memory_size
from kuracore.simulation.observables.observable import SampleBlock, listener
from kuracore.simulation.sampling import sample_count
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.run import Run
from kuracore.studies.runs.trajectories import first_states

DATA_SUFFIXES = (*TABLE_SUFFIXES, ".npz", ".mat", *run_file.HDF5_SUFFIXES)
_WRITING_SHARE = 0.1  # of the progress


def write_data(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """Write a run's data, yielding meanwhile. If it is closed early, no file changes."""
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        check_rows(path, max(run.p[..., 0].size, kept_row_count(run.experiment)))
        yield from write_tables(path, _tables(run, extras))
        return
    most_packed = 0 if suffix in run_file.HDF5_SUFFIXES else MOST_IN_DATA
    with replacing_results(path, run.experiment, most_packed) as temporary:
        if suffix in run_file.HDF5_SUFFIXES:
            yield from run_file.write_run(run, temporary, extras, shown)
        elif suffix == ".npz":
            yield from write_npz(temporary, named_arrays(run, extras), extras.trajectories)
        else:
            yield from write_mat(run, temporary, extras)
        yield


def extra_tables(trajectories: bool, parameters: bool) -> list[str]:
    """Name the tables that are written besides the samples."""
    names = ["oscillators"] if trajectories else []
    return [*names, "frequencies", "coupling"] if parameters else names


def _tables(run: Run, extras: Extras) -> dict[str, tidy_tables.Rows]:
    rows = [tidy_tables.samples(run)]
    if extras.trajectories is not None:
        rows.append(tidy_tables.oscillators(run, extras.trajectories))
    if extras.parameters:
        rows += [tidy_tables.frequencies(run), tidy_tables.coupling(run)]
    names = extra_tables(extras.trajectories is not None, extras.parameters)
    return dict(zip(["samples", *names], rows, strict=True)) | kept_tables(run.experiment)


class _TrajectoryFile:
    """A listener that appends the states (lanes, N, D) of each new sample to a file."""

    def __init__(self, file: IO[bytes], experiment: Experiment) -> None:
        self._file, self._lanes = file, len(experiment.integrator)
        self._shape = experiment.system.oscillators, experiment.system.dimension
        for start in first_states(experiment):
            file.write(start.tobytes())
        self._end = 0.0

    def __call__(self, block: SampleBlock) -> None:
        self._file.write(block.sigma[block.t > self._end, : self._lanes].tobytes())
        self._end = float(block.t[-1])

    def mapped(self) -> Floats:
        """Return all the states so far as (S, lanes, N, D), mapped from the file."""
        self._file.flush()
        return np.memmap(self._file, float, "r").reshape(-1, self._lanes, *self._shape)


def trajectory_bytes(experiment: Experiment, until: float) -> float:
    samples, system = sample_count(experiment, until) + 1, experiment.system
    return 8 * samples * len(experiment.integrator) * system.oscillators * system.dimension


def check_data_fits(
    experiment: Experiment, until: float, path: Path, trajectories: bool, parameters: bool
) -> None:
    """Refuse, before a run, data that would be too large for the format or for the disk."""
    system, state = experiment.system, trajectory_bytes(experiment, 0)
    # One more state, since the end may lie between two samples.
    sigma = trajectory_bytes(experiment, until) + state if trajectories else 0
    W = 8 * system.oscillators * system.dimension**2 if parameters else 0
    largest = max(state, sigma, W)
    if path.suffix.lower() == ".mat" and largest > MOST_MAT_BYTES:
        reason = f"a MAT file holds at most 2 GB in a variable, not {memory_size(largest)}; use .h5"
        raise InputError(str(path), reason)
    rows = (np.ceil(sample_count(experiment, until)) + 1) * len(experiment.integrator)
    check_rows(path, rows * system.oscillators if trajectories else rows)
    if parameters:
        check_rows(path, system.oscillators)
    needed = sigma * (4 if path.suffix.lower() in TABLE_SUFFIXES else 2)  # with the temporary file
    free = shutil.disk_usage(path.resolve().parent).free
    if needed > max(free, 1e6):  # below a megabyte, a full disk is the cause and not the sampling
        reason = f"the trajectories need {memory_size(needed)}, and {memory_size(free)} are free"
        raise InputError(str(path), f"{reason}; raise run.sample_every")


def companions_of(
    path: Path, experiment: Experiment, trajectories: bool, parameters: bool
) -> list[Path]:
    """Return the further files that `export_data` writes beside a CSV file."""
    return companion_paths(
        path, [*extra_tables(trajectories, parameters), *kept_tables(experiment)]
    )


def export_data(
    simulation: Simulation,
    until: float,
    path: Path,
    *,
    trajectories: bool = False,
    parameters: bool = False,
    shown: float | None = None,
) -> Generator[float, None, None]:
    """Run to `until` and write the result, yielding the share done."""
    for each in (path, *companions_of(path, simulation.experiment, trajectories, parameters)):
        check_output(each, DATA_SUFFIXES)
    check_data_fits(simulation.experiment, until, path, trajectories, parameters)
    with reported(path), tempfile.TemporaryFile(dir=path.resolve().parent) as file:
        states = _TrajectoryFile(file, simulation.experiment) if trajectories else None
        if states:
            simulation.measure([*simulation.measurements.active, listener("trajectories", states)])
        for t in advance_in_slices(simulation, until):
            yield (1 - _WRITING_SHARE) * t / max(until, 1e-300)
        run = Run(Snapshot.of(simulation, last_use=True))
        extras = Extras(parameters, states.mapped()[-len(run.t) :] if states else None)
        for _ in write_data(run, path, extras, shown):
            yield 1 - _WRITING_SHARE / 2
