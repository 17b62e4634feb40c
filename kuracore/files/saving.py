"""Writing an experiment, a run or a study in one call."""

import os
from pathlib import Path

from kuracore.analysis.convergence import Study
from kuracore.analysis.run import Run
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files import csv_tables
from kuracore.files.arrays import Extras
from kuracore.files.atomic import check_output, replacing
from kuracore.files.data import DATA_SUFFIXES, write_data
from kuracore.files.export import check_room
from kuracore.files.figure_files import MOVING, STILL
from kuracore.files.script import script


def save(what: Experiment | Run, path: str | os.PathLike[str]) -> None:
    """Write an experiment as TOML or as a Python script, or a run as CSV, NPZ, MAT or HDF5.

    The extension picks the format. On InputError, a file that was there is still whole.
    """
    path = Path(path)
    if isinstance(what, Run):
        check_output(path, DATA_SUFFIXES)
        check_room(what.experiment, 0, path, False, False)
        for _ in write_data(what, path, Extras()):
            pass
        return
    if not isinstance(what, Experiment):
        raise InputError("what", f"must be an Experiment or a Run, not {type(what).__name__}")
    if path.suffix.lower() in (*DATA_SUFFIXES, *STILL, *MOVING):
        raise InputError(str(path), "that is a format for results; an experiment is saved as .toml")
    text = script(what) if path.suffix.lower() == ".py" else to_toml(what)
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def save_study(study: Study, path: Path) -> None:
    with replacing(path) as temporary:
        for _ in csv_tables.write_rows(temporary, csv_tables.trials(study)):
            pass
