"""Writing an experiment, a run or a study in one call."""

import os
from pathlib import Path

from kuracore.analysis.convergence import Study
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files.atomic import check_format, check_writable, write_text
from kuracore.files.data import DATA_SUFFIXES, write_data
from kuracore.files.export import check_room
from kuracore.files.figure_files import MOVING, STILL
from kuracore.files.named_arrays import Extras
from kuracore.files.script import script
from kuracore.files.table_files import write_tables
from kuracore.files.tidy_tables import trials
from kuracore.runs.run import Run


def save(what: Experiment | Run, path: str | os.PathLike[str]) -> None:
    """Write an experiment as TOML or as a Python script, or a run as CSV, XLSX, NPZ, MAT or HDF5.

    The extension picks the format. On InputError, a file that was there is still whole.
    If it only could not be replaced, the error names the file that was written instead.
    """
    path = Path(path)
    if isinstance(what, Run):
        check_format(path, DATA_SUFFIXES)
        check_writable(path)
        check_room(what.experiment, 0, path, False, False)
        for _ in write_data(what, path, Extras()):
            pass
        return
    if not isinstance(what, Experiment):
        raise InputError("what", f"must be an Experiment or a Run, not {type(what).__name__}")
    if path.suffix.lower() in (*DATA_SUFFIXES, *STILL, *MOVING):
        raise InputError(str(path), "that is a format for results; an experiment is saved as .toml")
    text = script(what) if path.suffix.lower() == ".py" else to_toml(what)
    check_writable(path)
    write_text(path, text)


def save_study(study: Study, path: Path) -> None:
    for _ in write_tables(path, {"trials": trials(study)}):
        pass
