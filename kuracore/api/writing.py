"""`save`: an experiment, a result or a figure as a file."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from kuracore.api.branching import Branch, branch_of
from kuracore.api.converging import Convergence, study_of
from kuracore.api.figures_and_films import save_figure
from kuracore.api.lyapunov_exponents import Lyapunov, chaos_of
from kuracore.api.sweep_result import Sweep, results_of
from kuracore.errors import InputError, notify
from kuracore.experiment.schema import Experiment
from kuracore.files.atomic import check_writable
from kuracore.files.branch_files import write_branch
from kuracore.files.exponent_files import write_exponents
from kuracore.files.saving import check_run_output, save_experiment, save_run, save_study
from kuracore.files.sweep_files import write_sweep
from kuracore.studies.runs.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def save(
    what: "Experiment | Run | Sweep | Convergence | Lyapunov | Branch | Figure",
    path: str | os.PathLike[str],
    *,
    trajectories: bool | None = None,
    parameters: bool = False,
    network: bool = False,
) -> None:
    """Write a file in the format that its extension names.

    Experiment     .toml, or .py for a script that runs it
    Run, Sweep     .csv, .xlsx, .npz, .mat or .h5; the last can be loaded again
    Convergence    .csv or .xlsx
    Lyapunov       .npz, .mat, .csv or .xlsx
    Branch         .json, .npz, .mat, .csv or .xlsx
    Figure         .pdf, .svg or .png

    A run is written with its `trajectories` if it has them; if the file has no room for those,
    they are left out with a Notice, or with True refused. `parameters` adds ω, W and K.

    With `network`, only the network of an Experiment or a Run is written: as .graphml, as an edge
    list in .csv, or as a sparse matrix in .mtx, .npz or .mat.

    On InputError, a file that was there is still whole. If it only could not be replaced, the
    error names the file that was written instead.
    """
    path = Path(path)
    figures = sys.modules.get("matplotlib.figure")  # without it, there is no Figure
    if isinstance(what, Run) and not network:
        wanted = _with_trajectories(what, path, trajectories)
        save_run(what, path, trajectories=wanted, parameters=parameters)
    elif trajectories or parameters:
        reason = "do not go into a network's file" if network else "only a Run has them"
        raise InputError("trajectories" if trajectories else "parameters", reason)
    elif network:
        _save_network(what.experiment if isinstance(what, Run) else what, path)
    elif isinstance(what, Experiment):
        save_experiment(what, path)
    elif figures and isinstance(what, figures.Figure):
        save_figure(what, path)
    else:
        _save_study(what, path)


def _save_study(what: object, path: Path) -> None:
    if isinstance(what, Sweep):
        check_writable(path)
        for _ in write_sweep(results_of(what), path):
            pass
    elif isinstance(what, Convergence):
        check_writable(path)
        save_study(study_of(what), path)
    elif isinstance(what, Lyapunov):
        write_exponents(chaos_of(what), path)
    elif isinstance(what, Branch):
        write_branch(branch_of(what), path)
    else:
        kinds = "an Experiment or a Run, a Sweep, a Convergence, a Lyapunov, a Branch or a Figure"
        raise InputError("what", f"must be {kinds}, not {type(what).__name__}")


def _save_network(experiment: object, path: Path) -> None:
    from kuracore.files.network_export import write_network

    if not isinstance(experiment, Experiment):
        raise InputError("network", "only an Experiment or a Run has one")
    notices: list[str] = []
    for _ in write_network(experiment, path, notices):
        pass
    for notice in notices:
        notify(notice)


def _with_trajectories(run: Run, path: Path, asked: bool | None) -> bool:
    """Decide whether to write the trajectories. Unless asked for, they go in if they fit."""
    if asked and run.sigma is None:
        raise InputError("trajectories", "this run has none; use `run(…, trajectories=True)`")
    if asked is not None or run.sigma is None:
        return bool(asked)
    check_run_output(run, path, trajectories=False, parameters=False)
    try:
        check_run_output(run, path, trajectories=True, parameters=False)
    except InputError as error:
        notify(f"the trajectories are left out of {error}")
        return False
    return True
