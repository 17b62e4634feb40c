"""A sweep's results as a table or as arrays. Its HDF5 file can also be opened again."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.files.array_writers import write_arrays
from kuracore.files.atomic import check_format, replacing
from kuracore.files.carried_experiment import (
    carried_datasets,
    carried_text,
)
from kuracore.files.export import DATA_SUFFIXES
from kuracore.files.hdf5_writer import Hdf5Writer
from kuracore.files.run_file import HDF5_SUFFIXES, NEWEST_FORMATS, SWEEP_KIND
from kuracore.files.run_reader import dataset, experiment_in, opened
from kuracore.files.table_files import TABLE_SUFFIXES, write_tables
from kuracore.files.tidy_tables import sweep_points
from kuracore.files.xlsx_writer import check_rows
from kuracore.studies.sweeps.journal import decode, encode
from kuracore.studies.sweeps.plan import Plan
from kuracore.studies.sweeps.results import SweepResults
from kuracore.version import __version__


def write_sweep(results: SweepResults, path: Path) -> Iterator[float]:
    """Write a sweep, yielding a rough share done. If it is closed early, no file changes."""
    check_format(path, DATA_SUFFIXES)
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        check_rows(path, len(results.rows))
        with closing(write_tables(path, {"sweep": sweep_points(results)})) as work:
            yield from (0.5 for _ in work)
        return
    arrays: dict[str, Any] = {
        name.replace(".", "_"): values for name, values in results.arrays().items()
    }
    if groups := results.groups():
        arrays["groups"] = np.array(groups)
    experiment = results.plan.experiment
    if suffix not in HDF5_SUFFIXES:
        yield from write_arrays(path, arrays, experiment)
        return
    arrays |= {"experiment": carried_text(experiment, 0), "version": __version__}
    arrays |= carried_datasets(experiment)
    arrays["runs"] = "\n".join(encode(*run) for run in sorted(results.runs.items()))
    with replacing(path) as temporary:
        with Hdf5Writer(temporary, kind=SWEEP_KIND, format=NEWEST_FORMATS[SWEEP_KIND]) as file:
            for name, values in arrays.items():
                file.store(name, values)
        yield 0.99  # the last chance to cancel


def read_sweep(path: Path) -> SweepResults:
    with opened(path, SWEEP_KIND) as file:
        plan = Plan(experiment_in(file))
        lines = dataset(file, "runs", ()).asstr()[()].splitlines()
        return SweepResults(plan, dict(decode(line, plan) for line in lines))
