"""A run as far as it has come, with all that it needs to go on with the same bits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kuracore.arrays import Floats
from kuracore.errors import InputError, notify
from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.keys import is_steerable
from kuracore.experiment.resolution import plots_need_more_samples
from kuracore.experiment.sameness import agree_until
from kuracore.experiment.schema import Experiment
from kuracore.experiment.steering import in_force, steered
from kuracore.model.inertia import VELOCITY
from kuracore.notation import short
from kuracore.simulation.keyframes import Keyframe
from kuracore.simulation.measurements import Readings
from kuracore.simulation.recording import History
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.steppers.declined import NOT_ALLOWED
from kuracore.simulation.steppers.stepper import Stop

_KEYFRAME_BYTES = 32e6  # of earlier moments, so that a reopened run scrubs quickly


@dataclass(frozen=True)
class Snapshot:
    experiment: Experiment
    history: History  # of p, up to `time`
    measured: Readings
    final: Floats  # (lanes, N, D), at `time`
    stops: tuple[Stop | None, ...]
    keyframes: list[Keyframe]  # the last one is the present
    for_plots: bool = False  # as its simulation was, so that it may have samples of its own
    final_velocities: Floats | None = None  # (lanes, N, D), with inertia

    @property
    def time(self) -> float:
        return self.keyframes[-1].time

    @classmethod
    def of(cls, simulation: Simulation, *, last_use: bool = False) -> "Snapshot":
        """Take one while the lanes are aligned. With `last_use`, their memory is not copied."""
        system, lanes, t = simulation.experiment.system, simulation.lanes, simulation.time
        final = np.empty((len(lanes), system.oscillators, system.dimension))
        for lane, out in zip(lanes, final, strict=True):
            lane.sigma(out)
        present = Keyframe(t, [lane.checkpoint(copy=not last_use) for lane in simulation.stepped])
        return cls(
            simulation.experiment,
            simulation.recording.history.until(t),
            {key: history.until(t) for key, history in simulation.measurements.histories().items()},
            final,
            tuple(lane.stop for lane in lanes),
            [*simulation.keyframes.selection(t, _KEYFRAME_BYTES), present],
            simulation.for_plots,
            np.array([lane.state()[VELOCITY] for lane in lanes])
            if lanes[0].has_velocities
            else None,
        )

    def has_too_few_samples(self) -> bool:
        """Whether curves through them would show an alias, which closer samples would not."""
        return not self.for_plots and plots_need_more_samples(self.experiment, self.time)

    def restore(self, simulation: Simulation) -> Simulation:
        """Bring a new simulation of the same experiment to this moment."""
        history, measured = self.history, self.measured
        if self.for_plots and not simulation.for_plots:
            own = simulation.samples.between(0, self.time)
            own = np.concatenate([history.t[:1], own, [self.experiment.run.duration]])
            history = history.at_times(own)
            measured = {name: each.at_times(own) for name, each in measured.items()}
        simulation.recording.replace(history)
        simulation.measurements.replace(measured)
        simulation.keyframes.replace([self._with_stops(each) for each in self.keyframes])
        present = self._with_stops(self.keyframes[-1]).lanes
        for lane, checkpoint, sigma in zip(simulation.lanes, present, self.final, strict=False):
            if lane.settings.code is not None:
                lane.keep_saved(self.time, checkpoint, sigma, sigma.mean(axis=0))
        simulation.rewind(self.time)
        return simulation

    def lanes_now_allowed(self) -> set[int]:
        """Return the lanes whose code was declined when they were saved, and may now run."""
        return {
            n
            for n, (lane, stop) in enumerate(
                zip(self.experiment.integrator, self.stops, strict=True)
            )
            if stop and stop.reason == NOT_ALLOWED and is_allowed(lane.code or "")
        }

    def _with_stops(self, keyframe: Keyframe) -> Keyframe:
        """Give each stopped lane of a keyframe its Stop, which a file holds only for the end."""
        lanes = list(keyframe.lanes)
        for n, stop in enumerate(self.stops):
            if lanes[n].failed:
                lanes[n] = replace(lanes[n], stop=stop)
        return replace(keyframe, lanes=lanes)


def edited_from_end(experiment: Experiment, end: float, values: Mapping[str, Any]) -> Experiment:
    """Edit what is in force at `end` with new values, which hold from then on."""
    sections = {path: path.lower().partition(".")[0] for path in values}
    steering = {path: values[path] for path in values if is_steerable(path)}
    edited = experiment
    for path in (path for path in values if path not in steering):
        edited = edited.edit({path: values[path]})
        if agree_until(experiment, edited) < end:
            reason = (
                "cannot change in the course of a run; only K, W, F, T, the parameters, the "
                "terms, the mass, the damping and run.duration can"
            )
            raise InputError(path, reason)
    if edited.run.duration <= end:
        reason = f"the saved run ends at t = {short(end)}; give a later time to go on to"
        raise InputError("run.duration", reason)
    present = in_force(edited, end).edit(steering)
    return steered(
        edited, end, {sections[path]: getattr(present, sections[path]) for path in steering}
    )


def warn_of_going_back(saved: Snapshot, experiment: Experiment, cure: str) -> None:
    """Notify if a resumed run has to go back. `cure` names the option that avoids it."""
    if (same := agree_until(saved.experiment, experiment)) < saved.time:
        notify(
            f"the experiment differs from the saved one, so the run starts again from t = "
            f"{short(same)}, not from t = {short(saved.time)}. To change K, W, F or T from there "
            f"on, use {cure}."
        )
