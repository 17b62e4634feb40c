"""Writing an experiment, a run or a study in one call. The extension picks the format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files.atomic import check_format, check_writable, write_text
from kuracore.files.export import DATA_SUFFIXES, check_data_fits, write_data
from kuracore.files.figure_files import MOVING, STILL
from kuracore.files.named_arrays import Extras
from kuracore.files.script import run_script
from kuracore.files.table_files import TABLE_SUFFIXES, save_tables
from kuracore.files.tidy_tables import column_rows, trials
from kuracore.studies.convergence.convergence import ConvergenceResults
from kuracore.studies.runs.run import Run


def save_experiment(experiment: Experiment, path: Path) -> None:
    if path.suffix.lower() in (*DATA_SUFFIXES, *STILL, *MOVING):
        raise InputError(str(path), "that is a format for results; an experiment is saved as .toml")
    if path.suffix.lower() == ".py":
        save_text(run_script(experiment), path)
    else:
        save_text(to_toml(experiment, path.parent, complete=True), path)


def save_text(text: str, path: Path) -> None:
    check_writable(path)
    write_text(path, text)


def check_run_output(run: Run, path: Path, *, trajectories: bool, parameters: bool) -> None:
    check_format(path, DATA_SUFFIXES)
    check_writable(path)
    check_data_fits(
        run.experiment, run.t[-1] if trajectories else 0, path, trajectories, parameters
    )


def save_run(run: Run, path: Path, *, trajectories: bool = False, parameters: bool = False) -> None:
    check_run_output(run, path, trajectories=trajectories, parameters=parameters)
    sigma = run.sigma.swapaxes(0, 1) if trajectories and run.sigma is not None else None
    for _ in write_data(run, path, Extras(parameters, sigma)):
        pass


def save_study(study: ConvergenceResults, path: Path) -> None:
    check_format(path, TABLE_SUFFIXES)
    save_tables(path, {"trials": trials(study)})


def save_columns(columns: Mapping[str, NDArray[Any]], name: str, path: Path) -> None:
    """Write a study's columns as a table of this name."""
    check_format(path, TABLE_SUFFIXES)
    check_writable(path)
    save_tables(path, {name: column_rows(columns)})
