"""A run's numbers in the formats that other programs read."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.experiment.toml_form import to_toml
from kuracore.files.atomic import check_writable, replacing
from kuracore.simulation.run import Run
from kuracore.version import __version__


def _arrays(run: Run) -> dict[str, Any]:
    return {
        "t": run.t,
        "p": run.p,
        "final": run.final,
        "t_final": np.array([stop.time if stop else run.t[-1] for stop in run.stops]),
        "steps": np.array(run.steps),
        "lanes": np.array([lane.label for lane in run.experiment.integrator]),
        "experiment": to_toml(run.experiment),
        "version": __version__,
    }


def _write_npz(run: Run, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, **_arrays(run))


WRITERS: dict[str, Callable[[Run, Path], None]] = {".npz": _write_npz}


def check_output(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise InputError(str(path), f"the extension picks the format; use {', '.join(WRITERS)}")
    check_writable(path)


def save(what: Experiment | Run, path: str | os.PathLike[str]) -> None:
    """Write an experiment as TOML, or a run in the format that the extension names.

    If writing fails, InputError is raised and a file that was there stays whole.
    """
    path = Path(path)
    if isinstance(what, Run):
        check_output(path)
    with replacing(path) as temporary:
        if isinstance(what, Run):
            WRITERS[path.suffix.lower()](what, temporary)
        else:
            temporary.write_text(to_toml(what), encoding="utf-8")
