"""The experiment that a file of results carries, with its stored arrays where there is room."""

from collections.abc import Iterator
from typing import Any

from kuracore.experiment.arrays_by_hash import stored_bytes, stored_in
from kuracore.experiment.kept_edits import with_kept
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml

MOST_IN_A_FIGURE, MOST_IN_DATA = 2e6, 50e6  # bytes of arrays; more are only named by their hash


def carried_text(experiment: Experiment, most_bytes: float) -> str:
    """The curves of kept runs give way first, since they can be computed again."""
    if experiment.kept and most_bytes and stored_bytes(experiment) > most_bytes:
        bare = [each.model_copy(update={"curves": None}) for each in experiment.kept]
        experiment = with_kept(experiment, bare)
    return to_toml(experiment, complete=stored_bytes(experiment) <= most_bytes)


def carried_datasets(experiment: Experiment) -> Iterator[tuple[str, Any]]:
    """For an HDF5 file, which has room for arrays of any size beside the text."""
    for stored in set(stored_in(experiment)):
        for name, values in (stored.arrays or {}).items():
            yield f"stored/{stored.hash}/{name}", values
