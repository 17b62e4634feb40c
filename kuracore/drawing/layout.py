"""What goes into an exported figure, and at what size."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from kuracore.analysis.convergence import Study
from kuracore.analysis.diagnostics import DIAGNOSTICS
from kuracore.analysis.inspection import Inspection
from kuracore.drawing.charts import Chart
from kuracore.drawing.spheres import SpherePainter
from kuracore.errors import InputError, suggest
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view import MAGNITUDE, plot_axes, plot_label, plot_name, spelled_plot
from kuracore.model.section import Section, described
from kuracore.model.values import Axes, NotNegative, Switch, each, text, whole, within
from kuracore.simulation.frame import Frame
from kuracore.simulation.recording import History

WIDTHS = {"one": 86.0, "two": 178.0}  # millimetres: the columns of the APS journals, and near most
PICTURES = {"spheres": "Spheres", "step-axes": "One step: the axes", "step": "One step, magnified"}
STUDIES = {"order": "Error against Δt", "cost": "Error against computing time"}
CHARTS = {"sweep": "Sweep", "locking": "Effective frequencies"}
ERROR_PREFIX = "error-"


def _panel(value: Any) -> str:
    name = text(value).strip().lower()
    named = [*PICTURES, *STUDIES, *CHARTS, *(ERROR_PREFIX + name for name in DIAGNOSTICS)]
    if name in named:
        return name
    try:
        return spelled_plot(name)
    except InputError:
        raise InputError(
            "", f"'{value}' is not a panel; {suggest(name, [MAGNITUDE, 'p1', 'p1xp2', *named])}"
        ) from None


def panel_label(panel: str) -> str:
    if panel.startswith(ERROR_PREFIX):
        return f"Errors: {DIAGNOSTICS[panel.removeprefix(ERROR_PREFIX)].label}"
    return (PICTURES | STUDIES | CHARTS).get(panel) or plot_label(panel)


class Layout(Section):
    panels: Annotated[tuple[str, ...], each(_panel)] = described(
        "Panels", "What to draw, in order."
    )
    width: Annotated[float, within(30, 500)] = described("Width", "In millimetres.", WIDTHS["one"])
    columns: Annotated[int, whole(1, 6)] | None = described(
        "Panels a row", "How many stand side by side.", None
    )
    aspect: Annotated[float, within(0.2, 2)] = described(
        "Height/width", "Of each plot against time.", 0.62
    )
    font_size: Annotated[float, within(4, 30)] = described("Font size", "In points.", 8.0)
    dpi: Annotated[int, whole(50, 1200)] = described("DPI", "Pixels an inch, for PNG.", 300)
    start: NotNegative = described("From t", "The first time that is drawn.", 0.0)
    end: NotNegative | None = described("To t", "The last time that is drawn.", None)
    lanes: Axes | None = described("Lanes", "Which lanes to draw.", None)
    letters: Switch = described("Label the panels (a), (b), …", "Where there are several.", True)


@dataclass(frozen=True)
class Material:
    """What a figure is drawn from. `experiment` gives the view and the lanes' names."""

    experiment: Experiment
    frame: Frame
    painter: SpherePainter = field(default_factory=SpherePainter)
    inspection: Inspection | None = None
    study: Study | None = None
    charts: dict[str, list[Chart]] = field(default_factory=dict)
    theory: History | None = None  # Ott and Antonsen's p(t)

    def panels(self) -> list[str]:
        """Those that it has the data for; of the portraits, the usual ones."""
        D = self.experiment.system.dimension
        plots = [*self.experiment.view.plots, MAGNITUDE, *(plot_name((c,)) for c in range(D))]
        plots += [plot_name(tuple(range(count))) for count in (2, 3) if count <= D]
        errors = [
            ERROR_PREFIX + name for name, d in DIAGNOSTICS.items() if d.gauge in self.frame.measured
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
        count, t = len(self.experiment.integrator), self.frame.history.t
        if not 1 <= len(layout.panels) <= 26:
            raise InputError("panels", "choose at least one, and at most 26")
        for panel in layout.panels:
            plot = (
                panel.startswith("p") and max(plot_axes(panel)) < self.experiment.system.dimension
            )
            if not plot and panel not in self.panels():
                raise InputError("panels", f"this run has no data for '{panel}'")
        if layout.lanes is not None and not (layout.lanes and max(layout.lanes) <= count):
            raise InputError("lanes", f"choose at least one, from 1 to {count}")
        if layout.end is not None and layout.end <= layout.start:
            raise InputError("end", "must be later than the start")
        if layout.start and layout.start >= t[-1]:
            raise InputError("start", f"the run has only come to t = {t[-1]:g}")

    def lanes(self, layout: Layout) -> list[int]:
        shown = [n for n, lane in enumerate(self.experiment.integrator) if not lane.hidden] or [0]
        return shown if layout.lanes is None else sorted({n - 1 for n in layout.lanes})

    def span(self, layout: Layout) -> tuple[float, float]:
        t = self.frame.history.t
        start = max(layout.start, float(t[0]))
        return start, max(layout.end or float(t[-1]), start + 1e-12)
