"""A sweep's results as a table. The HDF5 file also reopens."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.experiment.toml_form import to_toml
from kuracore.files import csv_tables
from kuracore.files.atomic import check_output, replacing
from kuracore.files.binary import save_mat
from kuracore.files.data import DATA_SUFFIXES
from kuracore.files.run_file import FORMAT, HDF5_SUFFIXES, SWEEP_KIND, store
from kuracore.files.run_reader import dataset, experiment_in, opened
from kuracore.sweeps.journal import decode, encode
from kuracore.sweeps.plan import Plan
from kuracore.sweeps.results import Results
from kuracore.version import __version__


def _cell(value: Any) -> Any:
    return csv_tables.inert(value) if isinstance(value, str) else value if value == value else ""


def write_sweep(results: Results, path: Path) -> Iterator[float]:
    check_output(path, DATA_SUFFIXES)
    columns, suffix = results.columns(), path.suffix.lower()
    arrays: dict[str, Any] = {
        name.replace(".", "_"): np.array(values) for name, values in columns.items()
    }
    arrays |= {"experiment": to_toml(results.plan.experiment), "version": __version__}
    with replacing(path) as temporary:
        if suffix == ".csv":
            rows = (map(_cell, row) for row in zip(*columns.values(), strict=True))
            yield from (
                0.5 for _ in csv_tables.write_rows(temporary, [list(columns), *map(list, rows)])
            )
        elif suffix == ".mat":
            save_mat(temporary, arrays)
        else:
            with temporary.open("w+b") as file:
                _write_arrays(file, suffix, arrays, results)
        yield 0.99


def _write_arrays(file: Any, suffix: str, arrays: dict[str, Any], results: Results) -> None:
    if suffix in HDF5_SUFFIXES:
        import h5py

        with h5py.File(file, "w", libver=("v108", "v108")) as root:
            root.attrs.update(kind=SWEEP_KIND, format=FORMAT)
            lines = "\n".join(encode(*run) for run in sorted(results.runs.items()))
            for name, values in (arrays | {"runs": lines}).items():
                store(root, name, values)
    else:
        np.savez(file, **arrays)


def read_sweep(path: Path) -> Results:
    with opened(path, SWEEP_KIND) as file:
        plan = Plan(experiment_in(file))
        lines = dataset(file, "runs", ()).asstr()[()].splitlines()
        return Results(plan, dict(decode(line, plan) for line in lines))
