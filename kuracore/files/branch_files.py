"""A branch of steady states as JSON, arrays or a table."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.files.array_writers import save_mat, write_npz
from kuracore.files.atomic import check_format, check_writable
from kuracore.files.carried_experiment import MOST_IN_DATA, carried_text, replacing_results
from kuracore.files.table_files import TABLE_SUFFIXES, write_tables
from kuracore.files.tidy_tables import Rows, without_nan
from kuracore.studies.branches.results import BranchResults
from kuracore.version import __version__

BRANCH_SUFFIXES = (".json", ".npz", ".mat", *TABLE_SUFFIXES)


def events_of(results: BranchResults) -> list[dict[str, Any]]:
    table = results.columns()
    return [
        {"kind": point.event, "at": point.value}
        | {name: float(table[name][n]) for name in ("abs_p", "frequency")}
        for n, point in enumerate(results.points)
        if point.event
    ]


def _rows(columns: dict[str, Any]) -> Rows:
    yield list(columns)
    yield from map(without_nan, zip(*(each.tolist() for each in columns.values()), strict=True))


def write_branch(results: BranchResults, path: Path) -> None:
    check_format(path, BRANCH_SUFFIXES)
    check_writable(path)
    suffix, columns, values = path.suffix.lower(), results.columns(), results.start.eigenvalues
    if suffix in TABLE_SUFFIXES:
        eigenvalues = {"real": values.real, "imaginary": values.imag}
        for _ in write_tables(path, {"branch": _rows(columns), "eigenvalues": _rows(eigenvalues)}):
            pass
        return
    about = {"parameter": results.path, "reduced": results.settings.reduced}
    origin = {"experiment": carried_text(results.experiment, MOST_IN_DATA), "version": __version__}
    arrays = {name.replace(".", "_"): each for name, each in columns.items()} | origin
    arrays |= {"parameter": results.path, "reduced": np.array(results.settings.reduced)}
    arrays |= {"states": np.array([x.x for x in results.points]), "eigenvalues": values}
    with replacing_results(path, results.experiment, MOST_IN_DATA) as temporary:
        if suffix == ".json":
            lists = {name: list(map(_or_null, each.tolist())) for name, each in columns.items()}
            found = {"events": events_of(results), "findings": results.findings(), "points": lists}
            found["eigenvalues"] = np.column_stack([values.real, values.imag]).tolist()
            temporary.write_text(json.dumps(about | found | origin, indent=1), encoding="utf-8")
        elif suffix == ".mat":
            save_mat(temporary, arrays)
        else:
            for _ in write_npz(temporary, arrays):
                pass


def _or_null(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
