"""The base class of views. docs/adding-a-view.md has a worked example."""

from collections.abc import Sequence
from enum import Flag, auto

from kuracore.drawing.charts import Chart
from kuracore.drawing.figure_data import DrawingOptions, FigureData
from kuracore.drawing.portrait import Portrait
from kuracore.drawing.scene import Scene
from kuracore.drawing.shapes import Picture
from kuracore.drawing.time_chart import TimeChart
from kuracore.experiment.schema import Experiment
from kuracore.observables.choosing import FOR_VIEWS

Description = Chart | TimeChart | Portrait | Picture | Scene


class Need(Flag):
    """What has to be computed for a view. Each fills a field of `FigureData`."""

    RUN = auto()  # frame
    THEORY = auto()  # theory, if the experiment asks for it and it holds
    STEP = auto()  # inspection
    STUDY = auto()  # study
    SWEEP = auto()  # sweep
    LOCKING = auto()  # locking
    AVERAGES = auto()  # averages
    CHAOS = auto()  # chaos


class View:
    """It keeps no state, since the window's thread and an export's thread share it.

    A view with one panel sets `label` and writes `describe`. That panel has the view's name.
    """

    label = ""  # of its tab and its menu item
    needs = Need.RUN
    observables: tuple[str, ...] = ()  # by name; they arrive in `data.frame.measured`

    def __init__(self, name: str) -> None:
        self.name = name

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        """What the panel shows, from left to right. The window calls it for every frame."""
        raise NotImplementedError

    def obstacle(self, experiment: Experiment) -> str:
        """Why the view does not apply to this experiment, as a sentence; empty if it does."""
        return ""

    def panels(self) -> dict[str, str]:
        """The names of its panels, with their labels."""
        return {self.name: self.label}

    def panel_named(self, name: str) -> str | None:
        """The usual spelling of the name, if that is one of its panels."""
        return name if name in self.panels() else None

    def panel_label(self, panel: str) -> str:
        return self.panels()[panel]

    def offered_panels(self, experiment: Experiment) -> list[str]:
        """Those that the figure dialog lists, if they apply and have their data."""
        return list(self.panels())

    def shown_panels(self, experiment: Experiment) -> list[str]:
        """Those in its tab."""
        return list(self.panels())

    def always_has_tab(self, experiment: Experiment) -> bool:
        """If not, its tab is there only while it is chosen, as from the menu Study."""
        return not self.tab_obstacle(experiment)

    def panel_needs(self, panel: str) -> Need:
        return self.needs

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return self.observables

    def panel_counts_all(self, panel: str, experiment: Experiment) -> bool:
        """Whether it needs all the oscillators of the moment, from `data.frame.to_count()`."""
        return False

    def tab_counts_all(self, experiment: Experiment) -> bool:
        shown = self.shown_panels(experiment)
        return any(self.panel_counts_all(panel, experiment) for panel in shown)

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        """The view's obstacle, or that of an observable which the panel needs."""
        reasons = (FOR_VIEWS[name].obstacle(experiment) for name in self.panel_observables(panel))
        return self.obstacle(experiment) or next(filter(None, reasons), "")

    def tab_obstacle(self, experiment: Experiment) -> str:
        """Why its tab has nothing to show, if so."""
        reasons = [self.panel_obstacle(each, experiment) for each in self.shown_panels(experiment)]
        return reasons[0] if reasons and all(reasons) else self.obstacle(experiment)

    def tab_observables(self, experiment: Experiment) -> set[str]:
        """What the window measures while the tab is on screen."""
        return {
            name
            for panel in self.shown_panels(experiment)
            if not self.panel_obstacle(panel, experiment)
            for name in self.panel_observables(panel)
        }

    def missing(self, data: FigureData, panel: str = "") -> Need:
        """Those of its needs, or of one panel's, that the data do not meet."""
        found = {
            Need.STEP: data.inspection,
            Need.STUDY: data.study and data.study.trials,
            Need.SWEEP: data.sweep,
            Need.LOCKING: data.locking,
            Need.AVERAGES: data.averages,
            Need.CHAOS: data.chaos,
        }
        missing = Need(0)
        for need, result in found.items():
            if need in (self.panel_needs(panel) if panel else self.needs) and not result:
                missing |= need
        return missing

    def can_describe(self, panel: str, data: FigureData) -> bool:
        """Whether the panel applies, and all that it needs is there."""
        measured = all(name in data.frame.measured for name in self.panel_observables(panel))
        lacking = self.missing(data, panel) or self.panel_obstacle(panel, data.experiment)
        return measured and not lacking
