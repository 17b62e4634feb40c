"""Writing a run's numbers in the format that the extension names."""

import os
import shutil
import tempfile
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np

from kuracore.analysis.convergence import Study
from kuracore.analysis.run import Run
from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files import csv_tables, run_file
from kuracore.files.arrays import Extras
from kuracore.files.atomic import check_writable, replacing, reported
from kuracore.files.binary import MOST_MAT_BYTES, write_mat, write_npz
from kuracore.files.script import script
from kuracore.notation import memory_size
from kuracore.simulation.gauges import Block
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import travel
from kuracore.simulation.snapshot import Snapshot

SUFFIXES = (".csv", ".npz", ".mat", *run_file.SUFFIXES)
_WRITING_SHARE = 0.1  # of the progress


def check_output(path: Path, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(str(path), f"the extension picks the format; use {', '.join(suffixes)}")
    check_writable(path)


def write_data(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """It yields while it works. If it is closed before the end, no file has changed."""
    suffix = path.suffix.lower()
    with ExitStack() as files:
        temporary = files.enter_context(replacing(path))
        if suffix in run_file.SUFFIXES:
            yield from run_file.write_run(run, temporary, extras, shown)
        elif suffix != ".csv":
            yield from (write_npz if suffix == ".npz" else write_mat)(run, temporary, extras)
        else:
            yield from csv_tables.write_rows(temporary, csv_tables.samples(run))
            for name, rows in _companions(run, extras).items():
                beside = files.enter_context(replacing(path.with_stem(f"{path.stem}-{name}")))
                yield from csv_tables.write_rows(beside, rows)
        yield


def _companions(run: Run, extras: Extras) -> dict[str, csv_tables.Rows]:
    tables = {}
    if extras.trajectories is not None:
        tables["oscillators"] = csv_tables.oscillators(run, extras.trajectories)
    if extras.parameters:
        tables |= {"frequencies": csv_tables.frequencies(run), "coupling": csv_tables.coupling(run)}
    return tables


class _Spool:
    """A gauge that measures nothing, and appends every state that it sees to a file."""

    def __init__(self, file: IO[bytes], experiment: Experiment) -> None:
        self._file, self._lanes = file, len(experiment.integrator)
        start = experiment.initial.draw(experiment.system)
        self._shape = start.shape
        for _ in range(self._lanes):
            file.write(start.tobytes())
        self._end = 0.0

    def __call__(self, block: Block) -> Floats:
        self._file.write(block.sigma[block.t > self._end, : self._lanes].tobytes())
        self._end = float(block.t[-1])
        return np.zeros((len(block.t), self._lanes, 0))

    def mapped(self) -> Floats:
        self._file.flush()
        return np.memmap(self._file, float, "r").reshape(-1, self._lanes, *self._shape)


def _check_size(
    experiment: Experiment, until: float, path: Path, trajectories: bool, parameters: bool
) -> None:
    system, lanes = experiment.system, len(experiment.integrator)
    state = 8 * lanes * system.oscillators * system.dimension
    paths = state * (until / experiment.run.sample_every + 2) * trajectories
    largest = max(state, paths, 8 * system.oscillators * system.dimension**2 * parameters)
    if path.suffix.lower() == ".mat" and largest > MOST_MAT_BYTES:
        reason = f"a MAT file holds at most 2 GB in a variable, not {memory_size(largest)}; use .h5"
        raise InputError(str(path), reason)
    needed = paths * (4 if path.suffix.lower() == ".csv" else 2)  # they are spooled first
    if needed > (free := shutil.disk_usage(path.resolve().parent).free):
        reason = f"the trajectories need {memory_size(needed)}, and {memory_size(free)} are free"
        raise InputError(str(path), f"{reason}; raise run.sample_every")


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
    check_output(path)
    _check_size(simulation.experiment, until, path, trajectories, parameters)
    with reported(path), tempfile.TemporaryFile(dir=path.resolve().parent) as file:
        spool = _Spool(file, simulation.experiment) if trajectories else None
        if spool:
            simulation.measure([*simulation.measurements.active, spool])
        for t in travel(simulation, until):
            yield (1 - _WRITING_SHARE) * t / max(until, 1e-300)
        run = Run(Snapshot.of(simulation, last_use=True))
        extras = Extras(parameters, spool.mapped()[-len(run.t) :] if spool else None)
        for _ in write_data(run, path, extras, shown):
            yield 1 - _WRITING_SHARE / 2


def save(what: Experiment | Run, path: str | os.PathLike[str]) -> None:
    """Write an experiment as TOML or as a Python script, or a run as CSV, NPZ, MAT or HDF5.

    The extension picks the format. On InputError, a file that was there is still whole.
    """
    path = Path(path)
    if isinstance(what, Run):
        check_output(path)
        _check_size(what.experiment, 0, path, False, False)
        for _ in write_data(what, path, Extras()):
            pass
        return
    if path.suffix.lower() in SUFFIXES:
        raise InputError(str(path), "that is a format for a run; an experiment is saved as .toml")
    text = script(what) if path.suffix.lower() == ".py" else to_toml(what)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def save_study(study: Study, path: Path) -> None:
    with replacing(path) as temporary:
        for _ in csv_tables.write_rows(temporary, csv_tables.trials(study)):
            pass
