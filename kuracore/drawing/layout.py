"""What goes into an exported figure, and at what size."""

from typing import Annotated, Any

from kuracore.errors import InputError, suggest
from kuracore.experiment.schema import Experiment
from kuracore.experiment.view_settings import MAGNITUDE, plot_axes, plot_label, spelled_plot
from kuracore.model.section import Section, described
from kuracore.model.values import Axes, NotNegative, Switch, each, text, whole, within
from kuracore.observables.choosing import OBSERVABLES

WIDTHS = {"one": 86.0, "two": 178.0}  # millimetres: the columns of the APS journals, and near most
PICTURES = {"spheres": "Spheres", "step-axes": "One step: the axes", "step": "One step, magnified"}
STUDIES = {"order": "Error against Δt", "cost": "Error against computing time"}
CHARTS = {"sweep": "Sweep", "locking": "Effective frequencies"}
ERROR_PREFIX = "error-"


def _panel(value: Any) -> str:
    name = text(value).strip().lower()
    named = [*PICTURES, *STUDIES, *CHARTS, *(ERROR_PREFIX + name for name in OBSERVABLES)]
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
        return f"Errors: {OBSERVABLES[panel.removeprefix(ERROR_PREFIX)].label}"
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
        "Plot height", "Of each plot against time, over its width.", 0.62
    )
    font_size: Annotated[float, within(4, 30)] = described("Font size", "In points.", 8.0)
    dpi: Annotated[int, whole(50, 1200)] = described("DPI", "Pixels an inch, for PNG.", 300)
    start: NotNegative = described("From t", "The first time that is drawn.", 0.0)
    end: NotNegative | None = described("To t", "The last time that is drawn.", None)
    lanes: Axes | None = described("Lanes", "Which lanes to draw.", None)
    letters: Switch = described("Label the panels (a), (b), …", "Where there are several.", True)

    def check(self, experiment: Experiment) -> None:
        """Raise InputError for what is wrong however the run goes."""
        count, D = len(experiment.integrator), experiment.system.dimension
        if not 1 <= len(self.panels) <= 26:
            raise InputError("panels", "choose at least one, and at most 26")
        for panel in self.panels:
            if max(plot_axes(panel), default=0) >= D:
                raise InputError("panels", f"this run has no data for '{panel}'")
        if self.lanes is not None and not (self.lanes and max(self.lanes) <= count):
            raise InputError("lanes", f"choose at least one, from 1 to {count}")
        if self.end is not None and self.end <= self.start:
            raise InputError("end", "must be later than the start")
