"""The run behind a point of a sweep, as an experiment that the window can play."""

from dataclasses import dataclass

from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.sweeps.plan import Plan, Point
from kuracore.sweeps.results import SweepResults
from kuracore.sweeps.rows import Entry
from kuracore.views.sweep_point import experiment_behind


@dataclass(frozen=True)
class OpenedRun:
    experiment: Experiment
    plan: Plan
    entry: Entry  # the one that was clicked

    def point_at(self, t: float) -> Point:
        """With hysteresis, one run goes through all points."""
        points = self.plan.points(self.entry.run)
        return points[min(int(t / self.plan.experiment.run.duration + 1e-9), len(points) - 1)]


def opened_run(results: SweepResults, entry: Entry, now: SweepSettings) -> OpenedRun:
    """It keeps the sweep's settings, and what is `now` chosen as the plot."""
    settings = results.plan.sweep.replace(show=now.show, observables=now.observables)
    experiment = experiment_behind(results, entry).edit({"view.tab": "sweep", "sweep": settings})
    return OpenedRun(experiment, results.plan, entry)
