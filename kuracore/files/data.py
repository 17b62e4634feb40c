"""Writing a run's numbers in the format that the extension names."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from kuracore.analysis.run import Run
from kuracore.files import csv_tables, run_file
from kuracore.files.arrays import Extras
from kuracore.files.atomic import replacing
from kuracore.files.binary import write_mat, write_npz

DATA_SUFFIXES = (".csv", ".npz", ".mat", *run_file.HDF5_SUFFIXES)


def write_data(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """It yields while it works. If it is closed before the end, no file has changed."""
    suffix = path.suffix.lower()
    with ExitStack() as files:
        temporary = files.enter_context(replacing(path))
        if suffix in run_file.HDF5_SUFFIXES:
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
