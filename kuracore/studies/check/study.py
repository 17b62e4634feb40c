"""The study that looks for the cause of a trajectory's error."""

from collections.abc import Iterator
from contextlib import closing

from kuracore.experiment.differences import physics_differences
from kuracore.experiment.schema import Experiment
from kuracore.studies.check.cause import Cause
from kuracore.studies.study import Study


class CheckStudy(Study[Cause]):
    label, noun = "Check", "cause"

    def obstacle(self, experiment: Experiment) -> str:
        missing = "The file's samples are missing. Drop it on the window to check it again."
        return "" if experiment.trajectory else missing

    def work(self, experiment: Experiment, end: float) -> Iterator[float | Cause]:
        from kuracore.studies.check.search import find_cause  # it is slow to import

        assert experiment.trajectory
        with closing(find_cause(experiment, experiment.trajectory)) as search:
            cause = yield from search
        yield cause

    def differences(self, old: Experiment, new: Experiment, result: object) -> list[str]:
        if old.trajectory is None or new.trajectory is not old.trajectory:
            return ["the file"]
        return physics_differences(old, new, float(old.trajectory.t[-1]))
