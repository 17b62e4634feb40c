"""Running a Python lane again after its code was edited or allowed, while the others keep theirs.

It runs in a second simulation, beside the reference that its errors are measured from. When that
has caught up, its results take the place of the old ones in the recordings and the keyframes.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from kuracore.experiment.attachments.code import is_allowed
from kuracore.experiment.lanes import PYTHON
from kuracore.experiment.schema import Experiment
from kuracore.simulation.keyframes import Keyframe, Keyframes
from kuracore.simulation.recording import History
from kuracore.simulation.simulation import Simulation
from kuracore.simulation.slices import Slicer

_SLICE = 0.02  # seconds


def with_code_of(old: Experiment, new: Experiment) -> Experiment:
    """Return `new`, with the old code and timeout in each lane that is a Python lane in both."""
    if len(old.integrator) != len(new.integrator):
        return new
    lanes = tuple(
        now.model_copy(update={"code": was.code, "timeout": was.timeout})
        if was.method == now.method == PYTHON
        else now
        for was, now in zip(old.integrator, new.integrator, strict=True)
    )
    return new if lanes == new.integrator else new.model_copy(update={"integrator": lanes})


def lanes_to_rerun(simulation: Simulation, experiment: Experiment) -> set[int]:
    """Return the lanes whose code is another in this experiment, or has been allowed since."""
    return {
        n
        for n, (lane, now) in enumerate(zip(simulation.lanes, experiment.integrator, strict=True))
        if (lane.settings.code, lane.settings.timeout) != (now.code, now.timeout)
        or (lane.lacked_permission and is_allowed(now.code or ""))
    }


class LaneRerun:
    def __init__(self, main: Simulation, experiment: Experiment, lanes: Iterable[int]) -> None:
        """The main simulation must not advance until this has finished."""
        self.experiment, self.lanes = experiment, sorted(lanes)
        self._main = main
        # Besides the reference, a lane that is played back from a file may set the sample times.
        needed = [
            n
            for n, lane in enumerate(experiment.integrator)
            if n in self.lanes or lane.reference or not (lane.compiled or lane.method == PYTHON)
        ]
        self._columns = {n: needed.index(n) for n in self.lanes}  # main's lane: the second's
        fewer = {"integrator": tuple(experiment.integrator[n] for n in needed)}
        second = Simulation(
            experiment.model_copy(update=fewer),
            announce=main.announce,
            before=main.parameters,
            for_plots=main.for_plots,
        )
        second.keyframes = Keyframes(second.stepped, 0)
        second.measure(main.measurements.active)
        self.simulation, self._slicer = second, Slicer(_SLICE)
        self._old_keyframes = list(main.keyframes)
        self._new_keyframes: list[Keyframe] = []
        self._end = max([main.recording.end, *(each.time for each in self._old_keyframes)])

    @property
    def progress(self) -> float:
        return self.simulation.time / self._end if self._end else 0.0

    def work(self) -> bool:
        """Do one slice of work. Returns True once the main simulation has the new lanes."""
        left = self._old_keyframes[len(self._new_keyframes) :]
        if not self._slicer.advance(self.simulation, left[0].time if left else self._end):
            return False
        if left:
            checkpoints = list(left[0].lanes)
            for n, column in self._columns.items():
                checkpoints[n] = self.simulation.lanes[column].checkpoint()
            self._new_keyframes.append(replace(left[0], lanes=checkpoints))
            return False
        self._hand_over()
        return True

    def _hand_over(self) -> None:
        main, second = self._main, self.simulation
        main.experiment = self.experiment
        for n, column in self._columns.items():
            main.lanes[n] = main.stepped[n] = second.lanes[column]
        main.recording.replace(self._merged(main.recording.history, second.recording.history))
        old, new = main.measurements.histories(), second.measurements.histories()
        # What was not measured again is dropped, and is measured when it is next asked for.
        main.measurements.clear()
        main.measurements.replace(
            {name: self._merged(old[name], new[name]) for name in old.keys() & new.keys()}
        )
        main.keyframes.replace(self._new_keyframes)

    def _merged(self, old: History, new: History) -> History:
        """Merge two histories at the times that both have. An endless run drops its oldest."""
        t, in_old, in_new = np.intersect1d(old.t, new.t, assume_unique=True, return_indices=True)
        values = old.values[in_old]
        for n, column in self._columns.items():
            values[:, n] = new.values[in_new, column]
        return History(t, values, object())
