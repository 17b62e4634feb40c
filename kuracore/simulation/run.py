"""Running an experiment to its end, with no window."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.simulation.lane import Stop
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer

_PROGRESS_STAGES = 100


@dataclass(frozen=True)
class Run:
    """What an experiment gave.

    `t` is (S,), `p` is (lanes, S, D) and `final` is (lanes, N, D). A lane that ended early has
    its time and reason in `stops`, NaN in `p` from then on, and its last sound state in `final`.
    """

    experiment: Experiment
    t: Floats
    p: Floats
    final: Floats
    steps: tuple[int, ...]
    stops: tuple[Stop | None, ...]

    @classmethod
    def of(cls, simulation: Simulation) -> "Run":
        system, lanes = simulation.experiment.system, simulation.lanes
        final = np.empty((len(lanes), system.oscillators, system.dimension))
        for lane, out in zip(lanes, final, strict=True):
            lane.sigma(out)
        history = simulation.recording.history
        count = np.searchsorted(history.t, simulation.time, "right")
        return cls(
            simulation.experiment,
            history.t[:count].copy(),
            history.values[:count].swapaxes(0, 1).copy(),
            final,
            tuple(lane.steps for lane in lanes),
            tuple(lane.stop for lane in lanes),
        )


def run(experiment: Experiment, progress: Callable[[float], None] | None = None) -> Run:
    """Integrate every lane to the end. `progress` is called now and then with the time reached."""
    duration = experiment.run.duration
    if duration == math.inf:
        raise InputError("run.duration", "a run with no end needs the window; give a duration")
    simulation = Simulation(experiment, budget=0)
    slicer = Slicer(0.05)  # between slices, Python can notice Ctrl-C
    stages = _PROGRESS_STAGES if progress else 1
    for stage in range(1, stages + 1):
        # Stopping only at samples costs no extra side steps.
        until = simulation.samples.floor(duration * stage / stages) if stage < stages else duration
        while not slicer.advance(simulation, until):
            pass
        if progress:
            progress(simulation.time)
    return Run.of(simulation)
