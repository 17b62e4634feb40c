"""Finding the experiment, or the whole run, in any file that Kurascope writes."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from kuracore.errors import InputError, collected_notices, notify
from kuracore.experiment import presets
from kuracore.experiment.attachments.resolving import AllowedFiles
from kuracore.experiment.kept_edits import as_kept
from kuracore.experiment.schema import Experiment, KeptRun
from kuracore.experiment.toml_form import from_toml, named_outside
from kuracore.files import run_file
from kuracore.files.carried_experiment import experiment_beside
from kuracore.files.damage import reading
from kuracore.files.figure_metadata import StoredLayout, stamped_experiment, stored_layout
from kuracore.files.run_reader import experiment_in_run, holds_sweep, read_run, read_trajectories
from kuracore.files.sweep_files import read_sweep
from kuracore.readers.tables.own_output import experiment_text
from kuracore.simulation.snapshot import Snapshot
from kuracore.studies.runs.keeping import kept_snapshot
from kuracore.studies.runs.run import Run
from kuracore.studies.sweeps.results import SweepResults


def _in_data(path: Path) -> Experiment:
    if (text := experiment_text(path)) is None:
        raise InputError("", "carries no experiment; only data exported by Kurascope does")
    return from_toml(text)


_READERS = dict.fromkeys((".npz", ".mat"), _in_data) | dict.fromkeys(
    (".png", ".svg", ".pdf"), stamped_experiment
)
OPENABLE_SUFFIXES = (".toml", *run_file.HDF5_SUFFIXES, *_READERS)


def _is_hdf5(source: str | os.PathLike[str]) -> bool:
    return Path(source).suffix.lower() in run_file.HDF5_SUFFIXES


def holds_results(path: Path) -> bool:
    """Whether the extension is that of a data file or a figure. Any other is read as TOML."""
    return _is_hdf5(path) or path.suffix.lower() in _READERS


def is_run(source: str | os.PathLike[str]) -> bool:
    return _is_hdf5(source) and not holds_sweep(Path(source))


def is_sweep(source: str | os.PathLike[str]) -> bool:
    return _is_hdf5(source) and holds_sweep(Path(source))


def holds_only_tables(path: Path) -> bool:
    """Whether this is a user's file of numbers, and neither an experiment nor our own output."""
    if path.suffix.lower() not in (".npz", ".mat", *run_file.HDF5_SUFFIXES):
        return path.suffix.lower() not in OPENABLE_SUFFIXES
    try:
        if _is_hdf5(path):
            return _is_foreign_hdf5(path)
        load(path)
    except InputError:
        return not _is_hdf5(path)
    return False


def _is_foreign_hdf5(path: Path) -> bool:
    import h5py

    with reading(path), path.open("rb") as raw, h5py.File(raw, "r") as file:
        return str(file.attrs.get("kind")) not in (run_file.KIND, run_file.SWEEP_KIND)


def files_outside(source: str | os.PathLike[str]) -> dict[Path, bool]:
    """Return the files outside its folder that a file names, and whether it opens without each."""
    path, found = Path(source), dict[Path, bool]()
    if not holds_results(path) and os.path.isfile(path):  # noqa: PTH113
        for each in named_outside(path):
            found[each.path] = each.has_copy and found.get(each.path, True)
    return found


def load(source: str | os.PathLike[str], *, allow_files: bool = False) -> Experiment:
    """Load a preset, an experiment file, or the experiment in an exported file.

    An experiment file reads files outside its own folder only with `allow_files`. Raises
    InputError.
    """
    if not isinstance(allow_files, bool):  # or "no" would count as yes
        raise InputError("allow_files", "must be True or False")
    return _load(source, allow_files)


def _load(source: str | os.PathLike[str], allowed: AllowedFiles) -> Experiment:
    path = Path(source)
    if _is_hdf5(path):
        return experiment_in_run(path)
    if (reader := _READERS.get(path.suffix.lower())) is None:
        return presets.file_or_preset(source, allowed)
    _held = experiment_beside(path)
    with reading(path):
        return reader(path)


def load_run(path: str | os.PathLike[str], *, trajectories: bool = True) -> Run:
    """Load the run in an HDF5 file, with its `trajectories` if it has them. Raises InputError."""
    snapshot, _ = read_run(Path(path))
    return Run(snapshot, read_trajectories(Path(path), snapshot) if trajectories else None)


def read_as_kept(source: str | os.PathLike[str], allowed: AllowedFiles = False) -> KeptRun:
    """Read a file or a preset as a kept run. Only a saved run comes with its curves."""
    if is_run(source):
        return kept_snapshot(read_run(Path(source))[0])
    return KeptRun(experiment=as_kept(_load(source, allowed)))


@dataclass(frozen=True)
class Opened:
    """An experiment, with whatever else was in its file."""

    experiment: Experiment
    path: Path | None  # None for a preset
    run: tuple[Snapshot, float] | None = None  # with the moment that was on screen
    sweep: SweepResults | None = None
    notices: tuple[str, ...] = ()
    figure: StoredLayout | None = None

    @property
    def own_file(self) -> Path | None:
        """The file to which the experiment may be saved; None if that would overwrite results."""
        return None if self.path and holds_results(self.path) else self.path


def open_any(source: str | os.PathLike[str], allowed: AllowedFiles = False) -> Opened:
    """Load an experiment with whatever else its file holds. Notices are returned, not warned of."""
    with collected_notices() as notices:
        opened = _open(source, allowed)
    return replace(opened, notices=tuple(notices))


def _open(source: str | os.PathLike[str], allowed: AllowedFiles) -> Opened:
    path = Path(source)
    if is_run(path):
        saved = read_run(path)
        return Opened(saved[0].experiment, path.resolve(), run=saved)
    if is_sweep(path):
        results = read_sweep(path)
        return Opened(results.plan.experiment, path.resolve(), sweep=results)
    opened = Opened(_load(source, allowed), path.resolve() if path.is_file() else None)
    try:
        return replace(opened, figure=stored_layout(path))
    except InputError as error:  # the experiment is worth having without it
        notify(str(error))
        return opened
