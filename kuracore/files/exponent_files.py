"""Lyapunov exponents as arrays or tables."""

from pathlib import Path
from typing import Any

import numpy as np

from kuracore.files.array_writers import save_arrays
from kuracore.files.atomic import check_format, check_writable
from kuracore.files.table_files import TABLE_SUFFIXES, save_tables
from kuracore.files.tidy_tables import Rows
from kuracore.studies.chaos.chaos import ChaosResults

EXPONENT_SUFFIXES = (".npz", ".mat", *TABLE_SUFFIXES)


def exponent_rows(study: ChaosResults) -> Rows:
    """Make a table with a row for each lane and exponent, leaving out lanes that failed."""
    yield ["lane", "name", "number", "exponent", "error", "motion"]
    for n, found in study.exponents.items():
        label = study.experiment.integrator[n].label
        pairs = zip(found.values.tolist(), found.errors.tolist(), strict=True)
        for number, pair in enumerate(() if found.fault else pairs, 1):
            yield [n + 1, label, number, *pair, found.motion.value]


def _running_rows(study: ChaosResults) -> Rows:
    yield ["t", "lane", *(f"exponent{number + 1}" for number in range(study.count))]
    for n, found in study.exponents.items():
        for t, row in zip(study.t.tolist(), found.running, strict=True):
            if np.isfinite(row).all():
                yield [t, n + 1, *row.tolist()]


def _arrays(study: ChaosResults) -> dict[str, Any]:
    """Name the study's arrays. `exponents`, `errors` and `running` are of the first lane."""
    lanes, experiment = list(study.exponents.values()), study.experiment
    return {
        "exponents": lanes[0].values,
        "errors": lanes[0].errors,
        "running": lanes[0].running,
        "t": study.t,
        "transient": np.array(study.span[0]),
        "lane_exponents": np.array([each.values for each in lanes]),
        "lane_errors": np.array([each.errors for each in lanes]),
        "lane_running": np.array([each.running for each in lanes]),
        "names": np.array([experiment.integrator[n].label for n in study.exponents]),
        "motions": np.array([each.motion.value for each in lanes]),
        "findings": np.array(list(study.sentences().values())),
    }


def write_exponents(study: ChaosResults, path: Path) -> None:
    check_format(path, EXPONENT_SUFFIXES)
    check_writable(path)
    if path.suffix.lower() in TABLE_SUFFIXES:
        save_tables(path, {"exponents": exponent_rows(study), "running": _running_rows(study)})
    else:
        save_arrays(path, _arrays(study), study.experiment)
