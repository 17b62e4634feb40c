"""Running an experiment to its end, with no window."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from kuracore.analysis.step_warnings import warnings_of_run
from kuracore.arrays import Floats
from kuracore.errors import InputError, Notice
from kuracore.experiment.schema import Experiment
from kuracore.observables.choosing import OBSERVABLES, measurable, to_measure
from kuracore.simulation.resuming import edited_from_end, warn_of_going_back
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import advance_in_slices
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.stepper import Stop
from kuracore.simulation.threads import checked_threads


class Run:
    """What an experiment gave. It comes from `run` or `load_run`.

    experiment    the Experiment
    t             (S,): the sample times, from 0 to the duration
    p             (lanes, S, D): the order parameter
    final         (lanes, N, D): the oscillators at the end
    steps         for each lane, how many steps it took
    diagnostics   by name, each (lanes, S), and NaN at t = 0
    stops         for each lane, None, or the Stop that says when and why it ended early. It has
                  NaN in `p` from then on, and its last sound state in `final`.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self.experiment: Experiment = snapshot.experiment
        self.t: Floats = snapshot.history.t.copy()
        self.p: Floats = snapshot.history.values.swapaxes(0, 1).copy()
        self.final: Floats = snapshot.final
        self.stops: tuple[Stop | None, ...] = snapshot.stops
        self.steps: tuple[int, ...] = tuple(
            lane.steps for lane in snapshot.keyframes[-1].lanes[: len(self.p)]
        )
        self.diagnostics: dict[str, Floats] = {}
        for name in OBSERVABLES:
            if history := snapshot.measured.get(name):
                shape = self.p.shape[:2] + history.values.shape[2:]
                values = self.diagnostics[name] = np.full(shape, np.nan)
                ours = self.t.searchsorted(history.t)  # it was measured at some of the samples
                values[:, ours] = history.values.swapaxes(0, 1)


def snapshot_of(result: Run) -> Snapshot:
    return result._snapshot


def prepare(
    experiment: Experiment, diagnostics: Iterable[str] = (), earlier: Snapshot | None = None
) -> Simulation:
    """A simulation for one pass. It goes on from `earlier` as far as that still holds."""
    names = measurable(experiment, diagnostics)
    simulation = earlier.restore(Simulation(earlier.experiment, most_bytes=0)) if earlier else None
    if simulation is None or not simulation.revise(experiment):
        simulation = Simulation(experiment, most_bytes=0)
    simulation.measure(to_measure(experiment, names, with_distances=True))
    return simulation


def end_of(experiment: Experiment) -> float:
    if experiment.run.duration == math.inf:
        raise InputError("run.duration", "a run with no end needs the window; give a duration")
    return experiment.run.duration


def _continued(experiment: Experiment, resume: Run | None, values: object) -> Experiment:
    if resume is None:
        raise InputError("from_end", "needs a run to go on from, as `resume`")
    if not isinstance(values, Mapping):
        raise InputError("from_end", 'must be values by their paths, such as {"coupling.k": 5}')
    return edited_from_end(experiment, snapshot_of(resume).time, values)


def run(
    experiment: Experiment,
    progress: Callable[[float], None] | None = None,
    *,
    diagnostics: Iterable[str] = (),
    resume: Run | None = None,
    threads: int | None = None,
    from_end: Mapping[str, Any] | None = None,
) -> Run:
    """Integrate every lane to the end. `progress` is called now and then with the time reached.

    `diagnostics` are measured besides the step sizes and, with a reference, the distances from it.
    `resume` saves doing again what an earlier run has in common with this one. `from_end` are
    values, as for `Experiment.edit`, that hold from the end of that run on. A large system uses
    all cores, or at most `threads`; the result is the same. A step that is too long gives a Notice.
    """
    if not isinstance(experiment, Experiment):
        raise InputError(
            "experiment", "must be an Experiment; `load` makes one of a name or a file"
        )
    if not isinstance(resume, Run | None):
        raise InputError("resume", "must be a Run; `load_run` reads one from a file")
    if from_end is not None:
        experiment = _continued(experiment, resume, from_end)
    if resume:
        warn_of_going_back(snapshot_of(resume), experiment, "from_end={path: value}")
    end = end_of(experiment)
    simulation = prepare(experiment, diagnostics, snapshot_of(resume) if resume else None)
    simulation.use_threads(checked_threads(threads, "threads"))
    for warning in warnings_of_run(experiment, simulation.parameters):
        warnings.warn(warning, Notice, stacklevel=2)
    for t in advance_in_slices(simulation, end):
        if progress:
            progress(t)
    return Run(Snapshot.of(simulation, last_use=True))
