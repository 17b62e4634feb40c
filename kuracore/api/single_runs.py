"""`run`: an experiment taken to its end."""

from collections.abc import Iterable, Mapping
from typing import Any

from kuracore.api.reporting import Progress, check_experiment, reporting_to, stop_in_words
from kuracore.errors import InputError, notify
from kuracore.experiment.allowed_code import code_allowed
from kuracore.experiment.schema import Experiment
from kuracore.simulation.observables.choosing import measurable
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.snapshot import Snapshot, edited_from_end, warn_of_going_back
from kuracore.simulation.threads import checked_threads
from kuracore.studies.runs.run import Run, end_of, prepare, snapshot_of
from kuracore.studies.runs.small_run import small_run
from kuracore.studies.runs.trajectories import Trajectories, check_trajectory_memory
from kuracore.studies.verdicts.step_warnings import warnings_of_run


def run(
    experiment: Experiment,
    progress: Progress = None,
    *,
    diagnostics: Iterable[str] = (),
    resume: Run | None = None,
    threads: int | None = None,
    from_end: Mapping[str, Any] | None = None,
    trajectories: bool = False,
    allow_code: bool = False,
) -> Run:
    """Integrate every lane to the end. A step that is too long gives a Notice.

    progress       True for a bar, or a function that is called now and then with the time reached
    diagnostics    to measure besides the step sizes and, with a reference, the distances from it
    resume         an earlier Run; what it has in common with this one is not done again
    threads        the most cores that a large system uses. The result does not depend on it.
    from_end       values, as for `Experiment.edit`, that hold from the end of `resume` on
    trajectories   keep every oscillator at every sample, as `sigma`. If `resume` has none, the
                   run starts again from t = 0.
    allow_code     let a lane run the Python code of a file. A function that you pass needs none.
    """
    check_experiment(experiment)
    if not isinstance(resume, Run | None):
        raise InputError("resume", "must be a Run; `load_run` reads one from a file")
    if from_end is not None:
        experiment = _continued(experiment, resume, from_end)
    permission = code_allowed(experiment, allow_code)
    earlier = snapshot_of(resume) if resume else None
    if earlier:
        warn_of_going_back(earlier, experiment, "from_end={path: value}")
    end, threads = end_of(experiment), checked_threads(threads, "threads")
    diagnostics = measurable(experiment, diagnostics)
    is_watched = earlier or trajectories or progress or diagnostics
    if not is_watched and (small := small_run(experiment, threads)):
        _give_notices(experiment, small.warnings, "`kuracore.sweep`")
        return Run(small.snapshot_at_end(experiment))
    if trajectories:
        check_trajectory_memory(experiment)
    with permission:
        simulation = ready_simulation(experiment, diagnostics, earlier, threads, "`kuracore.sweep`")
        kept = Trajectories(simulation, resume.sigma if resume else None) if trajectories else None
        with reporting_to(progress, end) as report:
            for t in advance_in_slices(simulation, end):
                report(t)
    for n, lane in enumerate(simulation.lanes):
        if lane.stop and lane.settings.code is not None:
            notify(stop_in_words(experiment, n, lane.stop))
    sigma = kept.finish() if kept else None
    return Run(Snapshot.of(simulation, last_use=True), sigma)


def ready_simulation(
    experiment: Experiment,
    diagnostics: Iterable[str],
    earlier: Snapshot | None,
    threads: int,
    sweep_command: str,
) -> Simulation:
    """A simulation that is ready to run, after the notices that are due.

    `sweep_command` names the function or the command that would run the experiment's sweep.
    """
    if earlier and earlier.lanes_now_allowed():
        notify("the saved run has a lane whose code was not run, so it starts again from t = 0")
        earlier = None
    simulation = prepare(experiment, diagnostics, earlier)
    simulation.use_threads(threads)
    _give_notices(experiment, warnings_of_run(experiment, simulation.parameters), sweep_command)
    return simulation


def _give_notices(experiment: Experiment, warnings: Iterable[str], sweep_command: str) -> None:
    if experiment.sweep and experiment.sweep.vary:
        notify(f"this makes one run, and not the experiment's sweep; for that, use {sweep_command}")
    for warning in warnings:
        notify(warning)


def _continued(experiment: Experiment, resume: Run | None, values: object) -> Experiment:
    if resume is None:
        raise InputError("from_end", "needs a run to go on from, as `resume`")
    if not isinstance(values, Mapping):
        raise InputError("from_end", 'must be values by their paths, such as {"coupling.k": 5}')
    return edited_from_end(experiment, snapshot_of(resume).time, values)
