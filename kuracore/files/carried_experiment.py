"""The experiment that a file of results carries, or that stands beside it if it is too large."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from kuracore.experiment.attachments.arrays_by_hash import stored_bytes, stored_in
from kuracore.experiment.kept_edits import without_curves
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import from_toml, to_toml
from kuracore.files.atomic import replacing, replacing_together
from kuracore.readers.tables.files import opened

MOST_IN_A_FIGURE, MOST_IN_DATA = 2e6, 50e6  # bytes of arrays; more are only named by their hash


def carried_text(experiment: Experiment, most_bytes: float) -> str:
    """Return the experiment as TOML, with its stored arrays if they fit into `most_bytes`.

    The curves of kept runs are left out first, since they can be computed again. If the rest is
    still too large, the arrays are only named by their hash.
    """
    if experiment.kept and most_bytes and stored_bytes(experiment) > most_bytes:
        experiment = without_curves(experiment)
    return to_toml(experiment, complete=stored_bytes(experiment) <= most_bytes)


def file_beside(path: Path) -> Path:
    return path.with_name(f"{path.name}.toml")


@contextmanager
def replacing_results(
    path: Path, experiment: Experiment | None, most_bytes: float
) -> Iterator[Path]:
    """Replace a file that has a `carried_text`, or that has none if `most_bytes` is 0.

    If that text lacks a network or a trajectory, the whole experiment is written beside it.
    """
    whole = experiment and without_curves(experiment)
    if not (whole and 0 < most_bytes < stored_bytes(whole)):
        with replacing(path) as temporary:
            yield temporary
        return
    with replacing_together([path, file_beside(path)]) as (temporary, beside):
        beside.write_text(to_toml(whole, complete=True), encoding="utf-8")
        yield temporary


def experiment_beside(path: Path) -> Experiment | None:
    """Read the experiment that was written beside a file of results, if there is one.

    For as long as the caller holds it, the hashes in that file's own text find their arrays.
    """
    with (
        suppress(OSError, ValueError),
        warnings.catch_warnings(action="ignore"),
        opened(file_beside(path)) as file,
    ):
        return from_toml(file.read().decode())
    return None  # the experiment then says what is missing


def carried_datasets(experiment: Experiment) -> Iterator[tuple[str, Any]]:
    """Yield the experiment's stored arrays, each with its name in an HDF5 file."""
    for stored in set(stored_in(experiment)):
        for name, values in (stored.arrays or {}).items():
            yield f"stored/{stored.hash}/{name}", values
