"""Writing a run's numbers in the format that the extension names."""

from collections.abc import Iterator
from pathlib import Path

from kuracore.files import run_file, tidy_tables
from kuracore.files.carried_experiment import MOST_IN_DATA, replacing_results
from kuracore.files.kept_numbers import kept_row_count, kept_tables
from kuracore.files.mat_writer import write_mat
from kuracore.files.named_arrays import Extras, named_arrays
from kuracore.files.npz_writer import write_npz
from kuracore.files.table_files import TABLE_SUFFIXES, write_tables
from kuracore.files.xlsx_writer import check_rows
from kuracore.runs.run import Run

DATA_SUFFIXES = (*TABLE_SUFFIXES, ".npz", ".mat", *run_file.HDF5_SUFFIXES)


def write_data(run: Run, path: Path, extras: Extras, shown: float | None = None) -> Iterator[None]:
    """It yields while it works. If it is closed before the end, no file has changed."""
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
    """The names of the tables that are written besides the samples."""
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
