"""The run behind a point of a sweep, as an experiment that the window can play."""

from dataclasses import dataclass

from kuracore.experiment.schema import Experiment
from kuracore.experiment.sweep_settings import SweepSettings
from kuracore.notation import short
from kuracore.sweeps.plan import Plan, Point
from kuracore.sweeps.results import SweepResults
from kuracore.sweeps.rows import Entry
from kuracore.views.sweep_results import symbols_of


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
    plan, symbols = results.plan, symbols_of(results.plan)
    values = (short(value).replace("-", "−") for value in results.values(entry.point).values())
    parts = [f"{symbol} = {value}" for symbol, value in zip(symbols, values, strict=True)]
    where = ", ".join(parts)
    title = f"Run at {where}"
    if plan.sweep.hysteresis:
        where += f" on the way {plan.direction(entry.point)}"
        title = ", ".join([f"Run through {symbols[0]} and back", *parts[1:]])
    note = f"The sweep's run at {where} with seed {entry.point.seed}: "
    note += f"mean |p| = {entry.average['mean_p']:.4f}."
    edits = {
        "title": title,
        "note": note,
        "view.tab": "sweep",
        "sweep": plan.sweep.replace(show=now.show, observables=now.observables),
    }
    return OpenedRun(plan.experiment_of(entry.run).edit(edits), plan, entry)
