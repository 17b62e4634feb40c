"""What goes into an exported figure, and at what size."""

from typing import Annotated, Any

from pydantic import PlainValidator

from kuracore.errors import InputError
from kuracore.experiment.lanes import shown_lanes
from kuracore.experiment.schema import Experiment
from kuracore.model.section import Section, described
from kuracore.model.values import Axes, NotNegative, Switch, each, one_of, whole, within
from kuracore.plots.catalogue import show_the_run, spelled_panel, view_of
from kuracore.plots.figure_data import FigureData
from kuracore.plots.figures.panel_axes import PanelAxes, by_panel

WIDTHS = {"one": 86.0, "two": 178.0}  # millimetres: the columns of the APS journals, and near most
FONTS = {"sans": "Sans serif", "serif": "Serif"}


class Layout(Section):
    panels: Annotated[tuple[str, ...], each(spelled_panel)] = described(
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
    font: Annotated[str, one_of(FONTS)] = described("Font", "Serif goes with Times.", "sans")
    axes: Annotated[dict[str, PanelAxes], PlainValidator(by_panel)] = described(
        "Axes", "The limits, labels and scales of each panel.", {}
    )

    def check(self, experiment: Experiment) -> None:
        """Raise InputError for what is wrong however the run goes."""
        count = len(experiment.integrator)
        if not 1 <= len(self.panels) <= 26:
            raise InputError("panels", "choose at least one, and at most 26")
        for panel in self.panels:
            if reason := view_of(panel).panel_obstacle(panel, experiment):
                raise InputError("panels", f"this run has no data for '{panel}'. {reason}")
        for panel, choices in self.axes.items():
            if panel not in self.panels:
                reason = f"is not among this figure's panels, which are {', '.join(self.panels)}"
                raise InputError(
                    f"axes.{panel}.{next(iter(choices.given()))}", f"'{panel}' {reason}"
                )
        if self.lanes is not None and not (self.lanes and max(self.lanes) <= count):
            raise InputError("lanes", f"choose at least one, from 1 to {count}")
        if self.end is not None and self.end <= self.start:
            raise InputError("end", "must be later than the start")

    def check_data(self, data: FigureData) -> None:
        """Raise InputError if the figure cannot be drawn from these data."""
        self.check(data.experiment)
        for panel in self.panels:
            if not (view := view_of(panel)).can_describe(panel, data):
                is_waiting = (study := view.panel_study(panel)) and study not in data.results
                cure = f"; run the study {view.label} first" if is_waiting else ""
                raise InputError("panels", f"this run has no data for '{panel}'{cure}")
        t = data.frame.history.t
        if show_the_run(self.panels) and self.start and self.start >= t[-1]:
            raise InputError("start", f"the run has only come to t = {t[-1]:g}")

    def updated(self, given: dict[str, Any]) -> "Layout":
        """Return the layout with these settings. A panel keeps the choices not given anew."""
        new = self.replace(**{"axes": {}} | given)
        old = {panel: self.axes[panel].given() for panel in new.panels if panel in self.axes}
        axes = {panel: old.get(panel, {}) | each.given() for panel, each in new.axes.items()}
        return new.replace(axes=old | axes)

    def as_dict(self) -> dict[str, Any]:
        """Return the settings that differ from the defaults, as plain data."""
        fields = type(self).model_fields
        given = {name: value for name, value in self if value != fields[name].default}
        if self.axes:
            given["axes"] = {panel: choices.given() for panel, choices in self.axes.items()}
        return given

    def drawn_lanes(self, experiment: Experiment) -> list[int]:
        """Return the lanes to draw, counted from 0."""
        if self.lanes is None:
            return shown_lanes(experiment.integrator) or [0]
        return sorted({n - 1 for n in self.lanes})

    def span(self, data: FigureData) -> tuple[float, float]:
        """Return the first and last time to draw. The usual end includes the kept runs."""
        t = data.frame.history.t
        start = max(self.start, float(t[0]))
        end = max([t[-1], *(run.reached for run in data.experiment.kept or () if not run.hidden)])
        return start, max(self.end or float(end), start + 1e-12)
