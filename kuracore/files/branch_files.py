"""A branch of steady states as JSON, arrays or a table."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.files.array_writers import save_arrays
from kuracore.files.atomic import check_format, check_writable
from kuracore.files.carried_experiment import MOST_IN_DATA, carried_text, replacing_results
from kuracore.files.table_files import TABLE_SUFFIXES, save_tables
from kuracore.files.tidy_tables import column_rows
from kuracore.studies.branches.results import BranchResults
from kuracore.version import __version__

BRANCH_SUFFIXES = (".json", ".npz", ".mat", *TABLE_SUFFIXES)


def events_of(results: BranchResults) -> list[dict[str, Any]]:
    """List the branch's bifurcations, each with its kind, parameter value, |p| and frequency."""
    table = results.columns()
    return [
        {"kind": point.event, "at": point.value}
        | {name: float(table[name][n]) for name in ("abs_p", "frequency")}
        for n, point in enumerate(results.points)
        if point.event
    ]


def write_branch(results: BranchResults, path: Path) -> None:
    check_format(path, BRANCH_SUFFIXES)
    check_writable(path)
    suffix, columns, values = path.suffix.lower(), results.columns(), results.start.eigenvalues
    if suffix in TABLE_SUFFIXES:
        eigenvalues = {"real": values.real, "imaginary": values.imag}
        save_tables(path, {"branch": column_rows(columns), "eigenvalues": column_rows(eigenvalues)})
    elif suffix == ".json":
        with replacing_results(path, results.experiment, MOST_IN_DATA) as temporary:
            temporary.write_text(_as_json(results), encoding="utf-8")
    else:
        arrays: dict[str, Any] = {name.replace(".", "_"): each for name, each in columns.items()}
        arrays |= {"parameter": results.path, "reduced": np.array(results.settings.reduced)}
        arrays |= {"states": np.array([each.x for each in results.points]), "eigenvalues": values}
        save_arrays(path, arrays, results.experiment)


def _as_json(results: BranchResults) -> str:
    columns, values = results.columns(), results.start.eigenvalues
    content = {
        "parameter": results.path,
        "reduced": results.settings.reduced,
        "events": events_of(results),
        "findings": results.findings(),
        "points": {name: list(map(_or_null, each.tolist())) for name, each in columns.items()},
        "eigenvalues": np.column_stack([values.real, values.imag]).tolist(),
        "experiment": carried_text(results.experiment, MOST_IN_DATA),
        "version": __version__,
    }
    return json.dumps(content, indent=1)


def _or_null(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
