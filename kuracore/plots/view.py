"""The base class of views. docs/contributing/adding-a-view.md has a worked example."""

from collections.abc import Sequence

import numpy as np

from kuracore.experiment.schema import Experiment
from kuracore.plots.charts import Chart
from kuracore.plots.figure_data import DrawingOptions, FigureData
from kuracore.plots.order.portrait import Portrait
from kuracore.plots.shapes import Picture
from kuracore.plots.spheres.scene import Scene
from kuracore.plots.time_chart import TimeChart
from kuracore.simulation.observables.choosing import FOR_VIEWS
from kuracore.studies.study import study_named

Description = Chart | TimeChart | Portrait | Picture | Scene


class View:
    """Describes plots. It keeps no state, since the window's and an export's thread share it.

    A view with one panel sets `label` and writes `describe`. That panel has the view's name.
    """

    label = ""  # of its tab and its menu item
    study = ""  # the name of the study whose result it draws; with none, it draws the run
    has_theory = False  # whether it draws `data.theory` and `data.level`
    observables: tuple[str, ...] = ()  # by name; they arrive in `data.frame.measured`

    def __init__(self, name: str) -> None:
        self.name = name

    def describe(
        self, panel: str, data: FigureData, options: DrawingOptions
    ) -> Sequence[Description]:
        """Describe what the panel shows, from left to right. The window asks at every frame."""
        raise NotImplementedError

    def obstacle(self, experiment: Experiment) -> str:
        """Say why the view does not apply to this experiment, as a sentence; or nothing."""
        return study_named(self.study).obstacle(experiment) if self.study else ""

    def panels(self) -> dict[str, str]:
        """Return the names of the view's panels, with their labels."""
        return {self.name: self.label}

    def panel_named(self, name: str) -> str | None:
        """Return the usual spelling of a name, or None if it is not one of the view's panels."""
        return name if name in self.panels() else None

    def panel_label(self, panel: str) -> str:
        return self.panels()[panel]

    def offered_panels(self, experiment: Experiment) -> list[str]:
        """Return the panels that the figure dialog lists, if they apply and have their data."""
        return list(self.panels())

    def shown_panels(self, experiment: Experiment) -> list[str]:
        """Return the panels that are in the view's tab."""
        return list(self.panels())

    def always_has_tab(self, experiment: Experiment) -> bool:
        """Whether the view's tab is always there, and not only while it is chosen from a menu."""
        return not self.tab_obstacle(experiment)

    def panel_study(self, panel: str) -> str:
        """Name the study whose result the panel draws, or "" for the run itself."""
        return self.study

    def panel_observables(self, panel: str) -> tuple[str, ...]:
        return self.observables

    def panel_counts_all(self, panel: str, experiment: Experiment) -> bool:
        """Whether it needs all the oscillators of the moment, from `data.frame.to_count()`."""
        return False

    def tab_counts_all(self, experiment: Experiment) -> bool:
        shown = self.shown_panels(experiment)
        return any(self.panel_counts_all(panel, experiment) for panel in shown)

    def panel_obstacle(self, panel: str, experiment: Experiment) -> str:
        """Say why the view, or an observable that the panel needs, does not apply; or nothing."""
        reasons = (FOR_VIEWS[name].obstacle(experiment) for name in self.panel_observables(panel))
        return self.obstacle(experiment) or next(filter(None, reasons), "")

    def tab_obstacle(self, experiment: Experiment) -> str:
        """Say why the view's tab has nothing to show; or nothing."""
        reasons = [self.panel_obstacle(each, experiment) for each in self.shown_panels(experiment)]
        return reasons[0] if reasons and all(reasons) else self.obstacle(experiment)

    def tab_observables(self, experiment: Experiment) -> set[str]:
        """Name the observables that the window measures while the tab is on screen."""
        return {
            name
            for panel in self.shown_panels(experiment)
            if not self.panel_obstacle(panel, experiment)
            for name in self.panel_observables(panel)
        }

    def can_describe(self, panel: str, data: FigureData) -> bool:
        """Whether the panel applies, and all that it needs is there."""
        measured = all(name in data.frame.measured for name in self.panel_observables(panel))
        is_studied = (study := self.panel_study(panel)) in data.results or not study
        return measured and is_studied and not self.panel_obstacle(panel, data.experiment)


class ColumnsView(View):
    """The view of a study that has none of its own. It plots one column against another."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.study, self.label = name, study_named(name).label

    def describe(self, panel: str, data: FigureData, options: DrawingOptions) -> list[Chart]:
        study = study_named(self.study)
        columns, names = study.columns(data.results[self.study]), study.plotted
        if names is None:
            raise LookupError(f"the study '{self.study}' needs either `plotted` or a view")
        lanes = np.zeros((len(data.experiment.integrator), 1))
        x, y = (columns[name] + lanes for name in names)
        return [Chart(*names, traces=[options.points(n, x[n], y[n]) for n in options.styles])]
