"""A single small run, made as a batch of one."""

from dataclasses import dataclass

import numpy as np

from kuracore.experiment.rates import rates_of
from kuracore.experiment.resolution import sample_interval
from kuracore.experiment.schema import Experiment
from kuracore.integrators import control_layout as at
from kuracore.integrators.simd.packing import unpack
from kuracore.simulation.batches.batch import Batch, BatchRun, fits_a_batch, has_orders
from kuracore.simulation.keyframes import Keyframe
from kuracore.simulation.observables.observable import REJECTED, STEP_SIZE
from kuracore.simulation.parameters import Parameters
from kuracore.simulation.recording import History
from kuracore.simulation.sampling import even_times
from kuracore.simulation.snapshot import Snapshot
from kuracore.simulation.steppers.compiled import PackedArrays
from kuracore.simulation.steppers.stepper import Checkpoint
from kuracore.studies.verdicts.step_warnings import warnings_of_run

_MOST_FOR_ONE_THREAD = 3000  # oscillators; with more, threads may share a lane


@dataclass
class SmallRun:
    warnings: list[str]  # of steps that are too long
    batch: Batch

    def snapshot_at_end(self, experiment: Experiment) -> Snapshot:
        """Return the snapshot that a simulation would have at its end."""
        run, t, system = BatchRun(self.batch), self.batch.times, experiment.system
        for _ in run.in_slices():  # between them, Ctrl+C is heard
            pass
        lanes = range(len(experiment.integrator))
        final, checkpoints = np.empty((len(lanes), system.oscillators, system.dimension)), []
        for n in lanes:
            control, stop = run.controls[0, n], run.stop(0, n)
            own = int(control[at.OWN_BUFFER])
            unpack(run.states[n, own if stop else int(control[at.SAMPLE_BUFFER])], final[n])
            state = run.states[n, own].copy(), run.means[n, own, :, 0].copy()
            checkpoints.append(Checkpoint(PackedArrays(*state, control, system.oscillators), stop))
        measured = {
            STEP_SIZE.name: History(t[1:], run.step_sizes[0, :, 1:].T, object()),
            REJECTED.name: History(t[1:], run.rejected[0, :, 1:].T, object()),
        }
        history = History(t, run.p[0].swapaxes(0, 1), object())
        stops = tuple(each.stop for each in checkpoints)
        present = Keyframe(experiment.run.duration, checkpoints)
        return Snapshot(experiment, history, measured, final, stops, [present])


def small_run(experiment: Experiment, threads: int) -> SmallRun | None:
    """Run the experiment as a batch of one, or return None if it needs a simulation."""
    if threads > 1 and experiment.system.oscillators > _MOST_FOR_ONE_THREAD:
        return None
    if has_orders(experiment) or experiment.inertia:  # a snapshot would need more than it has
        return None
    duration, rates = experiment.run.duration, rates_of(experiment)
    interval = sample_interval(experiment, rates)
    if not fits_a_batch(experiment, duration / interval + 2):
        return None
    warnings, batch = [], Batch([experiment], even_times((0, duration), interval), [rates])
    if experiment.noisy or any(lane.fixed_step for lane in experiment.integrator):
        parameters = Parameters.with_frequencies(experiment, batch.first_frequencies)
        warnings = list(warnings_of_run(experiment, parameters))
    return SmallRun(warnings, batch)
