"""Keeping every oscillator at every sample in memory."""

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError
from kuracore.experiment.schema import Experiment
from kuracore.integrators.control_layout import SLACK
from kuracore.notation import memory_size
from kuracore.simulation.memory_check import check_memory, machine_memory
from kuracore.simulation.observables.observable import SampleBlock, listener
from kuracore.simulation.recording import History
from kuracore.simulation.sampling import sample_times
from kuracore.simulation.simulation import Simulation

MEMORY_SHARE = 0.5  # of the machine's, that a run with its trajectories may take


def _shape(experiment: Experiment) -> tuple[int, int, int, int]:
    """Return (lanes, S, N, D). The samples are those before the duration, and one at it."""
    grid, system = sample_times(experiment), experiment.system
    last = grid.index(experiment.run.duration)
    samples = last + 2 if grid.at(last) * (1 + 2 * SLACK) < experiment.run.duration else last + 1
    return len(experiment.integrator), samples, system.oscillators, system.dimension


def first_states(experiment: Experiment) -> Floats:
    """Return the first σ (lanes, N, D). An imported lane's is as its file has it, or else NaN."""
    start = experiment.initial.draw(experiment.population)
    if (lane := experiment.trajectory_lane) is None:
        return np.broadcast_to(start, (len(experiment.integrator), *start.shape))
    states = np.tile(start, (len(experiment.integrator), 1, 1))
    sigma = experiment.trajectory.sigma if experiment.trajectory else None
    states[lane] = np.nan if sigma is None else sigma[0]
    return states


def check_trajectory_memory(experiment: Experiment) -> None:
    for_the_run = check_memory(experiment)
    lanes, samples, N, D = _shape(experiment)
    size = 8 * lanes * samples * N * D
    if for_the_run + size > MEMORY_SHARE * machine_memory():
        raise InputError(
            "trajectories",
            f"{lanes} × {samples:,} × {N:,} × {D} numbers need {memory_size(size)}, which with "
            f"the run is over half of this machine's {memory_size(machine_memory())}. Raise "
            "run.sample_every, or write them to disk with `kuracore run --trajectories`",
        )


class Trajectories:
    """Listens to a simulation from now on, until `finish`."""

    def __init__(self, simulation: Simulation, earlier: Floats | None) -> None:
        """`earlier` are the trajectories of the run that the simulation goes on from.

        Without them, the simulation goes back to t = 0.
        """
        experiment = simulation.experiment
        self._simulation, self._others = simulation, simulation.measurements.active
        self._sigma = np.empty(_shape(experiment))
        self._sigma[:, 0] = first_states(experiment)
        t = simulation.recording.history.t  # what still holds of the earlier run
        if earlier is None:
            t = t[:1]
        elif len(t) > 1:
            self._sigma[:, 1 : len(t)] = earlier[:, 1 : len(t)]
        self._count, self._end = len(t), float(t[-1])
        observable = listener("trajectories", self._take)
        seen = History(t[1:], np.zeros((len(t) - 1, len(self._sigma), 0)), object())
        simulation.measurements.replace({observable.name: seen})
        simulation.measure([*self._others, observable])

    def _take(self, block: SampleBlock) -> None:
        new = block.sigma[block.t > self._end, : len(self._sigma)]
        self._sigma[:, self._count : self._count + len(new)] = new.swapaxes(0, 1)
        self._count, self._end = self._count + len(new), float(block.t[-1])

    def finish(self) -> Floats:
        """Stop listening and return σ (lanes, S, N, D). A later snapshot has no trace of it."""
        self._simulation.measurements.activate(self._others)
        return self._sigma[:, : self._count]
