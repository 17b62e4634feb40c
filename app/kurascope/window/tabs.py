"""The views below the spheres."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction, QPalette
from PySide6.QtWidgets import QTabWidget, QToolButton, QWidget

from kuracore.plots.catalogue import TABS
from kuracore.plots.figure_data import FigureData
from kuracore.plots.view import View
from kuracore.registries import STUDY_MODULES
from kuracore.studies.sweeps.results import SweepResults
from kurascope.controls.folding import side_by_side
from kurascope.controls.labels import tooltip
from kurascope.dialogs.figure_export import Origin
from kurascope.plots.errors_tab import ErrorPlots
from kurascope.plots.order_parameter_tab import OrderParameterPlots
from kurascope.plots.population_tab import PopulationPlots
from kurascope.plots.time_axis import TimeAxis
from kurascope.plots.view_area import ViewTab
from kurascope.studies.branch_tab import BranchPage
from kurascope.studies.chaos_tab import ChaosPage, IrregularityWatch
from kurascope.studies.check_tab import CheckPage
from kurascope.studies.convergence_tab import ConvergencePage
from kurascope.studies.page import PlainStudyPage, StudyPage
from kurascope.studies.patterns_tab import PatternsPage
from kurascope.studies.step_tab import StepPage
from kurascope.studies.sweep_form import sweep_of
from kurascope.studies.sweep_tab import SweepPage
from kurascope.workspace import Workspace

_PAGES_WITH_CONTROLS: dict[str, Callable[["Tabs", Workspace], QWidget]] = {
    "errors": lambda tabs, workspace: ErrorPlots(workspace, tabs.time_axis),
    "step": lambda tabs, workspace: StepPage(workspace),
    "convergence": lambda tabs, workspace: ConvergencePage(workspace),
    "sweep": lambda tabs, workspace: SweepPage(workspace, tabs.state_folder / "sweeps"),
    "check": lambda tabs, workspace: CheckPage(workspace),
    "patterns": lambda tabs, workspace: PatternsPage(workspace, tabs.time_axis),
    "population": lambda tabs, workspace: PopulationPlots(workspace, tabs.time_axis),
    "chaos": lambda tabs, workspace: ChaosPage(workspace),
    "branch": lambda tabs, workspace: BranchPage(workspace, tabs.time_axis, tabs.add_to),
}
_MEANINGS = {
    "p": "The mean of the oscillators against time. Its length |p| says how ordered they are.",
    "errors": "How far each lane is from an almost exact reference: is it physics, or the method?",
    "step": "One step of each method from this moment, magnified beside the true path.",
    "convergence": "How each method's error falls with its step, and what that costs.",
    "sweep": "Many runs over one or two parameters, as a phase diagram.",
    "locking": "Each oscillator's mean frequency against its own: the locked ones share theirs.",
    "check": "Which method, and which mistake, made the file that is played back.",
    "patterns": "Order along the network: waves, chimeras, and who moves with whom.",
    "population": "All oscillators at once: their phases, their moments, and the spectrum of p.",
    "velocities": "How fast the oscillators move, now that they have a mass.",
    "chaos": "Lyapunov exponents: whether nearby runs part, and whether the step is the cause.",
    "branch": "States that do not change, followed along a parameter, stable or not.",
}
# The height that these tabs need, in lines of text. The others do with their usual share.
_LINES_NEEDED = {"sweep": 30, "branch": 30, "patterns": 23, "population": 22, "chaos": 24}


class Tabs(QTabWidget):
    """Has a tab for each view and study, whose page is built when it is first needed."""

    def __init__(self, workspace: Workspace, state_folder: Path) -> None:
        super().__init__(documentMode=True)
        self._workspace, self._document = workspace, workspace.document
        self.state_folder: Path = state_folder
        self.time_axis: TimeAxis = TimeAxis(workspace, self)
        self.irregularity = IrregularityWatch(workspace, self)
        self._pages: dict[str, Any] = {}
        for view in TABS.values():
            self.addTab(QWidget(), view.label)
        self.order = OrderParameterPlots(workspace, self.time_axis)  # other tabs draw its theory
        self._place("p", self.order)
        self.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._show_tab()
        self.currentChanged.connect(lambda n: self._document.edit({"view.tab": list(TABS)[n]}))
        self._document.changed.connect(self._show_tab)
        self.irregularity.changed.connect(self._show_tab)

    def page(self, name: str) -> Any:
        if name not in self._pages:
            self._place(name, self._build(name))
        return self._pages[name]

    def _build(self, name: str) -> QWidget:
        workspace, view = self._workspace, TABS[name]
        if name in _PAGES_WITH_CONTROLS:
            return _PAGES_WITH_CONTROLS[name](self, workspace)
        if name in STUDY_MODULES:
            return PlainStudyPage(workspace, name, self.time_axis)
        staleness = partial(self.staleness, view.study)
        page = ViewTab(workspace, self.time_axis, view, self.add_to, staleness)
        self.order.theory.changed.connect(page.area.refresh)
        return page

    def _place(self, name: str, page: QWidget) -> None:
        """Put the page in the place of its tab's empty one."""
        self._pages[name], n, current = page, list(TABS).index(name), self.currentIndex()
        page.setBackgroundRole(QPalette.ColorRole.Base)
        page.setAutoFillBackground(True)
        if isinstance(page, StudyPage):
            page.relevance_changed.connect(self._show_tab)
        with QSignalBlocker(self):
            empty, visible = self.widget(n), self.isTabVisible(n)
            self.insertTab(n, page, TABS[name].label)
            self.setTabVisible(n, visible)
            if current == n:
                self.setCurrentIndex(n)
            self.removeTab(n + 1)
        if empty:
            empty.deleteLater()

    @property
    def studies(self) -> dict[str, StudyPage[Any]]:
        """The pages of studies that have been built, by name."""
        return {name: page for name, page in self._pages.items() if isinstance(page, StudyPage)}

    @property
    def _view(self) -> View:
        return TABS[self._document.experiment.view.tab]

    @property
    def shows_the_run(self) -> bool:
        """Whether the tab on screen draws the run, and not a study with a notice of its own."""
        return not self._view.study

    def sizeHint(self) -> QSize:
        return QSize(900, 330)

    @property
    def needed_height(self) -> int:
        return _LINES_NEEDED.get(self._view.name, 0) * self.fontMetrics().lineSpacing()

    def fill_corner(self, keep: QWidget, action: QAction) -> None:
        corner = self.enlarge = QToolButton(autoRaise=True)
        corner.setDefaultAction(action)
        styles = Qt.ToolButtonStyle.ToolButtonIconOnly, Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        action.setIconText("Spheres")  # which is how to get them back
        action.toggled.connect(lambda enlarged: corner.setToolButtonStyle(styles[enlarged]))
        corner.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCornerWidget(side_by_side(keep, corner))

    def minimumSizeHint(self) -> QSize:
        """Every page folds or scrolls, so that none decides how small the window can be."""
        return QSize(380, 160)

    def add_to(self, data: FigureData) -> FigureData:
        """Add the theory and the results of the studies, for a figure or an added view."""
        results = {name: page.exported_result() for name, page in self.studies.items()}
        return replace(
            self.order.add_theory(data),
            results={name: result for name, result in results.items() if result is not None},
            sweep_quantity=sweep_of(self._document.shown).show,
        )

    def show_sweep(self, results: SweepResults) -> None:
        self.page("sweep").complete(results)

    def staleness(self, study: str) -> str:
        return self.studies[study].stale.text if study in self.studies else ""

    def origins(self) -> dict[str, Origin]:
        """Return the experiments of the studies by their panels, where they are not the run's."""
        of_studies = {
            name: Origin(experiment, page.stale.text)
            for name, page in self.studies.items()
            if (experiment := page.own_experiment())
        }
        panels = {
            panel: view.panel_study(panel)
            for view in TABS.values()
            for panel in (*view.panels(), *view.offered_panels(self._document.experiment))
        }
        return {panel: of_studies[study] for panel, study in panels.items() if study in of_studies}

    def panels_on_screen(self) -> list[str]:
        """Return the panels of the tab on screen, by their names in a figure."""
        experiment, page = self._document.experiment, self.currentWidget()
        shown = (
            page.panels()
            if isinstance(page, ChaosPage | BranchPage)
            else self._view.shown_panels(experiment)
        )
        return [panel for panel in shown if not self._view.panel_obstacle(panel, experiment)]

    def _show_tab(self) -> None:
        """Show the chosen tab. One that does not apply is there only while chosen, to say why."""
        experiment, page = self._document.experiment, self.page(self._view.name)
        irregular, chaos = self.irregularity.looks_irregular, self.studies.get("chaos")
        offers_chaos = irregular or bool(chaos and (chaos.is_running or chaos.result))
        with QSignalBlocker(self):
            for n, (name, view) in enumerate(TABS.items()):
                is_offered = offers_chaos if name == "chaos" else view.always_has_tab(experiment)
                self.setTabVisible(n, view is self._view or is_offered)
                self.setTabToolTip(n, tooltip(_MEANINGS.get(name, "")))
            self.setCurrentWidget(page)
        if errors := self._pages.get("errors"):
            errors.offer_chaos(irregular)
