"""The errors, and every other observable that is one number for each lane, against time."""

from kuracore.experiment.schema import Experiment
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.time_chart import TimeChart, against_time
from kuracore.plots.view import View
from kuracore.simulation.observables import distances
from kuracore.simulation.observables.choosing import (
    IN_ERRORS_TAB,
    OBSERVABLES,
    plotted,
    why_not_plotted,
)
from kuracore.simulation.observables.floors import floor_of
from kuracore.simulation.observables.observable import Observable

_PREFIX = "error-"


def _observable(panel: str) -> Observable:
    return OBSERVABLES[panel.removeprefix(_PREFIX)]


class Diagnostics(View):
    label = "Errors"

    def panels(self) -> dict[str, str]:
        return {_PREFIX + name: f"Errors: {each.label}" for name, each in IN_ERRORS_TAB.items()}

    def shown_panels(self, experiment: Experiment) -> list[str]:
        return [_PREFIX + name for name in plotted(experiment)]

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return (_observable(panel).name,)

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        return why_not_plotted(_observable(panel), experiment)

    def tab_observables(self, experiment: Experiment) -> set[str]:
        """Add every distance from the reference, for the verdicts beside the plots."""
        for_verdicts = {
            each.name for each in distances.OBSERVABLES if not each.obstacle(experiment)
        }
        return super().tab_observables(experiment) | for_verdicts

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[TimeChart]:
        observable = _observable(panel)
        drawn = data.experiment.trajectory_lane in options.styles
        chart = against_time(
            observable.axis_label or observable.label,
            data.frame.measured.get(observable.name),
            data,
            options,
            logarithmic=observable.logarithmic,
            short_label=observable.label,
            floor=floor_of(observable.name, data.frame.measured) if drawn else None,
        )
        return [chart]
