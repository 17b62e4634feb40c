"""The whole population: its phases, its moments, the spectrum of p, and a few of its members."""

from collections.abc import Callable, Sequence
from typing import Any

from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import POPULATION_PLOTS
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.population.curves import MOMENTS, followed_charts, moment_charts, psi_chart
from kuracore.plots.population.phase_charts import (
    phase_frequency_charts,
    phases_chart,
    phases_in_time_charts,
)
from kuracore.plots.population.spectrum_chart import spectrum_chart
from kuracore.plots.view import Description, View
from kuracore.simulation.observables.population_states import FOLLOWED, PHASES

_OF_THE_MOMENT = ("phases", "phase-frequency")
_OBSERVABLES = {"phases-time": (PHASES.name,), "followed": (FOLLOWED.name,), "moments": MOMENTS}
_MOST_WITHOUT_TAB = 200  # oscillators, above 2D
_SLOW_TO_REPEAT = 100_000  # oscillators; a new observable takes the run from its start again


def _usual_panels(experiment: Experiment) -> list[str]:
    large = experiment.system.oscillators > _SLOW_TO_REPEAT
    if experiment.system.dimension > 2:
        return ["spectrum"] if large else ["moments", "spectrum"]
    now = "phases" if experiment.frequencies.kind == "identical" else "phase-frequency"
    return [now, "spectrum"] if large else ["phases-time", now]


class PopulationView(View):
    label = "Population"

    def panels(self) -> dict[str, str]:
        return dict(POPULATION_PLOTS)

    def shown_panels(self, experiment: Experiment) -> list[str]:
        chosen = [name for name in POPULATION_PLOTS if name in experiment.view.population.plots]
        applying = [name for name in chosen if not self.panel_obstacle(name, experiment)]
        return applying or _usual_panels(experiment)

    def always_has_tab(self, experiment: Experiment) -> bool:
        system = experiment.system
        return system.dimension == 2 or system.oscillators > _MOST_WITHOUT_TAB

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return _OBSERVABLES.get(panel, ())

    def panel_counts_all(self, panel: str, experiment: Experiment) -> bool:
        return panel in _OF_THE_MOMENT

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        if panel in (*_OF_THE_MOMENT, "phases-time") and experiment.system.dimension > 2:
            return "Above 2D there is no phase. The spheres can show the density."
        return ""

    def can_describe(self, panel: str, data: FigureData) -> bool:
        counted = data.frame.can_count_all or panel not in _OF_THE_MOMENT
        return counted and super().can_describe(panel, data)

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        describers: dict[str, Callable[[FigureData, DrawingOptions], Any]] = {
            "phases": phases_chart,
            "phases-time": phases_in_time_charts,
            "phase-frequency": phase_frequency_charts,
            "psi": psi_chart,
            "followed": followed_charts,
            "moments": moment_charts,
            "spectrum": spectrum_chart,
        }
        described = describers[panel](data, options)
        return described if isinstance(described, list) else [described]
