"""What a figure is drawn from."""

from dataclasses import dataclass, field

from kuracore.analysis.convergence import Study
from kuracore.analysis.inspection import Inspection
from kuracore.drawing.charts import Chart
from kuracore.drawing.layout import ERROR_PREFIX, STUDIES, Layout
from kuracore.drawing.scene import SceneMaker
from kuracore.errors import InputError
from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import (
    plot_axes,
    usual_plots,
)
from kuracore.observables.choosing import OBSERVABLES
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History


@dataclass(frozen=True)
class FigureData:
    """`experiment` gives the view and the lanes' names."""

    experiment: Experiment
    frame: Frame
    scenes: SceneMaker = field(default_factory=SceneMaker)
    inspection: Inspection | None = None
    study: Study | None = None
    charts: dict[str, list[Chart]] = field(default_factory=dict)
    theory: History | None = None  # Ott and Antonsen's p(t)
    heading: str = ""  # for its panels, where a figure has several experiments

    def panels(self) -> list[str]:
        """Those that it has the data for; of the portraits, the usual ones."""
        plots = [*self.experiment.view.plots, *usual_plots(self.experiment.system.dimension)]
        errors = [
            ERROR_PREFIX + name
            for name, each in OBSERVABLES.items()
            if name in self.frame.measured and not each.shape(self.experiment)
        ]
        asked = ["step-axes", "step"] * bool(self.inspection) + [*STUDIES] * bool(
            self.study and self.study.trials
        )
        return [
            "spheres",
            *dict.fromkeys(plots),
            *errors,
            *asked,
            *(name for name, charts in self.charts.items() if charts),
        ]

    def check(self, layout: Layout) -> None:
        layout.check(self.experiment)
        for panel in layout.panels:
            if not plot_axes(panel) and panel not in self.panels():
                raise InputError("panels", f"this run has no data for '{panel}'")
        t = self.frame.history.t
        if layout.start and layout.start >= t[-1]:
            raise InputError("start", f"the run has only come to t = {t[-1]:g}")

    def lanes(self, layout: Layout) -> list[int]:
        shown = shown_lanes(self.experiment.integrator) or [0]
        return shown if layout.lanes is None else sorted({n - 1 for n in layout.lanes})

    def span(self, layout: Layout) -> tuple[float, float]:
        t = self.frame.history.t
        start = max(layout.start, float(t[0]))
        return start, max(layout.end or float(t[-1]), start + 1e-12)
